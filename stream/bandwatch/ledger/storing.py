"""Putting revisions where they belong: packed if their ids allow it, and otherwise a row each."""

from collections.abc import Sequence

import orjson
import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.day_totals import DayTotals
from bandwatch.ledger.entries import MONEY_TYPES, STORED_FIELDS, Numbered, Revision, Row
from bandwatch.ledger.packed import adding
from bandwatch.ledger.packed.codec import series_of
from bandwatch.ledger.packed.feed import Place
from bandwatch.ledger.tables import REVISIONS, SITE_HOURS

_SITE_FIGURES = ("minutes", "nominated_mw", "reduction_mw")


def store(connection: sql.Connection, revisions: Sequence[Numbered], closed_ms: int) -> list[Place]:
    """Store those that are new, and what is derived from them. Gives what the feed has yet to list."""
    named = [(series_of(numbered.row), numbered) for numbered in revisions]
    totals = DayTotals()
    places = adding.add(connection, [(name, numbered) for name, numbered in named if name is not None], totals)
    _add_rows(connection, [numbered for name, numbered in named if name is None], totals)
    totals.save(connection, closed_ms)
    site_hours = [_site_hour(row) for _, _, row in revisions if row.type == "site_performance"]
    bulk.keep_highest(connection, SITE_HOURS, ("revision", "aggregate", "participant", *_SITE_FIGURES), site_hours)
    return places


def _add_rows(connection: sql.Connection, revisions: Sequence[Numbered], totals: DayTotals) -> None:
    totalled = [numbered for numbered in revisions if numbered.row.type in (*MONEY_TYPES, "hour")]
    histories: dict[str, dict[int, Revision]] = {numbered.row.id: {} for numbered in totalled}
    for stored in bulk.look_up(connection, REVISIONS, ("id",), [(each,) for each in histories], STORED_FIELDS):
        revision = Revision(*stored)
        histories[revision.id][revision.revision] = revision
    for seq, recorded_ms, row in totalled:
        history = histories[row.id]
        new = Revision(seq, recorded_ms, *(getattr(row, name) for name in STORED_FIELDS[2:]))
        totals.enter(row.type, history[max(history)] if history else None, new)
        history.setdefault(row.revision, new)
    rows = [(seq, recorded_ms, *row) for seq, recorded_ms, row in revisions]
    bulk.insert(connection, REVISIONS, ("seq", "recorded_ms", *Row._fields), rows)


def _site_hour(row: Row) -> tuple[object, ...]:
    record = {} if row.status == "retracted" else orjson.loads(row.body)
    figures = (None if record.get(name) is None else float(record[name]) for name in _SITE_FIGURES)
    return row.resource_id, row.time_s, row.id, row.revision, record.get("aggregate"), row.participant, *figures
