"""Resources on a common bus, taken as one for the band and the two charges alone (40.3.4.c)."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwatch.markets.miso.assess import assess_intervals
from bandwatch.markets.miso.band import scaled_to_meter
from bandwatch.markets.miso.measure import Measured, measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import SUPPLY_KINDS, Resource
from bandwatch.tariff.facts import Block, Floats, ResourceFacts, is_present
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.groups import member_hours, of_member, sum_of_given
from bandwatch.tariff.results import Intervals


class Member(NamedTuple):
    """One member's hour."""

    resource: ResourceFacts
    registration: Resource
    measured: Measured
    row: int

    @classmethod
    def of_row(cls, block: Block, measured: Measured, row: int) -> "Member":
        return cls(block.resources[row], block.registrations[row], measured, row)


#: By row, the members of each group.
Members = dict[int, list[Member]]


def enter_groups(block: Block, into: Measured, pack: MisoPack) -> tuple[Members, list[tuple[Block, Intervals]]]:
    """40.3.4.c: resources on a common bus are summed, and held to one band. Fills in each group's rows of `into`."""
    members: Members = defaultdict(list)
    alone = []
    for member in member_hours(block):
        own, measured = member.block, measure(member.block, pack)
        if own.hours.has_event.any() and not own.is_kind(*SUPPLY_KINDS).all():
            alone.append((own, assess_intervals(measured, own.is_kind(), pack)))
        for own_row, row in enumerate(member.group_rows):
            members[row].append(Member.of_row(own, measured, own_row))
        into.explanations += member.explained(measured.explanations)
    for row, of_hour in members.items():
        _combine(of_hour, into, row)
    return members, alone


def own_charge(amount: Finding, member: Member, *, grouped: bool) -> Finding:
    """40.3.4.c: on a common bus, any other amount is the member's own. Its id is under the group's name."""
    return of_member(amount, member.registration.resource_id) if grouped else amount


def _stacked(members: list[Member], name: str) -> NDArray[Any]:
    return np.array([getattr(member.measured, name)[member.row] for member in members])


def _combine(members: list[Member], into: Measured, row: int) -> None:
    """Sum one hour of the members into the group's row.

    Interpretation: an exempt member counts as exactly on its base, and an uncommitted one as 0. Every other must be
    known. The group has a ramp term if any member has.
    """
    reading_mw, output_mw, base_mw = (_stacked(members, name) for name in ("reading_mw", "output_mw", "base_mw"))
    exempt, uncommitted = _stacked(members, "exempt"), _stacked(members, "uncommitted")
    needed = ~exempt & ~uncommitted
    counted_mw = np.where(exempt, np.nan_to_num(base_mw), np.where(uncommitted, 0, output_mw)).sum(axis=0)

    meter_mwh = _stacked(members, "meter_mwh")
    if needed.all() and _stacked(members, "scalable").all() and not np.isnan(meter_mwh.sum() + counted_mw.sum()):
        zeroed = np.all([member.measured.flags["missing_as_zero"][member.row] for member in members], axis=0)
        unscaled_mw = _stacked(members, "unscaled_mw").sum(axis=0)
        counted_mw = scaled_to_meter(unscaled_mw[None], meter_mwh.sum(keepdims=True), zeroed[None])[0]

    for name in ("reading_mw", "baseline_mw", "target_mw", "base_mw", "ramp_mw_per_min", "regulation_credits_usd"):
        getattr(into, name)[row] = sum_of_given(_stacked(members, name))
    into.exempt[row] = exempt.any(axis=0) & ~needed.any(axis=0)
    # With nobody left to hold to a band, the group shows what it really did.
    into.output_mw[row] = np.where(into.exempt[row], sum_of_given(output_mw), counted_mw)
    for name in members[0].measured.flags:
        into.flags[name][row] = np.any([member.measured.flags[name][member.row] for member in members], axis=0)

    no_instruction = needed & np.isnan(base_mw) & is_present(into.target_mw[row])
    lacking = {
        "no_reading": needed & np.isnan(reading_mw) & is_present(into.reading_mw[row]),
        "no_baseline": needed & np.isnan(output_mw) & is_present(reading_mw),
        "no_instruction": no_instruction,
    }
    for cause, by_member in lacking.items():
        for member, mask in zip(members, by_member, strict=True):
            if mask.any():
                for flag in (f"{cause}:{member.registration.resource_id}", "member_missing"):
                    into.flags.setdefault(flag, np.zeros_like(into.exempt))[row] |= mask
    into.reported[row] = not np.isnan(reading_mw).all()
    into.reading_mw[row, lacking["no_reading"].any(axis=0)] = np.nan
    for instructed_mw in (into.target_mw, into.base_mw):
        instructed_mw[row, no_instruction.any(axis=0)] = np.nan

    energy_mwh = _stacked(members, "energy_mwh")
    into.energy_mwh[row] = energy_mwh.sum()
    has_meter = is_present(meter_mwh)
    into.meter_mwh[row] = np.where(has_meter, meter_mwh, energy_mwh).sum() if has_meter.any() else np.nan
    into.storage[row] = _stacked(members, "storage").all()
    into.no_award[row] = _stacked(members, "no_award").any()
    into.gaps[row] = _stacked(members, "gaps").any()
    into.whole[row] = (is_present(output_mw) | uncommitted).all() and not np.isnan(into.reading_mw[row]).any()


def excess_shares_mwh(members: list[Member], excess_mw: Floats) -> list[float]:
    """Each member's share of the group's Excessive Energy (40.3.4.c).

    Interpretation: each interval's excess is shared by how far each member ran above its base. An exempt member has no
    share.
    """
    above_mw = np.nan_to_num(np.maximum(_stacked(members, "output_mw") - _stacked(members, "base_mw"), 0))
    held = ~_stacked(members, "exempt") & ~_stacked(members, "uncommitted")
    # Scaled as one, a group can be over its band while no member is over its base.
    weights = np.where((above_mw * held).any(axis=0), above_mw * held, held)
    shares_mwh: list[float] = (excess_mw * weights / np.fmax(weights.sum(axis=0), 1e-300)).mean(axis=1).tolist()
    return shares_mwh
