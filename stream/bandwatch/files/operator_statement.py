"""The amounts of a market operator's statement, from a user's table."""

import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from bandwatch.files.named_columns import ABSENT, BadTable, Kind, Number, TableReader, hour
from bandwatch.files.tables.row_times import clock_for
from bandwatch.files.tables.table import Table
from bandwatch.files.tables.titles import Column
from bandwatch.records.times import format_instant
from bandwatch.tariff.money import to_cents

_LARGEST_USD = 1e12


def _day(table: Table, column: Column) -> Callable[[str], str]:
    clock = clock_for(table, [column], [column])
    return lambda text: clock.stamp(text).wall.date().isoformat()


def _hour(table: Table, column: Column) -> Callable[[str], str]:
    read = hour(table, column)
    return lambda text: format_instant(read(text))


def _text(_table: Table, _column: Column) -> Callable[[str], str | None]:
    # The apostrophe is how our own CSV keeps a name from being taken for a formula.
    return lambda text: re.sub(r"^'(?=[=+@-])", "", text) or None


def _market(_table: Table, _column: Column) -> Callable[[str], str | None]:
    return lambda text: re.sub(r"\W", "", text.lower()) or None


def _charge_type(_table: Table, _column: Column) -> Callable[[str], str]:
    def read(text: str) -> str:
        if not (words := re.findall(r"[^\W_]+", text.lower())):
            raise ValueError("is missing")
        return "_".join(words)

    return read


#: By the statement's column, its titles and how it is read.
_NAMING: dict[str, tuple[str, Kind]] = {
    "day": ("day|date|operating day|operating date", _day),
    "market": ("market?", _market),
    "participant": ("participant|market participant?", _text),
    "resource_id": ("resource_id|resource?", _text),
    "hour_start": ("hour_start?", _hour),
    "charge_type": ("charge_type|charge", _charge_type),
}
_AMOUNT = {"amount_usd|amount": Number(-_LARGEST_USD, _LARGEST_USD)}


class OperatorStatement(NamedTuple):
    #: The columns that name a line. The first is `day`.
    columns: tuple[str, ...]
    #: By the line's value in each of `columns`.
    amounts_usd: dict[tuple[str | None, ...], Decimal]


def read_operator_statement(path: Path, tables: TableReader, credits_positive: bool) -> OperatorStatement:
    """Rows that name the same line are added up."""
    amounts_usd: dict[tuple[str | None, ...], Decimal] = defaultdict(Decimal)
    layouts = set()
    for *names, amount in tables.read(path, lambda *cells: cells, dict(_NAMING.values()) | _AMOUNT):
        given = {column: name for column, name in zip(_NAMING, names, strict=True) if name is not ABSENT}
        layouts.add(tuple(given))
        amounts_usd[tuple(given.values())] += to_cents(-amount if credits_positive else amount)
    if len(layouts) != 1:
        raise BadTable(f"{path}: {'its tables differ in their columns' if layouts else 'has no amounts'}")
    return OperatorStatement(layouts.pop(), amounts_usd)
