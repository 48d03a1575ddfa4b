"""What every reader yields."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

CHUNK_RECORDS = 50_000


@dataclass(frozen=True)
class Problem:
    """A part of a file that cannot be used."""

    file: str
    line: int | None
    cause: str
    column: str | None = None

    def __str__(self) -> str:
        line = "" if self.line is None else f":{self.line}"
        column = "" if self.column is None else f" column {self.column}:"
        return f"{self.file}{line}:{column} {self.cause}"


@dataclass(frozen=True, eq=False)
class Origin:
    """A file, and the column that each field came from."""

    file: str
    columns: Mapping[str, str] = field(default_factory=dict)


class Located(NamedTuple):
    """A record, not yet validated, and where it came from."""

    record: Any
    line: int | None
    origin: Origin


Item = Located | Problem


@dataclass
class Chunk:
    """Some thousands of contract records as plain JSON values, not yet validated, and the line of each."""

    file: str
    records: list[Any] = field(default_factory=list)
    lines: list[int | None] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    #: Of each record. Empty if all come straight from `file`.
    origins: list[Origin] = field(default_factory=list)

    @classmethod
    def of_problem(cls, problem: Problem) -> Self:
        return cls(problem.file, problems=[problem])

    @property
    def is_full(self) -> bool:
        return len(self.records) + len(self.problems) >= CHUNK_RECORDS

    def origin_at(self, position: int) -> Origin:
        return self.origins[position] if self.origins else Origin(self.file)

    def problem_at(self, position: int, cause: str) -> Problem:
        """Locate a record that a later check refused. Such a cause starts with its field."""
        origin = self.origin_at(position)
        return Problem(origin.file, self.lines[position], cause, origin.columns.get(cause.partition(":")[0]))


def chunked(file: str, items: Iterable[Item]) -> Iterator[Chunk]:
    """If `items` raises, what came before is still given."""
    chunk = Chunk(file)
    try:
        for item in items:
            if isinstance(item, Problem):
                chunk.problems.append(item)
            else:
                chunk.records.append(item.record)
                chunk.lines.append(item.line)
                chunk.origins.append(item.origin)
            if chunk.is_full:
                yield chunk
                chunk = Chunk(file)
    except Exception:
        yield chunk
        raise
    yield chunk
