"""MISO's clauses, put together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from bandwatch.records.inputs import GROUPED_KINDS, Resource, Withdrawal
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.rules.distribution import pro_rata
from bandwatch.rules.facts import Block, Mask, Prices, Site, rounded, rows_where
from bandwatch.rules.findings import Finding
from bandwatch.rules.market import Deadline, Market, Reach
from bandwatch.rules.miso import charges, emergency, hourly_drr, reserve
from bandwatch.rules.miso.assess import assess_hours, assess_intervals
from bandwatch.rules.miso.days import EST
from bandwatch.rules.miso.generation import LONGEST_EVENT_S
from bandwatch.rules.miso.measure import Measured, measure
from bandwatch.rules.miso.pack import MISO_2011, MisoPack
from bandwatch.rules.miso.reserve_cap import caps
from bandwatch.rules.verdicts import HourTotals, Verdicts

_FOR_EVER_S = 200 * 365 * DAY_S


class Miso(Market[MisoPack]):
    name = "miso"
    zone = EST
    pack = MISO_2011
    distributed = ("excessive_deficient_deployment", "reserve_deployment_failure")

    def judge(self, block: Block, pack: MisoPack, prices: Prices) -> Verdicts:
        measured = measure(block, pack)
        banded = block.is_kind(*GROUPED_KINDS)
        intervals = assess_intervals(measured, banded, pack)
        totals = assess_hours(measured, intervals, pack)
        findings = [*measured.explanations, *_deployment_charges(block, totals, prices)]
        in_energy_market = banded
        if not banded.all():
            by_the_hour = block.is_kind("drr_hourly")
            in_energy_market = banded | by_the_hour
            findings += _hourly_drr_charges(block, measured, totals, by_the_hour, pack, prices)
            findings += emergency.judge_events(block, measured, pack, prices)
        findings += _energy_amounts(block, measured, totals, in_energy_market, prices)
        return Verdicts(intervals, totals, findings)

    def judge_deployments(self, site: Site, pack_at: Callable[[float], MisoPack], prices: Prices) -> list[Finding]:
        return reserve.judge_reserve(site, pack_at, prices)

    def reach(self, registration: Resource, pack: MisoPack) -> Reach:
        needed_s = HOUR_S
        if registration.baseline.method == "ten_in_ten":
            needed_s = (pack.lookback_days + 1) * DAY_S
        elif registration.baseline.method == "metered_generation" or registration.has_generation:
            needed_s = LONGEST_EVENT_S + HOUR_S
        if registration.kind == "drr_hourly":
            return Reach(DAY_S, needed_s + DAY_S, needed_s + DAY_S)
        return Reach(0, _FOR_EVER_S if registration.kind == "lmr" else needed_s, needed_s)

    def carry_over(self, site: Site, horizon_s: int, pack_at: Callable[[float], MisoPack]) -> Any:
        leaving = [response for response in reserve.responses(site, pack_at) if response.call.start_s < horizon_s]
        carried: dict[str, Any] = {}
        for cap in caps(leaving, reserve.carried_cap(site))[-1:]:
            if cap.end_s is None or cap.end_s > horizon_s:
                carried["cap"] = list(cap)
        registration = site.registration_at(horizon_s)
        if registration is not None and registration.kind == "lmr":
            carried["first_lmr_failure_s"] = emergency.first_failure_s(site, horizon_s, pack_at(horizon_s))
        return carried or None

    def data_deadline(self, registration: Resource, pack: MisoPack, *, reserve: bool) -> Deadline | None:
        """Attachment TT 4."""
        if registration.kind in ("generator", "external", "storage"):
            return None
        if reserve:
            return Deadline("ancillary services", pack.reserve_data_warn_days, pack.reserve_data_due_days)
        if registration.kind == "edr":
            return Deadline("emergency demand response", pack.edr_data_warn_days, pack.edr_data_due_days)
        return Deadline("energy", pack.energy_data_warn_days, pack.energy_data_due_days)

    def distribute(
        self, hour_s: int, totals_usd: Mapping[str, Decimal], withdrawals: Sequence[Withdrawal]
    ) -> list[Finding]:
        """40.3.4.f: by Market Load Ratio Share, which counts exports only for the reserve failure charge."""
        findings = []
        for charge_type, total_usd in totals_usd.items():
            with_exports = charge_type == "reserve_deployment_failure"
            load_mwh = {load.participant: load.mwh + load.exports_mwh * with_exports for load in withdrawals}
            findings += pro_rata(charge_type, hour_s, total_usd, load_mwh, "40.3.4.f")
        return findings


def _deployment_charges(block: Block, totals: HourTotals, prices: Prices) -> Iterator[tuple[int, Finding]]:
    for row in rows_where(totals.triggered):
        hour_s = int(block.hours.start_s[row])
        energy_mwh, credits_usd = (
            float(totals.actual_energy_mwh[row]),
            float(totals.regulation_credits_usd[row]),
        )
        rate = prices.charge_rate(hour_s)
        yield (
            row,
            charges.deployment_charge(hour_s, energy_mwh, credits_usd, rate, bool(totals.provisional[row])),
        )


def _hourly_drr_charges(
    block: Block, measured: Measured, totals: HourTotals, rows: Mask, pack: MisoPack, prices: Prices
) -> Iterator[tuple[int, Finding]]:
    verdicts = hourly_drr.judge_hours(measured, pack)
    hourly_drr.enter_in_totals(verdicts, rows, totals)
    for row in rows_where(rows & (totals.present | (verdicts.setpoint_mw != 0))):
        hour_s = int(block.hours.start_s[row])
        if hourly_drr.day_has_hour_outside(block.sites[row], hour_s, pack):
            energy_mwh = float(totals.actual_energy_mwh[row]) if totals.present[row] else np.nan
            setpoint_mw, rate = float(verdicts.setpoint_mw[row]), prices.charge_rate(hour_s)
            yield (
                row,
                hourly_drr.daily_charge(hour_s, energy_mwh, setpoint_mw, rate, bool(totals.provisional[row])),
            )


def _energy_amounts(
    block: Block, measured: Measured, totals: HourTotals, rows: Mask, prices: Prices
) -> Iterator[tuple[int, Finding]]:
    for row in rows_where(rows & totals.present & ~np.isnan(measured.day_ahead_mwh)):
        hour_s, provisional = int(block.hours.start_s[row]), bool(totals.provisional[row])
        lmp = prices.lmp(block.registrations[row].node, hour_s)
        energy_mwh, day_ahead_mwh = float(totals.non_excessive_mwh[row]), float(measured.day_ahead_mwh[row])
        yield row, charges.non_excessive_energy(hour_s, energy_mwh, day_ahead_mwh, lmp, provisional)
        if rounded(totals.excessive_mwh[row]) > 0:
            price_cap = None if measured.storage[row] else float(measured.excessive_energy_price[row])
            yield (
                row,
                charges.excessive_energy(hour_s, float(totals.excessive_mwh[row]), price_cap, lmp, provisional),
            )
