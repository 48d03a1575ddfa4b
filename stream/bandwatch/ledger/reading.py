"""Looking results up. Each query asks both the rows of `revisions` and the packed revisions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import STORED_FIELDS, Revision
from bandwatch.ledger.packed import feed, hours, queries
from bandwatch.ledger.packed.codec import PACKED_TYPES
from bandwatch.ledger.selection import Selection
from bandwatch.ledger.tables import IS_CURRENT, LEDGER, Participants, R, is_latest, visible_to

__all__ = ["Revision", "Selection", "changes", "current", "head", "histories", "results", "revisions"]

_SELECT = sql.select(*(R[name] for name in STORED_FIELDS))
_RESOURCES_PER_READ = 500


def _rows(connection: sql.Connection, query: sql.Select[*tuple[Any, ...]]) -> list[Revision]:
    return [Revision(*row) for row in connection.execute(query)]


def head(connection: sql.Connection) -> int:
    """The number of the newest revision, even if that has been pruned."""
    newest_row = sql.select(sql.func.coalesce(sql.func.max(R.seq), 0)).scalar_subquery()
    return int(max(connection.execute(sql.select(newest_row, LEDGER.c.packed_seq, LEDGER.c.pruned_seq)).one()))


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
    with database.reading() as connection:
        found = _rows(connection, query.order_by(R.time_s.desc(), R.id).limit(limit))
        if selection.type in PACKED_TYPES:
            found += queries.results(connection, selection, after, limit, participants)
    return sorted(found, key=lambda row: (-row.time_s, row.id))[:limit]


def revisions(
    database: Database, result_id: str, below: int | None, limit: int, participants: Participants = None
) -> list[Revision]:
    """One result's history, latest first."""
    query = _SELECT.where(
        R.id == result_id, visible_to(participants), sql.true() if below is None else R.revision < below
    )
    with database.reading() as connection:
        found = _rows(connection, query.order_by(R.revision.desc()).limit(limit))
        packed = queries.history(connection, result_id)
    found += [row for row in packed if row.is_visible_to(participants) and (below is None or row.revision < below)]
    return sorted(found, key=attrgetter("revision"), reverse=True)[:limit]


def changes(
    database: Database,
    after: int,
    types: Sequence[str],
    limit: int,
    participants: Participants = None,
    with_latest: bool = False,
) -> tuple[list[Revision], int]:
    """Revisions in the order in which they were written, and the newest one's number at that moment."""
    query = _SELECT.add_columns(is_latest()) if with_latest else _SELECT
    query = query.where(R.seq > after, visible_to(participants)).order_by(R.seq).limit(limit)
    with database.reading() as connection:
        if (newest_seq := head(connection)) <= after:
            return [], newest_seq
        # A query for each type walks its own index; one for them all would sort everything after the cursor.
        by_type = [query.where(R.type == name) for name in set(types)] or [query]
        found = sorted(row for each in by_type for row in _rows(connection, each))[:limit]
        for type_ in set(PACKED_TYPES).intersection(types or PACKED_TYPES):
            until = found[-1].seq if len(found) == limit else None
            found = sorted(found + feed.changes(connection, type_, after, until, limit, participants))[:limit]
        return found, newest_seq


def _in_parts(resource_ids: Collection[str]) -> Iterator[list[str]]:
    names = sorted(resource_ids)
    return (names[first : first + _RESOURCES_PER_READ] for first in range(0, len(names), _RESOURCES_PER_READ))


def _about(resource_ids: list[str], types: Collection[str], times_s: range) -> list[sql.ColumnElement[bool]]:
    return [R.resource_id.in_(resource_ids), R.type.in_(types), R.time_s >= times_s.start, R.time_s < times_s.stop]


def current(
    connection: sql.Connection, resource_ids: Collection[str], types: Collection[str], times_s: range
) -> Iterator[Revision]:
    """Some resources' latest revisions in a period, but for those that are retracted."""
    for some in _in_parts(resource_ids):
        yield from _rows(connection, _SELECT.where(*_about(some, types, times_s), IS_CURRENT))
        found = queries.standing(queries.hours_of(connection, some, types, times_s), times_s)
        yield from hours.unpack(connection, list(found))


def histories(
    connection: sql.Connection,
    resource_ids: Collection[str],
    types: Collection[str],
    times_s: range,
    bodies: bool = True,
) -> Iterator[list[Revision]]:
    """For each of some resources' results in a period, its revisions in the order in which they were recorded."""
    for some in _in_parts(resource_ids):
        ids = sql.select(R.id).where(*_about(some, types, times_s))
        rows = _rows(connection, _SELECT.where(R.id.in_(ids)).order_by(R.id, R.seq))
        yield from (list(history) for _, history in groupby(rows, attrgetter("id")))
        templates: dict[int, str] = {}
        for hour in queries.hours_of(connection, some, types, times_s):
            if bodies:
                templates |= hours.templates(connection, {each.template for each in hour.revisions} - templates.keys())
            by_slot = defaultdict(list)
            for packed in hour.revisions:
                if hour.time_s(packed) in times_s:
                    by_slot[packed.slot].append(hours.revision_of(hour, packed, templates.get(packed.template)))
            yield from by_slot.values()
