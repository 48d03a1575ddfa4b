"""Real-time energy (40.3.3.b, c). Each resource is settled at its own node, on a common bus too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import fsum, isnan, nan
from typing import NamedTuple

from bandwatch.markets.miso.common_bus import Member
from bandwatch.tariff.facts import Prices
from bandwatch.tariff.findings import Finding, charge, figure
from bandwatch.tariff.prices import hourly_lmp


class Energy(NamedTuple):
    """One resource's part in an hour."""

    member: Member
    excessive_mwh: float
    #: NaN if an interval that it needs is missing.
    non_excessive_mwh: float


class Hour(NamedTuple):
    """What the amounts of one resource's or group's hour have in common."""

    start_s: int
    grouped: bool
    flags: Sequence[str]
    provisional: bool


def energy_amounts(hour: Hour, energies: Sequence[Energy], prices: Prices) -> Iterator[Finding]:
    """The amounts of those that have a day-ahead schedule, even one of 0."""
    scheduled = [energy for energy in energies if not isnan(_day_ahead_mwh(energy))]
    for energy in scheduled:
        yield non_excessive_energy(hour, energy, prices)
    if over := [energy for energy in scheduled if figure(energy.excessive_mwh) > 0]:
        held_to_band = [energy for energy in energies if not energy.member.measured.exempt[energy.member.row].all()]
        yield excessive_energy(hour, over, any(isnan(energy.non_excessive_mwh) for energy in held_to_band), prices)


def _day_ahead_mwh(energy: Energy) -> float:
    return float(energy.member.measured.day_ahead_mwh[energy.member.row])


def non_excessive_energy(hour: Hour, energy: Energy, prices: Prices) -> Finding:
    """40.3.3.b.i, c.ii: energy beyond the day-ahead schedule is credited, and energy short of it charged."""
    registration, day_ahead_mwh = energy.member.registration, _day_ahead_mwh(energy)
    lmp, lmp_provisional = hourly_lmp(prices.lmp(registration.node, hour.start_s))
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
    return replace(amount, fields=amount.fields | {"resource_id": registration.resource_id}) if hour.grouped else amount


def excessive_energy(hour: Hour, energies: Sequence[Energy], unmeasured: bool, prices: Prices) -> Finding:
    """40.3.3.b.ii, c.iii: credited at the lesser of the LMP and the Excessive Energy Price; storage at the LMP."""
    determinants: dict[str, float] = {}
    credits_usd, formulas, provisional = [], [], hour.provisional
    for (registration, measured, row), excessive_mwh, _ in energies:
        whose = f"[{registration.resource_id}]" if hour.grouped else ""
        lmp, lmp_provisional = hourly_lmp(prices.lmp(registration.node, hour.start_s))
        terms = {f"lmp{whose}": lmp}
        if not measured.storage[row]:
            terms[f"excessive_energy_price{whose}"] = float(measured.excessive_energy_price[row])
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
