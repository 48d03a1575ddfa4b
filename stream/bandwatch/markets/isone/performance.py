"""Each interval's baseline and reduction, and each event hour's performance (A4.3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from bandwatch.markets.isone.adjustment import Adjustment
from bandwatch.markets.isone.baseline import Baseline
from bandwatch.markets.isone.history import adjustment_on, baseline_on
from bandwatch.markets.isone.monthly import contributions_of_hour
from bandwatch.markets.isone.pack import IsonePack
from bandwatch.tariff import demand
from bandwatch.tariff.calendars import EASTERN, local, midnight_s
from bandwatch.tariff.events import EventPart, minutes_in, parts_by_interval
from bandwatch.tariff.facts import Block, Floats, Mask, is_present, mean_present, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, figure, hourly, raised
from bandwatch.tariff.performance import event_means
from bandwatch.tariff.results import Intervals

_HOUR_FLAGS = ("coarse_reading", "estimated", "missing_as_zero", "unadjusted")
#: By row, the stretches of the hours that have an event.
Parts = Mapping[int, Sequence[EventPart]]


@dataclass(frozen=True)
class Baselines:
    """By interval."""

    mw: Floats
    waiting: Mask
    flags: dict[str, Mask]
    explanations: list[RowFinding]


def baselines(block: Block, parts: Parts) -> Baselines:
    """A4.3.1: the baseline is adjusted in an event, and unadjusted outside one. A generator has none."""
    shape = block.hours.target_mw.shape
    waiting, zeroed, unadjusted = np.zeros((3, *shape), dtype=bool)
    found = Baselines(np.full(shape, nan), waiting, {"missing_as_zero": zeroed, "unadjusted": unadjusted}, [])
    for row in rows_where(demand.metered_by_load(block)[:, 0]):
        resource, hour_s = block.resources[row], block.hour_s(row)
        clock = local(hour_s, EASTERN)
        baseline = baseline_on(resource, clock.date(), block.pack_at)
        usual_mw = float(baseline.load_mw[clock.hour]) if baseline.ready else nan
        missing_share = float(baseline.reported_missing_share[clock.hour]) if baseline.ready else nan
        found.mw[row], zeroed[row] = usual_mw, missing_share > 0
        if row not in parts:
            continue
        held = {slot: part for slot, part in enumerate(parts_by_interval(parts[row], hour_s)) if part}
        adjustment = None
        if baseline.ready:
            day_s, yesterday = midnight_s(clock.date(), EASTERN), baseline.yesterday
            today = adjustment_on(resource, clock.date(), block.pack_at) or yesterday
            for slot, part in held.items():
                adjustment = yesterday if part.began_s < day_s else today
                found.mw[row, slot] += adjustment.mw or 0
                waiting[row, slot], unadjusted[row, slot] = adjustment.waiting, adjustment.mw is None
                zeroed[row, slot] |= adjustment.missing_as_zero
        if held:
            found.explanations.append((row, _explanation(hour_s, baseline, usual_mw, missing_share, adjustment)))
    return found


def _explanation(
    hour_s: int, baseline: Baseline, usual_mw: float, missing_share: float, adjustment: Adjustment | None
) -> Finding:
    if adjustment is None:
        reason = f"there is no baseline yet, with {baseline.business_days} business days recorded"
        adjustment = Adjustment(None, True, False, {"kind": "additive", "applied": False, "reason": reason})
    fields = {
        "method": "ninety_ten",
        "days_used": [day for day, left_out in baseline.recent if left_out is None],
        "days_left_out": [{"day": day, "reason": left_out} for day, left_out in baseline.recent if left_out],
        "unadjusted_mw": figure(usual_mw),
        "baseline_mw": figure(usual_mw + (adjustment.mw or 0)),
        "adjustment": adjustment.account,
        "missing_share": missing_share,
    }
    flags = raised(missing_as_zero=missing_share > 0 or adjustment.missing_as_zero)
    return hourly("baseline_explanation", hour_s, fields, flags, adjustment.waiting)


def intervals(block: Block, parts: Parts, found: Baselines, pack: IsonePack) -> Intervals:
    """A4.3.1.1 to 3: the reduction is baseline less load, or the generator's output, or their sum."""
    hours = block.hours
    responding = demand.within_lead_time(block, parts, lambda _, part: part.notified_s + pack.response_minutes * 60)
    coarse = demand.coarse_readings(block, hours.reading_minutes) & is_present(hours.reading_mw)
    reduction_mw = found.mw - hours.reading_mw + demand.generation_mw(block)
    flags = {
        "estimated": hours.estimated,
        "lead_time": responding,
        "profiled": demand.has_meter(hours),
        "coarse_reading": coarse,
    }
    assessed = Intervals.without_band(
        reading_mw=hours.reading_mw,
        target_mw=hours.target_mw,
        output_mw=np.where(demand.metered_by_load(block), reduction_mw, hours.reading_mw),
        baseline_mw=found.mw,
        excused=demand.exempted(block) | responding | coarse,
        flags=found.flags | flags,
    )
    assessed.provisional |= found.waiting | coarse
    return assessed


def event_hours(block: Block, parts: Parts, assessed: Intervals) -> Iterator[RowFinding]:
    """A4.3.2: every hour of an event has a performance.

    Interpretation: it is the mean over the intervals that start within the event.
    """
    separate_mw = np.where(demand.has_generation(block), block.hours.generation_mw, nan)
    generated_mw = np.where(demand.metered_by_load(block), separate_mw, assessed.reading_mw)
    for row, fields, averaged, unmeasured in event_means(block, assessed, block.hours.has_event):
        in_event = assessed.target_mw[row] > 0
        minutes = minutes_in(parts[row])
        fields["minutes"] = int(minutes)
        fields["generation_mw"] = figure(float(mean_present(np.where(averaged, generated_mw[row], nan))))
        flags = [name for name in _HOUR_FLAGS if assessed.flags[name][row, averaged].any()]
        provisional = unmeasured or bool(assessed.provisional[row, in_event].any())
        finding = hourly("performance", block.hour_s(row), fields, flags + raised(unmeasured=unmeasured), provisional)
        measured = is_present(assessed.output_mw[row, in_event])
        measured_minutes = minutes * int(measured.sum()) / measured.size
        contributions = contributions_of_hour(block.registrations[row], finding, measured_minutes)
        yield row, replace(finding, contributions=contributions)
