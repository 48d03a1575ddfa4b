"""The periods that have been closed. A closed period is its days as the ledger stood when it was closed."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.files.source import listed, quoted
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import CLOSING
from bandwatch.ledger.statements import Line, Scope
from bandwatch.ledger.tables import Participants, R, visible_to
from bandwatch.records.times import format_instant
from bandwatch.records.wire import BadInput

_COLUMNS = ("name", "first_day", "last_day", "participant", "market", "closed_usd", "closed_at", "by")


class Period(NamedTuple):
    name: str
    first_day: date
    last_day: date
    #: None if it was closed for all of them.
    participant: str | None
    market: str | None
    #: None if it is everyone's total, and the caller sees only some participants.
    closed_usd: Decimal | None
    closed_ms: int
    by: str | None
    #: What had yet to reach the ledger when it was closed.
    warnings: list[str]

    def line(self) -> Line:
        fields = self._asdict() | {"closed_at": format_instant(self.closed_ms / 1000)}
        return {name: fields[name] for name in _COLUMNS}


def closed_periods(connection: sql.Connection, participants: Participants) -> list[Period]:
    """The latest closed first. A period that was closed for everyone is each participant's too."""
    query = sql.select(R.recorded_ms, R.body).where(
        R.type == CLOSING, visible_to(participants) | R.participant.is_(None)
    )
    periods = []
    for closed_ms, body in connection.execute(query.order_by(R.seq.desc())):
        record = orjson.loads(body)
        days = (date.fromisoformat(record[name]) for name in ("first_day", "last_day"))
        whose = (record["participant"], record["market"])
        is_whole = participants is None or record["participant"] is not None
        closed_usd, by = (Decimal(record["closed_usd"]), record["by"]) if is_whole else (None, None)
        closing = (closed_usd, closed_ms, by, record["warnings"])
        periods.append(Period._make((record["name"], *days, *whose, *closing)))
    return periods


def periods_report(connection: sql.Connection, participants: Participants) -> Report:
    return Report("Closed periods", _COLUMNS, [period.line() for period in closed_periods(connection, participants)])


def find_period(connection: sql.Connection, name: str, scope: Scope) -> Period:
    """Each participant has names of its own, so the scope's participant chooses between periods of one name."""
    periods = closed_periods(connection, scope.participants)
    named = [period for period in periods if period.name.casefold() == name.casefold()]
    if not named:
        known = listed(dict.fromkeys(period.name for period in periods), 20)
        raise BadInput(f"period: none is called {quoted(name)}; those that are closed are {known or 'none so far'}")
    named = [period for period in named if period.participant == scope.participant] or named
    if len(named) > 1:
        whose = listed(period.participant for period in named)
        raise BadInput(f"period: {quoted(name)} was closed for each of {whose}; name the participant")
    return named[0]
