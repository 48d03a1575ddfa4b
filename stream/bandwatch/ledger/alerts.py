"""Looking up alerts, with their acknowledgements and silences."""

from collections.abc import Sequence

import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, GAP, SILENCE, Row
from bandwatch.ledger.following import StoredEntry, parse_entry
from bandwatch.ledger.reading import head
from bandwatch.ledger.tables import OTHER, Participants, R, is_latest, visible_to


def acknowledgement_id(alert_id: str) -> str:
    return f"{ACKNOWLEDGEMENT}/{alert_id}"


def load_open_alerts(database: Database) -> tuple[list[StoredEntry], int]:
    """Every silence; the history of each firing alert and gap, with its acknowledgements; and the cursor after them."""
    firing = sql.select(R.id).where(sql.or_(sql.and_(R.type == "alert", R.firing == 1), R.type == GAP), is_latest())
    acknowledged = firing.with_only_columns(acknowledgement_id("") + R.id)
    histories = sql.select(R.body, is_latest()).where(R.id.in_(sql.union_all(firing, acknowledged))).order_by(R.seq)
    silences = sql.select(R.body).where(R.type == SILENCE, is_latest())
    with database.reading() as connection:
        return [parse_entry(*row) for query in (silences, histories) for row in connection.execute(query)], head(
            connection
        )


def resolved(
    database: Database, resource_id: str | None, limit: int, participants: Participants
) -> tuple[list[StoredEntry], list[StoredEntry]]:
    """The alerts that fired and have since resolved, the last first; and all their acknowledgements, in order."""
    fired = sql.exists().where(OTHER.c.id == R.id, OTHER.c.firing == 1)
    query = sql.select(R.body).where(R.type == "alert", R.firing == 0, is_latest(), fired, visible_to(participants))
    if resource_id is not None:
        query = query.where(R.resource_id == resource_id)
    found = [parse_entry(body) for (body,) in database.rows(query.order_by(R.seq.desc()).limit(limit))]
    # One that an earlier release wrote names no participant.
    theirs = sql.or_(visible_to(participants), R.participant.is_(None))
    notes = sql.select(R.body).where(R.id.in_([acknowledgement_id(each.entry.id) for each in found]), theirs)
    return found, [parse_entry(body) for (body,) in database.rows(notes.order_by(R.revision))]


def not_stored(database: Database, rows: Sequence[Row]) -> list[Row]:
    """Those whose id and revision another writer took first."""
    query = sql.select(R.body).where(R.id.in_([row.id for row in rows]), R.revision.in_({row.revision for row in rows}))
    stored = {body for (body,) in database.rows(query)}
    return [row for row in rows if row.body not in stored]
