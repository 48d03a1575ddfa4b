"""The statement of resources whose performance is measured in MW, not in dollars."""

from collections.abc import Iterator
from dataclasses import replace

import orjson
import sqlalchemy as sql

from bandwatch.ledger import reading
from bandwatch.ledger.day_totals import key_of
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.question import Question
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.selection import END_OF_TIME_S
from bandwatch.ledger.statements import Line, Scope, day_times_s, in_order
from bandwatch.ledger.tables import SERIES, R
from bandwatch.records.times import DAY_S

_NAMING = ("day", "market", "participant", "resource_id", "hour_start")
_COLUMNS = (*_NAMING, "target_mw", "baseline_mw", "load_mw", "reduction_mw", "shortfall_mw", "status")


def event_hours(connection: sql.Connection, scope: Scope) -> Iterator[Line]:
    """In no order."""
    # Wide enough for any market's zone.
    start_s = day_times_s(scope.first_day.isoformat(), None).start - DAY_S if scope.first_day else 0
    end_s = day_times_s(scope.last_day.isoformat(), None).stop + DAY_S if scope.last_day else END_OF_TIME_S
    measured = sql.union(*(sql.select(table.resource_id).where(table.type == "performance") for table in (SERIES.c, R)))
    names = list(filter(None, connection.execute(measured).scalars()))
    scope = replace(scope, charge_type=None)
    for history in reading.histories(connection, names, ["performance"], range(start_s, end_s)):
        if (hour := scope.standing(history)) and scope.covers(key := key_of(hour)):
            record = orjson.loads(hour.body) | {"day": key.day}
            yield {name: record.get(name) for name in _COLUMNS}


def event_hours_report(connection: sql.Connection, question: Question, is_live: bool) -> Report:
    lines = sorted(
        event_hours(connection, question.scope), key=lambda line: in_order(tuple(line[name] for name in _NAMING))
    )
    waiting = backlogs.waiting(connection, counted=True).warnings if is_live else []
    return Report("Event hours", _COLUMNS, lines, warnings=question.warnings + waiting)
