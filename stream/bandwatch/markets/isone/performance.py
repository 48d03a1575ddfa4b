"""Each interval's baseline and reduction, and each event hour's performance (A4.3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from bandwatch.markets.isone.adjustment import Adjustment
from bandwatch.markets.isone.baseline import Baseline
from bandwatch.markets.isone.days import CONVENTIONS
from bandwatch.markets.isone.history import adjustment_at, baseline_on
from bandwatch.markets.isone.pack import IsonePack
from bandwatch.markets.isone.totals import contributions_of_hour
from bandwatch.tariff import demand
from bandwatch.tariff.baselines.calculated import baselines as chosen_baselines
from bandwatch.tariff.calendars import EASTERN, local, midnight_s
from bandwatch.tariff.events import EventPart, minutes_in, slots_of
from bandwatch.tariff.facts import Block, Floats, Mask, any_in_row, is_present, mean_present, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, figure, hourly, raised
from bandwatch.tariff.performance import event_mean_arrays, event_means
from bandwatch.tariff.results import Intervals, flags_raised

_HOUR_FLAGS = ("coarse_reading", "estimated", "missing_as_zero", "unadjusted", "sites_missing")
#: By row, the stretches of the hours that have an event.
Parts = Mapping[int, Sequence[EventPart]]


@dataclass(frozen=True)
class Baselines:
    """By interval."""

    mw: Floats
    waiting: Mask
    flags: dict[str, Mask]
    explanations: list[RowFinding]


def baselines(block: Block, parts: Parts, pack: IsonePack) -> Baselines:
    """A4.3.1: the baseline is adjusted in an event, and unadjusted outside one. A generator has none."""
    shape = block.hours.target_mw.shape
    waiting, zeroed, unadjusted = np.zeros((3, *shape), dtype=bool)
    found = Baselines(np.full(shape, nan), waiting, {"missing_as_zero": zeroed, "unadjusted": unadjusted}, [])
    calculated, sites = demand.metered_by_load(block)[:, 0], block.hours.sites
    if chosen := [row for row, registration in enumerate(block.registrations) if registration.baseline.is_calculated]:
        own = chosen_baselines(block, pack, CONVENTIONS)
        found.mw[chosen], waiting[:], unadjusted[:], calculated[chosen] = (
            own.mw[chosen],
            own.waiting,
            own.waiting,
            False,
        )
        found.explanations.extend(own.explanations)
    for row in rows_where(calculated if sites is None else calculated & (sites.summed_load | ~sites.governs)):
        hour_s = block.hour_s(row)
        resource = block.resources[row].history(hour_s, with_gaps=True)
        clock = local(hour_s, EASTERN)
        baseline = baseline_on(resource, clock.date(), block.pack_at)
        usual_mw = float(baseline.load_mw[clock.hour]) if baseline.ready else nan
        missing_share = float(baseline.reported_missing_share[clock.hour]) if baseline.ready else nan
        found.mw[row], zeroed[row] = usual_mw, missing_share > 0
        if row not in parts:
            continue
        held = [(slots, part) for part in parts[row] if (slots := slice(*slots_of(part, hour_s))).start < slots.stop]
        adjustment = None
        if baseline.ready:
            day_s, yesterday = midnight_s(clock.date(), EASTERN), baseline.yesterday
            today = adjustment_at(resource, hour_s, block.pack_at) or yesterday
            for slots, part in held:
                adjustment = yesterday if part.began_s < day_s else today
                found.mw[row, slots] = usual_mw + (adjustment.mw or 0)
                if adjustment.waiting or adjustment.mw is None or adjustment.missing_as_zero:
                    waiting[row, slots], unadjusted[row, slots] = adjustment.waiting, adjustment.mw is None
                    zeroed[row, slots] |= adjustment.missing_as_zero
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
        sites=hours.sites,
    )
    assessed.provisional |= found.waiting | coarse
    return assessed


def event_hours(block: Block, parts: Parts, assessed: Intervals) -> Iterator[RowFinding]:
    """A4.3.2: every hour of an event has a performance.

    Interpretation: it is the mean over the intervals that start within the event.
    """
    separate_mw = np.where(demand.has_generation(block), block.hours.generation_mw, nan)
    generated_mw = np.where(demand.metered_by_load(block), separate_mw, assessed.reading_mw)
    in_event = assessed.target_mw > 0
    if not in_event.any():
        return
    averaged = event_mean_arrays(assessed)[1]
    generation_mw = mean_present(np.where(averaged, generated_mw, nan)).tolist()
    marks = [(name, any_in_row(mask & averaged).tolist()) for name, mask in flags_raised(assessed, _HOUR_FLAGS)]
    waiting = any_in_row(assessed.provisional & in_event).tolist()
    counts, measured = (mask.sum(axis=1).tolist() for mask in (in_event, in_event & is_present(assessed.output_mw)))
    for row, fields, unmeasured in event_means(block, assessed, block.hours.has_event):
        minutes = minutes_in(parts[row])
        fields["minutes"], fields["generation_mw"] = int(minutes), figure(generation_mw[row])
        flags = [name for name, by_row in marks if by_row[row]] + raised(unmeasured=unmeasured)
        finding = hourly("performance", block.hour_s(row), fields, flags, unmeasured or waiting[row])
        contributions = contributions_of_hour(block.registrations[row], finding, minutes * measured[row] / counts[row])
        yield row, finding._replace(contributions=contributions)
