"""Real-time energy (40.3.3.b, c). Each resource is settled at its own node, on a common bus too."""

from collections.abc import Iterator, Sequence
from math import fsum, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.assess import excess_mw
from bandwatch.markets.miso.common_bus import Member, Members, excess_shares_mwh
from bandwatch.markets.miso.measure import Measured
from bandwatch.records.inputs import GROUPED_KINDS
from bandwatch.tariff.facts import Block, Prices, is_present, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, charge, figure
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.results import HourTotals, Intervals


class Energy(NamedTuple):
    """One resource's part in an hour."""

    member: Member
    excessive_mwh: float
    non_excessive_mwh: float


class Hour(NamedTuple):
    """What the amounts of one resource's or group's hour have in common."""

    start_s: int
    grouped: bool
    flags: Sequence[str]
    provisional: bool


def energy_amounts(
    block: Block, measured: Measured, members: Members, intervals: Intervals, totals: HourTotals, prices: Prices
) -> Iterator[RowFinding]:
    """40.3.3.b, c: the amounts of each resource that has a day-ahead schedule, even one of 0."""
    scheduled = block.is_kind(*GROUPED_KINDS, "drr_hourly") & is_present(block.hours.day_ahead_mwh)
    group_excess_mw = excess_mw(intervals, totals.triggered) if members else np.empty(0)
    for row in (*rows_where(scheduled), *members):
        if row in members:
            shares_mwh = excess_shares_mwh(members[row], group_excess_mw[row])
            energies = [
                _energy(member, mwh, member.measured.energy_mwh[member.row] - mwh)
                for member, mwh in zip(members[row], shares_mwh, strict=True)
            ]
        else:
            alone = Member(block.registrations[row], measured, row)
            energies = [_energy(alone, totals.excessive_mwh[row], totals.non_excessive_mwh[row])]
        # An hour in which nothing was committed has an output of 0, and waits for no reading.
        idle = all(member.measured.uncommitted[member.row].all() for member, _, _ in energies)
        provisional = bool(totals.provisional[row]) and not idle
        hour = Hour(block.hour_s(row), row in members, measured.flags_of_hour(row), provisional)
        settled = [energy for energy in energies if not isnan(energy.member.day_ahead_mwh)]
        for energy in settled:
            yield row, non_excessive_energy(hour, energy, prices)
        if over := [energy for energy in settled if figure(energy.excessive_mwh) > 0]:
            unmeasured = any(isnan(mwh) and not member.measured.exempt[member.row].all() for member, _, mwh in energies)
            yield row, excessive_energy(hour, over, unmeasured, prices)


def _energy(member: Member, excessive_mwh: float, non_excessive_mwh: float) -> Energy:
    """Non-Excessive Energy is NaN if an interval that it needs is missing."""
    unmeasured = member.measured.unmeasured[member.row]
    return Energy(member, float(excessive_mwh), nan if unmeasured else float(non_excessive_mwh))


def non_excessive_energy(hour: Hour, energy: Energy, prices: Prices) -> Finding:
    """40.3.3.b.i, c.ii: energy beyond the day-ahead schedule is credited, and energy short of it charged."""
    registration, day_ahead_mwh = energy.member.registration, energy.member.day_ahead_mwh
    lmp, lmp_provisional = hourly_lmp(prices.lmp(registration.pricing_node, hour.start_s))
    amount = charge(
        "non_excessive_energy",
        hour.start_s,
        -(energy.non_excessive_mwh - day_ahead_mwh) * lmp,
        clause="40.3.3.b.i, c.ii",
        formula="−(non_excessive_mwh − day_ahead_mwh) × lmp",
        determinants={"non_excessive_mwh": energy.non_excessive_mwh, "day_ahead_mwh": day_ahead_mwh, "lmp": lmp},
        about=[registration.resource_id] * hour.grouped,
        flags=hour.flags,
        provisional=hour.provisional or lmp_provisional,
    )
    return amount._replace(fields=amount.fields | {"resource_id": registration.resource_id}) if hour.grouped else amount


def excessive_energy(hour: Hour, energies: Sequence[Energy], unmeasured: bool, prices: Prices) -> Finding:
    """40.3.3.b.ii, c.iii: credited at the lesser of the LMP and the Excessive Energy Price; storage at the LMP."""
    determinants: dict[str, float] = {}
    credits_usd, formulas, provisional = [], [], hour.provisional
    for (registration, measured, row), excessive_mwh, _ in energies:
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
