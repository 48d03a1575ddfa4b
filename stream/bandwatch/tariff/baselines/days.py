"""The days that a baseline looks back over: their types, and their load by the clock."""

from calendar import SATURDAY
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.baselines.method import Method
from bandwatch.tariff.baselines.rule import BaselineRule, Counts
from bandwatch.tariff.calendars import ONE_DAY, day_off, local, midnight_s
from bandwatch.tariff.demand import exemption_spans_s
from bandwatch.tariff.facts import Floats, ResourceFacts, any_in_row, is_present, mean_present, or_else

NO_HOURS = np.full(24, np.nan)


class Span(NamedTuple):
    """A day on the market's clock."""

    date: date
    start_s: int
    end_s: int


def span_of(day: date, zone: tzinfo) -> Span:
    return Span(day, midnight_s(day, zone), midnight_s(day + ONE_DAY, zone))


@dataclass(frozen=True, slots=True)
class Day:
    date: date
    #: 24 values each, by hour of the clock.
    demand_mw: Floats
    temperature_f: Floats
    #: Twelve values for each hour, if the rule goes by intervals.
    intervals_mw: Floats | None = None
    complete: bool = False
    event: bool = False
    #: What kind of day it is, if that is not the kind that is wanted.
    other_type: str | None = None


class LookBack(NamedTuple):
    counts: Counts
    #: Newest first. One of the wanted type is a `Span`, and any other a `Day` that says what it is.
    days: list[Span | Day]


@lru_cache(maxsize=256)
def look_back(day: date, rule: BaselineRule, zone: tzinfo, holidays: Callable[[int], frozenset[date]]) -> LookBack:
    """The days before this one that the rule looks at.

    Interpretation: where Saturdays are apart, a holiday that falls on one goes with the Sundays.
    """

    def type_and_name(each: date) -> tuple[str, str]:
        name = day_off(each, holidays) or ("holiday" if each in rule.more_holidays else "weekday")
        if name == "weekday" or not rule.saturdays_apart:
            return "weekday" if name == "weekday" else "day off", name
        if each in holidays(each.year) or each in rule.more_holidays:
            return "Sunday", "holiday"
        return ("Saturday",) * 2 if each.weekday() == SATURDAY else ("Sunday",) * 2

    wanted = type_and_name(day)[0]
    found, searched = LookBack(rule.counts(working=wanted == "weekday"), []), 0
    for earlier in (day - back * ONE_DAY for back in range(1, found.counts.lookback_days + 1)):
        type_, name = type_and_name(earlier)
        found.days.append(
            span_of(earlier, zone) if type_ == wanted else Day(earlier, NO_HOURS, NO_HOURS, other_type=name)
        )
        searched += type_ == wanted
        if searched == found.counts.searched:
            break
    return found


def _by_clock(values: Floats, spans: Sequence[Span], zone: tzinfo) -> Floats:
    """From a row for each hour that the days have, 24 rows for each day.

    Interpretation: an hour that the clock repeats is the mean of the two, and one that it skips takes the hour before.
    """
    if all(span.end_s - span.start_s == DAY_S for span in spans):
        return values.reshape(len(spans), 24, *values.shape[1:])
    days, first = [], 0
    for span in spans:
        clock = np.array([local(hour_s, zone).hour for hour_s in range(span.start_s, span.end_s, HOUR_S)])
        own, first = values[first : first + clock.size], first + clock.size
        stand_ins = (clock[max(int(np.searchsorted(clock, hour, side="right")) - 1, 0)] for hour in range(24))
        days.append([own[clock == hour].mean(axis=0) for hour in stand_ins])
    return np.array(days)


def read_days(resource: ResourceFacts, spans: Sequence[Span], method: Method) -> list[Day]:
    """An event day has an event or an outage.

    Interpretation: in an hour that has enough readings, an interval without one takes their mean.
    """
    hours = resource.hours([hour_s for span in spans for hour_s in range(span.start_s, span.end_s, HOUR_S)])
    by_clock, load_mw = partial(_by_clock, spans=spans, zone=method.market.zone), method.load_mw(hours)
    means_mw = mean_present(load_mw, method.rule.intervals_for_an_hour)
    demand_mw, temperature_f = by_clock(means_mw), by_clock(hours.temperature_f)
    by_interval = method.rule.resolution_minutes < 60
    intervals_mw = by_clock(or_else(load_mw, means_mw[:, None])) if by_interval else None
    complete = (~any_in_row(np.isnan(demand_mw))).tolist()
    has_temperature = any_in_row(is_present(temperature_f)).tolist()
    event_hours_s = hours.start_s[method.market.hours_with_event(resource, hours)].tolist()
    events_s = [(hour_s, hour_s + HOUR_S) for hour_s in event_hours_s] + exemption_spans_s(resource, "outage")
    return [
        Day(
            span.date,
            demand_mw[index].copy(),
            temperature_f[index].copy() if has_temperature[index] else NO_HOURS,
            None if intervals_mw is None else intervals_mw[index].copy(),
            complete[index],
            any(start_s < span.end_s and end_s > span.start_s for start_s, end_s in events_s),
        )
        for index, span in enumerate(spans)
    ]


def history(resource: ResourceFacts, looked_at: LookBack, method: Method) -> Iterator[Day]:
    """Newest first. Only the days that could be used are read, and only as far as they are asked for."""
    readable, key = [day for day in looked_at.days if isinstance(day, Span)], method.days_key
    read: dict[Span, Day] = {}
    kept_days = method.rule.weekdays_wanted + method.rule.weekend_days_wanted + 2

    def read_from(span: Span) -> Day:
        if span not in read:
            # As a rule only the newest is new. If an earlier one is too, one read of many beats a read of each.
            at = readable.index(span)
            is_only_new = at == 0 and resource.latest_cached(key, span.start_s) is not None
            wanted = readable[at : at + (1 if is_only_new else looked_at.counts.wanted)]
            read.update(zip(wanted, read_days(resource, wanted, method), strict=True))
        return read[span]

    for day in looked_at.days:
        if isinstance(day, Day):
            yield day
        elif resource.hours_between(day.start_s, day.end_s):
            yield resource.cached(key, day.start_s, day.end_s, partial(read_from, day), kept_days)
        else:
            yield Day(day.date, NO_HOURS, NO_HOURS)
