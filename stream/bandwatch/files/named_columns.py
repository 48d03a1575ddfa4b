"""Named columns of a user's table, for the commands whose input is not records. Any fault stops the run."""

import functools
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from bandwatch.files.clock import SkippedTime
from bandwatch.files.formats import FileReader
from bandwatch.files.hints import Flag
from bandwatch.files.numbers import is_missing, parse_number
from bandwatch.files.source import READ_ERRORS, T, Unreadable, problem_of, quoted
from bandwatch.files.tables.header import holds_units, with_units
from bandwatch.files.tables.reader import decimal_mark
from bandwatch.files.tables.row_times import clock_for
from bandwatch.files.tables.selection import without_totals
from bandwatch.files.tables.table import BadCell, Row, Table, parse_cell
from bandwatch.files.tables.titles import Column, column_of, key_of
from bandwatch.records.times import EARLIEST_YEAR, HOUR_S, LATEST_YEAR

MAX_ROWS = 5_000_000
#: The value of an optional column that a table lacks.
ABSENT = object()
#: Titles and notes may stand above the header, in this many rows.
_HEADER_WITHIN_ROWS = 30
_MONEY_OR_SHARE = re.compile(r"[(\[]?((\$|usd)(/[a-z]+)?|%|-)?[)\]]?", re.I)

#: Given a table's body and one of its columns, a function that reads that column's cells.
Kind = Callable[[Table, Column], Callable[[str], Any]]


class BadTable(Exception):
    """The message names the file and the cause."""


def name(_table: Table, _column: Column) -> Callable[[str], str]:
    return lambda text: " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def hour(table: Table, column: Column) -> Callable[[str], int]:
    clock = clock_for(table, [column], [column])

    def read(text: str) -> int:
        stamp = clock.stamp(text)
        if not EARLIEST_YEAR <= stamp.wall.year <= LATEST_YEAR:
            raise ValueError(f"{quoted(text)} is not between {EARLIEST_YEAR} and {LATEST_YEAR}")
        try:
            time_s = clock.instant_s(stamp)
        except SkippedTime as error:
            # These commands have no --timezone.
            raise ValueError(f"{str(error).partition(';')[0]}; write each time with its offset") from None
        if time_s % HOUR_S:
            raise ValueError(f"{quoted(text)} is not on the hour")
        return int(time_s)

    return read if clock.repeated_hour == "in-order" else functools.lru_cache(maxsize=1024)(read)


@dataclass(frozen=True)
class Number:
    lowest: float
    highest: float
    percentage_too: bool = False

    def __call__(self, table: Table, column: Column) -> Callable[[str], float]:
        # One column's numbers can settle the mark for another's.
        mark = decimal_mark(table, [column_of(index, "") for index in range(max(r.width for r in table.head))])

        def read(text: str) -> float:
            percent = self.percentage_too and text.endswith("%")
            if (number := parse_number(text[:-1].strip() if percent else text, mark)) is None:
                raise ValueError("is missing")
            if not self.lowest <= (number := number / 100 if percent else number) <= self.highest:
                raise ValueError(f"{quoted(text)} is not between {self.lowest:g} and {self.highest:g}")
            return number

        return read


def _is_titled(column: Column, wanted: Column) -> bool:
    """A remark in brackets is passed over, but a unit must be the one that is wanted."""
    same_unit = column.unit in (wanted.unit or "$/MWh", None if wanted.key else wanted.unit)
    return same_unit and wanted.key in (column.key, key_of(column.title.partition("(")[0]))


def _header(row: Row, titles: list[str]) -> list[Column | None] | None:
    """The column of each title, if this row is the header."""
    columns, found = [column_of(index, title) for index, title in enumerate(row.cells)], []
    for title in titles:
        spellings = [column_of(0, spelling) for spelling in title.removesuffix("?").split("|")]
        found.append([column for column in columns if any(_is_titled(column, wanted) for wanted in spellings)])
        if not found[-1] and not title.endswith("?"):
            return None
    for matches in found:
        if len(matches) > 1:
            raise Unreadable(f"has two columns called {quoted(matches[0].title)}", row.line)
    return [next(iter(matches), None) for matches in found]


def _holds_money_units(row: Row) -> bool:
    return all(map(_MONEY_OR_SHARE.fullmatch, row.cells)) and not all(map(is_missing, row.cells))


def _header_and_units(row: Row, below: list[Row], titles: list[str]) -> tuple[list[Column | None], bool] | None:
    """The header's columns, and whether a row of units follows it. Raises Unreadable if a unit is the wrong one."""
    columns = _header(row, titles)
    if not any(holds_units(other) or _holds_money_units(other) for other in below):
        return None if columns is None else (columns, False)
    with_unit = with_units(row.cells, below[0])
    for column in filter(None, columns or ()):
        stated = column_of(0, with_unit[column.index])
        if stated.unit != column.unit and (column.unit or (stated.dimension == "price" and stated.unit != "$/MWh")):
            raise Unreadable(f"the row of units says {stated.unit}, which does not fit", below[0].line, column.label)
    columns = columns or _header(row._replace(cells=with_unit), titles)
    return None if columns is None else (columns, True)


def _rows(
    body: Table, width: int, columns: list[Column | None], kinds: Iterable[Kind], make: Callable[..., T]
) -> Iterator[T]:
    readers = [(column, kind(body, column)) if column else None for column, kind in zip(columns, kinds, strict=True)]
    for row in body.rows():
        if row.fault is not None:
            raise Unreadable(row.fault, row.line)
        if row.width > width:
            raise Unreadable(f"has {row.width} cells, and the header only {width}", row.line)
        try:
            values = [ABSENT if reader is None else parse_cell(row, *reader) for reader in readers]
        except BadCell as error:
            # These commands' flags apply to all their files.
            raise Unreadable(str(error).replace("@FILE", ""), row.line, error.column) from None
        yield make(*values)


@dataclass(frozen=True)
class TableReader:
    """Reads the tables of one command. `warn` is told of each assumption."""

    flags: Sequence[Flag]
    warn: Callable[[str], None]

    def read(self, path: Path, make: Callable[..., T], kinds: Mapping[str, Kind], *flags: Flag) -> Iterator[T]:
        """Call `make` for each row, with a value for each title in `kinds`. Raises BadTable.

        A title may have other spellings after `|`, and one that ends in `?` is optional.
        """
        try:
            with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as stream:
                rows = _rows_of_all(FileReader([*self.flags, *flags], self.warn).tables(str(path), stream), kinds, make)
                yield from islice(rows, MAX_ROWS)
                if next(rows, None) is not None:
                    raise Unreadable(f"has over {MAX_ROWS:,} rows")
        except READ_ERRORS as error:
            raise BadTable(problem_of(str(path), error)) from None


def _rows_of_all(tables: Iterable[Table], kinds: Mapping[str, Kind], make: Callable[..., T]) -> Iterator[T]:
    has_header = False
    for table in tables:
        for position, row in enumerate(table.head[:_HEADER_WITHIN_ROWS]):
            if found := _header_and_units(row, table.head[position + 1 : position + 2], list(kinds)):
                columns, has_units = found
                has_header = True
                if (body := without_totals(table.below_header(position, position + 1 + has_units))).head:
                    yield from _rows(body, row.width, columns, kinds.values(), make)
                break
        else:
            needed = ", ".join(title.partition("|")[0] for title in kinds if not title.endswith("?"))
            table.source.note(f"has no header with the columns {needed}, and is not read")
    if not has_header:
        raise Unreadable("holds no table that can be used")
