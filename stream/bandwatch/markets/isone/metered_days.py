"""A resource's facts, a day at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import inf
from typing import NamedTuple

import numpy as np

from bandwatch.records.times import HOUR_S, INTERVAL_S
from bandwatch.tariff.calendars import EASTERN, ONE_DAY, midnight_s
from bandwatch.tariff.demand import by_revenue_meter, exemption_spans_s
from bandwatch.tariff.events import EventPart, event_parts
from bandwatch.tariff.facts import Floats, ResourceFacts, any_in_row, is_present, rows_where

#: How much of the evening before is read with a day, for an event that begins soon after midnight.
#: It is the upper limit of `adjustment_hours`, and is in no pack because days are read without one.
EVENING_HOURS = 6


class DayEvents(NamedTuple):
    #: Some of the day is in an event, which may have begun the day before.
    is_event_day: bool
    #: When the first event that begins on it does so, if one does.
    event_s: float | None
    #: When the last event before that one ended; −∞ if none ran on this day or the evening before.
    earlier_event_end_s: float
    forecast_peak: bool
    #: The event of `event_s` begins in a scheduled shutdown or outage.
    shut_down: bool


@dataclass(frozen=True)
class Day:
    date: date
    #: A row for each hour that the day has, after those of the evening before.
    with_evening_mw: Floats
    #: The length of each of those readings.
    with_evening_minutes: Floats
    #: For each of the day's own readings, the part that is missing: all of it, or some of an aggregate's sites.
    missing_share: Floats
    #: It has a reading from an hour in which it was registered in this market. Any will do in an aggregate.
    recording: bool
    events: DayEvents

    @property
    def reading_mw(self) -> Floats:
        return self.with_evening_mw[EVENING_HOURS:]

    def before_event(self, hours: int) -> tuple[range, Floats]:
        """The start and reading of each interval in the hours up to the last reading that ends by `event_s`.

        The latest reading before the event gives the length, so one that has not come is waited for and not skipped.
        """
        assert self.events.event_s is not None
        first_s, reading_mw = midnight_s(self.date, EASTERN) - EVENING_HOURS * HOUR_S, self.with_evening_mw.ravel()
        end = int(self.events.event_s - first_s) // INTERVAL_S
        if read := rows_where(is_present(reading_mw[:end])):
            end -= end % (int(self.with_evening_minutes.ravel()[read[-1]]) * 60 // INTERVAL_S)
        end_s = first_s + end * INTERVAL_S
        starts_s = range(end_s - hours * HOUR_S, end_s, INTERVAL_S)
        return starts_s, reading_mw[end - len(starts_s) : end]


def day_events(resource: ResourceFacts, day: date, parts: Sequence[EventPart]) -> DayEvents:
    """`parts` holds at least those of the day and of the evening before."""
    start_s, end_s = midnight_s(day, EASTERN), midnight_s(day + ONE_DAY, EASTERN)
    today = [part for part in parts if start_s <= part.start_s < end_s]
    event_s = next((part.began_s for part in today if part.began_s >= start_s), None)
    earlier = [part for part in parts if start_s - EVENING_HOURS * HOUR_S <= part.start_s < (event_s or end_s)]
    shutdowns_s = exemption_spans_s(resource, "shutdown", "outage")
    return DayEvents(
        is_event_day=bool(today),
        event_s=event_s,
        earlier_event_end_s=earlier[-1].end_s if earlier else -inf,
        forecast_peak=any(part.forecast_peak for part in today),
        shut_down=event_s is not None and any(from_s <= event_s < to_s for from_s, to_s in shutdowns_s),
    )


def read_days(resource: ResourceFacts, first: date, count: int) -> dict[date, Day]:
    """The readings and events of `count` days from `first`, as the baseline (A4.2.1) needs them."""
    first_s = midnight_s(first, EASTERN) - EVENING_HOURS * HOUR_S
    hours = by_revenue_meter(resource.hours(range(first_s, midnight_s(first + count * ONE_DAY, EASTERN), HOUR_S)))
    has_reading = any_in_row(is_present(hours.reading_mw))
    parts = [part for row in rows_where(hours.has_event) for part in event_parts(resource, first_s + row * HOUR_S)]
    missing_share = np.where(
        is_present(hours.reading_mw), 0 if hours.missing_share is None else hours.missing_share, 1.0
    )

    def day(date_: date) -> Day:
        start_s, end_s = midnight_s(date_, EASTERN), midnight_s(date_ + ONE_DAY, EASTERN)
        rows = slice((start_s - first_s) // HOUR_S, (end_s - first_s) // HOUR_S)
        with_evening = slice(rows.start - EVENING_HOURS, rows.stop)
        registrations = (resource.registration_at(start_s + row * HOUR_S) for row in rows_where(has_reading[rows]))
        return Day(
            date_,
            hours.reading_mw[with_evening].copy(),
            hours.reading_minutes[with_evening].copy(),
            missing_share[rows],
            recording=any(
                resource.is_aggregated or (found and found.program.name == "isone" and found.meter == "load")
                for found in registrations
            ),
            events=day_events(resource, date_, parts),
        )

    return {date_: day(date_) for date_ in (first + offset * ONE_DAY for offset in range(count))}
