"""The readings before and after a reserve call (Attachment TT 3.ii). They have no baseline and are not scaled."""

from math import ceil, floor, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.reserve_calls import Call
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import raised


class Readings(NamedTuple):
    before_mw: float
    halfway_mw: float
    after_mw: float
    #: Of the reading before or the one after: `estimated`, or `coarse_reading` if it is too long to be used.
    flags: frozenset[str] = frozenset()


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
    """3.ii.b: the last interval to end by the start, and the first to end once the period has.

    Only 5-minute readings serve: a longer one mixes the time before the call with the time after it.
    """
    before_s = (floor(call.start_s / INTERVAL_S) - 1) * INTERVAL_S
    wanted_s = (before_s, interval_ending_from(call.halfway_s), interval_ending_from(call.period_end_s))
    first_hour_s = floor_hour(before_s)

    def read() -> Readings:
        hours = resource.hours([first_hour_s, first_hour_s + HOUR_S])
        net_mw, minutes = hours.reading_mw, hours.reading_minutes
        if registration.has_generation:
            net_mw, minutes = net_mw - hours.generation_mw, np.fmax(minutes, hours.generation_minutes)
        slots = [(time_s - first_hour_s) // INTERVAL_S for time_s in wanted_s]
        coarse, estimated = minutes.ravel()[slots] > INTERVAL_S // 60, hours.estimated.ravel()[slots]
        # The halfway reading decides no verdict, so only the other two raise flags.
        flags = raised(coarse_reading=coarse[::2].any(), estimated=(estimated & ~coarse)[::2].any())
        before_mw, halfway_mw, after_mw = np.where(coarse, nan, net_mw.ravel()[slots]).tolist()
        return Readings(before_mw, halfway_mw, after_mw, frozenset(flags))

    return resource.cached(
        ("reserve", wanted_s, registration.has_generation), first_hour_s, first_hour_s + 2 * HOUR_S, read
    )


def intervals_stand_in(intervals: Readings, samples: Readings) -> bool:
    """Interpretation of 3.ii.a: intervals stand in for samples if they get further towards a verdict."""

    def progress(readings: Readings) -> int:
        if isnan(readings.before_mw):
            return 0
        return 3 if not isnan(readings.after_mw) else 2 if not isnan(readings.halfway_mw) else 1

    return progress(intervals) > progress(samples)
