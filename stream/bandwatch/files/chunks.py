"""What every reader yields."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Problem:
    """A part of a file that cannot be used."""

    file: str
    line: int | None
    cause: str

    def __str__(self) -> str:
        line = "" if self.line is None else f":{self.line}"
        return f"{self.file}{line}: {self.cause}"


@dataclass
class Chunk:
    """Some thousands of contract records as plain JSON values, not yet validated, and the line of each."""

    file: str
    records: list[Any]
    lines: Sequence[int]
    problems: list[Problem] = field(default_factory=list)

    def problem_at(self, position: int, cause: str) -> Problem:
        """Locate a record that a later check refused."""
        return Problem(self.file, self.lines[position], cause)
