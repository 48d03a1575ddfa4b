"""What the fleet view and the event view need of the ledger: how things stand, and then what is new."""

from collections.abc import Collection
from itertools import groupby
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, GAP, SILENCE, Entry
from bandwatch.ledger.reading import changes, head
from bandwatch.ledger.tables import (
    IS_CURRENT,
    PRICES,
    RATES,
    RESOURCES,
    REVISIONS,
    Participants,
    R,
    is_latest,
    visible_to,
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
    newest_s = (
        sql.select(R.time_s)
        .where(R.resource_id == RESOURCES.c.resource_id, R.type == "interval", R.time_s <= int(until_s), IS_CURRENT)
        .order_by(R.time_s.desc())
        .limit(1)
        .scalar_subquery()
    )
    each = sql.select(RESOURCES.c.resource_id, newest_s.label("time_s"))
    if resource_ids is not None:
        each = each.where(RESOURCES.c.resource_id.in_(resource_ids))
    newest = each.cte("newest").prefix_with("MATERIALIZED")
    joined = sql.select(R.body).select_from(newest.join(REVISIONS, R.resource_id == newest.c.resource_id))
    queries = (
        joined.where(R.type == "interval", R.time_s == newest.c.time_s, IS_CURRENT),
        joined.where(R.type.in_(_HOURLY_TYPES), R.time_s > newest.c.time_s - HOUR_S, IS_CURRENT),
    )
    with database.reading() as connection:
        return [parse_entry(body).entry for query in queries for body in connection.execute(query).scalars()]


def _entries(database: Database, *conditions: sql.ColumnElement[bool]) -> list[Entry]:
    return [Entry.model_validate_json(body) for (body,) in database.rows(sql.select(R.body).where(*conditions))]


def enrolments_and_events(database: Database, now_s: float) -> list[Entry]:
    """The latest revision, retracted or not, of every enrolment and of each recent event."""
    recent = R.time_s >= int(now_s) - _EVENTS_LOADED_S
    enrolments = _entries(database, R.type == "enrolment", is_latest())
    return enrolments + _entries(database, R.type == "event", recent, is_latest())


def latest(database: Database, result_id: str, participants: Participants = None) -> Entry | None:
    return next(iter(_entries(database, R.id == result_id, is_latest(), visible_to(participants))), None)


def current(
    database: Database,
    resource_ids: Collection[str],
    types: Collection[str],
    start_s: int,
    end_s: int,
    participants: Participants = None,
) -> list[Entry]:
    """The results of some resources in a period."""
    named = (R.resource_id.in_(resource_ids), R.type.in_(types), visible_to(participants))
    return _entries(database, *named, R.time_s >= start_s, R.time_s < end_s, IS_CURRENT)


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
