"""What is on its way to the ledger. A console notes it there, since `statement` does not talk to the broker."""

import time
from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.database import Database
from bandwatch.ledger.tables import BACKLOGS
from bandwatch.records.times import format_instant

#: Input that the workers have yet to process, and results that the console has yet to write.
INPUT, RESULTS = "input", "results"
NOTE_EVERY_S = 10
_STALE_AFTER_S = 3 * NOTE_EVERY_S
_WAITING = {INPUT: "input is waiting for the workers", RESULTS: "the ledger is catching up with the workers' results"}


class Waiting(NamedTuple):
    #: Messages, by stage. One that is not known is left out.
    messages: dict[str, int]
    warnings: list[str]


def note(database: Database, messages: Mapping[str, int]) -> None:
    rows = [(stage, time.time_ns() // 10**6, count) for stage, count in messages.items()]
    with database.writing() as connection:
        changing = ("noted_ms", "messages")
        bulk.insert(connection, BACKLOGS, ("stage", *changing), rows, bulk.updating(BACKLOGS, changing))


def waiting(connection: sql.Connection, counted: bool) -> Waiting:
    """The counts are of every participant's messages, so they are not for every caller."""
    noted = {row.stage: row for row in connection.execute(BACKLOGS.select())}
    recent = {stage: row.messages for stage, row in noted.items() if row.noted_ms / 1000 > time.time() - _STALE_AFTER_S}
    if RESULTS not in recent:
        since = f"since {format_instant(noted[RESULTS].noted_ms // 1000)}" if RESULTS in noted else "yet"
        return Waiting({}, [f"no console has been reading the broker {since}, so results may be missing"])
    warnings = [
        _WAITING[stage] + (f": {count:,} still to come" if counted else "") for stage, count in recent.items() if count
    ]
    if INPUT not in recent:
        warnings.append("the console cannot tell how much input is waiting for the workers")
    return Waiting(recent if counted else {}, warnings)
