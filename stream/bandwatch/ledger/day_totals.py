"""Running totals of money for each day, resource and charge type, so that a statement need not read each charge.

They change in the transaction that stores a revision, and only if it is new and is its result's highest. A closing
starts new rows, so the rows from before it still add up to the totals as they stood then.
"""

from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.entries import MONEY_TYPES, NO_AWARD, Revision, market_day
from bandwatch.ledger.tables import DAY_TOTALS

FIGURES = ("credit_cents", "charge_cents", "provisional_cents", "charges", "provisional", "unpriced")


class DayKey(NamedTuple):
    day: str
    market: str
    participant: str
    #: Or `NO_AWARD`, for a row whose `charges` counts such hours.
    charge_type: str
    resource_id: str


def is_totalled(type_: str, kind: str | None) -> bool:
    return type_ in MONEY_TYPES or (type_, kind) == ("hour", NO_AWARD)


def key_of(revision: Revision) -> DayKey:
    names = (revision.market, revision.participant, revision.kind, revision.resource_id)
    return DayKey(market_day(revision.time_s, revision.market), *(name or "" for name in names))


def figures_of(revision: Revision, sign: int = 1) -> list[int]:
    """What it adds to each of `FIGURES`."""
    cents, provisional = revision.amount_cents or 0, revision.status == "provisional"
    figures = (min(cents, 0), max(cents, 0), cents * provisional, 1, provisional, revision.amount_cents is None)
    return [sign * figure for figure in figures]


def movements(type_: str, highest: Revision | None, new: Revision) -> Iterator[tuple[Revision, int]]:
    """What leaves the totals (−1) and enters them (1) when a revision comes, given the highest so far."""
    if highest is None or new.revision > highest.revision:
        for revision, sign in ((highest, -1), (new, 1)):
            if revision is not None and revision.status != "retracted" and is_totalled(type_, revision.kind):
                yield revision, sign


class DayTotals:
    """The changes of one transaction."""

    def __init__(self) -> None:
        self._figures: dict[DayKey, list[int]] = {}
        self._recorded_ms: dict[DayKey, list[int]] = {}

    def enter(self, type_: str, highest: Revision | None, new: Revision) -> None:
        for revision, sign in movements(type_, highest, new):
            key, figures = key_of(revision), figures_of(revision, sign)
            self._figures[key] = list(map(sum, zip(figures, self._figures.get(key, [0] * len(FIGURES)), strict=True)))
            self._recorded_ms.setdefault(key, []).append(new.recorded_ms)

    def save(self, connection: sql.Connection, closed_ms: int) -> None:
        rows = [
            (*key, closed_ms, min(self._recorded_ms[key]), max(self._recorded_ms[key]), *figures)
            for key, figures in self._figures.items()
        ]
        # A migration enters results by resource, and so not in the order in which they were recorded.
        least, greatest = ("min", "max") if connection.dialect.name == "sqlite" else ("least", "greatest")
        on_conflict = bulk.updating(DAY_TOTALS, (), FIGURES)
        for name, function in (("first_ms", least), ("last_ms", greatest)):
            on_conflict += f", {name} = {function}(day_totals.{name}, excluded.{name})"
        columns = (*DayKey._fields, "closed_ms", "first_ms", "last_ms", *FIGURES)
        bulk.insert(connection, DAY_TOTALS, columns, rows, on_conflict)
