"""Alerts for an event hour in which an aggregate's own terms, or its sites' readings, go unused."""

from collections.abc import Iterator

from bandwatch.engine.state.enrolments import calculates_baseline
from bandwatch.records.inputs import Resource
from bandwatch.records.times import format_instant
from bandwatch.tariff.alerts import alert
from bandwatch.tariff.facts import Block, any_in_row, is_present, rows_where
from bandwatch.tariff.findings import RowFinding
from bandwatch.tariff.results import Intervals
from bandwatch.tariff.sites import sums_loads


def alerts(block: Block, intervals: Intervals) -> Iterator[RowFinding]:
    if (sites := block.hours.sites) is None:
        return
    in_event = block.hours.target_mw > 0
    is_measured = is_present(intervals.reading_mw) & is_present(intervals.output_mw)
    lost = any_in_row(in_event & (sites.reporting == sites.enrolled[:, None]) & (sites.reporting > 0) & ~is_measured)
    begins = any_in_row(in_event & ~(block.hours.previous_target_mw > 0))
    has_site_baselines = any_in_row(is_present(sites.baseline_mw))
    for row in rows_where(lost | (begins & sites.governs)):
        registration, hour_s = block.registrations[row], block.hour_s(row)
        causes = dict(_own_terms(registration)) if begins[row] and sites.governs[row] else {}
        if lost[row] and not sites.governs[row]:
            causes["sites"] = (
                "its sites' readings are not used in this hour, because it has readings of its own, and those lack "
                "some interval or a baseline; complete them, or cancel them"
            )
        elif lost[row] and has_site_baselines[row] and _needs_baseline_records(registration):
            causes["sites"] = (
                "its sites' baselines are not used, because summed_load needs a baseline of the sum; "
                "address baseline records to the aggregate, or choose site_baselines"
            )
        for name, cause in causes.items():
            message = f"{registration.resource_id}: {cause}"
            yield row, alert("unused_input", "warning", hour_s, message, about=[name, format_instant(hour_s)])


def _needs_baseline_records(aggregate: Resource) -> bool:
    return sums_loads(aggregate) and not calculates_baseline(aggregate)


def _own_terms(aggregate: Resource) -> Iterator[tuple[str, str]]:
    """The fields that apply only to readings of its own."""
    given = {
        "validation": aggregate.validation is not None,
        "has_generation": aggregate.has_generation,
        "baseline": aggregate.aggregation == "site_baselines" and aggregate.baseline.method != "supplied",
    }
    for name in filter(given.__getitem__, given):
        yield name, f"the {name} in its registration is not used for its sites' readings; give it to each site"
