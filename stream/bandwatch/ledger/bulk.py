"""Writing and looking up many rows in one statement.

After each statement, and on SQLite after each row that is fetched, a thread must wait for the GIL again. While the
console is busy that takes milliseconds, and an alert may be waiting to be written next.
"""

from collections.abc import Collection, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import orjson
import sqlalchemy as sql

from bandwatch.records.versions import supersedes

ROWS_PER_INSERT = 500
_POSTGRES_TYPES = {int: "bigint", float: "float8", str: "text", bytes: "bytea"}


def _unnested(table: sql.Table, columns: Sequence[str]) -> str:
    arrays = (f"%b::{_POSTGRES_TYPES[table.c[name].type.python_type]}[]" for name in columns)
    return f"unnest({', '.join(arrays)})"


def _by_column(rows: Collection[Sequence[object]]) -> tuple[list[object], ...]:
    return tuple(map(list, zip(*rows, strict=True)))


def insert(
    connection: sql.Connection,
    table: sql.Table,
    columns: Sequence[str],
    rows: Sequence[tuple[object, ...]],
    on_conflict: str = "DO NOTHING",
) -> None:
    for first in range(0, len(rows), ROWS_PER_INSERT):
        some = rows[first : first + ROWS_PER_INSERT]
        if connection.dialect.name == "sqlite":
            source = "VALUES " + ", ".join([f"({', '.join('?' * len(columns))})"] * len(some))
            parameters = tuple(chain.from_iterable(some))
        else:
            source, parameters = f"SELECT * FROM {_unnested(table, columns)}", _by_column(some)
        statement = f"INSERT INTO {table.name} ({', '.join(columns)}) {source} ON CONFLICT {on_conflict}"
        connection.exec_driver_sql(statement, parameters)


def updating(table: sql.Table, replaced: Sequence[str], added: Sequence[str] = ()) -> str:
    """What `insert` is to do with a row whose key is taken."""
    changes = [f"{name} = excluded.{name}" for name in replaced]
    changes += [f"{name} = {table.name}.{name} + excluded.{name}" for name in added]
    return f"({', '.join(table.primary_key.columns.keys())}) DO UPDATE SET {', '.join(changes)}"


def keep_highest(
    connection: sql.Connection, table: sql.Table, values: Sequence[str], rows: Sequence[tuple[object, ...]]
) -> None:
    """A row is the table's key and then `values`, of which the first is the version."""
    if not rows:
        return
    keys = table.primary_key.columns.keys()
    # One statement may not change a row twice.
    winners = {row[: len(keys)]: row for row in sorted(rows, key=itemgetter(len(keys)))}
    wins = supersedes(sql.literal_column(f"excluded.{values[0]}"), table.c[values[0]])
    insert(connection, table, (*keys, *values), list(winners.values()), f"{updating(table, values)} WHERE {wins}")


def look_up(
    connection: sql.Connection,
    table: sql.Table,
    by: Sequence[str],
    keys: Collection[tuple[object, ...]],
    columns: Sequence[str],
) -> Sequence[Sequence[Any]]:
    """Some columns of the rows that have any of these keys. Bytes are given in hexadecimal."""
    if not keys:
        return []
    on_sqlite = connection.dialect.name == "sqlite"
    as_hex = "lower(hex(t.{}))" if on_sqlite else "encode(t.{}, 'hex')"
    selected = ", ".join(
        (as_hex if table.c[name].type.python_type is bytes else "t.{}").format(name) for name in columns
    )
    if on_sqlite:
        matches = " AND ".join(f"t.{name} = json_extract(k.value, '$[{at}]')" for at, name in enumerate(by))
        source = f"json_each(?) k CROSS JOIN {table.name} t ON {matches}"
        query = f"SELECT json_group_array(json_array({selected})) FROM {source}"
        found: list[list[Any]] = orjson.loads(
            connection.exec_driver_sql(query, (orjson.dumps(list(keys)).decode(),)).scalar_one()
        )
        return found
    # OFFSET keeps the planner from joining the whole table, which it does when its statistics are behind.
    each = f"SELECT * FROM {table.name} s WHERE {' AND '.join(f's.{name} = k.{name}' for name in by)} OFFSET 0"
    query = f"SELECT {selected} FROM {_unnested(table, by)} k({', '.join(by)}), LATERAL ({each}) t"
    return connection.exec_driver_sql(query, _by_column(keys)).all()
