"""The Operating Tolerance, and each interval's state against it (4.4.4, 4.4.4.1)."""

from dataclasses import dataclass, replace

import numpy as np

from bandwatch.markets.spp import output
from bandwatch.markets.spp.pack import Spp2026Pack
from bandwatch.records.inputs import SUPPLY_KINDS, Resource
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.band import interval_states, run_lengths
from bandwatch.tariff.demand import by_row
from bandwatch.tariff.facts import Block, Floats, Mask, ResourceFacts, is_present
from bandwatch.tariff.findings import RowFinding
from bandwatch.tariff.results import DEFICIENT, EXCESSIVE, Intervals


@dataclass
class Measured:
    """By interval."""

    #: With no band as yet.
    intervals: Intervals
    setpoint_mw: Floats
    limit_mw: Floats
    exempt: Mask
    explanations: list[RowFinding]


def tolerance_mw(limit_mw: Floats, pack: Spp2026Pack) -> Floats:
    """4.4.4.1(4): 10% of a limit of up to 50 MW; 5% of a greater one, held to between 5 and 20 MW.

    >>> tolerance_mw(np.array([40, 50, 60, 200, 900]), Spp2026Pack(name="spp")).tolist()
    [4.0, 5.0, 5.0, 10.0, 20.0]
    """
    large_mw = np.clip(pack.tolerance_fraction * limit_mw, pack.tolerance_min_mw, pack.tolerance_max_mw)
    return np.where(np.round(limit_mw, 6) <= pack.small_limit_mw, pack.small_tolerance_fraction * limit_mw, large_mw)


def exempt_intervals(block: Block, pack: Spp2026Pack) -> Mask:
    """4.4.4: an interval that includes a reserve deployment is exempt. So is one that overlaps an `exemption`.

    Interpretation: a deployment with no `end` lasts for its period.
    """

    def spans_s(resource: ResourceFacts, _: Resource) -> list[tuple[float, float]]:
        period_s = pack.deployment_period_minutes * 60
        deployed_s = [
            (call.time_s, call.end.timestamp() if call.end else call.time_s + period_s) for call in resource.deployments
        ]
        return [*((found.time_s, found.end.timestamp()) for found in resource.exemptions), *deployed_s]

    return block.overlapping(spans_s)


def measure(block: Block, pack: Spp2026Pack) -> Measured:
    """4.4.4.1(1): the deviation is of the interval's mean output from its mean ramped setpoint.

    Interpretation: that setpoint is the instruction's target plus its regulation. A demand resource's output is the
    one that it is paid for, and any other's is its telemetry.
    """
    hours = block.hours
    meter_mwh = np.where(block.is_kind(*SUPPLY_KINDS), np.nan, hours.meter_mwh)
    intervals, explanations = output.intervals(replace(block, hours=replace(hours, meter_mwh=meter_mwh)), pack)
    setpoint_mw = hours.target_mw + hours.regulation_mw
    minutes = np.where(
        output.is_flat(hours) & is_present(meter_mwh)[:, None], 60, (hours.sites or hours).reading_minutes
    )
    if (minutes > 5).any():
        coarse = _spans_two_setpoints(setpoint_mw, minutes) & is_present(intervals.reading_mw)
        intervals.flags["coarse_reading"] = intervals.flags["coarse_reading"] | coarse
        intervals.provisional |= coarse
    limits_mw = by_row([getattr(found.program, "emergency_max_mw", None) or np.nan for found in block.registrations])
    limit_mw = np.repeat(limits_mw, INTERVALS_PER_HOUR, axis=1)
    return Measured(intervals, setpoint_mw, limit_mw, exempt_intervals(block, pack), explanations)


def _spans_two_setpoints(setpoint_mw: Floats, reading_minutes: Floats) -> Mask:
    """A 15 or 60-minute reading cannot show whether a setpoint that moved within it was followed."""
    found = np.zeros(setpoint_mw.shape, dtype=bool)
    for minutes in (15, 60):
        by_reading = setpoint_mw.reshape(len(setpoint_mw), 60 // minutes, minutes // 5)
        moved = (by_reading != by_reading[:, :, :1]).any(axis=2).repeat(minutes // 5, axis=1)
        found |= moved & (reading_minutes == minutes)
    return found & is_present(setpoint_mw)


def assess(measured: Measured, pack: Spp2026Pack) -> Intervals:
    """4.4.4.1(2): an interval is outside if its deviation is greater than the tolerance. No run is needed."""
    found, base_mw, width_mw = measured.intervals, measured.setpoint_mw, tolerance_mw(measured.limit_mw, pack)
    lower_mw, upper_mw = base_mw - width_mw, base_mw + width_mw
    state = interval_states(found.output_mw, lower_mw, upper_mw, is_present(base_mw), measured.exempt)
    return replace(
        found,
        base_mw=base_mw,
        lower_mw=lower_mw,
        upper_mw=upper_mw,
        state=state,
        run_length=run_lengths((state == EXCESSIVE) | (state == DEFICIENT)),
        excused=measured.exempt | found.flags["coarse_reading"],
        flags={name: mask for name, mask in found.flags.items() if name != "no_band"},
    )
