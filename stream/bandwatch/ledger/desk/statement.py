"""A statement: its lines, its totals, and what they lack. Also what has changed in one since a time."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any, Literal

import sqlalchemy as sql

from bandwatch.files.source import counted, listed
from bandwatch.ledger.day_totals import MIGRATED
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.periods import closed_periods
from bandwatch.ledger.desk.question import Question
from bandwatch.ledger.desk.rejections import rejections
from bandwatch.ledger.desk.relations import relations_of
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import GAP
from bandwatch.ledger.statements import (
    COLUMNS,
    FILTERS,
    D,
    Detail,
    Key,
    Line,
    M,
    Scope,
    Total,
    Totals,
    in_order,
    side_by_side,
    sum_of,
    sum_usd,
    totals,
    usd,
)
from bandwatch.ledger.tables import R
from bandwatch.records.wire import BadInput

Per = Literal["day", "month"]
_FIGURES = ("amount_usd", "charges", "provisional", "unpriced")
_MONTHLY_FIGURES = ("credits_usd", "charges_usd", "first_day", "last_day")
_CHANGE_FIGURES = ("before_usd", "now_usd", "change_usd", "change")


def columns_for(by: Detail, per: Per) -> tuple[str, ...]:
    if (by, per) == ("hour", "month"):
        raise BadInput("per: a line for each hour cannot also be for a month")
    return per, *COLUMNS[by][1:]


def _sides(total: Total) -> dict[str, Any]:
    return {"credits_usd": usd(total.credit_cents), "charges_usd": usd(total.charge_cents)}


@lru_cache(maxsize=256)
def _days_of(month: str, first_day: date | None, last_day: date | None) -> dict[str, date]:
    first = date.fromisoformat(f"{month}-01")
    last = first.replace(day=monthrange(first.year, first.month)[1])
    return {"first_day": max(first, first_day or first), "last_day": min(last, last_day or last)}


def _lines(columns: Sequence[str], found: Mapping[Key, Total], scope: Scope) -> list[Line]:
    lines = []
    for key in sorted(found, key=in_order):
        total = found[key]
        line: Line = dict(zip((*columns, *_FIGURES), (*key, total.amount_usd, *total[-3:]), strict=True))
        lines.append(
            line | _sides(total) | _days_of(line["month"], scope.first_day, scope.last_day) if "month" in line else line
        )
    return lines


def statement(connection: sql.Connection, question: Question, by: Detail, per: Per, is_live: bool = True) -> Report:
    """`is_live` is whether a console feeds this ledger."""
    scope, columns = question.scope, columns_for(by, per)
    found = totals(connection, scope, columns, question.limit)
    by_type = defaultdict(list)
    for key, total in found.by_line.items():
        by_type[key[-1] or ""].append(total)
    type_totals = {name: sum_of(by_type[name]) for name in sorted(by_type)}
    whole = sum_of(type_totals.values())
    lacks, warnings = what_it_lacks(connection, question, found, is_live)
    summary = {
        **_sides(whole),
        "unpriced": whole.unpriced,
        "by_charge_type": {
            name: _sides(total) | {"amount_usd": total.amount_usd} for name, total in type_totals.items()
        },
        "lacks": lacks,
        "filters": {name: getattr(scope, name) for name in ("first_day", "last_day", *FILTERS)},
        "period": None,
    }
    if question.period is not None:
        now_usd = sum_of(totals(connection, replace(scope, as_of_ms=None), ()).by_line.values()).net_usd
        figures = {"closed_usd": whole.net_usd, "adjustments_usd": now_usd - whole.net_usd, "now_usd": now_usd}
        summary["period"] = question.period.line() | figures
    warnings += closed_within(connection, scope)
    if scope.resource_id and not found.by_line:
        related = relations_of(connection, [scope.resource_id], scope.participants).get(scope.resource_id)
        if related and (wholes := sorted(related.parts_of)):
            warnings.append(
                f"{scope.resource_id} is settled as part of {listed(wholes)}; a site's part is in the site shares"
            )
    shown = (*columns, *_FIGURES, *(_MONTHLY_FIGURES if per == "month" else ()))
    return Report("Statement", shown, _lines(columns, found.by_line, scope), "amount_usd", summary, warnings)


def closed_within(connection: sql.Connection, scope: Scope) -> list[str]:
    """A warning, if today's amounts are asked for and some of the days have been closed."""
    names = listed(
        dict.fromkeys(
            period.name
            for period in closed_periods(connection, scope.participants)
            if period.first_day <= (scope.last_day or date.max) and (scope.first_day or date.min) <= period.last_day
            if all(
                len({getattr(period, name), getattr(scope, name)} - {None}) < 2 for name in ("participant", "market")
            )
        )
    )
    warning = f"these are today's amounts, and some of the days have been closed: ask for the period {names}"
    return [warning] if names and scope.as_of_ms is None else []


def what_it_lacks(
    connection: sql.Connection,
    question: Question,
    found: Totals,
    is_live: bool,
    for_customer: bool = False,
    noun: str = "amount",
) -> tuple[dict[str, Any], list[str]]:
    """As figures, in which None is not known; and in words, after the question's own warnings.

    A report for a customer, like one for a participant's token, says nothing of the rest of the fleet.
    """
    scope, whole = question.scope, sum_of(found.by_line.values())
    sees_all, waiting = scope.participants is None and not for_customer, backlogs.Waiting({}, [])
    if is_live:
        waiting = backlogs.waiting(connection, counted=sees_all)
    rejected = rejections(connection, question)
    lacks = {
        "provisional": whole.provisional,
        "provisional_usd": usd(whole.provisional_cents),
        "unpriced": whole.unpriced,
        "no_award_hours": found.no_award_hours,
        "rejected": len(rejected.lines) if sees_all and is_live else None,
        "input_waiting": waiting.messages.get(backlogs.INPUT),
        "results_waiting": waiting.messages.get(backlogs.RESULTS),
        "gaps": _gaps(connection, scope) if sees_all else None,
    }
    words = {
        "unpriced": f"the total leaves out {counted(whole.unpriced, noun)} with no price yet",
        "provisional": f"it has {counted(whole.provisional, f'provisional {noun}')}: {lacks['provisional_usd']:,}",
        "no_award_hours": f"there is no day-ahead award for {counted(found.no_award_hours, 'dispatched hour')}",
        "rejected": f"{counted(len(rejected.lines), 'rejected input')} may belong to these days",
        "gaps": "some results never reached the ledger, and may belong to these days; check them against `replay`",
    }
    warnings = [
        *(rejected.warnings if sees_all else question.warnings),
        *(words[name] for name in words if lacks[name]),
    ]
    if migrated := _migrated_days(connection, scope):
        warnings.append(
            f"an earlier release gave the amounts of {counted(len(migrated), 'day')}, up to {max(migrated)}, so they "
            "may lack credits, and hours with no award are not counted; resettle them"
        )
    if question.period is not None:
        warnings += (f"when it was closed, {warning}" for warning in question.period.warnings)
    return lacks, warnings + waiting.warnings


def _migrated_days(connection: sql.Connection, scope: Scope) -> Sequence[str]:
    """Those whose amounts all came from format 1, and have not been revised since."""
    if not scope.any_month_has(connection, M.closed_ms == MIGRATED):
        return []
    query = sql.select(D.day).where(*scope.conditions()).group_by(D.day).having(sql.func.max(D.closed_ms) == MIGRATED)
    return connection.execute(query).scalars().all()


def _gaps(connection: sql.Connection, scope: Scope) -> int:
    """What was lost can be about any day before the loss was found."""
    query = sql.select(sql.func.count()).where(R.type == GAP, R.day >= (scope.first_day or date.min).isoformat())
    return connection.execute(query).scalar_one()


def changes_since(connection: sql.Connection, question: Question, by: Detail, per: Per, since_ms: int) -> Report:
    """The lines that are not as they stood at a time."""
    scope, columns, lines = question.scope, columns_for(by, per), []
    now = totals(connection, scope, columns)
    for key, before, after in side_by_side(
        totals(connection, replace(scope, as_of_ms=since_ms), columns).by_line, now.by_line
    ):
        if before == after:
            continue
        before_usd, now_usd = (None if side is None else side.amount_usd for side in (before, after))
        change = "new" if before is None else "withdrawn" if after is None else "revised"
        if before and after and before_usd == now_usd and after.provisional < before.provisional:
            change = "confirmed"
        # A first price changes the statement's total by all of itself.
        change_usd = None if after and now_usd is None else sum_usd([now_usd]) - sum_usd([before_usd])
        lines.append(dict(zip(columns + _CHANGE_FIGURES, (*key, before_usd, now_usd, change_usd, change), strict=True)))
    warnings = what_it_lacks(connection, question, now, is_live=True)[1]
    return Report("Changes", columns + _CHANGE_FIGURES, lines, "change_usd", warnings=warnings)
