"""Each interval's baseline and reduction, and each event hour's performance (A4.3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import fsum, nan

import numpy as np

from bandwatch.markets.isone.adjustment import Adjustment
from bandwatch.markets.isone.baseline import Baseline
from bandwatch.markets.isone.history import adjustment_on, baseline_on
from bandwatch.markets.isone.monthly import contributions_of_hour
from bandwatch.markets.isone.pack import IsonePack
from bandwatch.tariff.calendars import EASTERN, local, midnight_s
from bandwatch.tariff.demand import (
    coarse_readings,
    exempted,
    generation_mw,
    has_meter,
    metered_by_load,
    within_lead_time,
)
from bandwatch.tariff.events import EventPart, parts_by_interval
from bandwatch.tariff.facts import Block, Floats, Mask, any_in_row, mean_present, rows_where
from bandwatch.tariff.findings import Finding, figure, hourly
from bandwatch.tariff.results import Intervals

#: By row, the stretches of the hours that have an event.
Parts = Mapping[int, Sequence[EventPart]]


@dataclass(frozen=True)
class Baselines:
    """By interval."""

    mw: Floats
    waiting: Mask
    flags: dict[str, Mask]
    explanations: list[tuple[int, Finding]]


def baselines(block: Block, parts: Parts, pack: IsonePack) -> Baselines:
    """A4.3.1: adjusted in an event, and unadjusted outside one. A generator has none."""
    shape = block.hours.target_mw.shape
    waiting, zeroed, unadjusted = np.zeros((3, *shape), dtype=bool)
    found = Baselines(np.full(shape, nan), waiting, {"missing_as_zero": zeroed, "unadjusted": unadjusted}, [])
    pack_at = block.pack_at or (lambda _: pack)
    for row in rows_where(metered_by_load(block)[:, 0]):
        resource, hour_s = block.resources[row], int(block.hours.start_s[row])
        clock = local(hour_s, EASTERN)
        baseline = baseline_on(resource, clock.date(), pack_at)
        usual_mw = float(baseline.load_mw[clock.hour]) if baseline.ready else nan
        missing_share = float(baseline.reported_missing_share[clock.hour]) if baseline.ready else nan
        found.mw[row], zeroed[row] = usual_mw, missing_share > 0
        if row not in parts:
            continue
        held = {slot: part for slot, part in enumerate(parts_by_interval(parts[row], hour_s)) if part}
        adjustment = None
        if baseline.ready:
            day_s, yesterday = midnight_s(clock.date(), EASTERN), baseline.yesterday
            today = adjustment_on(resource, clock.date(), pack_at) or yesterday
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
    flags = ["missing_as_zero"] * (missing_share > 0 or adjustment.missing_as_zero)
    return hourly("baseline_explanation", hour_s, fields, flags, adjustment.waiting)


def intervals(block: Block, parts: Parts, found: Baselines, pack: IsonePack) -> Intervals:
    """A4.3.1.1 to 3: the reduction is baseline less load, or the generator's output, or their sum."""
    hours = block.hours
    responding = within_lead_time(block, parts, lambda _, part: part.notified_s + pack.response_minutes * 60)
    coarse = coarse_readings(block, hours.reading_minutes) & ~np.isnan(hours.reading_mw)
    verdict = Intervals.without_band(
        reading_mw=hours.reading_mw,
        target_mw=hours.target_mw,
        output_mw=np.where(
            metered_by_load(block), found.mw - hours.reading_mw + generation_mw(block), hours.reading_mw
        ),
        baseline_mw=found.mw,
        excused=exempted(block) | responding | coarse,
        flags=found.flags
        | {
            "estimated": hours.estimated,
            "lead_time": responding,
            "profiled": has_meter(hours),
            "coarse_reading": coarse,
        },
    )
    verdict.provisional |= found.waiting | coarse
    return verdict


def event_hours(block: Block, parts: Parts, verdict: Intervals) -> Iterator[tuple[int, Finding]]:
    """A4.3.2: every hour of an event counts, over the intervals that the event covers."""
    in_event = verdict.target_mw > 0
    rows = rows_where(any_in_row(in_event))
    if not rows:
        return
    counted = in_event & ~np.isnan(verdict.output_mw)
    incomplete = any_in_row(in_event & (~counted | verdict.provisional))
    # So that a partly measured hour compares like with like.
    shown = np.where(counted.any(axis=1, keepdims=True), counted, in_event)
    target_mw, baseline_mw, reading_mw, made_mw, reduction_mw = (
        mean_present(np.where(shown, mw, nan))
        for mw in (verdict.target_mw, verdict.baseline_mw, verdict.reading_mw, generation_mw(block), verdict.output_mw)
    )
    names = ("coarse_reading", "estimated", "missing_as_zero", "unadjusted")
    flags = {name: any_in_row(verdict.flags[name] & shown) for name in names}
    for row in rows:
        registration, hour_s = block.registrations[row], int(block.hours.start_s[row])
        minutes = fsum(part.end_s - part.start_s for part in parts[row]) / 60
        by_load = registration.meter == "load"
        generated_mw = (made_mw[row] if registration.has_generation else nan) if by_load else reading_mw[row]
        fields = {
            "target_mw": figure(target_mw[row]),
            "baseline_mw": figure(baseline_mw[row]),
            "load_mw": figure(reading_mw[row]) if by_load else None,
            "reduction_mw": figure(reduction_mw[row]),
            "shortfall_mw": figure(np.maximum(target_mw[row] - reduction_mw[row], 0)),
            "minutes": int(minutes),
            "generation_mw": figure(generated_mw),
        }
        raised = [name for name, mask in flags.items() if mask[row]]
        raised += ["unmeasured"] * bool((in_event & ~counted)[row].any())
        finding = hourly("performance", hour_s, fields, raised, bool(incomplete[row]))
        measured_minutes = minutes * int(counted[row].sum()) / int(in_event[row].sum())
        yield row, replace(finding, contributions=contributions_of_hour(registration, finding, measured_minutes))
