"""Other people's data, which lies beside the checkout and is never committed."""

import os
from pathlib import Path

import pytest

from tests.support.processes import ROOT

SHARED = Path(os.environ.get("BANDWATCH_TEST_SHARED", ROOT.parent / "shared"))


def shared_file(relative_path):
    path = SHARED / relative_path
    if not path.exists():
        pytest.skip(f"{relative_path} is not ours to commit, and is not in {SHARED}")
    return path
