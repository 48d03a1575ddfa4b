"""Other people's data, which lies beside the checkout and is never committed."""

import os
from pathlib import Path

import pytest

from tests.support.processes import ROOT

SHARED = Path(os.environ.get("BANDWATCH_TEST_SHARED", ROOT.parent / "shared"))


def shared_file(relative_path):
    if not SHARED.exists():
        pytest.skip(f"{relative_path} is not ours to commit, and {SHARED} is absent")
    path = SHARED / relative_path
    assert path.exists(), f"{SHARED} lacks {relative_path}"
    return path
