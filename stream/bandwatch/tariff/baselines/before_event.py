"""The time before an event in which an adjustment compares the load with its baseline."""

from collections.abc import Callable, Iterable
from datetime import tzinfo
from math import fsum, isnan

import numpy as np

from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, floor_hour, hours_overlapping
from bandwatch.tariff.baselines.method import ClockHour, Method, clock_hour
from bandwatch.tariff.baselines.profile import Profile
from bandwatch.tariff.facts import ResourceFacts, mean_present

#: A notice, or an earlier event whose adjustment is kept, counts from no further back than this before an event.
LONGEST_NOTICE_S = DAY_S


def _counted_back(from_s: int, method: Method, step_s: int) -> range:
    start_s = from_s - method.rule.adjustment_lead_minutes * 60
    return range(start_s, start_s + method.rule.adjustment_minutes * 60, step_s)


def compared(resource: ResourceFacts, began_s: float, method: Method) -> range | None:
    """The starts of the hours before the one in which an event began, or of the intervals before its notice.

    Interpretation: load that an earlier event held down is no guide, so then that event's own serve. Gives None if that
    leads back more than a day.
    """
    earliest_s, rule = began_s - LONGEST_NOTICE_S, method.rule
    while began_s >= earliest_s:
        if rule.adjust_from == "notice":
            starts_s = _counted_back(_notice_s(resource, began_s, earliest_s, method), method, INTERVAL_S)
        else:
            starts_s = _counted_back(floor_hour(began_s), method, HOUR_S)
        if not rule.passes_over_events:
            return starts_s
        overlapping = [
            part.began_s
            for hour_s in hours_overlapping(starts_s.start, starts_s.stop)
            for part in method.market.event_parts(resource, hour_s)
            if part.start_s < starts_s.stop and part.end_s > starts_s.start and part.began_s < began_s
        ]
        if not overlapping:
            return starts_s
        began_s = overlapping[0]
    return None


def _notice_s(resource: ResourceFacts, began_s: float, earliest_s: float, method: Method) -> int:
    """The end of the last interval before the notice, or with none before the event.

    Interpretation: a longer reading that reaches into the event is passed over.
    """
    parts = method.market.event_parts(resource, floor_hour(began_s))
    notified_s = next((part.notified_s for part in parts if part.began_s == began_s), began_s)
    end_s = (
        int((began_s if isnan(notified_s) else max(min(notified_s, began_s), earliest_s)) // INTERVAL_S) * INTERVAL_S
    )
    if end_s <= floor_hour(began_s):
        return end_s
    length_s = _reading_length_s(resource, end_s - INTERVAL_S)
    return min(end_s, int(began_s // length_s) * length_s)


def _reading_length_s(resource: ResourceFacts, interval_s: int) -> int:
    """A revenue meter's hour is one reading."""
    hour_s = floor_hour(interval_s)

    def read() -> list[float]:
        hours = resource.hours([hour_s])
        minutes: list[float] = np.fmax(hours.reading_minutes[0], 5 if isnan(hours.meter_mwh[0]) else 60).tolist()
        return minutes

    return (
        int(resource.cached("reading minutes", hour_s, hour_s + HOUR_S, read)[(interval_s - hour_s) // INTERVAL_S]) * 60
    )


def usual_mwh(starts_s: range, zone: tzinfo, profile_of: Callable[[ClockHour], Profile]) -> float:
    """The unadjusted baseline's energy in those hours or intervals. Before midnight, it is the earlier day's."""
    if starts_s.step == HOUR_S:
        first, last = clock_hour(starts_s.start, zone), clock_hour(starts_s[-1], zone)
        if last.day_s == first.day_s and last.hour - first.hour + 1 == len(starts_s):
            return sum(profile_of(first).demand_mw[first.hour : last.hour + 1])
    values_mw = []
    for start_s in range(starts_s.start, starts_s.stop, INTERVAL_S):
        clock = clock_hour(floor_hour(start_s), zone)
        usual = profile_of(clock)
        values_mw.append(usual.by_interval_mw(clock.hour)[start_s % HOUR_S // INTERVAL_S])
    return fsum(values_mw) / INTERVALS_PER_HOUR


class EnergyBeforeEvents:
    """The energy that resources of one method consumed before their events.

    Resources are often called together, so the hours that one of them needs are read for all its `peers` at once.
    """

    def __init__(self, method: Method, peers: Iterable[ResourceFacts] = ()) -> None:
        self._method, self._peers = method, dict.fromkeys(peers)
        self._read_mwh: dict[tuple[ResourceFacts, range], float] = {}

    def mwh(self, resource: ResourceFacts, starts_s: range) -> float:
        """Missing if one of the hours has too few readings, or one of the intervals has none."""

        def read() -> float:
            if (resource, starts_s) not in self._read_mwh:
                others = [peer for peer in self._peers if peer is not resource] if resource in self._peers else []
                keys = ((each, starts_s) for each in (resource, *others))
                self._read_mwh.update(zip(keys, self._read(resource, others, starts_s), strict=True))
            return self._read_mwh[resource, starts_s]

        return resource.cached(("before event", self._method.key), starts_s.start, starts_s.stop, read)

    def _read(self, resource: ResourceFacts, others: list[ResourceFacts], starts_s: range) -> list[float]:
        hours_s = hours_overlapping(starts_s.start, starts_s.stop)
        load_mw = self._method.load_mw(resource.hours_with(others, hours_s))
        if starts_s.step == HOUR_S:
            energy_mwh = mean_present(load_mw, self._method.rule.intervals_for_an_hour).reshape(-1, len(hours_s))
        else:
            first = (starts_s.start - hours_s.start) // INTERVAL_S
            energy_mwh = load_mw.reshape(len(others) + 1, -1)[:, first : first + len(starts_s)] / INTERVALS_PER_HOUR
        totals_mwh: list[float] = energy_mwh.sum(axis=1).tolist()
        return totals_mwh
