"""The rejected input that may belong to a statement."""

import re
from contextlib import suppress
from typing import Any

import orjson
import sqlalchemy as sql

from bandwatch.ledger.desk.question import Question
from bandwatch.ledger.desk.relations import Relations, relations_of
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import NO_CONTROLS, market_day
from bandwatch.ledger.statements import Line, Scope
from bandwatch.ledger.tables import R
from bandwatch.markets import MARKETS
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import DAY_S, format_instant, parse_instant

LOOKED_AT = 10_000
_COLUMNS = ("rejected_at", "input_type", "resource_id", "input_time", "reason", "payload")


def rejections(connection: sql.Connection, question: Question) -> Report:
    """Newest first. A rejection has no participant, so a caller who is limited to some sees none."""
    scope = question.scope
    report = Report("Rejected input", _COLUMNS, [], warnings=list(question.warnings))
    if scope.participants is not None:
        report.warnings.append("rejected input is not shown to a participant's token")
        return report
    query = sql.select(R.time_s, R.body).where(R.type == "rejected").order_by(R.seq.desc()).limit(LOOKED_AT + 1)
    rows = connection.execute(query if scope.as_of_ms is None else query.where(R.recorded_ms <= scope.as_of_ms)).all()
    lines = (_line(arrived_s, orjson.loads(body), scope) for arrived_s, body in rows[:LOOKED_AT])
    report.lines = list(filter(None, lines))
    if scope.participant or scope.market or scope.resource_id:
        names = {line["resource_id"] for line in report.lines if re.fullmatch(NO_CONTROLS, line["resource_id"] or "\0")}
        related = relations_of(connection, names, None)
        report.lines = [line for line in report.lines if _may_feed(line["resource_id"], related, scope)]
    if len(rows) > LOOKED_AT:
        report.warnings.append(f"only the newest {LOOKED_AT:,} rejections were looked at")
    return report


def _may_feed(resource_id: str | None, related: dict[str, Relations], scope: Scope) -> bool:
    """Input for no resource, or for one that is not known or has no market yet, may be anyone's."""
    if resource_id is None or (found := related.get(resource_id)) is None or found.markets == {None}:
        return True
    return (
        scope.participant in (None, *found.participants)
        and scope.market in (None, *found.markets)
        and scope.resource_id in (None, resource_id, *found.parts_of)
    )


def _line(arrived_s: int, rejected: dict[str, Any], scope: Scope) -> Line | None:
    """None if it is about other days."""
    type_ = resource_id = time_s = None
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        record = orjson.loads(rejected["payload"])
        type_, resource_id = (
            value if isinstance(value := record.get(name), str) else None for name in ("type", "resource_id")
        )
        # A registration or an exemption goes on after its time.
        if (field := INPUTS[type_ or ""].time_field) in (
            "interval_start",
            "hour_start",
            "at",
        ) and "until" not in record:
            time_s = int(parse_instant(record[field]).timestamp())
    if time_s is None:
        # It may be about any earlier day, or, if it is an award or a price, about the next.
        belongs = scope.first_day is None or market_day(arrived_s + 2 * DAY_S, None) >= scope.first_day.isoformat()
    else:
        belongs = any(
            scope.has_day(market_day(time_s, market)) for market in ([scope.market] if scope.market else MARKETS)
        )
    if not belongs:
        return None
    times = (format_instant(arrived_s), time_s and format_instant(time_s))
    values = (times[0], type_, resource_id, times[1], rejected.get("reason"), rejected.get("payload"))
    return dict(zip(_COLUMNS, values, strict=True))
