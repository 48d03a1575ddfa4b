"""Real parts that a test needs. A developer's machine may lack them; CI may not."""

import os

import pytest


def require(available, what):
    if available:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")
