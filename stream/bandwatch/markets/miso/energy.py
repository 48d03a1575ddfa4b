"""Day-ahead and real-time energy (39.3.2, 40.3.3.b, c), each resource at its own node, on a common bus too."""

from collections.abc import Iterator, Sequence
from math import fsum, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.assess import excess_mw
from bandwatch.markets.miso.common_bus import Member, Members, excess_shares_mwh, own_charge
from bandwatch.markets.miso.generation import DRR_KINDS
from bandwatch.markets.miso.make_whole import committed
from bandwatch.markets.miso.measure import Measured
from bandwatch.markets.miso.reserve_credits import Credits, ReserveCredits, Revenue
from bandwatch.tariff.facts import Block, Prices, is_present, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, charge, figure
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.results import HourTotals, Intervals

_NO_RESERVE = Credits()


class Energy(NamedTuple):
    """One resource's part in an hour."""

    member: Member
    excessive_mwh: float
    non_excessive_mwh: float

    @property
    def day_ahead_mwh(self) -> float:
        return float(self.member.measured.day_ahead_mwh[self.member.row])


class Hour(NamedTuple):
    """What the amounts of one resource's or group's hour have in common."""

    start_s: int
    grouped: bool
    flags: Sequence[str]
    provisional: bool


def energy_amounts(
    block: Block,
    measured: Measured,
    members: Members,
    intervals: Intervals,
    totals: HourTotals,
    reserves: ReserveCredits,
    prices: Prices,
) -> Iterator[RowFinding]:
    """39.3.2, 40.3.3.b, c: the amounts of each resource that has a day-ahead schedule, even one of 0."""
    group_excess_mw = excess_mw(intervals, totals.triggered) if members else np.empty(0)
    for row in (*rows_where(is_present(measured.day_ahead_mwh)), *members):
        if row in members:
            shares_mwh = excess_shares_mwh(members[row], group_excess_mw[row])
            energies = [
                _energy(member, mwh, member.measured.energy_mwh[member.row] - mwh)
                for member, mwh in zip(members[row], shares_mwh, strict=True)
            ]
        else:
            alone = Member.of_row(block, measured, row)
            energies = [_energy(alone, totals.excessive_mwh[row], totals.non_excessive_mwh[row])]
        # An hour in which nothing was committed has an output of 0, and waits for no reading.
        idle = all(member.measured.uncommitted[member.row].all() for member, _, _ in energies)
        provisional = bool(totals.provisional[row]) and not idle
        hour = Hour(block.hour_s(row), row in members, measured.flags_of_hour(row), provisional)
        settled = [energy for energy in energies if not isnan(energy.day_ahead_mwh)]
        for energy in settled:
            reserve = reserves.get((row, energy.member.registration.resource_id), _NO_RESERVE)
            amounts = [non_excessive_energy(hour, energy, reserve.real_time, prices)]
            if energy.day_ahead_mwh:
                amounts.append(day_ahead_energy(hour.start_s, energy, reserve.day_ahead, prices))
            yield from ((row, own_charge(amount, energy.member, grouped=hour.grouped)) for amount in amounts)
        if over := [energy for energy in settled if figure(energy.excessive_mwh) > 0]:
            unmeasured = any(isnan(mwh) and not member.measured.exempt[member.row].all() for member, _, mwh in energies)
            yield row, excessive_energy(hour, over, unmeasured, prices)


def _energy(member: Member, excessive_mwh: float, non_excessive_mwh: float) -> Energy:
    """Non-Excessive Energy is NaN if an interval that it needs is missing."""
    unmeasured = member.measured.unmeasured[member.row]
    return Energy(member, float(excessive_mwh), nan if unmeasured else float(non_excessive_mwh))


def day_ahead_energy(hour_s: int, energy: Energy, reserve: Revenue, prices: Prices) -> Finding:
    """39.3.2, 39.3.2C.b: the day-ahead schedule is credited at the day-ahead LMP."""
    member, day_ahead_mwh = energy.member, energy.day_ahead_mwh
    lmp, provisional = hourly_lmp(prices.lmp(member.registration.pricing_node, hour_s, "da"))
    amount = charge(
        "day_ahead_energy",
        hour_s,
        -day_ahead_mwh * lmp,
        clause="39.3.2C.b" if member.registration.kind in DRR_KINDS else "39.3.2",
        formula="−day_ahead_mwh × lmp",
        determinants={"day_ahead_mwh": day_ahead_mwh, "lmp": lmp},
        provisional=provisional,
    )
    return committed(amount, member, day_ahead_mwh, lmp, reserve, day_ahead=True) if day_ahead_mwh > 0 else amount


def non_excessive_energy(hour: Hour, energy: Energy, reserve: Revenue, prices: Prices) -> Finding:
    """40.3.3.b.i, c.ii: energy beyond the day-ahead schedule is credited, and energy short of it charged."""
    member, mwh, day_ahead_mwh = energy.member, energy.non_excessive_mwh, energy.day_ahead_mwh
    lmp, lmp_provisional = hourly_lmp(prices.lmp(member.registration.pricing_node, hour.start_s))
    amount = charge(
        "non_excessive_energy",
        hour.start_s,
        -(mwh - day_ahead_mwh) * lmp,
        clause="40.3.3.b.i, c.ii",
        formula="−(non_excessive_mwh − day_ahead_mwh) × lmp",
        determinants={"non_excessive_mwh": mwh, "day_ahead_mwh": day_ahead_mwh, "lmp": lmp},
        flags=hour.flags,
        provisional=hour.provisional or lmp_provisional,
    )
    return amount if day_ahead_mwh > 0 else committed(amount, member, mwh, lmp, reserve, day_ahead=False)


def excessive_energy(hour: Hour, energies: Sequence[Energy], unmeasured: bool, prices: Prices) -> Finding:
    """40.3.3.b.ii, c.iii: credited at the lesser of the LMP and the Excessive Energy Price; storage at the LMP."""
    determinants: dict[str, float] = {}
    credits_usd, formulas, provisional = [], [], hour.provisional
    for (_, registration, measured, row), excessive_mwh, _ in energies:
        whose = f"[{registration.resource_id}]" if hour.grouped else ""
        lmp, lmp_provisional = hourly_lmp(prices.lmp(registration.pricing_node, hour.start_s))
        terms = {f"lmp{whose}": lmp}
        if not measured.storage[row]:
            terms[f"excessive_energy_price{whose}"] = float(measured.hours.excessive_energy_price[row])
        credits_usd.append(nan if any(map(isnan, terms.values())) else excessive_mwh * min(terms.values()))
        determinants |= {f"excessive_mwh{whose}": excessive_mwh} | terms
        price = ", ".join(terms)
        formulas.append(f"excessive_mwh{whose} × {price if len(terms) == 1 else f'min({price})'}")
        provisional |= lmp_provisional
    return charge(
        "excessive_energy",
        hour.start_s,
        nan if unmeasured else -fsum(credits_usd),
        clause="40.3.3.b.ii, c.iii",
        formula="−" + " − ".join(formulas),
        determinants=determinants,
        flags=hour.flags,
        provisional=provisional,
    )
