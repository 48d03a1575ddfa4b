"""Which days a baseline averages, and why each other day was left out."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from math import fsum
from typing import TypedDict

import numpy as np

from bandwatch.tariff.baselines.days import NO_HOURS, Day
from bandwatch.tariff.baselines.rule import BaselineRule, Counts
from bandwatch.tariff.findings import figure

_EVENT_DAY = "event day"


class LeftOut(TypedDict):
    day: date
    reason: str


def select_days(
    history: Iterator[Day], rule: BaselineRule, counts: Counts, event_hours: Sequence[int]
) -> tuple[list[Day], list[LeftOut]]:
    """Take the latest days of the wanted type that have no event, rank them, and keep as many as the rule says.

    `history` is newest first. Days are ranked by their load in `event_hours`, or with none by the whole day's.
    Interpretation: the test for a low day is made again after each has given way, and of equal days the later is kept.
    """
    passed_over: list[tuple[Day, str]] = []

    def load_mw(day: Day) -> float:
        return figure((day.demand_mw[list(event_hours)] if event_hours else day.demand_mw).mean())

    used = _take(history, counts.wanted, passed_over)
    while rule.low_day_fraction and used:
        least_mw = figure(rule.low_day_fraction * fsum(map(load_mw, used)) / len(used))
        # A part of a mean below zero tells nothing.
        if least_mw <= 0 or not (low := [day for day in used if load_mw(day) < least_mw]):
            break
        passed_over += [(day, f"load under {rule.low_day_fraction:.0%} of the days' mean") for day in low]
        used = [day for day in used if load_mw(day) >= least_mw] + _take(history, len(low), passed_over)

    if rule.make_up != "none":
        event_days = [day for day, reason in passed_over if reason == _EVENT_DAY]
        if rule.make_up == "most_energy":
            event_days.sort(key=lambda day: -day.demand_mw.sum())
        used += event_days[: max(counts.needed - len(used), 0)]
    if len(used) < counts.needed:
        passed_over += [(day, f"usable, but {counts.needed} such days are needed") for day in used]
        used = []
    elif (spare := len(used) - counts.kept) > 0:
        ranked = sorted(used, key=load_mw, reverse=rule.keep != "lowest")
        first = spare // 2 if rule.keep == "middle" else 0
        passed_over += [(day, f"not among the {rule.keep} {counts.kept}") for day in ranked]
        used = ranked[first : first + counts.kept]
    dates_used = {day.date for day in used}
    left_out = {day.date: reason for day, reason in passed_over if day.date not in dates_used}
    return used, [_left_out(*entry) for entry in sorted(left_out.items(), reverse=True)]


def _take(history: Iterator[Day], count: int, passed_over: list[tuple[Day, str]]) -> list[Day]:
    """The next usable days, up to `count` of them. The others on the way go to `passed_over`."""
    taken: list[Day] = []
    for day in history:
        if reason := _reason_to_leave_out(day):
            passed_over.append((day, reason))
        else:
            taken.append(day)
        if len(taken) == count:
            break
    return taken


def _reason_to_leave_out(day: Day) -> str | None:
    if day.other_type:
        return day.other_type
    if not day.complete:
        return "no data" if day.demand_mw is NO_HOURS or np.isnan(day.demand_mw).all() else "incomplete"
    return _EVENT_DAY if day.event else None


@lru_cache(maxsize=1024)
def _left_out(day: date, reason: str) -> LeftOut:
    """One object serves every resource."""
    return {"day": day, "reason": reason}
