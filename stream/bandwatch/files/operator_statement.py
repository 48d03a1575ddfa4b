"""The amounts of a market operator's statement, and the map of its charge codes, from a user's tables."""

import re
import unicodedata
from calendar import monthrange
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from bandwatch.files.csv_writer import unguarded
from bandwatch.files.hints import Flag
from bandwatch.files.named_columns import ABSENT, BadTable, Kind, Number, TableReader, hour
from bandwatch.files.source import quoted
from bandwatch.files.tables.row_times import clock_for
from bandwatch.files.tables.table import Table
from bandwatch.files.tables.titles import Column
from bandwatch.files.text import NOT_UTF8, UNDECODED
from bandwatch.records.times import format_instant
from bandwatch.tariff.money import to_cents

SUMMARY_SHEET = "Summary"
MAX_CODES = 2000
_LARGEST_USD = 1e12

#: By the operator's code, as it was written, the charge types that it covers.
CodeMap = dict[str, list[str]]


def _day(table: Table, column: Column) -> Callable[[str], str]:
    clock = clock_for(table, [column], [column])
    return lambda text: clock.stamp(text).wall.date().isoformat()


def _hour(table: Table, column: Column) -> Callable[[str], str]:
    read = hour(table, column)
    return lambda text: format_instant(read(text))


def _decoded(text: str) -> str:
    if UNDECODED.search(text):
        raise ValueError(NOT_UTF8.replace("cp1251", "cp1252"))
    return text


def _text(_table: Table, _column: Column) -> Callable[[str], str | None]:
    return lambda text: unguarded(_decoded(text)) or None


def simplified(code: str) -> str:
    """In lower case, with `_` between its words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", code).lower()))


def _code_as_written(_table: Table, _column: Column) -> Callable[[str], str]:
    def read(text: str) -> str:
        if not simplified(_decoded(text)):
            raise ValueError("is missing")
        return " ".join(text.split())

    return read


def _code(table: Table, column: Column) -> Callable[[str], str]:
    read = _code_as_written(table, column)
    return lambda text: simplified(read(text))


def _count(_table: Table, _column: Column) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not re.fullmatch(r"[0-9]{0,9}([.,]0+)?", text):
            raise ValueError(f"{quoted(text)} is not a count")
        return int(re.split("[.,]", text)[0] or 0)

    return read


def _amount(table: Table, column: Column) -> Callable[[str], float | None]:
    """Only our own statement, which counts what has no price, may leave an amount empty."""
    read = Number(-_LARGEST_USD, _LARGEST_USD)(table, column)
    return lambda text: read(text) if text else None


#: By the statement's column, its titles and how it is read.
_NAMING: dict[str, tuple[str, Kind]] = {
    "market": ("market?", _text),
    "participant": ("participant|market participant?", _text),
    "resource_id": ("resource_id|resource?", _text),
    "hour_start": ("hour_start?", _hour),
    "charge_type": ("charge_type|charge|charge code|code", _code),
}
_KINDS: dict[str, Kind] = {
    "day|date|operating day|operating date?": _day,
    "first_day?": _day,
    "last_day?": _day,
    "month?": _text,
    **dict(_NAMING.values()),
    "amount_usd|amount": _amount,
    "unpriced?": _count,
}


class Amount(NamedTuple):
    #: None if nothing on the line has a price.
    amount_usd: Decimal | None = None
    unpriced: int = 0


class OperatorStatement(NamedTuple):
    #: The columns that name a line. The first is `day` or `month`, and the last is `charge_type`.
    columns: tuple[str, ...]
    #: By the line's value in each of `columns`.
    amounts: dict[tuple[str | None, ...], Amount]
    first_day: date
    last_day: date


def _without_guessing(tables: TableReader) -> TableReader:
    """A name that is read in the wrong code page would match nothing, and show as a difference."""
    if any(flag.name == "encoding" and flag.value for flag in tables.flags):
        return tables
    return replace(tables, flags=[*tables.flags, Flag("encoding", "utf-8")])


def read_operator_statement(
    path: Path, tables: TableReader, credits_positive: bool, limit: int | None = None
) -> OperatorStatement:
    """Rows that name the same line are added up."""
    amounts: dict[tuple[str | None, ...], Amount] = {}
    layouts, days = set(), set[str]()

    def warn(note: str) -> None:
        # Our own workbook has its totals on such a sheet.
        if not note.startswith(f"{path}/{SUMMARY_SHEET}: "):
            tables.warn(note)

    rows = _without_guessing(replace(tables, warn=warn)).read(path, _cells, _KINDS)
    for count, (day, first_day, last_day, month, *names, amount, unpriced) in enumerate(rows):
        if count == limit:
            raise BadTable(f"{path}: has over {limit:,} rows; use `bandwatch statement --compare`")
        covered = (day, day) if day is not ABSENT else _days_of_month(path, month, first_day, last_day)
        given = {"day": day} if day is not ABSENT else {"month": covered[0][:7]}
        given |= {column: name for column, name in zip(_NAMING, names, strict=True) if name is not ABSENT}
        unpriced = 0 if unpriced is ABSENT else unpriced
        if amount is None and not unpriced:
            raise BadTable(f"{path}: the amount is missing for {', '.join(filter(None, given.values()))}")
        layouts.add(tuple(given))
        days.update(covered)
        so_far_usd, unpriced_so_far = amounts.get(key := tuple(given.values()), Amount())
        if amount is not None:
            so_far_usd = (so_far_usd or 0) + to_cents(-amount if credits_positive else amount)
        amounts[key] = Amount(so_far_usd, unpriced_so_far + unpriced)
    if len(layouts) != 1:
        raise BadTable(f"{path}: {'its tables differ in their columns' if layouts else 'has no amounts'}")
    return OperatorStatement(layouts.pop(), amounts, date.fromisoformat(min(days)), date.fromisoformat(max(days)))


def _cells(*cells: Any) -> tuple[Any, ...]:
    return cells


def _days_of_month(path: Path, month: Any, first_day: Any, last_day: Any) -> tuple[str, str]:
    """The first and last days that a month's line is for: the whole month, unless it gives them."""
    if month is ABSENT:
        raise BadTable(f"{path}: has no column for the day, such as `day` or `Operating Date`, nor for the month")
    if ABSENT not in (first_day, last_day):
        return first_day, last_day
    # A workbook turns 2025-07 into the start of that month.
    if not (found := re.fullmatch(r"([12][0-9]{3})-(0[1-9]|1[0-2])(-01( 00:00:00)?)?", month or "")):
        raise BadTable(f"{path}: {quoted(month or '')} is not a month such as 2025-07")
    return f"{found[0][:7]}-01", f"{found[0][:7]}-{monthrange(int(found[1]), int(found[2]))[1]}"


def read_code_map(path: Path, tables: TableReader) -> CodeMap:
    """A code that covers several charge types has a row for each."""
    codes: CodeMap = {}
    spellings: dict[str, str] = {}
    kinds = {"code|charge code|operator code": _code_as_written, "charge_type": _code}
    for code, charge_type in _without_guessing(tables).read(path, _cells, kinds):
        code = spellings.setdefault(simplified(code), code)
        codes[code] = sorted({*codes.get(code, ()), charge_type})
        if len(codes) > MAX_CODES:
            raise BadTable(f"{path}: has over {MAX_CODES:,} codes")
    if not codes:
        raise BadTable(f"{path}: has no codes")
    return codes
