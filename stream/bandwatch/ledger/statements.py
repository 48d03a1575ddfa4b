"""Totals of money, and the differences between two sets of them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import MONEY_TYPES
from bandwatch.ledger.tables import IS_CURRENT, OTHER, Participants, R, is_latest, visible_to
from bandwatch.records.times import DAY_S, format_instant

Detail = Literal["participant", "resource", "hour"]
_SOURCES = {
    "day": R.day,
    "market": R.market,
    "participant": R.participant,
    "resource_id": R.resource_id,
    "hour_start": R.time_s,
    "charge_type": R.kind,
}
#: The columns that name a line.
COLUMNS: dict[Detail, tuple[str, ...]] = {
    "participant": ("day", "market", "participant", "charge_type"),
    "resource": ("day", "market", "participant", "resource_id", "charge_type"),
    "hour": tuple(_SOURCES),
}
FIGURES = ("amount_usd", "charges", "provisional", "unpriced")
CHANGE_FIGURES = ("before_usd", "now_usd", "change_usd", "change")
DIFFERENCE_FIGURES = ("ours_usd", "theirs_usd", "difference_usd", "note")
EVENT_HOUR_COLUMNS = (
    *("day", "market", "participant", "resource_id", "hour_start"),
    *("target_mw", "baseline_mw", "load_mw", "reduction_mw", "shortfall_mw", "status"),
)

#: A line's value in each of its naming columns.
Key = tuple[str | None, ...]
#: By column. The caller chooses the columns, so they have no fixed type.
Line = dict[str, Any]


class Total(NamedTuple):
    #: Of the charges that have a price; None if none has.
    amount_usd: Decimal | None
    charges: int = 1
    provisional: int = 0
    unpriced: int = 0


@dataclass(frozen=True)
class Scope:
    first_day: date | None = None
    last_day: date | None = None
    participant: str | None = None
    market: str | None = None
    participants: Participants = None

    def conditions(self) -> Iterator[sql.ColumnElement[bool]]:
        yield visible_to(self.participants)
        # The bounds in seconds, wide enough for any zone, let the index be used.
        if self.first_day is not None:
            yield from (R.day >= self.first_day.isoformat(), R.time_s >= _midnight_s(self.first_day) - DAY_S)
        if self.last_day is not None:
            yield from (R.day <= self.last_day.isoformat(), R.time_s < _midnight_s(self.last_day) + 2 * DAY_S)
        for column, value in ((R.participant, self.participant), (R.market, self.market)):
            if value is not None:
                yield column == value


def _midnight_s(day: date) -> int:
    return int(datetime.combine(day, time(), UTC).timestamp())


def _standing(as_of: datetime | None) -> list[sql.ColumnElement[bool]]:
    if as_of is None:
        return [IS_CURRENT]
    as_of_ms = round(as_of.timestamp() * 1000)
    return [R.status != "retracted", R.recorded_ms <= as_of_ms, is_latest(OTHER.c.recorded_ms <= as_of_ms)]


def event_hours(database: Database, scope: Scope, as_of: datetime | None, limit: int | None = None) -> list[Line]:
    """The statement of resources whose performance is measured in MW, not in dollars."""
    query = sql.select(R.day, R.body).where(R.type == "performance", *scope.conditions(), *_standing(as_of))
    query = query.order_by(R.day, R.market, sql.func.coalesce(R.participant, ""), R.resource_id, R.time_s).limit(limit)
    records = [orjson.loads(body) | {"day": day} for day, body in database.rows(query)]
    return [{name: record.get(name) for name in EVENT_HOUR_COLUMNS} for record in records]


def totals(
    database: Database, scope: Scope, columns: tuple[str, ...], as_of: datetime | None = None, limit: int | None = None
) -> dict[Key, Total]:
    """The sum of each charge's latest revision, as the ledger stands or as it stood at a time."""
    conditions = [R.type.in_(MONEY_TYPES), *scope.conditions(), *_standing(as_of)]
    grouped = [_SOURCES[name] for name in columns]
    counts = (sql.func.count(), sql.func.count().filter(R.status == "provisional"), sql.func.count(R.amount_cents))
    query = sql.select(*grouped, sql.func.sum(R.amount_cents), *counts).where(*conditions).group_by(*grouped)
    found = {}
    for *names, cents, charges, provisional, priced in database.rows(query.limit(limit)):
        key = tuple(format_instant(name) if isinstance(name, int) else name for name in names)
        found[key] = Total(None if cents is None else Decimal(cents).scaleb(-2), charges, provisional, charges - priced)
    return found


def sum_usd(amounts: Iterable[Decimal | None]) -> Decimal:
    """Of those that are known."""
    return sum((amount for amount in amounts if amount is not None), Decimal("0.00"))


def _in_order(key: Key) -> tuple[str, ...]:
    return tuple(name or "" for name in key)


def _line(columns: tuple[str, ...], *values: object) -> Line:
    return dict(zip(columns, values, strict=True))


def lines(columns: tuple[str, ...], found: Mapping[Key, Total]) -> list[Line]:
    return [_line(columns + FIGURES, *key, *found[key]) for key in sorted(found, key=_in_order)]


class Difference(NamedTuple):
    key: Key
    #: None where that side has no such line.
    first: Total | None
    second: Total | None

    @property
    def amounts_usd(self) -> tuple[Decimal | None, Decimal | None]:
        return self.first.amount_usd if self.first else None, self.second.amount_usd if self.second else None

    @property
    def second_less_first_usd(self) -> Decimal | None:
        """No line means that nothing is owed. A line with no price means that it is not known."""
        if any(side is not None and side.amount_usd is None for side in (self.first, self.second)):
            return None
        first_usd, second_usd = (amount or Decimal("0.00") for amount in self.amounts_usd)
        return second_usd - first_usd


def _side_by_side(first: Mapping[Key, Total], second: Mapping[Key, Total]) -> list[Difference]:
    return [Difference(key, first.get(key), second.get(key)) for key in sorted({*first, *second}, key=_in_order)]


def differences_from(
    ours: Mapping[Key, Total], theirs: Mapping[Key, Total], columns: tuple[str, ...], tolerance_usd: Decimal
) -> list[Line]:
    """The lines on which a market operator's statement disagrees with ours, or on which ours is not yet known."""
    listed = []
    for pair in _side_by_side(ours, theirs):
        difference_usd = pair.second_less_first_usd
        if pair.first and pair.first.unpriced:
            note = "ours is not fully priced"
        elif difference_usd is not None and abs(difference_usd) <= tolerance_usd:
            continue
        elif pair.first is None or pair.second is None:
            note = "only in theirs" if pair.second else "only in ours"
        else:
            note = "ours is provisional" if pair.first.provisional else "amounts differ"
        listed.append(_line(columns + DIFFERENCE_FIGURES, *pair.key, *pair.amounts_usd, difference_usd, note))
    return listed


def changes_since(
    database: Database, scope: Scope, columns: tuple[str, ...], since: datetime, as_of: datetime | None = None
) -> list[Line]:
    """The lines that are not as they stood at a time."""
    changed = []
    for pair in _side_by_side(totals(database, scope, columns, since), totals(database, scope, columns, as_of)):
        if pair.first == pair.second:
            continue
        before_usd, now_usd = pair.amounts_usd
        change = "new" if pair.first is None else "withdrawn" if pair.second is None else "revised"
        if pair.first and pair.second and before_usd == now_usd and pair.second.provisional < pair.first.provisional:
            change = "confirmed"
        # A first price changes the statement's total by all of itself.
        change_usd = None if pair.second and now_usd is None else sum_usd([now_usd]) - sum_usd([before_usd])
        changed.append(_line(columns + CHANGE_FIGURES, *pair.key, before_usd, now_usd, change_usd, change))
    return changed
