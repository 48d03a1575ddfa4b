"""The billing quantity of each interval (8.6.21(1)(c))."""

import numpy as np

from bandwatch.markets.spp import events
from bandwatch.markets.spp.pack import Spp2026Pack
from bandwatch.tariff.baselines.calculated import baselines, outages
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.calendars import CENTRAL, nerc_holidays
from bandwatch.tariff.demand import coarse_readings, exempted, generation_mw, has_meter, metered_by_load
from bandwatch.tariff.facts import Block, Floats, Hours, Mask, is_present, or_else, rows_where
from bandwatch.tariff.findings import RowFinding
from bandwatch.tariff.results import Intervals
from bandwatch.tariff.sites import SiteOutputs


def profiled_mw(reading_mw: Floats, meter_mwh: Floats) -> Floats:
    """8.6.21(1)(c): an hourly meter reading is profiled into twelve parts, which average to it.

    Interpretation: its difference from the telemetry is shared by each reading's size. Without twelve readings, the
    profile is flat.

    >>> profiled_mw(np.array([[1.0] * 6 + [3.0] * 6]), np.array([3.0]))[0, 5:7].tolist()
    [1.5, 4.5]
    """
    meter_mw = meter_mwh[:, None]
    mean_size_mw = np.abs(reading_mw).mean(axis=1, keepdims=True)
    shaped = mean_size_mw > 0
    weights = np.abs(reading_mw) / np.where(shaped, mean_size_mw, 1)
    return np.where(shaped, reading_mw + (meter_mw - reading_mw.mean(axis=1, keepdims=True)) * weights, meter_mw)


def committed(block: Block) -> Mask:
    """Interpretation of 8.6.21(1)(a): the intervals that are settled are those cleared day-ahead, or dispatched."""
    return (block.hours.target_mw > 0) | (np.abs(block.hours.day_ahead_mwh) > 0)[:, None]


def is_flat(hours: Hours) -> Mask:
    """A `meter` record is spread evenly over its hour, for want of telemetry to shape it."""
    flat: Mask = has_meter(hours) & ~(np.abs(hours.reading_mw).mean(axis=1, keepdims=True) > 0)
    return flat


def _too_coarse(block: Block) -> Mask:
    """A day-ahead award commits the whole hour, so only a dispatch without one can be too short for its readings."""
    hours = block.hours
    cleared = (np.abs(hours.day_ahead_mwh) > 0)[:, None]
    return coarse_readings(block, np.where(is_flat(hours), 60, hours.reading_minutes)) & ~cleared


def _metered_mw(hours: Hours) -> Floats:
    return np.where(has_meter(hours), profiled_mw(hours.reading_mw, hours.meter_mwh), hours.reading_mw)


#: Interpretation: the holidays of a calculated baseline are NERC's.
CONVENTIONS = Conventions(
    CENTRAL,
    nerc_holidays,
    lambda hours, _: _metered_mw(hours),
    events.hours_with_event,
    events.stretches,
    "spp",
    by_awards=True,
    adjusted=events.adjusted,
)


def _judged(block: Block, pack: BaselinePack) -> Mask:
    """Under the protocols a load's real reduction is its output under any instruction, even one of 0."""
    return committed(block) | (is_present(block.hours.target_mw) & isinstance(pack, Spp2026Pack))


def site_outputs(block: Block, pack: BaselinePack) -> SiteOutputs:
    """A site's output is worked out as a resource's is."""
    judged = _judged(block, pack)
    generated_mw = np.where(judged, generation_mw(block), 0)
    assessed, explanations = intervals(block, pack)
    return SiteOutputs(assessed, judged, generated_mw, explanations, _metered_mw(block.hours), outages(block))


def intervals(block: Block, pack: BaselinePack) -> tuple[Intervals, list[RowFinding]]:
    """8.6.21(1)(c): submitted output is the meter's; calculated output is baseline less load, or 0 if uncommitted.

    Also gives the explanations of any baselines that are calculated.
    """
    hours, calculated, profiled = block.hours, metered_by_load(block), has_meter(block.hours)
    metered_mw = _metered_mw(hours)
    usual = baselines(block, pack, CONVENTIONS)
    baseline_mw = np.where(calculated, usual.mw, np.nan)
    reduction_mw = np.where(_judged(block, pack), baseline_mw - metered_mw + generation_mw(block), 0)
    # One of which nothing is asked needs no baseline.
    reduction_mw[np.isnan(reduction_mw) & ~committed(block) & (hours.target_mw + hours.regulation_mw == 0)] = 0
    coarse = _too_coarse(block) & is_present(metered_mw)
    estimated = hours.estimated & is_present(hours.reading_mw)
    assessed = Intervals.without_band(
        reading_mw=or_else(hours.reading_mw, metered_mw),
        target_mw=hours.target_mw,
        output_mw=np.where(calculated & is_present(metered_mw), reduction_mw, metered_mw),
        baseline_mw=baseline_mw,
        excused=exempted(block) | coarse,
        flags={"estimated": estimated, "profiled": profiled, "coarse_reading": coarse, "unadjusted": usual.waiting},
        sites=hours.sites,
    )
    assessed.provisional |= coarse | usual.waiting
    return assessed, usual.explanations


def billed_slots(reading_mw: Floats, is_committed: Mask) -> list[int]:
    """8.6.21(1)(a): one hour's committed intervals, up to the latest that has a reading; all of them if none has."""
    slots, read = rows_where(is_committed), rows_where(is_committed & is_present(reading_mw))
    return [slot for slot in slots if not read or slot <= read[-1]]
