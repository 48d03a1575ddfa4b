"""What each receiver of alerts has yet to be told, and which console is telling it."""

import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import ACKNOWLEDGEMENT
from bandwatch.ledger.reading import head
from bandwatch.ledger.tables import DELIVERIES, OTHER, WITHHELD, R, is_latest
from bandwatch.records.wire import Raw


class Change(NamedTuple):
    """A revision of an alert, or an acknowledgement."""

    recorded_ms: int
    record: Raw
    firing: bool
    #: The firing revision that it replaces, if there is one.
    previous: Raw | None


class Progress(NamedTuple):
    #: Of what was written up to here, before the receiver was known, only what is still firing is sent.
    first_seq: int
    sent_seq: int
    #: A token for the post that some console is making now, if one is.
    claim: str | None = None


def stored_progress(database: Database, receiver: str) -> Progress | None:
    with database.reading() as connection:
        return _progress(connection, receiver)


def _progress(connection: sql.Connection, receiver: str) -> Progress | None:
    stored = connection.execute(sql.select(DELIVERIES).where(DELIVERIES.c.receiver == receiver)).first()
    return None if stored is None else Progress(stored.first_seq, stored.sent_seq, stored.claim)


def register_receiver(database: Database, receiver: str) -> Progress:
    with database.writing() as connection:
        if (progress := _progress(connection, receiver)) is None:
            progress = Progress(head(connection), 0)
            connection.execute(sql.insert(DELIVERIES).values(receiver=receiver, **progress._asdict()))
        return progress


def unsent(database: Database, progress: Progress, limit: int) -> tuple[list[Change], int]:
    """The next changes in order, and the cursor after them."""
    previous = (
        sql.select(sql.case((sql.and_(OTHER.c.firing == 1, R.seq > progress.first_seq), OTHER.c.body)))
        .where(OTHER.c.id == R.id, OTHER.c.seq < R.seq)
        .order_by(OTHER.c.revision.desc())
        .limit(1)
        .scalar_subquery()
    )
    firing_at_first = sql.and_(R.firing == 1, is_latest(OTHER.c.seq <= progress.first_seq))
    query = sql.select(R.seq, R.recorded_ms, R.type, R.firing, R.body, previous).where(
        R.seq > progress.sent_seq,
        # An old revision that came late is not sent.
        is_latest(OTHER.c.seq < R.seq),
        sql.or_(R.seq > progress.first_seq, firing_at_first),
    )
    with database.reading() as connection:
        # A query for each type walks its own index.
        queries = (query.where(R.type == name).order_by(R.seq).limit(limit) for name in ("alert", ACKNOWLEDGEMENT))
        rows = sorted(row for each in queries for row in connection.execute(each))[:limit]
    changes = [
        Change(recorded_ms, orjson.loads(body), bool(firing), replaced and orjson.loads(replaced))
        for _, recorded_ms, type_, firing, body, replaced in rows
        if firing or replaced or type_ == ACKNOWLEDGEMENT
    ]
    return changes, rows[-1].seq if rows else progress.sent_seq


def withheld(database: Database, receiver: str, among: Collection[str] | None = None) -> set[str]:
    """The ids of the alerts that are firing, but that the receiver has not been sent as they now are."""
    query = sql.select(WITHHELD.c.alert_id).where(WITHHELD.c.receiver == receiver)
    return {row[0] for row in database.rows(query if among is None else query.where(WITHHELD.c.alert_id.in_(among)))}


def claim(database: Database, receiver: str, seen: Progress, token: str) -> float | None:
    """Take the right to post next, unless the progress has changed. Gives the monotonic time at which it was taken."""
    with database.writing() as connection:
        if _progress(connection, receiver) != seen:
            return None
        connection.execute(sql.update(DELIVERIES).where(DELIVERIES.c.receiver == receiver).values(claim=token))
        return time.monotonic()


def release(database: Database, receiver: str, token: str, sent_seq: int, is_withheld: Mapping[str, bool]) -> None:
    """Record how far the receiver has got. A console that lost its claim takes nothing back from its successor."""
    own = sql.update(DELIVERIES).where(DELIVERIES.c.receiver == receiver)
    with database.writing() as connection:
        if connection.execute(own.where(DELIVERIES.c.sent_seq <= sent_seq).values(sent_seq=sent_seq)).rowcount:
            named = (WITHHELD.c.receiver == receiver, WITHHELD.c.alert_id.in_(is_withheld))
            connection.execute(sql.delete(WITHHELD).where(*named))
            if rows := [{"receiver": receiver, "alert_id": name} for name in is_withheld if is_withheld[name]]:
                connection.execute(sql.insert(WITHHELD), rows)
        connection.execute(own.where(DELIVERIES.c.claim == token).values(claim=None))
