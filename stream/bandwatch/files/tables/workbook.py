"""The sheets of an xlsx workbook."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from typing import IO, Any

import openpyxl

from bandwatch.files.numbers import WorkbookNumber
from bandwatch.files.source import Source, Unreadable, listed, quoted
from bandwatch.files.tables.table import MAX_COLUMNS, Row

MAX_ROWS = 1_048_576


@contextmanager
def _as_unreadable() -> Iterator[None]:
    """openpyxl has no error type of its own for a damaged workbook."""
    try:
        yield
    except Unreadable:
        raise
    except Exception as error:
        raise Unreadable(f"is not a valid xlsx workbook: {quoted(error.__cause__ or error)}") from None


def sheets_of(stream: IO[bytes], source: Source) -> Iterator[tuple[str, Iterator[Row]]]:
    """The sheet that was asked for, or else every one that is not hidden."""
    # They concern styles and extensions that it would lose in saving.
    warnings.filterwarnings("ignore", module="openpyxl")
    with _as_unreadable():
        workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    with closing(workbook):
        wanted, sheets = source.hints.sheet, workbook.worksheets
        if wanted is None:
            chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            if hidden := [sheet.title for sheet in sheets if sheet not in chosen]:
                source.note(f"hidden sheets are not read: {listed(hidden)} (--sheet)")
        elif not (chosen := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]):
            raise Unreadable(f"has no sheet {quoted(wanted)}, only {listed(sheet.title for sheet in sheets)}")
        for sheet in chosen:
            yield sheet.title, _rows(sheet)


def _rows(sheet: Any) -> Iterator[Row]:
    with _as_unreadable():
        # Many programs record the size wrongly.
        sheet.reset_dimensions()
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > MAX_ROWS or len(values) > MAX_COLUMNS:
                raise Unreadable(f"is larger than a sheet can be, {MAX_ROWS:,} rows of {MAX_COLUMNS:,}", number)
            if any(cells := list(map(_text, values))):
                yield Row(number, cells)


def _text(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return WorkbookNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):
        if value.date().isoformat() == "1900-01-01":
            return "24:00:00" if value.time() == time() else str(value)
        # A column filled by adding a fraction of a day drifts by milliseconds.
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
