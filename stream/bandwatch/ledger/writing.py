"""Adding to the ledger, and pruning its interval history."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import PRUNED_TYPES, RUNNING_TOTALS, Numbered, Row
from bandwatch.ledger.packed import feed, pruning, queries
from bandwatch.ledger.storing import store
from bandwatch.ledger.tables import LEDGER, POSITIONS, PRICES, RATES, REVISIONS, R, is_latest
from bandwatch.records.inputs import ChargeRate, Price
from bandwatch.records.times import DAY_S

#: Rows that one transaction of pruning looks at, so that it never holds up an alert for long.
PRUNE_ROWS = 500
_STATE = sql.select(LEDGER, sql.select(sql.func.max(R.seq)).scalar_subquery().label("row_seq"))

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
        append(connection, rows)
        read_to = [(*source, *position) for source, position in (positions or {}).items()]
        columns = ("topic", "part", *Position._fields)
        bulk.insert(connection, POSITIONS, columns, read_to, bulk.updating(POSITIONS, Position._fields))
        rates = [(int(r.time_s), r.version, r.model_dump_json()) for r in prices if isinstance(r, ChargeRate)]
        bulk.keep_highest(connection, RATES, ("version", "body"), rates)
        lmps = [_price(price) for price in prices if isinstance(price, Price)]
        bulk.keep_highest(connection, PRICES, ("version", "lmp"), lmps)


def append(connection: sql.Connection, rows: Sequence[Row]) -> int:
    """Within a transaction of `Database.writing`. Gives the time at which the rows are recorded."""
    state = connection.execute(_STATE).one()
    # Never back, so that "as it stood at" is a prefix of the ledger even if the clock is set back.
    now_ms: int = max(time.time_ns() // 10**6, state.recorded_ms, state.closed_ms + 1)
    first_seq = 1 + max(state.row_seq or 0, state.packed_seq, state.pruned_seq)
    places = store(connection, [Numbered(seq, now_ms, row) for seq, row in enumerate(rows, first_seq)], state.closed_ms)
    feed.append(connection, places)
    connection.execute(
        LEDGER.update().values(recorded_ms=now_ms, packed_seq=places[-1].seq if places else state.packed_seq)
    )
    return now_ms


def _price(price: Price) -> tuple[object, ...]:
    return price.node, int(price.time_s), price.minutes, price.version, None if price.cancelled else float(price.lmp)


def stored_positions(database: Database) -> dict[Source, Position]:
    rows = database.rows(sql.select(POSITIONS))
    return {(row.topic, row.part): Position(row.last_offset, row.fingerprint, row.topic_id) for row in rows}


def prune(database: Database, before_ms: int) -> bool:
    """Remove some of the interval history that was written before a time. Gives whether there may be more.

    That is intervals, deviations, prices, and the revisions of a running total that a later one replaced.
    """
    with database.writing() as connection:
        if not (pruning.prune(connection, before_ms) or _prune_rows(connection, before_ms)):
            return False
        # Prices go by the intervals that are left, since history that is loaded late is older than its arrival.
        connection.execute(sql.delete(PRICES).where(PRICES.c.start_s < queries.first_interval_s() - DAY_S))
        return True


def _prune_rows(connection: sql.Connection, before_ms: int) -> bool:
    after = connection.execute(sql.select(LEDGER.c.pruned_seq)).scalar_one()
    oldest = sql.select(R.seq, R.recorded_ms).where(R.seq > after).order_by(R.seq).limit(PRUNE_ROWS)
    expired = [seq for seq, recorded_ms in connection.execute(oldest) if recorded_ms < before_ms]
    if not expired:
        return False
    in_range = R.seq.between(after + 1, expired[-1])
    # A total that was still the latest when pruning passed it goes when pruning reaches its replacement.
    totals = sql.select(R.id).where(in_range, R.type.in_(RUNNING_TOTALS)).correlate(None)
    connection.execute(sql.delete(REVISIONS).where(R.id.in_(totals), R.seq <= expired[-1], ~is_latest()))
    connection.execute(sql.delete(REVISIONS).where(in_range, R.type.in_(PRUNED_TYPES)))
    connection.execute(sql.update(LEDGER).values(pruned_seq=expired[-1]))
    return True
