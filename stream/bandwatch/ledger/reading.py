"""Looking results up."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import ceil
from typing import Any

import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.tables import IS_CURRENT, LEDGER, R

Rows = Sequence[sql.Row[*tuple[Any, ...]]]
STORED = (R.seq, R.recorded_ms, R.body)


@dataclass(frozen=True)
class Selection:
    type: str
    resource_id: str | None = None
    participant: str | None = None
    market: str | None = None
    kind: str | None = None
    status: str | None = None
    start: datetime | None = None
    end: datetime | None = None

    def conditions(self) -> list[sql.ColumnElement[bool]]:
        exact = ("type", "resource_id", "participant", "market", "kind", "status")
        conditions = [R[name] == value for name in exact if (value := getattr(self, name)) is not None]
        if self.start is not None:
            conditions.append(R.time_s >= ceil(self.start.timestamp()))
        if self.end is not None:
            conditions.append(R.time_s < ceil(self.end.timestamp()))
        return conditions


def head(connection: sql.Connection) -> int:
    """The number of the newest row, even if that has been pruned."""
    newest = connection.execute(sql.select(sql.func.max(R.seq))).scalar()
    return int(max(newest or 0, connection.execute(sql.select(LEDGER.c.pruned_seq)).scalar_one()))


def results(database: Database, selection: Selection, after: tuple[int, str] | None, limit: int) -> Rows:
    """The latest revisions that are not retracted, newest first. `after` is the last row's time and id."""
    query = sql.select(R.time_s, R.id, R.body).where(*selection.conditions(), IS_CURRENT)
    if after is not None:
        query = query.where(R.time_s <= after[0], sql.or_(R.time_s < after[0], R.id > after[1]))
    with database.reading() as connection:
        return connection.execute(query.order_by(R.time_s.desc(), R.id).limit(limit)).all()


def revisions(database: Database, result_id: str, below: int | None, limit: int) -> Rows:
    """One result's history, latest first."""
    query = sql.select(*STORED, R.revision).where(R.id == result_id)
    if below is not None:
        query = query.where(R.revision < below)
    with database.reading() as connection:
        return connection.execute(query.order_by(R.revision.desc()).limit(limit)).all()


def changes(
    database: Database, after: int, types: Sequence[str], limit: int, *more: sql.ColumnElement[Any]
) -> tuple[Rows, int]:
    """Revisions in the order in which they were entered, and the newest row's number at that moment."""
    query = sql.select(*STORED, *more).where(R.seq > after).order_by(R.seq).limit(limit)
    with database.reading() as connection:
        # A query for each type walks its own index; one for them all would sort everything after the cursor.
        queries = [query.where(R.type == name) for name in set(types)] or [query]
        rows = [row for each in queries for row in connection.execute(each)]
        return sorted(rows, key=lambda row: row.seq)[:limit], head(connection)
