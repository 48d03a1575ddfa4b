"""Pay-for-Performance: what a resource gave in a scarcity, against its share of what the system needed.

The formula is that of Market Rule 1, III.13.7.2, as third parties quote it. No stop-loss is applied.
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from math import fsum, isnan, nan
from statistics import fmean
from typing import Any

from bandwatch.records.inputs import Program, Resource, Scarcity
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Block, Prices
from bandwatch.tariff.findings import Finding, RowFinding, charge, raised
from bandwatch.tariff.money import to_cents
from bandwatch.tariff.results import Intervals

_FLAGS = ("coarse_reading", "estimated", "missing_as_zero", "unadjusted", "sites_missing")


def obligation_mw(registration: Resource) -> float | None:
    """Its Capacity Supply Obligation. A site has none of its own."""
    program = registration.program
    return program.obligation_mw if isinstance(program, Program) and registration.kind != "site" else None


def charges(block: Block, intervals: Intervals, prices: Prices) -> Iterator[RowFinding]:
    """One for each hour of a scarcity, of each resource that has an obligation."""
    starts_s = block.hours.start_s.tolist()
    scarce = {hour_s: found for hour_s in set(starts_s) if (found := prices.scarcity("isone", hour_s))}
    for row, hour_s in enumerate(starts_s) if scarce else ():
        if hour_s in scarce and (obliged_mw := obligation_mw(block.registrations[row])) is not None:
            yield row, pay_for_performance(hour_s, intervals, row, obliged_mw, scarce[hour_s])


def _amount_usd(reduction_mw: float, ratio: float, obliged_mw: float, rate: float, intervals: float) -> float:
    return -(reduction_mw - ratio * obliged_mw) * rate * intervals / INTERVALS_PER_HOUR


def pay_for_performance(
    hour_s: int, intervals: Intervals, row: int, obliged_mw: float, scarce: Mapping[int, Scarcity]
) -> Finding:
    """Each scarce interval is paid the rate on its reduction less the balancing ratio, up to 1, of the obligation.

    Interpretation: an interval that is not dispatched has no reduction. One that is not measured is left out, and a
    ratio that is not given is taken as 1, each for the time being.
    """
    dispatched = [slot for slot in scarce if intervals.target_mw[row, slot] > 0]
    given_mw = dict.fromkeys(scarce, 0.0) | {slot: float(intervals.output_mw[row, slot]) for slot in dispatched}
    known = [slot for slot, mw in given_mw.items() if not isnan(mw)]
    # The means are weighted by the rates, so that the formula holds for them.
    counted = known or list(scarce)
    rates = [scarce[slot].rate for slot in counted]
    ratios = [scarce[slot].balancing_ratio for slot in counted]
    weights = rates if fsum(rates) else None
    reduction_mw = fmean([given_mw[slot] for slot in counted], weights)
    ratio = fmean([1 if each is None else min(each, 1) for each in ratios], weights)
    determinants = {"reduction_mw": reduction_mw, "balancing_ratio": ratio, "obligation_mw": obliged_mw}
    determinants |= {"rate": fmean(rates), "intervals": len(known)}
    if unmeasured := len(scarce) - len(known):
        latest_mw = next((given_mw[slot] for slot in reversed(dispatched) if slot in known), nan)
        determinants |= {"unmeasured_intervals": unmeasured, "latest_reduction_mw": latest_mw}
    flags = [name for name in _FLAGS if name in intervals.flags and intervals.flags[name][row, dispatched].any()]
    flags += raised(not_dispatched=len(dispatched) < len(scarce), ratio_assumed=None in ratios, unmeasured=unmeasured)
    return charge(
        "isone_pay_for_performance",
        hour_s,
        _amount_usd(reduction_mw, ratio, obliged_mw, fmean(rates), len(known)),
        clause="Market Rule 1 III.13.7.2",
        formula="−(reduction_mw − balancing_ratio × obligation_mw) × rate × intervals ÷ 12",
        determinants=determinants,
        flags=flags,
        provisional=bool(unmeasured or None in ratios or intervals.provisional[row, dispatched].any()),
    )


def at_risk_usd(amount_usd: Decimal, determinants: Mapping[str, Any], *, projecting: bool) -> Decimal:
    """A credit is no risk. The hour's other scarce intervals are projected at the latest reduction."""
    names = ("latest_reduction_mw", "balancing_ratio", "obligation_mw", "rate", "unmeasured_intervals")
    if projecting and all(isinstance(determinants.get(name), int | float) for name in names):
        amount_usd += to_cents(_amount_usd(*(determinants[name] for name in names)))
    return max(amount_usd, Decimal("0.00"))
