"""Each interval's reduction, and each compliance hour's performance (A.2, K)."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.pjm.comparison import CONVENTIONS
from bandwatch.markets.pjm.dispatch import ComplianceHour, compliance_hour, due_s
from bandwatch.markets.pjm.netting import contributions_of_hour
from bandwatch.markets.pjm.pack import PjmPack
from bandwatch.markets.pjm.reduction import ceiling_mw, firm_service_level, guaranteed_load_drop, program_of
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff import demand
from bandwatch.tariff.baselines.calculated import baselines
from bandwatch.tariff.facts import Block, Floats, Mask, ResourceFacts, any_in_row, is_present, mean_present, rows_where
from bandwatch.tariff.findings import Fields, RowFinding, figure, hourly, raised
from bandwatch.tariff.performance import performance_fields, site_counts
from bandwatch.tariff.results import Intervals
from bandwatch.tariff.sites import EventHours, SiteOutputs, nominated_mw

_CUSTOMER_SUMS = "compliance hour"


@dataclass(frozen=True)
class Measured:
    # By interval.
    load_mw: Floats
    exporting: Mask
    #: The comparison load; for Firm Service Level, the metered load that would just reach the ceiling.
    baseline_mw: Floats
    in_lead_time: Mask
    #: A calculated comparison load lacks an input for its adjustment.
    unadjusted: Mask
    # By row, as columns.
    ceiling_mw: Floats
    loss_factor: Floats
    load_drop: Mask
    explanations: list[RowFinding]

    def reduction_mw(self, load_mw: Floats, baseline_mw: Floats) -> Floats:
        return np.where(
            self.load_drop,
            guaranteed_load_drop(load_mw, baseline_mw, self.ceiling_mw, self.loss_factor),
            firm_service_level(load_mw, self.ceiling_mw, self.loss_factor),
        )


def measure(block: Block, pack: PjmPack) -> Measured:
    """K: each interval's load, net of generation, and the terms from which its reduction follows.

    Interpretation: load is floored at 0 in each interval.
    """
    hours, programs = block.hours, list(map(program_of, block.registrations))
    ceiling = demand.by_row([ceiling_mw(*row, pack) for row in zip(programs, hours.start_s.tolist(), strict=True)])
    if hours.sites is not None:
        # An aggregate that leaves the terms to its customers has nothing to measure its own readings by.
        ceiling[np.array([bool(found.aggregation) for found in block.registrations]) & (ceiling[:, 0] == 0)] = np.nan
    loss_factor = demand.by_row([program.loss_factor for program in programs])
    load_drop = demand.by_row([program.method == "gld" for program in programs]) == 1
    net_mw = hours.reading_mw - demand.generation_mw(block)
    comparison = baselines(block, pack, CONVENTIONS)
    return Measured(
        # K: there is no credit for a drop below zero.
        load_mw=np.maximum(net_mw, 0),
        exporting=net_mw < 0,
        baseline_mw=np.where(load_drop, comparison.mw, ceiling / loss_factor),
        in_lead_time=demand.within_lead_time(block, demand.parts_by_row(block), due_s),
        unadjusted=comparison.waiting & load_drop,
        ceiling_mw=ceiling,
        loss_factor=loss_factor,
        load_drop=load_drop,
        explanations=[(row, found) for row, found in comparison.explanations if load_drop[row, 0]],
    )


def intervals(block: Block, measured: Measured) -> Intervals:
    """K: each interval's reduction.

    Interpretation: a reading that also covers time outside the event cannot show under-delivery, so raises no alert.
    """
    coarse = demand.coarse_readings(block, block.hours.reading_minutes)
    assessed = Intervals.without_band(
        reading_mw=block.hours.reading_mw,
        target_mw=block.hours.target_mw,
        output_mw=measured.reduction_mw(measured.load_mw, measured.baseline_mw),
        baseline_mw=measured.baseline_mw,
        excused=demand.exempted(block) | measured.in_lead_time | coarse,
        flags={
            "estimated": block.hours.estimated,
            "export": measured.exporting,
            "lead_time": measured.in_lead_time,
            "profiled": demand.has_meter(block.hours),
            "unadjusted": measured.unadjusted,
        },
        sites=block.hours.sites,
    )
    assessed.provisional |= measured.unadjusted
    return assessed


class HourMeans(NamedTuple):
    """K: the reduction is that of the whole clock hour, however much of it was dispatched. One value a row."""

    baseline_mw: Floats
    load_mw: Floats
    reduction_mw: Floats
    ceiling_mw: Floats
    generation_mw: Floats
    #: Some interval lacks a reading or a comparison load.
    unmeasured: Mask


def _hour_means(block: Block, measured: Measured) -> HourMeans:
    # Every reading counts, and the comparison load is that of the same intervals.
    read = is_present(measured.load_mw)
    load_mw, baseline_mw, generation_mw = (
        mean_present(np.where(read | ~read.any(axis=1, keepdims=True), mw, np.nan))
        for mw in (measured.load_mw, measured.baseline_mw, block.hours.generation_mw)
    )
    reduction_mw = measured.reduction_mw(load_mw[:, None], baseline_mw[:, None])[:, 0]
    unmeasured = any_in_row(np.isnan(measured.load_mw + measured.baseline_mw))
    return HourMeans(baseline_mw, load_mw, reduction_mw, measured.ceiling_mw[:, 0], generation_mw, unmeasured)


def _counted(block: Block) -> dict[int, ComplianceHour]:
    hours = ((row, block.hour_s(row)) for row in rows_where(block.hours.has_event))
    found = ((row, compliance_hour(block.resources[row].dispatcher(at_s), at_s, block.pack_at)) for row, at_s in hours)
    return {row: hour for row, hour in found if hour}


class CustomerSums(NamedTuple):
    """A compliance hour, over the measured customers of a registration. The order is stored."""

    baseline_mw: float
    load_mw: float
    reduction_mw: float
    ceiling_mw: float
    nominated_mw: float
    customers: float
    #: How many of them lack some interval.
    partly_measured: float


def site_outputs(block: Block, measured: Measured) -> SiteOutputs:
    """K: compliance is checked customer by customer, each by its own terms."""
    means, counts = _hour_means(block, measured), np.zeros(len(block.resources), dtype=bool)
    counts[list(_counted(block))] = True
    shares = np.array([*means[:4], np.nan_to_num(nominated_mw(block)), counts, means.unmeasured]).T
    return SiteOutputs(
        intervals(block, measured),
        dispatched=block.hours.target_mw > 0,
        generation_mw=np.zeros_like(measured.load_mw),
        explanations=measured.explanations,
        event_hours=EventHours(counts, *means[:3], means.unmeasured),
        terms=[
            (row, _CUSTOMER_SUMS, np.nan_to_num(shares[row]).tolist())
            for row in rows_where(counts & is_present(means.reduction_mw))
        ],
    )


def _over_customers(resource: ResourceFacts, hour_s: int, commitment_mw: float) -> tuple[Fields, bool]:
    """An aggregate's `performance` fields, and whether a measured customer lacks some interval."""
    terms, roster = resource.site_terms(hour_s, _CUSTOMER_SUMS), resource.roster(hour_s)
    sums = CustomerSums._make(terms or [nan] * 4 + [0, 0, 1])
    return performance_fields(commitment_mw, *sums[:3]) | {
        "ceiling_mw": figure(sums.ceiling_mw),
        "sites_enrolled": roster.sites,
        "sites_reporting": int(sums.customers),
        "unmeasured_mw": figure(max(roster.nominated_mw - sums.nominated_mw, 0)),
    }, bool(sums.partly_measured)


def compliance_hours(block: Block, measured: Measured, assessed: Intervals) -> Iterator[RowFinding]:
    """K: each compliance hour's performance.

    Without Capacity Performance, the commitment is prorated by the minutes dispatched.
    """
    if not (counted := _counted(block)):
        return
    hours, means = block.hours, np.array(_hour_means(block, measured)).T.tolist()
    paired = is_present(measured.load_mw + measured.baseline_mw) | is_present(assessed.output_mw)
    estimated, export, unadjusted = (
        any_in_row(mask).tolist()
        for mask in (assessed.flags["estimated"] & paired, measured.exporting, assessed.flags["unadjusted"])
    )
    for row, (registration, minutes, target_mw, _) in counted.items():
        resource, hour_s, program = block.resources[row], block.hour_s(row), program_of(registration)
        baseline_mw, load_mw, reduction_mw, ceiling, generation_mw, unmeasured = means[row]
        prorated, sites_missing = minutes < 60 and not program.capacity_performance, False
        commitment_mw = target_mw * (minutes / 60 if prorated else 1)
        if hours.sites is not None and hours.sites.governs[row]:
            fields, unmeasured = _over_customers(resource, hour_s, commitment_mw)
            worst = site_counts(block, row, np.ones(INTERVALS_PER_HOUR, dtype=bool))
            fields["sites_reporting"] = min(fields["sites_reporting"], worst["sites_reporting"])
            fields["unmeasured_mw"] = max(fields["unmeasured_mw"], worst["unmeasured_mw"])
            fields["minutes"] = int(minutes)
            sites_missing = fields["sites_reporting"] < fields["sites_enrolled"]
        else:
            fields = performance_fields(commitment_mw, baseline_mw, load_mw, reduction_mw) | {
                "minutes": int(minutes),
                "generation_mw": figure(generation_mw) if registration.has_generation else None,
                "ceiling_mw": figure(ceiling),
                "loss_factor": figure(program.loss_factor),
            }
        flags = raised(
            estimated=estimated[row],
            export=export[row],
            unmeasured=unmeasured,
            prorated=prorated,
            sites_missing=sites_missing,
            unadjusted=unadjusted[row],
        )
        finding = hourly("performance", hour_s, fields, flags, bool(unmeasured) or sites_missing or unadjusted[row])
        yield row, finding._replace(contributions=contributions_of_hour(resource, finding, block.pack_at))
