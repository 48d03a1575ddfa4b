"""Adding to the ledger, and pruning its interval history."""

import time
from collections.abc import Mapping, Sequence
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import Row
from bandwatch.ledger.tables import LEDGER, POSITIONS, PRICES, RATES, RESOURCES, REVISIONS, SITE_HOURS, R, is_latest
from bandwatch.records.inputs import ChargeRate, Price
from bandwatch.records.times import DAY_S
from bandwatch.records.versions import supersedes

#: Rows that one transaction of pruning looks at, so that it never holds up an alert for long.
PRUNE_ROWS = 500
ROWS_PER_INSERT = 500
#: Results that each reading revises. Their earlier revisions are interval history.
_RUNNING_TOTALS = ("hour", "site_performance", "event")
_SITE_FIGURES = ("minutes", "nominated_mw", "reduction_mw")

#: A topic's full name, and a partition.
Source = tuple[str, int]


class Position(NamedTuple):
    """The last message written. Its fingerprint and the topic's id show whether the topic is still the same one."""

    last_offset: int
    fingerprint: int
    #: None if the broker has no ids.
    topic_id: str | None = None


def record(
    database: Database,
    rows: Sequence[Row],
    positions: Mapping[Source, Position] | None = None,
    prices: Sequence[ChargeRate | Price] = (),
) -> None:
    """Write the rows that are new, and how far they have been read, in one transaction."""
    with database.writing() as connection:
        # Never back, so that "as it stood at" is a prefix of the ledger even if the clock is set back.
        now_ms = max(time.time_ns() // 10**6, connection.execute(sql.select(LEDGER.c.recorded_ms)).scalar_one())
        connection.execute(sql.update(LEDGER).values(recorded_ms=now_ms))
        _insert(connection, REVISIONS, ("recorded_ms", *Row._fields), [(now_ms, *row) for row in rows])
        resource_ids = {(row.resource_id,) for row in rows if row.type == "interval" and row.resource_id}
        _insert(connection, RESOURCES, ("resource_id",), list(resource_ids))
        _insert(
            connection,
            POSITIONS,
            ("topic", "part", *Position._fields),
            [(*source, *position) for source, position in (positions or {}).items()],
            f"(topic, part) DO UPDATE SET {_replacing(Position._fields)}",
        )
        rates = [(int(r.time_s), r.version, r.model_dump_json()) for r in prices if isinstance(r, ChargeRate)]
        _keep_highest(connection, RATES, ("hour_s",), ("version", "body"), rates)
        lmps = [_price(price) for price in prices if isinstance(price, Price)]
        _keep_highest(connection, PRICES, ("node", "start_s", "minutes"), ("version", "lmp"), lmps)
        figures = ("revision", "aggregate", "participant", *_SITE_FIGURES)
        site_hours = [_site_hour(row) for row in rows if row.type == "site_performance"]
        _keep_highest(connection, SITE_HOURS, ("resource_id", "hour_s", "id"), figures, site_hours)


def _price(price: Price) -> tuple[object, ...]:
    return price.node, int(price.time_s), price.minutes, price.version, None if price.cancelled else float(price.lmp)


def _site_hour(row: Row) -> tuple[object, ...]:
    record = {} if row.status == "retracted" else orjson.loads(row.body)
    figures = (None if record.get(name) is None else float(record[name]) for name in _SITE_FIGURES)
    return row.resource_id, row.time_s, row.id, row.revision, record.get("aggregate"), row.participant, *figures


def _keep_highest(
    connection: sql.Connection,
    table: sql.TableClause,
    keys: Sequence[str],
    values: Sequence[str],
    rows: Sequence[tuple[object, ...]],
) -> None:
    """The first of `values` is the version."""
    if not rows:
        return
    # One statement may not change a row twice.
    winners = {row[: len(keys)]: row for row in sorted(rows, key=itemgetter(len(keys)))}
    wins = supersedes(sql.literal_column(f"excluded.{values[0]}"), table.c[values[0]])
    on_conflict = f"({', '.join(keys)}) DO UPDATE SET {_replacing(values)} WHERE {wins}"
    _insert(connection, table, (*keys, *values), list(winners.values()), on_conflict)


def _replacing(columns: Sequence[str]) -> str:
    return ", ".join(f"{name} = excluded.{name}" for name in columns)


def _insert(
    connection: sql.Connection,
    table: sql.TableClause,
    columns: Sequence[str],
    rows: Sequence[tuple[object, ...]],
    on_conflict: str = "DO NOTHING",
) -> None:
    """Many rows per statement: after each statement, this thread must wait for the GIL again."""
    for first in range(0, len(rows), ROWS_PER_INSERT):
        some = rows[first : first + ROWS_PER_INSERT]
        if connection.dialect.name == "sqlite":
            source = "VALUES " + ", ".join([f"({', '.join('?' * len(columns))})"] * len(some))
            parameters = tuple(chain.from_iterable(some))
        else:
            source = f"SELECT * FROM unnest({', '.join(f'%b::{table.c[name].type}[]' for name in columns)})"
            parameters = tuple(map(list, zip(*some, strict=True)))
        statement = f"INSERT INTO {table.name} ({', '.join(columns)}) {source} ON CONFLICT {on_conflict}"
        connection.exec_driver_sql(statement, parameters)


def stored_positions(database: Database) -> dict[Source, Position]:
    rows = database.rows(sql.select(POSITIONS))
    return {(row.topic, row.part): Position(row.last_offset, row.fingerprint, row.topic_id) for row in rows}


def prune(database: Database, before_ms: int) -> bool:
    """Remove some of the interval history that was written before a time. Gives whether there may be more.

    That is intervals, deviations, prices, and the revisions of a running total that a later one replaced.
    """
    with database.writing() as connection:
        after = connection.execute(sql.select(LEDGER.c.pruned_seq)).scalar_one()
        oldest = sql.select(R.seq, R.recorded_ms).where(R.seq > after).order_by(R.seq).limit(PRUNE_ROWS)
        expired = [seq for seq, recorded_ms in connection.execute(oldest) if recorded_ms < before_ms]
        if not expired:
            return False
        in_range = R.seq.between(after + 1, expired[-1])
        # A total that was still the latest when pruning passed it goes when pruning reaches its replacement.
        totals = sql.select(R.id).where(in_range, R.type.in_(_RUNNING_TOTALS)).correlate(None)
        connection.execute(sql.delete(REVISIONS).where(R.id.in_(totals), R.seq <= expired[-1], ~is_latest()))
        connection.execute(sql.delete(REVISIONS).where(in_range, R.type.in_(("interval", "deviation"))))
        # Prices go by the intervals that are left, since history that is loaded late is older than its arrival.
        first_s = sql.select(sql.func.min(R.time_s)).where(R.type == "interval").scalar_subquery()
        connection.execute(sql.delete(PRICES).where(PRICES.c.start_s < first_s - DAY_S))
        connection.execute(sql.update(LEDGER).values(pruned_seq=expired[-1]))
        return True
