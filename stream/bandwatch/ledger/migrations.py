"""Creating a ledger, and bringing an earlier format to the current one. The caller holds one transaction around it."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sql
from sqlalchemy.schema import CreateColumn

from bandwatch.ledger.day_totals import MIGRATED
from bandwatch.ledger.entries import Numbered, Row
from bandwatch.ledger.packed import codec, feed, hours
from bandwatch.ledger.packed.feed import Place
from bandwatch.ledger.storing import store
from bandwatch.ledger.tables import FORMAT, LEDGER, REVISIONS, SCHEMA, R
from bandwatch.records.times import floor_hour

log = logging.getLogger(__name__)

ROWS_PER_STEP = 2000
_STEPS_PER_REPORT = 250
#: Format 1's only table of results, which had the columns that `revisions` still has.
_OLD = sql.table("revisions_1", *(sql.column(column.name, column.type) for column in REVISIONS.c))


def create(connection: sql.Connection) -> None:
    SCHEMA.create_all(connection, checkfirst=False)
    connection.execute(LEDGER.insert().values(format=FORMAT, recorded_ms=0, pruned_seq=0))


def from_format_1(connection: sql.Connection) -> None:
    """Every revision keeps its number and its time, so cursors and `as_of` mean what they did."""
    for index in ("revisions_once", "revisions_by_resource", "revisions_by_time", "revisions_in_order"):
        connection.exec_driver_sql(f"DROP INDEX {index}")
    connection.exec_driver_sql(f"ALTER TABLE revisions RENAME TO {_OLD.name}")
    connection.exec_driver_sql("DROP TABLE resources")
    _add_what_is_declared(connection)

    # In this order each series' hour is written once. PostgreSQL cannot reuse space within a transaction.
    old = _OLD.c
    everything = sql.select(old.seq, old.recorded_ms, *(old[name] for name in Row._fields))
    for rows in _in_steps(connection, everything.order_by(old.resource_id, old.type, old.time_s, old.seq), "stored"):
        store(connection, [Numbered(seq, recorded_ms, Row(*row)) for seq, recorded_ms, *row in rows], MIGRATED)

    packed = sql.select(old.seq, old.id, old.type, old.recorded_ms).where(~sql.exists().where(R.seq == old.seq))
    for rows in _in_steps(connection, packed.order_by(old.seq), "listed in the change feed"):
        places = [(row, *place) for row in rows if (place := codec.place_of(row.id))]
        numbers = {
            each.name: each.number for each in hours.series_by(connection, "name", (name for _, name, _ in places))
        }
        feed.append(
            connection,
            [
                Place(row.seq, numbers[name], floor_hour(time_s), row.type, row.recorded_ms)
                for row, name, time_s in places
            ],
        )
    newest_seq = connection.execute(sql.select(sql.func.max(old.seq))).scalar() or 0
    connection.execute(LEDGER.update().values(format=2, packed_seq=newest_seq))
    connection.exec_driver_sql(f"DROP TABLE {_OLD.name}")


def _add_what_is_declared(connection: sql.Connection) -> None:
    SCHEMA.create_all(connection)
    inspector = sql.inspect(connection)
    for table in SCHEMA.tables.values():
        present = {column["name"] for column in inspector.get_columns(table.name)}
        for column in table.c:
            if column.name not in present:
                connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD {CreateColumn(column).compile(connection)}")


def _in_steps(
    connection: sql.Connection, query: sql.Select[*tuple[Any, ...]], done: str
) -> Iterator[Sequence[sql.Row[*tuple[Any, ...]]]]:
    with connection.execute(query.execution_options(yield_per=ROWS_PER_STEP)) as found:
        for step, rows in enumerate(found.partitions(), 1):
            yield rows
            if step % _STEPS_PER_REPORT == 0:
                log.info("upgrading the ledger: %s revisions %s", f"{step * ROWS_PER_STEP:,}", done)
