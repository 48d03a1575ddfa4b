"""The readings before and after a reserve call (Attachment TT 3.ii). They have no baseline and are not scaled."""

from collections.abc import Callable, Sequence
from math import ceil, floor, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.records.inputs import SUPPLY_KINDS, Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, floor_hour
from bandwatch.tariff.facts import ResourceFacts, any_in_row
from bandwatch.tariff.findings import raised
from bandwatch.tariff.reserve.calls import Call


class Readings(NamedTuple):
    before_mw: float
    halfway_mw: float
    after_mw: float
    #: Of the reading before or the one after: `estimated`, or `coarse_reading` if it is too long to be used.
    flags: frozenset[str] = frozenset()


class Reading(NamedTuple):
    """The readings of the method that was chosen."""

    method: str
    #: Intervals stand in for samples that are missing.
    stood_in: bool
    readings: Readings


def by_samples(resource: ResourceFacts, call: Call) -> Readings:
    """3.ii.a: compare the 10-second sample just before the call with the one ten minutes after its start.

    Interpretation: these are the last sample up to the start, and the first from the end of the period.
    """
    before = resource.samples(call.start_s - call.pack.sample_seconds, call.start_s)

    def first_from(mark_s: float) -> float:
        until_s = mark_s + call.pack.sample_seconds
        return next((mw for at_s, mw in resource.samples(mark_s, until_s) if at_s < until_s), nan)

    return Readings(before[-1][1] if before else nan, first_from(call.halfway_s), first_from(call.period_end_s))


def interval_ending_from(time_s: float) -> int:
    """The start of the first interval that ends at or after the time."""
    return (ceil(time_s / INTERVAL_S) - 1) * INTERVAL_S


def by_intervals(resource: ResourceFacts, registration: Resource, call: Call) -> Readings:
    """3.ii.b: the last interval to end by the start, and the first to end once the period has."""
    wanted_s = _intervals_read_s(call)
    key, first_hour_s = ("reserve", wanted_s, registration.has_generation), floor_hour(wanted_s[0])

    def read() -> Readings:
        return by_intervals_of([(resource, registration)], call)[0]

    # Each new reading has every deployment in the window gone over.
    return resource.cached(key, first_hour_s, first_hour_s + 2 * HOUR_S, read, kept=128)


def _intervals_read_s(call: Call) -> tuple[int, int, int]:
    before_s = (floor(call.start_s / INTERVAL_S) - 1) * INTERVAL_S
    return before_s, interval_ending_from(call.halfway_s), interval_ending_from(call.period_end_s)


def by_intervals_of(resources: Sequence[tuple[ResourceFacts, Resource]], call: Call) -> list[Readings]:
    """Only 5-minute readings serve: a longer one mixes the time before the call with the time after it."""
    wanted_s = _intervals_read_s(call)
    first_hour_s, (first, *others) = floor_hour(wanted_s[0]), (resource for resource, _ in resources)
    hours = first.hours_with(others, [first_hour_s, first_hour_s + HOUR_S])
    slots = [(time_s - first_hour_s) // INTERVAL_S for time_s in wanted_s]
    reading_mw, generation_mw, minutes, generation_minutes, estimated = (
        values.reshape(len(resources), -1)[:, slots]
        for values in (
            *(hours.reading_mw, hours.generation_mw),
            *(hours.reading_minutes, hours.generation_minutes, hours.estimated),
        )
    )
    if hours.sites is not None:
        # An aggregate's own readings alone. Its sites are read one by one.
        reading_mw = np.where(
            hours.sites.governs.repeat(INTERVALS_PER_HOUR).reshape(len(resources), -1)[:, slots], nan, reading_mw
        )
    generates = np.array([registration.has_generation for _, registration in resources])[:, None]
    coarse = np.where(generates, np.fmax(minutes, generation_minutes), minutes) > INTERVAL_S // 60
    net_mw = np.where(coarse, nan, np.where(generates, reading_mw - generation_mw, reading_mw))
    # The halfway reading decides no verdict, so only the other two raise flags.
    marks = zip(
        any_in_row(coarse[:, ::2]).tolist(), any_in_row(((estimated > 0) & ~coarse)[:, ::2]).tolist(), strict=True
    )
    return [
        Readings(before_mw, halfway_mw, after_mw, frozenset(raised(coarse_reading=is_coarse, estimated=is_estimated)))
        for (before_mw, halfway_mw, after_mw), (is_coarse, is_estimated) in zip(net_mw.tolist(), marks, strict=True)
    ]


def choose(
    intervals: Readings, read_samples: Callable[[], Readings], call: Call, registrations: Sequence[Resource]
) -> Reading:
    """Attachment TT 3.ii: read samples for regulation-qualified resources, and otherwise intervals where they fit."""
    reading = Reading("intervals", False, intervals)
    if call.pack.prefers_samples:
        reading = _samples_first(intervals, read_samples(), call)
    elif all(registration.regulation_qualified for registration in registrations) or call.start_s % INTERVAL_S:
        samples = read_samples()
        stood_in = _intervals_stand_in(intervals, samples)
        reading = reading._replace(stood_in=True) if stood_in else Reading("samples", False, samples)
    # The interval method is for demand resources, so others use samples when they have them.
    elif all(registration.kind in SUPPLY_KINDS for registration in registrations):
        samples = read_samples()
        reading = reading if isnan(samples.before_mw + samples.after_mw) else Reading("samples", False, samples)
    return Reading(reading.method, False, Readings(reading.readings.before_mw, nan, nan)) if call.recalled else reading


def _samples_first(intervals: Readings, samples: Readings, call: Call) -> Reading:
    """The sample at the end of the period is always used. An interval may stand in for the one at its start."""
    if not isnan(samples.after_mw) and isnan(samples.before_mw) and not isnan(intervals.before_mw):
        return Reading("samples", True, samples._replace(before_mw=intervals.before_mw, flags=frozenset()))
    if not all(map(isnan, samples[:3])) and not _intervals_stand_in(intervals, samples):
        return Reading("samples", False, samples)
    return Reading("intervals", bool(call.start_s % INTERVAL_S), intervals)


def _intervals_stand_in(intervals: Readings, samples: Readings) -> bool:
    """Interpretation of 3.ii.a: intervals stand in for samples if they get further towards a verdict."""

    def progress(readings: Readings) -> int:
        if isnan(readings.before_mw):
            return 0
        return 3 if not isnan(readings.after_mw) else 2 if not isnan(readings.halfway_mw) else 1

    return progress(intervals) > progress(samples)
