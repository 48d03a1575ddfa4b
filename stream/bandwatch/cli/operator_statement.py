"""The amounts of a market operator's statement, from a user's table."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from bandwatch.cli.columns import ABSENT, Kind, Number, hour, read_columns
from bandwatch.files.hints import Flag
from bandwatch.files.tables.row_times import clock_for
from bandwatch.files.tables.table import Table
from bandwatch.files.tables.titles import Column
from bandwatch.ledger import statements
from bandwatch.ledger.database import Database
from bandwatch.ledger.statements import Key, Scope, Total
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


@dataclass(frozen=True)
class OperatorStatement:
    columns: tuple[str, ...]
    totals: dict[Key, Total]

    def _named(self, key: Key) -> dict[str, str | None]:
        return dict(zip(self.columns, key, strict=True))

    def differences(
        self, database: Database, scope: Scope, as_of: datetime | None, tolerance_usd: Decimal
    ) -> list[dict[str, Any]]:
        """Unless the scope says otherwise, over the days, markets and participants that the file is about."""
        days = sorted(date.fromisoformat(key[0] or "") for key in self.totals)
        scope = replace(scope, first_day=scope.first_day or days[0], last_day=scope.last_day or days[-1])
        covered = {
            name: {getattr(scope, name)} if getattr(scope, name) else {self._named(key)[name] for key in self.totals}
            for name in ("market", "participant")
            if name in self.columns
        }

        def within(totals: dict[Key, Total]) -> dict[Key, Total]:
            return {
                key: total
                for key, total in totals.items()
                if str(scope.first_day) <= (key[0] or "") <= str(scope.last_day)
                and all(self._named(key)[name] in values for name, values in covered.items())
            }

        ours = within(statements.totals(database, scope, self.columns, as_of))
        return statements.differences_from(ours, within(self.totals), self.columns, tolerance_usd)


def read_operator_statement(path: Path, flags: list[Flag], credits_positive: bool) -> OperatorStatement:
    """Rows that name the same line are added up."""
    amounts_usd: dict[Key, Decimal] = defaultdict(Decimal)
    layouts = set()
    for *names, amount in read_columns(path, dict(_NAMING.values()) | _AMOUNT, flags):
        given = {column: name for column, name in zip(_NAMING, names, strict=True) if name is not ABSENT}
        layouts.add(tuple(given))
        amounts_usd[tuple(given.values())] += to_cents(-amount if credits_positive else amount)
    if len(layouts) != 1:
        raise click.ClickException(f"{path}: {'its tables differ in their columns' if layouts else 'has no amounts'}")
    return OperatorStatement(layouts.pop(), {key: Total(amount) for key, amount in amounts_usd.items()})
