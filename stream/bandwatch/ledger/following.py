"""What the fleet view and the event view need of the ledger: how things stand, and then what is new."""

from collections import defaultdict
from collections.abc import Collection
from itertools import groupby
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger import reading
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, GAP, SILENCE, Entry
from bandwatch.ledger.packed.queries import newest_intervals_s
from bandwatch.ledger.reading import changes, head
from bandwatch.ledger.selection import END_OF_TIME_S
from bandwatch.ledger.tables import (
    IS_CURRENT,
    PRICES,
    RATES,
    Participants,
    R,
    is_latest,
)
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, floor_hour
from bandwatch.tariff.facts import HourPrices
from bandwatch.tariff.prices import hourly_lmp

ROWS_PER_READ = 1000
#: What the fleet view shows of a resource's newest hour.
_HOURLY_TYPES = ("hour", "charge")
#: An event that began earlier and still runs is revised, and so seen, with its next reading.
_EVENTS_LOADED_S = 4 * DAY_S
_FOLLOWED_TYPES = ("charge", "alert", ACKNOWLEDGEMENT, SILENCE, GAP)


class StoredEntry(NamedTuple):
    entry: Entry
    body: str
    #: No higher revision of it has been written.
    latest: bool = True


def parse_entry(body: str, latest: bool | None = True) -> StoredEntry:
    return StoredEntry(Entry.model_validate_json(body), body, bool(latest))


def newest_seq(database: Database) -> int:
    with database.reading() as connection:
        return head(connection)


def entries_after(database: Database, after: int) -> tuple[list[StoredEntry], int]:
    """Some of the charges, alerts and acknowledgements after a cursor, and the cursor after them."""
    rows, newest = changes(database, after, _FOLLOWED_TYPES, ROWS_PER_READ, with_latest=True)
    return [parse_entry(row.body, row.latest) for row in rows], rows[-1].seq if len(rows) == ROWS_PER_READ else newest


def newest_hours(database: Database, until_s: float, resource_ids: Collection[str] | None = None) -> list[Entry]:
    """Each resource's newest interval up to a time, and the results of that hour and of any later one."""
    of_rows = sql.select(R.resource_id, sql.func.max(R.time_s)).group_by(R.resource_id)
    of_rows = of_rows.where(R.type == "interval", R.time_s <= int(until_s), R.resource_id.is_not(None), IS_CURRENT)
    if resource_ids is not None:
        of_rows = of_rows.where(R.resource_id.in_(resource_ids))
    with database.reading() as connection:
        newest_s = newest_intervals_s(connection, int(until_s), resource_ids)
        newest_s |= {name: max(time_s, newest_s.get(name, 0)) for name, time_s in connection.execute(of_rows)}
        by_time = defaultdict(list)
        for name, time_s in newest_s.items():
            by_time[time_s].append(name)
        return [
            parse_entry(row.body).entry
            for time_s, names in by_time.items()
            for types, times_s in (
                (["interval"], range(time_s, time_s + 1)),
                (_HOURLY_TYPES, range(time_s - HOUR_S + 1, END_OF_TIME_S)),
            )
            for row in reading.current(connection, names, types, times_s)
        ]


def _entries(database: Database, *conditions: sql.ColumnElement[bool]) -> list[Entry]:
    return [Entry.model_validate_json(body) for (body,) in database.rows(sql.select(R.body).where(*conditions))]


def enrolments_and_events(database: Database, now_s: float) -> list[Entry]:
    """The latest revision, retracted or not, of every enrolment and of each recent event."""
    recent = R.time_s >= int(now_s) - _EVENTS_LOADED_S
    enrolments = _entries(database, R.type == "enrolment", is_latest())
    return enrolments + _entries(database, R.type == "event", recent, is_latest())


def latest(database: Database, result_id: str, participants: Participants = None) -> Entry | None:
    newest = reading.revisions(database, result_id, None, 1)
    return next((parse_entry(row.body).entry for row in newest if row.is_visible_to(participants)), None)


def current(
    database: Database,
    resource_ids: Collection[str],
    types: Collection[str],
    start_s: int,
    end_s: int,
    participants: Participants = None,
) -> list[Entry]:
    """The results of some resources in a period."""
    with database.reading() as connection:
        found = reading.current(connection, resource_ids, types, range(start_s, end_s))
        return [parse_entry(row.body).entry for row in found if row.is_visible_to(participants)]


def hourly_lmps(database: Database, node: str | None, start_s: int, end_s: int) -> dict[int, float]:
    """By hour, for those that have a real-time price."""
    start, found = PRICES.c.start_s, {}
    query = sql.select(PRICES).where(PRICES.c.node == node, start >= start_s, start < end_s, PRICES.c.lmp.is_not(None))
    for hour_s, rows in groupby(database.rows(query.order_by(start)), lambda row: floor_hour(row.start_s)):
        lmps = {(row.start_s, row.minutes): row.lmp for row in rows}
        five_minute = tuple(lmps.get((at_s, 5)) for at_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S))
        found[hour_s] = hourly_lmp(HourPrices(lmps.get((hour_s, 60)), five_minute))[0]
    return found


def recent_rates(database: Database, now_s: float) -> dict[int, ChargeRate]:
    """By hour, the newest few days of charge rates, looking no further ahead than tomorrow."""
    query = sql.select(RATES).where(RATES.c.hour_s <= int(now_s) + DAY_S).order_by(RATES.c.hour_s.desc()).limit(96)
    rates = {row.hour_s: ChargeRate.model_validate_json(row.body) for row in database.rows(query)}
    return {hour_s: rate for hour_s, rate in rates.items() if not rate.cancelled}
