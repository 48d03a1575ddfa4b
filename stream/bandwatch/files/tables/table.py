"""Rows of cells, with the first of them held back to be looked at."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, Self

from bandwatch.files.numbers import is_missing
from bandwatch.files.source import READ_ERRORS, Source, T
from bandwatch.files.tables.titles import Column

#: Date order, decimal mark and hour numbering are told from this much.
HEAD_CELLS = 500_000
HEAD_CHARACTERS = 16 << 20
MAX_COLUMNS = 16_384


class Row(NamedTuple):
    line: int
    #: Trimmed, and not all empty.
    cells: list[str]
    #: Why the row has no cells.
    fault: str | None = None
    #: `import`, `export` or `net`, where a column or the header of its section says so.
    flow: str = ""

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Up to its last cell that is not empty."""
        return next((index + 1 for index in reversed(range(len(self.cells))) if self.cells[index]), 0)


class BadCell(ValueError):
    def __init__(self, column: Column | None, cause: object) -> None:
        super().__init__(cause)
        self.column = None if column is None else column.label


def parse_cell(row: Row, column: Column, parse: Callable[[str], T]) -> T:
    try:
        return parse(row.cell(column.index))
    except ValueError as error:
        raise BadCell(column, error) from None


@dataclass(frozen=True)
class Table:
    source: Source
    head: list[Row]
    rest: Iterator[Row]
    #: Whether `head` is all there is.
    is_whole: bool
    #: None for a sheet.
    delimiter: str | None

    @classmethod
    def of(cls, source: Source, rows: Iterator[Row], delimiter: str | None) -> Self:
        head, cells, characters = [], 0, 0
        try:
            for row in rows:
                head.append(row)
                cells += len(row.cells) + 1
                characters += sum(map(len, row.cells))
                if cells >= HEAD_CELLS or characters >= HEAD_CHARACTERS:
                    return cls(source, head, rows, False, delimiter)
        except READ_ERRORS as error:
            if not head:
                raise
            return cls(source, head, _raising(error), False, delimiter)
        return cls(source, head, rows, True, delimiter)

    def rows(self) -> Iterator[Row]:
        return chain(self.head, self.rest)

    def below_header(self, header: int | None, start: int) -> Self:
        """The rows from position `start` on, without rows of dashes or repeats of the row at position `header`."""
        titles = None if header is None else self.head[header].cells
        body = replace(self, head=self.head[start:])
        return body.where(lambda row: row.cells != titles and not all(map(is_missing, row.cells)))

    def where(self, wanted: Callable[[Row], bool]) -> Self:
        """Rows with a fault stay, to be reported."""

        def stays(row: Row) -> bool:
            return row.fault is not None or wanted(row)

        return replace(self, head=list(filter(stays, self.head)), rest=filter(stays, self.rest))

    def mapped(self, change: Callable[[Row], Row]) -> Self:
        def changed(row: Row) -> Row:
            return row if row.fault else change(row)

        return replace(self, head=list(map(changed, self.head)), rest=map(changed, self.rest))

    def rewritten(self, column: Column, change: Callable[[str], str]) -> Self:
        at = column.index
        return self.mapped(
            lambda row: row._replace(cells=[*row.cells[:at], change(row.cell(at)), *row.cells[at + 1 :]])
        )

    def with_column(self, origin: Column, key: str, cell: Callable[[Row], str]) -> tuple[Column, Self]:
        """A further column, which messages call by the one that it comes from. Rows must be of one width."""
        index = max(len(row.cells) for row in self.head)
        column = replace(origin, index=index, key=key, derived_from=origin.index)
        return column, self.mapped(lambda row: row._replace(cells=[*row.cells, cell(row)]))

    def texts(self, index: int, rows: int | None = None) -> list[str]:
        """The different texts in a column of the head, in order."""
        return list(filter(None, dict.fromkeys(row.cell(index) for row in self.head[:rows])))

    def mostly(self, test: Callable[[str], bool], index: int, rows: int | None = None) -> bool:
        """Whether a column has texts, and at least half of them pass."""
        texts = self.texts(index, rows)
        return 2 * sum(map(test, texts)) >= len(texts) > 0


def _raising(error: Exception) -> Iterator[Row]:
    """Damage is raised when reading reaches it, after the rows that precede it."""
    yield from ()
    raise error
