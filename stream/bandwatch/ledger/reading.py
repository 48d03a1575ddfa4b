"""Looking results up."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import ceil
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.tables import IS_CURRENT, LEDGER, Participants, R, is_latest, visible_to


class Revision(NamedTuple):
    """One row of the ledger, as queries give it."""

    seq: int
    recorded_ms: int
    id: str
    revision: int
    time_s: int
    body: str
    #: No higher revision of it has been written. None unless the query asked.
    latest: bool | None = None


_SELECT = sql.select(R.seq, R.recorded_ms, R.id, R.revision, R.time_s, R.body)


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


def results(
    database: Database,
    selection: Selection,
    after: tuple[int, str] | None,
    limit: int | None,
    participants: Participants = None,
) -> list[Revision]:
    """The latest revisions that are not retracted, newest first. `after` is the last row's time and id."""
    query = _SELECT.where(*selection.conditions(), IS_CURRENT, visible_to(participants))
    if after is not None:
        query = query.where(R.time_s <= after[0], sql.or_(R.time_s < after[0], R.id > after[1]))
    return [Revision(*row) for row in database.rows(query.order_by(R.time_s.desc(), R.id).limit(limit))]


def revisions(
    database: Database, result_id: str, below: int | None, limit: int, participants: Participants = None
) -> list[Revision]:
    """One result's history, latest first."""
    query = _SELECT.where(R.id == result_id, visible_to(participants))
    if below is not None:
        query = query.where(R.revision < below)
    return [Revision(*row) for row in database.rows(query.order_by(R.revision.desc()).limit(limit))]


def changes(
    database: Database,
    after: int,
    types: Sequence[str],
    limit: int,
    participants: Participants = None,
    with_latest: bool = False,
) -> tuple[list[Revision], int]:
    """Revisions in the order in which they were written, and the newest row's number at that moment."""
    query = _SELECT.add_columns(is_latest()) if with_latest else _SELECT
    query = query.where(R.seq > after, visible_to(participants)).order_by(R.seq).limit(limit)
    with database.reading() as connection:
        # A query for each type walks its own index; one for them all would sort everything after the cursor.
        queries = [query.where(R.type == name) for name in set(types)] or [query]
        rows = [Revision(*row) for each in queries for row in connection.execute(each)]
        return sorted(rows)[:limit], head(connection)
