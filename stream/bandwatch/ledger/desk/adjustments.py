"""What has changed in a period since it was closed: each change of an amount, on the day on which it was recorded."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.ledger import reading
from bandwatch.ledger.day_totals import DayKey, key_of, movements
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.differences import Differences, differences, result_differences
from bandwatch.ledger.desk.question import Question
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import MONEY_TYPES, NO_AWARD, Revision, market_day
from bandwatch.ledger.statements import (
    COLUMNS,
    D,
    Line,
    Scope,
    histories_by_day,
    line_key,
    require_at_most,
    successions,
    usd,
)
from bandwatch.records.times import HOUR_S, format_instant
from bandwatch.records.wire import BadInput

_FIGURES = ("before_usd", "now_usd", "change_usd", "change")
_COLUMNS = ("adjusted_on", *COLUMNS["hour"], *_FIGURES, "determinants", "results", "recorded_at", "id")
#: What a charge follows from.
_UNDERLYING_TYPES = ("interval", "hour", "performance", "reserve_response")


class Adjustment(NamedTuple):
    key: DayKey
    replaced: Revision | None
    new: Revision
    #: By sign, the revision that left this line of the statement (−1), and the one that entered it (1).
    moved: dict[int, Revision]

    def line(self) -> Line:
        before, after = (self.moved[sign].amount_cents if sign in self.moved else None for sign in (-1, 1))
        change = "revised" if len(self.moved) == 2 else "new" if 1 in self.moved else "withdrawn"
        amounts = (None if cents is None else usd(cents) for cents in (before, after, (after or 0) - (before or 0)))
        names = line_key(COLUMNS["hour"], self.key, next(iter(self.moved.values())).time_s)
        recorded_s = self.new.recorded_ms / 1000
        values = (market_day(int(recorded_s), self.key.market), *names, *amounts, change)
        return dict(zip(_COLUMNS, (*values, {}, {}, format_instant(recorded_s), self.new.id), strict=True))


def adjustments(connection: sql.Connection, question: Question, explained: slice = slice(None)) -> Report:
    """Earliest first. Only the lines in `explained` are given their determinants and results."""
    if question.period is None:
        raise BadInput("period: is needed")
    scope, found = replace(question.scope, as_of_ms=None), []
    for adjustment in _since(connection, scope, question.period.closed_ms):
        found.append(adjustment)
        require_at_most(question.limit, len(found), "adjustments")
    found.sort(key=lambda each: (each.new.seq, each.key))
    lines = [each.line() for each in found]
    by_hour = defaultdict(list)
    for adjustment, line in zip(found[explained], lines[explained], strict=True):
        by_hour[adjustment.new.time_s].append((adjustment, line))
    for hour_s, listed in by_hour.items():
        _explain(connection, hour_s, listed, scope)
    warnings = question.warnings + backlogs.waiting(connection, counted=scope.participants is None).warnings
    return Report("Adjustments", _COLUMNS, lines, "change_usd", warnings=warnings)


def _since(connection: sql.Connection, scope: Scope, closed_ms: int) -> Iterator[Adjustment]:
    changed = (*scope.conditions(), D.last_ms > closed_ms, D.charge_type != NO_AWARD)
    for read_for, history in histories_by_day(connection, *changed):
        for replaced, new in successions(history):
            by_key: dict[DayKey, dict[int, Revision]] = defaultdict(dict)
            for revision, sign in movements("charge", replaced, new) if new.recorded_ms > closed_ms else ():
                by_key[key_of(revision)][sign] = revision
            for key, moved in by_key.items():
                is_change = len(moved) == 1 or moved[-1].amount_cents != moved[1].amount_cents
                if is_change and key[:2] == read_for and scope.covers(key):
                    yield Adjustment(key, replaced, new, moved)


def _explain(connection: sql.Connection, hour_s: int, listed: Sequence[tuple[Adjustment, Line]], scope: Scope) -> None:
    names, times_s = {adjustment.key.resource_id for adjustment, _ in listed}, range(hour_s, hour_s + HOUR_S)
    bodies = {
        each.seq: each.body
        for history in reading.histories(connection, names, MONEY_TYPES, times_s)
        for each in history
    }
    underlying = defaultdict(list)
    for history in reading.histories(connection, names, _UNDERLYING_TYPES, times_s):
        underlying[history[0].resource_id].append([each for each in history if each.is_visible_to(scope.participants)])
    for adjustment, line in listed:
        before, after = (_determinants(bodies, adjustment.moved.get(sign)) for sign in (-1, 1))
        line["determinants"] = differences(before, after)
        line["results"] = dict(_revised_with(adjustment, underlying[adjustment.key.resource_id]))


def _determinants(bodies: dict[int, str], charge: Revision | None) -> dict[str, Any]:
    return (charge and orjson.loads(bodies[charge.seq]).get("determinants")) or {}


def _revised_with(adjustment: Adjustment, histories: Sequence[Sequence[Revision]]) -> Iterator[tuple[str, Differences]]:
    """A worker gives one revision number to all that it evaluates together, and the number only grows."""
    until = adjustment.new.revision
    since = adjustment.replaced.revision if adjustment.replaced else until - 1
    for history in histories:
        in_order = sorted((each for each in history if each.revision <= until), key=lambda each: each.revision)
        if in_order and in_order[-1].revision > since:
            earlier = [each for each in in_order if each.revision <= since]
            before = orjson.loads(earlier[-1].body) if earlier else None
            if found := result_differences(before, orjson.loads(in_order[-1].body)):
                yield in_order[-1].id, found
