"""Resources on a common bus, taken as one for the Operating Tolerance (4.4.4.1(1), (4)(e))."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bandwatch.markets.spp.tolerance import Measured
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Floats, Mask, is_present, rounded
from bandwatch.tariff.groups import MemberHours, sum_of_given

#: By node, each interval's share of the bus's deviation.
NodeShares = dict[str, Floats]


class Bus(NamedTuple):
    """One hour of a group."""

    shares: NodeShares
    #: Some interval cannot be judged, for want of a member's input.
    unjudged: bool


class _Member(NamedTuple):
    """One member's hour."""

    hours: MemberHours
    measured: Measured
    row: int


def enter_groups(members: Sequence[tuple[MemberHours, Measured]], into: Measured) -> dict[int, Bus]:
    """Fill in each group's rows of `into`. Gives what else their charges need, by row."""
    by_row: dict[int, list[_Member]] = defaultdict(list)
    for hours, measured in members:
        into.explanations += hours.explained(measured.explanations)
        for own_row, row in enumerate(hours.group_rows):
            by_row[row].append(_Member(hours, measured, own_row))
    if by_row:
        # Some of these are the block's own facts.
        found = into.intervals
        found.reading_mw, found.target_mw = found.reading_mw.copy(), found.target_mw.copy()
        found.flags = {name: mask.copy() for name, mask in found.flags.items()}
    return {row: _combine(of_hour, into, row) for row, of_hour in by_row.items()}


def _off_line(kinds: Sequence[str], setpoint_mw: Floats, output_mw: Floats) -> Mask:
    """4.4.4.1(4)(e) counts the limits of on-line resources.

    Interpretation: a member is off-line while it has no setpoint but 0 and supplies nothing; it may draw station
    service. Storage is on-line whenever it is instructed or charging.
    """
    is_storage, output_mw = np.array([kind == "storage" for kind in kinds])[:, None], rounded(np.nan_to_num(output_mw))
    idle = (np.nan_to_num(setpoint_mw) == 0) & (output_mw <= 0)
    off_line: Mask = idle & ~(is_storage & (is_present(setpoint_mw) | (output_mw < 0)))
    return off_line


def _combine(members: list[_Member], into: Measured, row: int) -> Bus:
    """Sum one hour of the members into the group's row.

    Interpretation: an exempt member counts as exactly on its setpoint, unless its real output brings the bus nearer to
    the bus's own. Every other that is on-line must be known.
    """
    registrations = [member.hours.block.registrations[member.row] for member in members]
    reading_mw, target_mw, output_mw, baseline_mw, provisional = (
        np.array([getattr(member.measured.intervals, name)[member.row] for member in members])
        for name in ("reading_mw", "target_mw", "output_mw", "baseline_mw", "provisional")
    )
    setpoint_mw, limit_mw, exempt = (
        np.array([getattr(member.measured, name)[member.row] for member in members])
        for name in ("setpoint_mw", "limit_mw", "exempt")
    )
    off_line = _off_line([found.kind for found in registrations], setpoint_mw, output_mw)
    needed, bus = ~exempt & ~off_line, into.intervals

    into.exempt[row] = exempt.any(axis=0) & ~needed.any(axis=0)
    into.limit_mw[row] = np.where(off_line, 0, limit_mw).sum(axis=0)
    into.setpoint_mw[row], bus.target_mw[row] = sum_of_given(setpoint_mw), sum_of_given(target_mw)
    bus.reading_mw[row], bus.baseline_mw[row] = sum_of_given(reading_mw), sum_of_given(baseline_mw)
    counted_mw = np.where(needed, output_mw, np.nan_to_num(setpoint_mw)).sum(axis=0)
    real_mw, base_mw = np.where(off_line, 0, output_mw).sum(axis=0), into.setpoint_mw[row]
    counted_mw = np.where(np.abs(real_mw - base_mw) < np.abs(counted_mw - base_mw), real_mw, counted_mw)
    # With nobody left to hold to a band, the group shows what it really did.
    bus.output_mw[row] = np.where(into.exempt[row], sum_of_given(output_mw), counted_mw)
    bus.provisional[row] = (provisional & needed).any(axis=0)
    for name in members[0].measured.intervals.flags:
        bus.flags[name][row] = np.any([member.measured.intervals.flags[name][member.row] for member in members], axis=0)

    read, instructed = is_present(bus.reading_mw[row]), is_present(into.setpoint_mw[row])
    is_supply = np.array([found.kind != "demand" for found in registrations])[:, None]
    lacking = {
        "no_reading": needed & np.isnan(reading_mw) & read,
        "no_baseline": needed & np.isnan(output_mw) & is_present(reading_mw),
        "no_instruction": needed & np.isnan(setpoint_mw) & instructed,
        "no_limit": ~off_line & np.isnan(limit_mw) & instructed,
        "taken_as_off_line": off_line & ~exempt & is_supply & np.isnan(reading_mw) & read & instructed,
    }
    for cause, by_member in lacking.items():
        for registration, mask in zip(registrations, by_member, strict=True):
            if mask.any():
                bus.provisional[row] |= mask
                for flag in (f"{cause}:{registration.resource_id}", "member_missing"):
                    bus.flags.setdefault(flag, np.zeros_like(into.exempt))[row] |= mask
    for measured_mw in (bus.reading_mw, bus.output_mw):
        measured_mw[row, lacking["no_reading"].any(axis=0) | ~read] = np.nan
    for instructed_mw in (bus.target_mw, into.setpoint_mw):
        instructed_mw[row, (lacking["no_instruction"] | lacking["no_limit"]).any(axis=0)] = np.nan

    deviation_mw = np.where(needed, np.nan_to_num(output_mw - setpoint_mw), 0)
    late = lacking["no_reading"].any(axis=0)
    # The rest of the newest interval's readings are on their way. Nothing tells that of an hour's last.
    late[: INTERVALS_PER_HOUR - 1] &= np.flip(np.logical_or.accumulate(np.flip(read)))[1:]
    unjudged = late | np.any([lacking[cause] for cause in ("no_baseline", "no_instruction", "no_limit")], axis=(0, 1))
    shares = _node_shares([found.pricing_node for found in registrations], deviation_mw)
    return Bus(shares, bool((unjudged & read & instructed).any()))


def _node_shares(nodes: Sequence[str], deviation_mw: Floats) -> NodeShares:
    """Interpretation: members share the bus's deviation by how far each strayed in its direction."""
    weights = np.maximum(deviation_mw * np.sign(deviation_mw.sum(axis=0)), 0)
    shares = weights / np.fmax(weights.sum(axis=0), 1e-300)
    return {node: shares[[each == node for each in nodes]].sum(axis=0) for node in sorted(set(nodes))}
