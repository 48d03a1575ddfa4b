"""Demand Response Resources that are evaluated by the hour (40.3.4.g)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandwatch.markets.miso.charges import charge_rate
from bandwatch.markets.miso.days import day_hours, day_start_s
from bandwatch.markets.miso.measure import Measured, measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.times import DAY_S, INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Block, Floats, Mask, ResourceFacts, rounded
from bandwatch.tariff.findings import Finding, charge
from bandwatch.tariff.results import HourTotals


@dataclass(frozen=True)
class HourlyVerdicts:
    setpoint_mw: Floats
    #: Missing until the hour has a revenue meter reading or all twelve outputs.
    actual_mwh: Floats
    excessive_mwh: Floats
    deficient_mwh: Floats

    @property
    def outside(self) -> Mask:
        return self.excessive_mwh + self.deficient_mwh > 0


def hourly_thresholds(setpoint_mw: Floats, pack: MisoPack) -> tuple[Floats, Floats]:
    """40.3.4.g.ii."""
    return (
        np.minimum((1 - pack.hourly_band_fraction) * setpoint_mw, setpoint_mw - pack.hourly_band_mw),
        np.maximum((1 + pack.hourly_band_fraction) * setpoint_mw, setpoint_mw + pack.hourly_band_mw),
    )


def evaluate_hours(measured: Measured, pack: MisoPack) -> HourlyVerdicts:
    """40.3.4.g.i. An hour with no instruction, or with an exempt interval, is never outside."""
    setpoint_mw = np.nansum(measured.target_mw, axis=1) / INTERVALS_PER_HOUR
    actual_mwh = np.where(np.isnan(measured.meter_mwh), measured.output_mw.mean(axis=1), measured.meter_mwh)
    evaluated = ~np.isnan(actual_mwh) & ~np.isnan(measured.target_mw).all(axis=1) & ~measured.exempt.any(axis=1)
    lower_mw, upper_mw = map(rounded, hourly_thresholds(setpoint_mw, pack))
    return HourlyVerdicts(
        setpoint_mw,
        actual_mwh,
        excessive_mwh=np.where(evaluated, np.maximum(rounded(actual_mwh) - upper_mw, 0), 0),
        deficient_mwh=np.where(evaluated, np.maximum(lower_mw - rounded(actual_mwh), 0), 0),
    )


def enter_in_totals(verdicts: HourlyVerdicts, rows: Mask, measured: Measured, totals: HourTotals) -> None:
    known = rows & ~np.isnan(verdicts.actual_mwh)
    totals.present[known] = True
    totals.provisional[known] = (measured.flags["unadjusted"].any(axis=1) & np.isnan(measured.meter_mwh))[known]
    measured.unmeasured[known] = measured.gaps[known] = False
    totals.triggered[known] = verdicts.outside[known]
    totals.excessive_mwh[known] = verdicts.excessive_mwh[known]
    totals.deficient_mwh[known] = verdicts.deficient_mwh[known]
    totals.non_excessive_mwh[known] = (verdicts.actual_mwh - verdicts.excessive_mwh)[known]


def day_has_hour_outside(resource: ResourceFacts, hour_s: int, pack: MisoPack) -> bool:
    day_s = day_start_s(hour_s)

    def compute() -> bool:
        block = Block.of(resource, day_hours(day_s))
        return bool((evaluate_hours(measure(block, pack), pack).outside & block.is_kind("drr_hourly")).any())

    # Earlier days reach this one through its baseline.
    return resource.cached(("outside", pack.name), -np.inf, day_s + DAY_S, compute)


def daily_charge(
    hour_s: int,
    actual_energy_mwh: float,
    setpoint_mw: float,
    rate: ChargeRate | None,
    provisional: bool,
    flags: Sequence[str],
) -> Finding:
    """40.3.4.g.iii: one hour's charge, on a day on which any hour is outside the band."""
    rate_terms = charge_rate(rate)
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
