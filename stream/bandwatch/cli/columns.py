"""Named columns of a user's table, for the commands whose input is not records. Any fault stops the run."""

import functools
import io
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import click

from bandwatch.cli.options import Command, option
from bandwatch.files.formats import Files
from bandwatch.files.hints import Flag
from bandwatch.files.numbers import parse_number
from bandwatch.files.source import Unreadable, quoted
from bandwatch.files.tables.reader import decimal_mark
from bandwatch.files.tables.row_times import clock_for
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.titles import Column, column_of, key_of
from bandwatch.files.unpack import READ_ERRORS, problem_of
from bandwatch.records.times import EARLIEST_YEAR, HOUR_S, LATEST_YEAR

MAX_ROWS = 5_000_000
#: The value of an optional column that a table lacks.
ABSENT = object()
#: Titles and notes may stand above the header, in this many rows.
_HEADER_WITHIN_ROWS = 30

#: Given a table's body and one of its columns, a function that reads that column's cells.
Kind = Callable[[Table, Column], Callable[[str], Any]]


def name(_table: Table, _column: Column) -> Callable[[str], str]:
    return lambda text: " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def hour(table: Table, column: Column) -> Callable[[str], int]:
    clock = clock_for(table, [column], [column])

    def read(text: str) -> int:
        stamp = clock.stamp(text)
        if not EARLIEST_YEAR <= stamp.wall.year <= LATEST_YEAR:
            raise ValueError(f"{quoted(text)} is not between {EARLIEST_YEAR} and {LATEST_YEAR}")
        if (time_s := clock.instant_s(stamp)) % HOUR_S:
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


def _split(table: Table, titles: list[str]) -> tuple[list[Column | None], int, Table] | None:
    """The wanted columns, the header's width, and the rows below it."""
    wanted = [[column_of(0, spelling) for spelling in title.removesuffix("?").split("|")] for title in titles]
    for position, row in enumerate(table.head[:_HEADER_WITHIN_ROWS]):
        columns = [column_of(index, title) for index, title in enumerate(row.cells)]
        found = [[column for column in columns if any(_is_titled(column, one) for one in each)] for each in wanted]
        if all(matches or title.endswith("?") for matches, title in zip(found, titles, strict=True)):
            for first, *others in filter(None, found):
                if others:
                    raise Unreadable(f"has two columns called {quoted(first.title)}", row.line)
            return (
                [next(iter(matches), None) for matches in found],
                row.width,
                table.below_header(position, position + 1),
            )
    return None


def _values(columns: list[Column | None], width: int, body: Table, kinds: list[Kind]) -> Iterator[list[Any]]:
    readers = [
        None if column is None else (column, kind(body, column)) for column, kind in zip(columns, kinds, strict=True)
    ]
    for row in body.rows():
        if row.fault is not None:
            raise Unreadable(row.fault, row.line)
        if row.width > width:
            raise Unreadable(f"has {row.width} cells, and the header only {width}", row.line)
        yield [ABSENT if reader is None else _value(row, *reader) for reader in readers]


def _value(row: Row, column: Column, read: Callable[[str], Any]) -> Any:
    try:
        return read(row.cell(column.index))
    except ValueError as error:
        raise Unreadable(str(error), row.line, column.label) from None


def _rows(path: Path, kinds: Mapping[str, Kind], flags: list[Flag]) -> Iterator[list[Any]]:
    has_header = False
    with click.open_file(path, "rb") as stream:
        for table in Files(flags, functools.partial(click.echo, err=True)).tables(str(path), stream):
            if (split := _split(table, list(kinds))) is None:
                needed = ", ".join(title.partition("|")[0] for title in kinds if not title.endswith("?"))
                table.source.note(f"has no header with the columns {needed}, and is not read")
                continue
            has_header = True
            if split[-1].head:
                yield from _values(*split, list(kinds.values()))
    if not has_header:
        raise Unreadable("holds no table that can be used")


def read_columns(path: Path, kinds: Mapping[str, Kind], flags: list[Flag]) -> Iterator[list[Any]]:
    """Each row's values, in the order of `kinds`, which is by title.

    A title may have other spellings after `|`, and one that ends in `?` is optional.
    """
    try:
        rows = _rows(path, kinds, flags)
        yield from islice(rows, MAX_ROWS)
        if next(rows, None) is not None:
            raise Unreadable(f"has over {MAX_ROWS:,} rows")
    except READ_ERRORS as error:
        raise click.ClickException(str(problem_of(str(path), error))) from None


def _known_encoding(_context: click.Context, _parameter: click.Parameter, encoding: str | None) -> str | None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except LookupError:
        raise click.BadParameter(f"{encoding!r} is not an encoding such as cp1252") from None
    return encoding


def table_options(command: Command) -> Command:
    """Add the flags that say how a table is written, and pass them to the command as `flags`."""

    @option("--decimal", type=click.Choice(["point", "comma"]), help="For numbers such as 1.234.")
    @option("--encoding", callback=_known_encoding, help="The code page, such as cp1251.")
    @functools.wraps(command)
    def with_flags(decimal: str | None, encoding: str | None, **arguments: Any) -> Any:
        return command(flags=[Flag("decimal", decimal), Flag("encoding", encoding)], **arguments)

    return with_flags
