"""Sites: what each takes from its aggregate, and what a market works out for it.

A site is measured by its market's own rules, and has no band or charge. `site_sums` adds the sites up.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bandwatch.records.inputs import BaselineMethod, PjmProgram, Resource
from bandwatch.records.registration import MISO_METHODS
from bandwatch.records.times import INTERVAL_S
from bandwatch.tariff.facts import Block, Floats, Mask, any_in_row, is_present, or_nan, rounded, rows_where
from bandwatch.tariff.findings import RowFinding, hourly
from bandwatch.tariff.performance import event_mean_arrays
from bandwatch.tariff.results import Intervals, flags_raised

#: The terms of a PJM registration that hold for all its customers.
REGISTRATION_TERMS = (
    "capacity_performance",
    "lead_time_minutes",
    "area",
    "demand_resource",
    "forecast_pool_requirement",
)
_CONTRACTS = ("summer_contract_mw", "winter_contract_mw")


class EnrolledSite(Resource):
    """A site's registration, with the node, participant and market of its aggregate."""

    #: The aggregate's registration.
    within: Resource


def sums_loads(aggregate: Resource) -> bool:
    """PJM checks compliance customer by customer (K), so there the reductions are summed in either case."""
    return aggregate.aggregation == "summed_load" and not isinstance(aggregate.program, PjmProgram)


def enrolled(site: Resource, aggregate: Resource | None) -> Resource:
    """The site's registration within its aggregate's, from when both hold.

    It is no `EnrolledSite` if it cannot be measured there.
    """
    if aggregate is None:
        return site
    start = {"effective_from": max(site, aggregate, key=lambda found: found.time_s).effective_from}
    program, baseline = aggregate.program, site.baseline
    if aggregate.aggregation is None or aggregate.retired or lacks_terms(site, aggregate):
        return site.model_copy(update=start)
    if isinstance(program, PjmProgram):
        shared = {name: getattr(program, name) for name in REGISTRATION_TERMS}
        # A registration's own contract already counts its customers'.
        has_contract = any(getattr(program, name) is not None for name in _CONTRACTS)
        program = site.program.model_copy(update=shared | dict.fromkeys(_CONTRACTS * has_contract))
    if sums_loads(aggregate) and site.meter == "load":
        baseline = aggregate.baseline
    elif isinstance(program, PjmProgram) and aggregate.aggregation == "summed_load" and not baseline.is_calculated:
        baseline = aggregate.baseline if program.method == "gld" else BaselineMethod(method="supplied")
    elif program.name != "miso" and baseline.method in MISO_METHODS:
        baseline = BaselineMethod(method="supplied")
    taken = {"node": aggregate.node, "participant": aggregate.participant, "program": program, "within": aggregate}
    return EnrolledSite.model_construct(site.model_fields_set, **vars(site) | start | taken | {"baseline": baseline})


def lacks_terms(site: Resource, aggregate: Resource) -> bool:
    return isinstance(aggregate.program, PjmProgram) and not isinstance(site.program, PjmProgram)


def aggregate_of(registration: Resource) -> Resource:
    """The registration that is dispatched: a site's aggregate's, or else its own."""
    return registration.within if isinstance(registration, EnrolledSite) else registration


class EventHours(NamedTuple):
    """One value a row."""

    #: It is an event hour.
    counts: Mask
    baseline_mw: Floats
    load_mw: Floats
    reduction_mw: Floats
    unmeasured: Mask


@dataclass
class SiteOutputs:
    """What a market works out for a block of sites."""

    #: With the aggregate's targets.
    intervals: Intervals
    #: The intervals in which the aggregate's output is evaluated.
    dispatched: Mask
    #: The part of the output that is generated beside the load.
    generation_mw: Floats
    explanations: list[RowFinding] = field(default_factory=list)
    #: If the market settles on something other than the readings.
    load_mw: Floats | None = None
    #: The intervals of an outage, if the market keeps those out of a baseline.
    in_outage: Mask | None = None
    #: If they are not the means over each hour's event intervals.
    event_hours: EventHours | None = None
    #: Further numbers to add up over the sites, by row and name. `ResourceFacts.site_terms` gives their sums.
    terms: list[tuple[int, str, list[float]]] = field(default_factory=list)


def nominated_mw(block: Block) -> Floats:
    """By row; missing for a site that has nominated nothing."""
    return np.array([or_nan(found.nominated_mw) for found in block.registrations])


def site_intervals(block: Block, outputs: SiteOutputs) -> Intervals:
    """A site's target is its nomination, while its aggregate's is above 0."""
    intervals = outputs.intervals
    target_mw = np.where(intervals.target_mw > 0, nominated_mw(block)[:, None], np.nan)
    return replace(intervals, target_mw=target_mw)


def site_performance(block: Block, outputs: SiteOutputs) -> Iterator[RowFinding]:
    """A site's shortfall is its nomination less its reduction, or 0."""
    intervals, hours = outputs.intervals, outputs.event_hours
    in_event = intervals.target_mw > 0
    if hours is None and not in_event.any():
        return
    if hours is None:
        (_, baseline_mw, load_mw, reduction_mw), _, unmeasured = event_mean_arrays(intervals)
        hours = EventHours(any_in_row(in_event), baseline_mw, load_mw, reduction_mw, unmeasured)
    promised_mw = nominated_mw(block)
    shortfall_mw = np.maximum(promised_mw - hours.reduction_mw, 0)
    figures = rounded(np.array([*hours[1:4], promised_mw, shortfall_mw])).T.tolist()
    raised = flags_raised(intervals, sorted(intervals.flags.keys() - {"no_band"}))
    flags = [(name, any_in_row(mask & in_event).tolist()) for name, mask in raised]
    flags.append(("unmeasured", hours.unmeasured.tolist()))
    minutes = ((in_event & is_present(intervals.output_mw)).sum(axis=1) * (INTERVAL_S // 60)).tolist()
    provisional = (hours.unmeasured | any_in_row(intervals.provisional & in_event)).tolist()
    for row in rows_where(hours.counts):
        registration, (baseline, load, reduction, promised, shortfall) = block.registrations[row], figures[row]
        fields = {
            "aggregate": registration.aggregate,
            "minutes": minutes[row],
            "baseline_mw": baseline,
            "load_mw": load if registration.meter == "load" else None,
            "reduction_mw": reduction,
            "nominated_mw": promised,
            "shortfall_mw": shortfall,
        }
        own_flags = [name for name, by_row in flags if by_row[row]]
        yield row, hourly("site_performance", block.hour_s(row), fields, own_flags, provisional[row])
