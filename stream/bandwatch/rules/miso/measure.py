"""What a band is drawn from, for single resources and for common bus groups (40.3.4.a, c)."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bandwatch.rules.facts import Block, Floats, Mask, Site
from bandwatch.rules.findings import Finding
from bandwatch.rules.miso.band import RAMPING_KINDS, ramping_base, storage_base
from bandwatch.rules.miso.exemptions import exempt_intervals
from bandwatch.rules.miso.output import outputs
from bandwatch.rules.miso.pack import MisoPack


@dataclass
class Measured:
    # By interval. The last three are missing where there is no instruction.
    reading_mw: Floats
    baseline_mw: Floats
    output_mw: Floats
    exempt: Mask
    estimated: Mask
    waiting: Mask
    target_mw: Floats
    base_mw: Floats
    ramp_mw_per_min: Floats
    # By hour.
    storage: Mask
    scalable: Mask
    meter_mwh: Floats
    day_ahead_mwh: Floats
    regulation_credits_usd: Floats
    excessive_energy_price: Floats
    explanations: list[tuple[int, Finding]]


def measure(block: Block, pack: MisoPack) -> Measured:
    hours = block.hours
    found = outputs(block, pack)
    ramping, storage = block.is_kind(*RAMPING_KINDS), block.is_kind("storage")

    # 40.3.4.a.ii, vi: a DRR-Type I that is not committed has no band, and no output.
    uncommitted = block.is_kind("drr1")[:, None] & (np.nan_to_num(hours.target_mw) == 0)
    target_mw = np.where(uncommitted, np.nan, hours.target_mw)
    found.output_mw[uncommitted & ~np.isnan(found.reading_mw)] = 0

    base_mw = np.where(storage[:, None], storage_base(target_mw, hours.regulation_mw), target_mw)
    base_mw = np.where(
        ramping[:, None], ramping_base(target_mw, hours.previous_target_mw, hours.regulation_mw), base_mw
    )
    registered_ramp = np.array([registration.ramp_mw_per_min for registration in block.registrations])
    ramp = np.where(np.isnan(hours.ramp_mw_per_min), registered_ramp[:, None], hours.ramp_mw_per_min)
    qualified = np.array([registration.regulation_qualified for registration in block.registrations], dtype=bool)

    measured = Measured(
        reading_mw=found.reading_mw,
        baseline_mw=found.baseline_mw,
        output_mw=found.output_mw,
        exempt=exempt_intervals(block, pack),
        estimated=hours.estimated.copy(),
        waiting=found.waiting,
        target_mw=target_mw,
        base_mw=base_mw,
        ramp_mw_per_min=np.where(np.isnan(target_mw), np.nan, ramp * ramping[:, None]),
        storage=storage,
        # 40.3.4.a.v, vii, xiii
        scalable=block.is_kind("generator", "external", "storage") | (block.is_kind("drr2") & qualified),
        meter_mwh=hours.meter_mwh.copy(),
        day_ahead_mwh=hours.day_ahead_mwh.copy(),
        regulation_credits_usd=hours.regulation_credits_usd.copy(),
        excessive_energy_price=hours.excessive_energy_price.copy(),
        explanations=found.explanations,
    )
    groups: dict[Site, dict[int, int]] = defaultdict(dict)
    for row, site in enumerate(block.sites):
        if site.members:
            groups[site][int(hours.start_s[row])] = row
    for group, rows in groups.items():
        common_bus(group, rows, measured, pack)
    return measured


def _sum_of_given(values: Floats) -> Floats:
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


#: How members' values combine. A plain sum is missing as soon as one member's value is.
_COMBINED_BY: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("reading_mw", "output_mw", "meter_mwh"), lambda values: values.sum(axis=0)),
    **dict.fromkeys(("exempt", "estimated", "waiting"), lambda values: values.any(axis=0)),
    **dict.fromkeys(("storage", "scalable"), lambda values: values.all(axis=0)),
    **dict.fromkeys(("baseline_mw", "target_mw", "base_mw", "ramp_mw_per_min"), _sum_of_given),
    **dict.fromkeys(("day_ahead_mwh", "regulation_credits_usd"), _sum_of_given),
    "excessive_energy_price": lambda values: np.fmin.reduce(values),
}


def common_bus(group: Site, rows: dict[int, int], into: Measured, pack: MisoPack) -> None:
    """40.3.4.c: fill in the group's row for each hour with its members taken as one resource."""
    parts: dict[int, list[tuple[Measured, int]]] = defaultdict(list)
    for member in group.members:
        block = Block.of(member, list(rows))
        measured = measure(block, pack)
        group_rows = [rows[hour_s] for hour_s in block.hours.start_s.tolist()]
        for member_row, row in enumerate(group_rows):
            parts[row].append((measured, member_row))
        for member_row, finding in measured.explanations:
            fields = finding.fields | {"member": member.resource_id}
            named = replace(finding, id_parts=(*finding.id_parts, member.resource_id), fields=fields)
            into.explanations.append((group_rows[member_row], named))
    for row, members in parts.items():
        for name, combine in _COMBINED_BY.items():
            getattr(into, name)[row] = combine(np.array([getattr(part, name)[at] for part, at in members]))
