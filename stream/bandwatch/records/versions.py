"""Which of two records with one identity wins."""

from typing import Any


def supersedes(version: Any, stored_version: Any) -> Any:
    """The highest version wins, and on a tie the record that came later. Takes numbers or arrays."""
    return version >= stored_version
