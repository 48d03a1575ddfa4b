"""Totals of money, as the ledger stands or as it stood at a time."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from operator import add, attrgetter
from typing import Any, Literal, NamedTuple

import sqlalchemy as sql

from bandwatch.ledger import day_totals, reading
from bandwatch.ledger.day_totals import MONTH_LENGTH, DayKey, figures_of, key_of, movements
from bandwatch.ledger.entries import MONEY_TYPES, NO_AWARD, Revision, zone_of
from bandwatch.ledger.tables import DAY_TOTALS, MONTH_TOTALS, Participants, visible_to
from bandwatch.records.times import format_instant
from bandwatch.records.wire import BadInput
from bandwatch.tariff.calendars import midnight_s

D, M = DAY_TOTALS.c, MONTH_TOTALS.c

Detail = Literal["charge_type", "participant", "resource", "hour"]
#: The columns that name a line. `month` may stand in place of `day`.
COLUMNS: dict[Detail, tuple[str, ...]] = {
    "charge_type": ("day", "market", "charge_type"),
    "participant": ("day", "market", "participant", "charge_type"),
    "resource": ("day", "market", "participant", "resource_id", "charge_type"),
    "hour": ("day", "market", "participant", "resource_id", "hour_start", "charge_type"),
}
FILTERS = ("market", "participant", "resource_id", "charge_type")
_POSITIONS = {name: at for at, name in enumerate((*DayKey._fields, "month", "hour_start"))}

#: A line's value in each of its naming columns.
Key = tuple[str | None, ...]
#: By column. The caller chooses the columns, so they have no fixed type.
Line = dict[str, Any]


def usd(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def sum_usd(amounts: Iterable[Decimal | None]) -> Decimal:
    """Of those that are known."""
    return sum((amount for amount in amounts if amount is not None), Decimal("0.00"))


class Total(NamedTuple):
    """Of some charges, with the fields of `day_totals.FIGURES`."""

    credit_cents: int = 0
    charge_cents: int = 0
    provisional_cents: int = 0
    charges: int = 0
    provisional: int = 0
    unpriced: int = 0

    @property
    def net_usd(self) -> Decimal:
        return usd(self.credit_cents + self.charge_cents)

    @property
    def amount_usd(self) -> Decimal | None:
        """None if no charge has a price."""
        return None if self.unpriced == self.charges else self.net_usd

    def plus(self, figures: Iterable[int]) -> "Total":
        return Total._make(map(add, self, figures))


def sum_of(totals: Iterable[Total]) -> Total:
    return Total(*map(sum, zip(*totals, strict=True)))


@dataclass(frozen=True)
class Scope:
    first_day: date | None = None
    last_day: date | None = None
    participant: str | None = None
    market: str | None = None
    participants: Participants = None
    resource_id: str | None = None
    charge_type: str | None = None
    #: Only what had been recorded by then counts.
    as_of_ms: int | None = None

    def conditions(self, table: sql.Table = DAY_TOTALS) -> Iterator[sql.ColumnElement[bool]]:
        """On the totals of its days, or on those of the months that they fall in."""
        row, length = table.c, MONTH_LENGTH if table is MONTH_TOTALS else None
        yield visible_to(self.participants, row.participant)
        if self.first_day is not None:
            yield row.day >= self.first_day.isoformat()[:length]
        if self.last_day is not None:
            yield row.day <= self.last_day.isoformat()[:length]
        for name in FILTERS:
            if (value := getattr(self, name)) is not None:
                yield row[name].in_([value, NO_AWARD]) if name == "charge_type" else row[name] == value
        if self.as_of_ms is not None:
            yield row.first_ms <= self.as_of_ms

    @property
    def is_whole_months(self) -> bool:
        first, last = self.first_day or date.min, self.last_day or date.max
        return first.day == 1 and last.day == monthrange(last.year, last.month)[1]

    def any_month_has(self, connection: sql.Connection, condition: sql.ColumnElement[bool]) -> bool:
        """A quick way to tell that no day meets a condition."""
        return (
            connection.execute(sql.select(M.day).where(*self.conditions(MONTH_TOTALS), condition).limit(1)).first()
            is not None
        )

    def has_day(self, day: str) -> bool:
        return (self.first_day or date.min).isoformat() <= day <= (self.last_day or date.max).isoformat()

    def covers(self, key: DayKey) -> bool:
        return (
            self.has_day(key.day)
            and all(getattr(self, name) in (None, getattr(key, name)) for name in FILTERS)
            and (self.participants is None or key.participant in self.participants)
        )

    def standing(self, history: Iterable[Revision]) -> Revision | None:
        """The revision of a result that counts, unless that is a retraction."""
        recorded = (each for each in history if self.as_of_ms is None or each.recorded_ms <= self.as_of_ms)
        highest = max(recorded, key=attrgetter("revision"), default=None)
        return None if highest is None or highest.status == "retracted" else highest


class Totals(NamedTuple):
    by_line: dict[Key, Total]
    no_award_hours: int


def require_at_most(limit: int | None, count: int, what: str = "lines") -> None:
    if limit is not None and count > limit:
        raise BadInput(f"that is over {limit:,} {what}; ask for fewer days or resources, or use `bandwatch statement`")


def line_key(columns: Sequence[str], key: DayKey, hour_s: int = 0) -> Key:
    values = (*key, key.day[:MONTH_LENGTH], format_instant(hour_s))
    return tuple([values[_POSITIONS[name]] or None for name in columns])


def in_order(key: Key) -> tuple[str, ...]:
    return tuple([name or "" for name in key])


def day_times_s(day: str, market: str | None) -> range:
    first = min(date.fromisoformat(day), date.max - timedelta(1))
    return range(midnight_s(first, zone_of(market)), midnight_s(first + timedelta(1), zone_of(market)))


def histories_by_day(
    connection: sql.Connection, *conditions: sql.ColumnElement[bool], types: Sequence[str] = MONEY_TYPES
) -> Iterator[tuple[tuple[str, str], list[Revision]]]:
    """The results, with no bodies, of the resources and days that some rows of the totals are about.

    Each comes with the day and market for which it was read. One that has moved comes once for each.
    """
    by_day = defaultdict(set)
    for day, market, name in connection.execute(sql.select(D.day, D.market, D.resource_id).where(*conditions)):
        by_day[day, market].add(name)
    for day_and_market, names in sorted(by_day.items()):
        for history in reading.histories(connection, names, types, day_times_s(*day_and_market), bodies=False):
            yield day_and_market, history


def charges(connection: sql.Connection, scope: Scope, *conditions: sql.ColumnElement[bool]) -> Iterator[Revision]:
    """Each charge that counts, with no body."""
    for read_for, history in histories_by_day(connection, *scope.conditions(), *conditions):
        if (charge := scope.standing(history)) and (key := key_of(charge))[:2] == read_for and scope.covers(key):
            yield charge


def totals(connection: sql.Connection, scope: Scope, columns: Sequence[str], limit: int | None = None) -> Totals:
    """The sum of each charge's latest revision. Raises BadInput if there would be more lines than the limit."""
    found: dict[Key, Total] = defaultdict(Total)
    no_award_hours = 0
    for key, figures in _figures(connection, scope, columns, limit):
        if key.charge_type == NO_AWARD:
            no_award_hours += Total(*figures).charges
        else:
            line = line_key(columns, key)
            found[line] = found[line].plus(figures)
    if "hour_start" in columns:
        require_at_most(limit, sum_of(found.values()).charges)
        found.clear()
        for charge in charges(connection, scope):
            line = line_key(columns, key_of(charge), charge.time_s)
            found[line] = found[line].plus(figures_of(charge))
    by_line = {line: total for line, total in found.items() if total.charges}
    require_at_most(limit, len(by_line))
    return Totals(by_line, no_award_hours)


def _figures(
    connection: sql.Connection, scope: Scope, columns: Sequence[str], limit: int | None
) -> Iterator[tuple[DayKey, Sequence[int]]]:
    """Parts that add up to the totals. Where the columns allow, a key has no resource, or a month for its day."""
    as_of_ms, by_resource = scope.as_of_ms, "resource_id" in columns and "hour_start" not in columns
    has_changed = as_of_ms is not None and scope.any_month_has(connection, M.last_ms > as_of_ms)
    by_month = "day" not in columns and scope.is_whole_months and not has_changed
    table = MONTH_TOTALS if by_month else DAY_TOTALS
    row = table.c
    # Grouping by the start of the table's key needs no sorting.
    is_cut = by_resource and "day" not in columns and not by_month
    day = sql.func.substr(row.day, sql.text("1"), sql.text(str(MONTH_LENGTH))) if is_cut else row.day
    grouped = [day, row.market, row.participant, row.charge_type, *[row.resource_id] * by_resource]
    sums = [sql.cast(sql.func.sum(row[name]), sql.BigInteger) for name in day_totals.FIGURES]
    query = sql.select(*grouped, *sums).where(*scope.conditions(table)).group_by(*grouped)
    if has_changed:
        query = query.where(row.last_ms <= as_of_ms)
    if by_resource and limit is not None:
        query = query.limit(limit + 1)
    found = connection.execute(query).all()
    require_at_most(limit, len(found) * by_resource)
    for each in found:
        yield DayKey._make((*each[:4], each[4] if by_resource else "")), each[len(grouped) :]
    if as_of_ms is not None and has_changed:
        yield from _figures_until(connection, scope, as_of_ms)


def _figures_until(connection: sql.Connection, scope: Scope, as_of_ms: int) -> Iterator[tuple[DayKey, Sequence[int]]]:
    """The rows of the totals that have changed since a time are added up again from their revisions."""
    changed = (*scope.conditions(), D.last_ms > as_of_ms)
    rows = connection.execute(sql.select(D.first_ms, *(D[name] for name in DayKey._fields)).where(*changed))
    first_ms = {DayKey(*key): time_ms for time_ms, *key in rows}
    for type_, kinds in (("charge", D.charge_type != NO_AWARD), ("hour", D.charge_type == NO_AWARD)):
        types = MONEY_TYPES if type_ == "charge" else [type_]
        for read_for, history in histories_by_day(connection, *changed, kinds, types=types):
            for highest, new in successions(history):
                for revision, sign in movements(type_, highest, new):
                    key = key_of(revision)
                    if key[:2] == read_for and first_ms.get(key, as_of_ms + 1) <= new.recorded_ms <= as_of_ms:
                        yield key, figures_of(revision, sign)


def successions(history: Iterable[Revision]) -> Iterator[tuple[Revision | None, Revision]]:
    """Each revision that was the highest when it was recorded, after the one that it replaced."""
    highest = None
    for revision in history:
        if highest is None or revision.revision > highest.revision:
            yield highest, revision
            highest = revision


def side_by_side(
    first: Mapping[Key, Total], second: Mapping[Key, Total]
) -> Iterator[tuple[Key, Total | None, Total | None]]:
    return ((key, first.get(key), second.get(key)) for key in sorted({*first, *second}, key=in_order))
