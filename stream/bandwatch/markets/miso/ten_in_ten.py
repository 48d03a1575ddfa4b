"""The Calculated Baseline (Attachment TT 3.i.b): which days are used, and their hourly profile."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from bandwatch.markets.miso.days import date_of, is_working_day, nerc_holidays
from bandwatch.markets.miso.events import hours_with_event
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.calendars import day_off
from bandwatch.tariff.demand import exemption_spans_s
from bandwatch.tariff.facts import Floats, Mask, ResourceFacts, any_in_row, mean_present


@dataclass(frozen=True, slots=True)
class Day:
    date: date
    #: 24 values each.
    demand_mw: Floats
    temperature_f: Floats
    complete: bool
    event: bool


@dataclass(frozen=True)
class Profile:
    """A day's unadjusted baseline. Its values are missing if there are too few days."""

    demand_mw: Floats
    temperature_f: Floats
    #: By hour: some day that is used has no temperature.
    lacks_temperature: Mask
    days_used: list[date]
    days_left_out: list[tuple[date, str]]
    uses_event_days: bool


def read_days(resource: ResourceFacts, first_day_s: int, days: int, pack: MisoPack) -> list[Day]:
    """Hourly demand, oldest day first. An event day has an event or an outage."""
    starts_s = range(first_day_s, first_day_s + days * DAY_S, HOUR_S)
    hours = resource.hours(starts_s)
    demand_mw = mean_present(hours.reading_mw, pack.intervals_for_an_hour).reshape(days, 24)
    temperature_f = hours.temperature_f.reshape(days, 24)
    complete = (~any_in_row(np.isnan(demand_mw))).tolist()
    dispatched = any_in_row(hours_with_event(resource, hours, pack).reshape(days, 24)).tolist()
    outages_s = exemption_spans_s(resource, "outage")
    return [
        Day(
            date_of(day_s),
            demand_mw[index].copy(),
            temperature_f[index].copy(),
            complete[index],
            dispatched[index] or any(start_s < day_s + DAY_S and end_s > day_s for start_s, end_s in outages_s),
        )
        for index, day_s in enumerate(starts_s[::24])
    ]


def select_days(event_day: date, history: list[Day], pack: MisoPack) -> tuple[list[Day], list[tuple[date, str]]]:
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
        if len(used) == wanted:
            break
        if reason := _reason_to_leave_out(day, working):
            passed_over.append((day, reason))
        else:
            used.append(day)

    event_days = [day for day, reason in passed_over if reason == "event day"]
    largest_first = sorted(event_days, key=lambda day: -day.demand_mw.sum())
    used += largest_first[: max(needed - len(used), 0)]
    if len(used) < needed:
        passed_over += [(day, f"usable, but {needed} such days are needed") for day in used]
        used = []
    dates_used = {day.date for day in used}
    left_out = {day.date: reason for day, reason in passed_over if day.date not in dates_used}
    return used, sorted(left_out.items(), reverse=True)


def _reason_to_leave_out(day: Day, want_working_day: bool) -> str | None:
    if is_working_day(day.date) != want_working_day:
        return day_off(day.date, nerc_holidays) or "weekday"
    if not day.complete:
        return "no data" if np.isnan(day.demand_mw).all() else "incomplete"
    return "event day" if day.event else None


def profile(resource: ResourceFacts, day_s: int, pack: MisoPack) -> Profile:
    """The unadjusted baseline of the operating day that starts at `day_s`."""
    first_day_s = day_s - pack.lookback_days * DAY_S

    def compute() -> Profile:
        used, left_out = select_days(date_of(day_s), _history(resource, first_day_s, day_s, pack), pack)
        temperatures_f = np.array([day.temperature_f for day in used]).reshape(-1, 24).T
        return Profile(
            demand_mw=mean_present(np.array([day.demand_mw for day in used]).reshape(-1, 24).T),
            temperature_f=mean_present(temperatures_f),
            lacks_temperature=any_in_row(np.isnan(temperatures_f)),
            days_used=sorted((day.date for day in used), reverse=True),
            days_left_out=left_out,
            uses_event_days=any(day.event for day in used),
        )

    return resource.cached(("profile", pack.name), first_day_s, day_s, compute)


def _history(resource: ResourceFacts, first_day_s: int, end_s: int, pack: MisoPack) -> list[Day]:
    # As a rule only yesterday is new. If an earlier day is too, one read of them all beats a read of each.
    all_days = cache(lambda: read_days(resource, first_day_s, (end_s - first_day_s) // DAY_S, pack))

    def day(day_s: int) -> Day:
        def read() -> Day:
            if day_s == end_s - DAY_S:
                return read_days(resource, day_s, 1, pack)[0]
            return all_days()[(day_s - first_day_s) // DAY_S]

        return resource.cached(("day", pack.name), day_s, day_s + DAY_S, read)

    return [day(day_s) for day_s in range(end_s - DAY_S, first_day_s - DAY_S, -DAY_S)]
