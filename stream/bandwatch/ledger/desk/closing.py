"""Closing a period."""

import re
import time
from datetime import date

from bandwatch.engine.state.keys import escape
from bandwatch.files.source import quoted
from bandwatch.ledger import writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.periods import closed_periods
from bandwatch.ledger.desk.question import own_scope
from bandwatch.ledger.entries import CLOSING, NO_CONTROLS, market_day, own_row
from bandwatch.ledger.statements import Scope, sum_of, totals
from bandwatch.ledger.tables import LEDGER
from bandwatch.markets import MARKETS
from bandwatch.records.wire import BadInput

MAX_NAME_CHARACTERS = 100


def close_period(database: Database, name: str, asked: Scope, by: str | None, now_s: float) -> Scope:
    """From now on the period's totals hold still. Gives the scope that was closed. Raises BadInput."""
    name = name.strip()
    if not 0 < len(name) <= MAX_NAME_CHARACTERS or not re.fullmatch(NO_CONTROLS, name):
        raise BadInput(f"name: must be one line of 1 to {MAX_NAME_CHARACTERS} characters")
    if asked.first_day is None or asked.last_day is None:
        raise BadInput("a period needs its first and its last day")
    scope = own_scope(database, asked)
    today = min(market_day(int(now_s), market) for market in ([scope.market] if scope.market else MARKETS))
    if asked.last_day >= date.fromisoformat(today):
        raise BadInput(f"last_day: {asked.last_day} is not over yet")

    with database.writing() as connection:
        for period in closed_periods(connection, None):
            overlaps = None in (period.participant, scope.participant) or period.participant == scope.participant
            if overlaps and period.name.casefold() == name.casefold():
                raise BadInput(f"name: {quoted(period.name)} is already closed; to close its days again, give another")
        record = {
            "type": CLOSING,
            "id": "/".join([CLOSING, escape(name), *filter(None, [scope.participant])]),
            "revision": 0,
            "name": name,
            "first_day": asked.first_day.isoformat(),
            "last_day": asked.last_day.isoformat(),
            "participant": scope.participant,
            "market": scope.market,
            "closed_usd": str(sum_of(totals(connection, scope, ()).by_line.values()).net_usd),
            "by": by,
            "warnings": backlogs.waiting(connection, counted=False).warnings,
        }
        closed_ms = writing.append(connection, [own_row(record, time.time())])
        connection.execute(LEDGER.update().values(closed_ms=closed_ms))
    return scope
