"""A baseline rule as one registration uses it, under its market's conventions."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import lru_cache
from typing import NamedTuple

from bandwatch.records.registration import BaselineMethod
from bandwatch.tariff.baselines.rule import BaselineRule
from bandwatch.tariff.calendars import local, midnight_s
from bandwatch.tariff.events import EventPart, Stretches, above_zero, event_parts, parts_between
from bandwatch.tariff.facts import Block, Floats, Hours, Mask, ResourceFacts


class ClockHour(NamedTuple):
    date: date
    #: When that day begins.
    day_s: int
    #: By the clock, so a day may lack one or have one twice.
    hour: int


@lru_cache(maxsize=4096)
def clock_hour(time_s: float, zone: tzinfo) -> ClockHour:
    clock = local(time_s, zone)
    return ClockHour(clock.date(), midnight_s(clock.date(), zone), clock.hour)


def _telemetry_mw(hours: Hours, has_generation: bool) -> Floats:
    return hours.reading_mw


def _hours_above_zero(resource: ResourceFacts, hours: Hours) -> Mask:
    return hours.has_event


def _dispatched(block: Block) -> Mask:
    return block.hours.target_mw > 0


@dataclass(frozen=True)
class Conventions:
    """What a market decides, whichever rule is used in it."""

    zone: tzinfo
    holidays: Callable[[int], frozenset[date]]
    #: The load that it settles on, given whether the resource meters generation beside it.
    load_mw: Callable[[Hours, bool], Floats] = _telemetry_mw
    #: The hours that make their day an event day.
    hours_with_event: Callable[[ResourceFacts, Hours], Mask] = _hours_above_zero
    #: What it counts as an event, and a name for that in the cache.
    stretches: Stretches = above_zero
    stretches_key: str = "targets"
    #: A day-ahead award is one of those stretches.
    by_awards: bool = False
    #: The intervals in which a baseline is adjusted.
    adjusted: Callable[[Block], Mask] = _dispatched
    #: Those that lie between events go with the hour's first event, and not with the day's.
    whole_hours: bool = False

    def event_parts(self, resource: ResourceFacts, hour_s: int) -> list[EventPart]:
        return event_parts(resource, hour_s, self.stretches, self.stretches_key)

    def first_event_s(self, resource: ResourceFacts, hour_s: int) -> float | None:
        """When the first event to begin on this hour's day did so, if that is no later than this hour."""
        day_s = clock_hour(hour_s, self.zone).day_s
        for part in parts_between(
            resource, day_s, hour_s, self.stretches, self.stretches_key, by_awards=self.by_awards
        ):
            if part.began_s >= day_s:
                return part.began_s
        return next((part.began_s for part in self.event_parts(resource, hour_s) if part.began_s >= day_s), None)


class Method:
    __slots__ = (
        "adjustment",
        "by_event_hours",
        "days_key",
        "key",
        "market",
        "name",
        "rule",
        "set_points",
        "with_generation",
    )

    def __init__(
        self, chosen: BaselineMethod, rule: BaselineRule, market: Conventions, pack_name: str, has_generation: bool
    ) -> None:
        self.name, self.adjustment, self.set_points = chosen.rule_name, chosen.adjustment, chosen.set_points
        self.rule, self.market, self.with_generation = rule, market, has_generation
        self.by_event_hours = rule.goes_by_event_hours
        #: Methods with one key have the same profiles, so they share what is cached of those.
        self.key = pack_name, self.name, has_generation
        #: Likewise for the days that they read.
        self.days_key = "day", pack_name, has_generation, rule.intervals_for_an_hour, rule.resolution_minutes

    def load_mw(self, hours: Hours) -> Floats:
        return self.market.load_mw(hours, self.with_generation)
