"""Running totals of money by day and by month, for each resource and charge type. A statement need read no charge.

They change in the transaction that stores a revision, and only if it is new and is its result's highest. A closing
starts new rows, so the rows from before it still add up to the totals as they stood then.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.entries import MONEY_TYPES, NO_AWARD, Revision, market_day
from bandwatch.ledger.tables import DAY_TOTALS, MONTH_TOTALS

FIGURES = ("credit_cents", "charge_cents", "provisional_cents", "charges", "provisional", "unpriced")
#: The `closed_ms` of the rows that came from a ledger of format 1.
MIGRATED = -1
MONTH_LENGTH = len("2025-07")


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
        #: Each one's key, when it was recorded, and its figures.
        self._changes: list[tuple[DayKey, int, list[int]]] = []

    def enter(self, type_: str, highest: Revision | None, new: Revision) -> None:
        for revision, sign in movements(type_, highest, new):
            self._changes.append((key_of(revision), new.recorded_ms, figures_of(revision, sign)))

    def save(self, connection: sql.Connection, closed_ms: int) -> None:
        # A migration enters results by resource, and so not in the order in which they were recorded.
        least, greatest = ("min", "max") if connection.dialect.name == "sqlite" else ("least", "greatest")
        for table, length in ((DAY_TOTALS, None), (MONTH_TOTALS, MONTH_LENGTH)):
            by_key = defaultdict(list)
            for (day, *names), recorded_ms, figures in self._changes:
                by_key[day[:length], *names].append((recorded_ms, *figures))
            rows = []
            for key, changes in by_key.items():
                times_ms, *columns = zip(*changes, strict=True)
                rows.append((*key, closed_ms, min(times_ms), max(times_ms), *map(sum, columns)))
            on_conflict = bulk.updating(table, (), FIGURES)
            for name, function in (("first_ms", least), ("last_ms", greatest)):
                on_conflict += f", {name} = {function}({table.name}.{name}, excluded.{name})"
            bulk.insert(
                connection, table, (*DayKey._fields, "closed_ms", "first_ms", "last_ms", *FIGURES), rows, on_conflict
            )
