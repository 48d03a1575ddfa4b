"""The Calculated Baseline (Attachment TT 3.i.b): which days are used, and their hourly profile."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from typing import TypedDict

import numpy as np

from bandwatch.markets.miso.days import date_of, day_hours, is_working_day, nerc_holidays
from bandwatch.markets.miso.events import hours_with_event
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import DAY_S
from bandwatch.tariff.calendars import day_off
from bandwatch.tariff.demand import exemption_spans_s
from bandwatch.tariff.facts import Floats, Mask, ResourceFacts, any_in_row, is_present, mean_present, rounded

_NO_HOURS = np.full(24, np.nan)


class LeftOut(TypedDict):
    day: date
    reason: str


@dataclass(frozen=True, slots=True)
class Day:
    date: date
    #: 24 values each.
    demand_mw: Floats
    temperature_f: Floats
    complete: bool
    event: bool


@dataclass(frozen=True, slots=True)
class Profile:
    """A day's unadjusted baseline, by hour. Its values are missing if there are too few days."""

    demand_mw: Sequence[float]
    temperature_f: Floats
    #: Some day that is used has no temperature.
    lacks_temperature: Mask
    #: Newest first.
    days_used: list[date]
    #: For each hour, the demand on each of those days.
    days_mw: Floats
    days_left_out: list[LeftOut]
    uses_event_days: bool


def read_days(resource: ResourceFacts, days_s: Sequence[int], pack: MisoPack) -> list[Day]:
    """The hourly demand of the days that start at those times. An event day has an event or an outage."""
    hours = resource.hours([hour_s for day_s in days_s for hour_s in day_hours(day_s)])
    demand_mw = mean_present(hours.reading_mw, pack.intervals_for_an_hour).reshape(-1, 24)
    temperature_f = hours.temperature_f.reshape(-1, 24)
    complete = (~any_in_row(np.isnan(demand_mw))).tolist()
    has_temperature = any_in_row(is_present(temperature_f)).tolist()
    dispatched = any_in_row(hours_with_event(resource, hours, pack).reshape(-1, 24)).tolist()
    outages_s = exemption_spans_s(resource, "outage")
    return [
        Day(
            date_of(day_s),
            demand_mw[index].copy(),
            temperature_f[index].copy() if has_temperature[index] else _NO_HOURS,
            complete[index],
            dispatched[index] or any(start_s < day_s + DAY_S and end_s > day_s for start_s, end_s in outages_s),
        )
        for index, day_s in enumerate(days_s)
    ]


def select_days(event_day: date, history: Iterator[Day], pack: MisoPack) -> tuple[list[Day], list[LeftOut]]:
    """3.i.b: average the ten latest weekdays without an event, or for a weekend day or holiday the latest four such.

    Gives those days, and why the others were left out. `history` is the look-back, newest first. If fewer than five (or
    two) qualify, event days make up the number. Interpretation: those with the most energy come first.
    """
    working = is_working_day(event_day)
    wanted = pack.weekdays_wanted if working else pack.weekend_days_wanted
    needed = pack.weekdays_needed if working else pack.weekend_days_needed

    used: list[Day] = []
    passed_over: list[tuple[Day, str]] = []
    for day in history:
        if reason := _reason_to_leave_out(day, working):
            passed_over.append((day, reason))
        else:
            used.append(day)
        if len(used) == wanted:
            break

    event_days = [day for day, reason in passed_over if reason == "event day"]
    largest_first = sorted(event_days, key=lambda day: -day.demand_mw.sum())
    used += largest_first[: max(needed - len(used), 0)]
    if len(used) < needed:
        passed_over += [(day, f"usable, but {needed} such days are needed") for day in used]
        used = []
    dates_used = {day.date for day in used}
    left_out = {day.date: reason for day, reason in passed_over if day.date not in dates_used}
    return used, [_left_out(*entry) for entry in sorted(left_out.items(), reverse=True)]


@lru_cache(maxsize=1024)
def _left_out(day: date, reason: str) -> LeftOut:
    """One object serves every resource."""
    return {"day": day, "reason": reason}


def _reason_to_leave_out(day: Day, want_working_day: bool) -> str | None:
    if is_working_day(day.date) != want_working_day:
        return day_off(day.date, nerc_holidays) or "weekday"
    if not day.complete:
        return "no data" if day.demand_mw is _NO_HOURS or np.isnan(day.demand_mw).all() else "incomplete"
    return "event day" if day.event else None


def profile(resource: ResourceFacts, day_s: int, pack: MisoPack) -> Profile:
    """The unadjusted baseline of the operating day that starts at `day_s`."""

    def compute() -> Profile:
        used, left_out = select_days(date_of(day_s), _history(resource, day_s, pack), pack)
        days_mw = np.array([day.demand_mw for day in used]).reshape(-1, 24).T
        temperatures_f = np.array([day.temperature_f for day in used]).reshape(-1, 24).T
        newest_first = sorted(range(len(used)), key=lambda at: used[at].date, reverse=True)
        return Profile(
            demand_mw=array("d", mean_present(days_mw).tolist()),
            temperature_f=mean_present(temperatures_f),
            lacks_temperature=any_in_row(np.isnan(temperatures_f)),
            days_used=[used[at].date for at in newest_first],
            days_mw=rounded(days_mw[:, newest_first]),
            days_left_out=left_out,
            uses_event_days=any(day.event for day in used),
        )

    return resource.cached(("profile", pack.name), day_s - pack.lookback_days * DAY_S, day_s, compute)


def _history(resource: ResourceFacts, end_s: int, pack: MisoPack) -> Iterator[Day]:
    """The look-back, newest first. Only the days that could be used are read, and only as far as they are asked for."""
    working = is_working_day(date_of(end_s))
    days_s = range(end_s - DAY_S, end_s - (pack.lookback_days + 1) * DAY_S, -DAY_S)
    readable_s = [day_s for day_s in days_s if is_working_day(date_of(day_s)) == working]
    read: dict[int, Day] = {}
    kept_days = pack.weekdays_wanted + pack.weekend_days_wanted + 2

    def read_from(day_s: int) -> Day:
        if day_s not in read:
            # As a rule only the newest is new. If an earlier one is too, one read of many beats a read of each.
            at, count = readable_s.index(day_s), pack.weekdays_wanted if working else pack.weekend_days_wanted
            is_only_new = at == 0 and resource.latest_cached(("day", pack.name), day_s) is not None
            wanted_s = readable_s[at : at + (1 if is_only_new else count)]
            read.update(zip(wanted_s, read_days(resource, wanted_s, pack), strict=True))
        return read[day_s]

    for day_s in days_s:
        if day_s in readable_s and resource.hours_between(day_s, day_s + DAY_S):
            yield resource.cached(("day", pack.name), day_s, day_s + DAY_S, partial(read_from, day_s), kept_days)
        else:
            yield Day(date_of(day_s), _NO_HOURS, _NO_HOURS, complete=False, event=False)
