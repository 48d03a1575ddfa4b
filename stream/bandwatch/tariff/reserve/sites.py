"""The part that an aggregate's sites have in its response to a call for reserve."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from math import isnan, nan
from typing import NamedTuple

from bandwatch.records.times import floor_hour
from bandwatch.tariff.facts import Block, ResourceFacts
from bandwatch.tariff.findings import figure, raised
from bandwatch.tariff.reserve.calls import Call, calls
from bandwatch.tariff.reserve.readings import Reading, Readings, by_intervals_of, by_samples, choose


class ReserveSums(NamedTuple):
    """What the sites give towards one call, as load. A field with no unit is a count of sites. The order is stored."""

    started: float
    start_mw: float
    #: They have the readings before the call and halfway through it.
    halfway: float
    halfway_drop_mw: float
    #: They have the readings before and after.
    measured: float
    before_mw: float
    after_mw: float
    measured_nominated_mw: float
    by_intervals: float
    stood_in: float
    estimated: float
    coarse_reading: float


class SiteCounts(NamedTuple):
    """The `OverSites` fields of a response."""

    sites_enrolled: int
    sites_reporting: int
    unmeasured_mw: float
    #: How many have reported the halfway reading.
    halfway: int


def _term_name(call: Call) -> str:
    return f"reserve {call.key}"


def reserve_terms(block: Block, edition: str) -> Iterator[tuple[int, str, list[float]]]:
    """Each site's readings for the calls that start in its hour."""
    called: dict[tuple[ResourceFacts, int], list[int]] = defaultdict(list)
    for row, resource in enumerate(block.resources):
        if resource.deployments:
            called[resource.dispatcher(hour_s := block.hour_s(row)), hour_s].append(row)
    for (aggregate, hour_s), rows in called.items():
        every = aggregate.cached(("calls", edition), 0, 0, partial(calls, aggregate, 0, block.pack_at, edition))
        for call in (call for call in every if floor_hour(call.start_s) == hour_s):
            sites = [(block.resources[row], block.registrations[row]) for row in rows]
            for row, (site, registration), intervals in zip(rows, sites, by_intervals_of(sites, call), strict=True):
                reading = choose(intervals, partial(by_samples, site, call), call, [call.registration])
                sums = _reserve_share(reading, 1 if registration.meter == "load" else -1, registration.nominated_mw)
                yield row, _term_name(call), list(sums)


def _reserve_share(reading: Reading, sign: int, nominated_mw: float | None) -> ReserveSums:
    before_mw, halfway_mw, after_mw = (sign * mw for mw in reading.readings[:3])
    started, halfway, measured = (
        not isnan(before_mw),
        not isnan(before_mw + halfway_mw),
        not isnan(before_mw + after_mw),
    )
    return ReserveSums(
        started=started,
        start_mw=before_mw if started else 0,
        halfway=halfway,
        halfway_drop_mw=before_mw - halfway_mw if halfway else 0,
        measured=measured,
        before_mw=before_mw if measured else 0,
        after_mw=after_mw if measured else 0,
        measured_nominated_mw=(nominated_mw or 0) * measured,
        by_intervals=started and reading.method == "intervals",
        stood_in=measured and reading.stood_in,
        estimated=measured and "estimated" in reading.readings.flags,
        coarse_reading="coarse_reading" in reading.readings.flags,
    )


def summed_reading(aggregate: ResourceFacts, call: Call) -> tuple[Reading, SiteCounts]:
    """The deltas of the sites that have both readings are summed. The sums are of load."""
    hour_s = floor_hour(call.start_s)
    sums = ReserveSums._make(aggregate.site_terms(hour_s, _term_name(call)) or [0] * len(ReserveSums._fields))
    roster = aggregate.roster(hour_s)
    before_mw = sums.before_mw if sums.measured else sums.start_mw if sums.started else nan
    flags = raised(
        coarse_reading=sums.coarse_reading,
        estimated=sums.estimated,
        sites_missing=0 < sums.measured < roster.sites,
    )
    readings = Readings(
        before_mw,
        before_mw - sums.halfway_drop_mw if sums.halfway else nan,
        sums.after_mw if sums.measured else nan,
        frozenset(flags),
    )
    method = "samples" if sums.started and not sums.by_intervals else "intervals"
    unmeasured_mw = figure(max(roster.nominated_mw - sums.measured_nominated_mw, 0))
    counts = SiteCounts(roster.sites, int(sums.measured), unmeasured_mw, int(sums.halfway))
    return Reading(method, bool(sums.stood_in), readings), counts
