"""Demand Response Resources that are evaluated by the hour (40.3.4.g)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.charges import charge_rate
from bandwatch.markets.miso.days import day_hours, day_start_s
from bandwatch.markets.miso.measure import Measured, measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import DAY_S, INTERVALS_PER_HOUR
from bandwatch.tariff.facts import (
    Block,
    Floats,
    Mask,
    Prices,
    ResourceFacts,
    any_in_row,
    is_present,
    or_else,
    rounded,
    rows_where,
)
from bandwatch.tariff.findings import Finding, RowFinding, charge
from bandwatch.tariff.results import HourTotals


class HourlyVerdicts(NamedTuple):
    setpoint_mw: Floats
    #: Missing until the hour has a revenue meter reading or all twelve outputs.
    actual_mwh: Floats
    excessive_mwh: Floats
    deficient_mwh: Floats
    outside: Mask


def hourly_thresholds(setpoint_mw: Floats, pack: MisoPack) -> tuple[Floats, Floats]:
    """40.3.4.g.ii: the band is 8% or 4 MW either side of the hour's setpoint, whichever is wider."""
    return (
        np.minimum((1 - pack.hourly_band_fraction) * setpoint_mw, setpoint_mw - pack.hourly_band_mw),
        np.maximum((1 + pack.hourly_band_fraction) * setpoint_mw, setpoint_mw + pack.hourly_band_mw),
    )


def evaluate_hours(measured: Measured, pack: MisoPack) -> HourlyVerdicts:
    """40.3.4.g.i: an hour is outside if its Actual Energy Injection is beyond either threshold.

    Interpretation: an hour with no instruction, or with an exempt interval, is never outside.
    """
    setpoint_mw = np.nansum(measured.target_mw, axis=1) / INTERVALS_PER_HOUR
    actual_mwh = or_else(measured.meter_mwh, measured.output_mw.mean(axis=1))
    evaluated = is_present(actual_mwh) & any_in_row(is_present(measured.target_mw)) & ~any_in_row(measured.exempt)
    lower_mw, upper_mw = map(rounded, hourly_thresholds(setpoint_mw, pack))
    excessive_mwh = np.where(evaluated, np.maximum(rounded(actual_mwh) - upper_mw, 0), 0)
    deficient_mwh = np.where(evaluated, np.maximum(lower_mw - rounded(actual_mwh), 0), 0)
    return HourlyVerdicts(setpoint_mw, actual_mwh, excessive_mwh, deficient_mwh, excessive_mwh + deficient_mwh > 0)


def evaluate(
    block: Block, measured: Measured, totals: HourTotals, pack: MisoPack, prices: Prices
) -> Iterator[RowFinding]:
    """40.3.4.g: enter each hourly DRR's verdict in `totals`, and charge every hour of a day that has one outside."""
    verdicts, rows = evaluate_hours(measured, pack), block.is_kind("drr_hourly")
    known = rows & is_present(verdicts.actual_mwh)
    totals.present[known] = True
    waiting = measured.flags["unadjusted"] | measured.flags.get("sites_missing", False)
    totals.provisional[known] = (any_in_row(waiting) & np.isnan(measured.meter_mwh))[known]
    measured.unmeasured[known] = measured.gaps[known] = False
    totals.triggered[known] = verdicts.outside[known]
    totals.excessive_mwh[known] = verdicts.excessive_mwh[known]
    totals.deficient_mwh[known] = verdicts.deficient_mwh[known]
    totals.non_excessive_mwh[known] = (verdicts.actual_mwh - verdicts.excessive_mwh)[known]
    for row in rows_where(rows & (totals.present | (verdicts.setpoint_mw != 0))):
        hour_s, provisional = block.hour_s(row), bool(totals.provisional[row])
        if day_has_hour_outside(block.resources[row], hour_s, pack):
            energy_mwh = float(totals.actual_energy_mwh[row]) if totals.present[row] else np.nan
            flags = [name for name in measured.flags_of_hour(row) if name != "coarse_reading"]
            yield row, daily_charge(hour_s, energy_mwh, float(verdicts.setpoint_mw[row]), prices, provisional, flags)


def day_has_hour_outside(resource: ResourceFacts, hour_s: int, pack: MisoPack) -> bool:
    """40.3.4.g.iii: whether any hour of this hour's operating day is outside the band."""
    day_s = day_start_s(hour_s)

    def compute() -> bool:
        block = Block.of(resource, day_hours(day_s))
        return bool((evaluate_hours(measure(block, pack), pack).outside & block.is_kind("drr_hourly")).any())

    # Earlier days can change this one through its baseline.
    return resource.cached(("outside", pack.name), -np.inf, day_s + DAY_S, compute)


def daily_charge(
    hour_s: int, actual_energy_mwh: float, setpoint_mw: float, prices: Prices, provisional: bool, flags: Sequence[str]
) -> Finding:
    """40.3.4.g.iii: on such a day, each hour pays the charge rate on the greater of its energy and its setpoint."""
    rate_terms = charge_rate(prices.charge_rate(hour_s))
    return charge(
        "excessive_deficient_deployment",
        hour_s,
        float(np.fmax(actual_energy_mwh, setpoint_mw)) * rate_terms["charge_rate"],
        clause="40.3.4.g.iii",
        formula="max(actual_energy_mwh, setpoint_mw) × charge_rate",
        determinants={"actual_energy_mwh": actual_energy_mwh, "setpoint_mw": setpoint_mw} | rate_terms,
        flags=flags,
        provisional=provisional,
    )
