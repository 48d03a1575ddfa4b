"""What a resource's band is drawn from (40.3.4.a)."""

from dataclasses import dataclass

import numpy as np

from bandwatch.markets.miso.band import RAMPING_KINDS, ramping_base, scaled_to_meter, storage_base
from bandwatch.markets.miso.exemptions import exempt_intervals
from bandwatch.markets.miso.output import outputs
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import GROUPED_KINDS, SUPPLY_KINDS
from bandwatch.tariff.demand import coarse_readings
from bandwatch.tariff.facts import Block, Floats, Hours, Mask, any_in_row, is_present, or_else
from bandwatch.tariff.findings import RowFinding, raised
from bandwatch.tariff.results import with_flags

#: While one of these is raised, a better input may still come.
_PROVISIONAL_FLAGS = ("unadjusted", "coarse_reading", "member_missing", "sites_missing")


@dataclass
class Measured:
    hours: Hours
    # By interval.
    reading_mw: Floats
    baseline_mw: Floats
    #: Scaled to the revenue meter, where the tariff does that.
    output_mw: Floats
    unscaled_mw: Floats
    exempt: Mask
    #: A DRR-Type I that is not committed. Its output is 0, with a reading or without.
    uncommitted: Mask
    flags: dict[str, Mask]
    # These three are missing where there is no instruction.
    target_mw: Floats
    base_mw: Floats
    #: Also missing for a kind whose band has no ramp term.
    ramp_mw_per_min: Floats
    # By hour.
    #: There is a reading; in a group, from any member.
    reported: Mask
    storage: Mask
    scalable: Mask
    meter_mwh: Floats
    #: The outputs' energy so far; or the revenue meter's, where outputs that it would scale are missing.
    energy_mwh: Floats
    #: That energy lacks an interval that it needs.
    unmeasured: Mask
    #: That energy lacks an interval, needed or not.
    gaps: Mask
    #: Every interval has an output, or an instruction that makes it 0.
    whole: Mask
    regulation_credits_usd: Floats
    #: The day-ahead schedule. It is missing where the hour's energy is not settled.
    day_ahead_mwh: Floats
    #: It is dispatched, and its energy cannot be settled until it has a schedule.
    no_award: Mask
    explanations: list[RowFinding]

    @property
    def provisional(self) -> Mask:
        """By interval."""
        return np.asarray(np.any([self.flags[name] for name in _PROVISIONAL_FLAGS if name in self.flags], axis=0))

    def flags_of_hour(self, row: int, *, with_gaps: bool = True) -> list[str]:
        """Those that a result for the whole hour inherits."""
        flags = [name for name, mask in self.flags.items() if name != "scaled" and mask[row].any()]
        return sorted(flags + raised(unmeasured=self.gaps[row] and with_gaps))


def measure(block: Block, pack: MisoPack) -> Measured:
    """40.3.4.a.i to iii, v to vii: each interval's base by its resource's kind, and the output to compare with it.

    Interpretation: the base of a DRR-Type I is its current target.
    """
    hours = block.hours
    found = outputs(block, pack)
    ramping, storage = block.is_kind(*RAMPING_KINDS), block.is_kind("storage")
    has_reading = is_present(found.reading_mw)

    # 40.3.4.a.ii, vi: a DRR-Type I that is not committed has no band, and no output.
    uncommitted = block.is_kind("drr1")[:, None] & (np.nan_to_num(hours.target_mw) == 0)
    target_mw = np.where(uncommitted, np.nan, hours.target_mw)
    found.output_mw[uncommitted & has_reading] = 0

    base_mw = np.where(storage[:, None], storage_base(target_mw, hours.regulation_mw), target_mw)
    ramping_base_mw = ramping_base(target_mw, hours.previous_target_mw, hours.regulation_mw)
    base_mw = np.where(ramping[:, None], ramping_base_mw, base_mw)
    registered_ramp = np.array([registration.ramp_mw_per_min for registration in block.registrations])
    ramp = or_else(hours.ramp_mw_per_min, registered_ramp[:, None])
    qualified = np.array([registration.regulation_qualified for registration in block.registrations], dtype=bool)

    # 40.3.4.a.v, vii, xiii. An hour with no forecast has nothing that the meter could scale.
    supply = block.is_kind(*SUPPLY_KINDS)
    scalable = supply | (block.is_kind("drr2") & qualified)
    scalable &= ~found.zeroed.all(axis=1)
    metered, has_output = scalable & is_present(hours.meter_mwh), is_present(found.output_mw)
    scaled, output_mw = metered & has_output.all(axis=1), found.output_mw.copy()
    if scaled.any():
        output_mw[scaled] = scaled_to_meter(output_mw[scaled], hours.meter_mwh[scaled], found.zeroed[scaled])

    known = has_output | uncommitted | found.zeroed
    flags = {
        "coarse_reading": coarse_readings(block, hours.reading_minutes),
        "estimated": hours.estimated.copy(),
        "missing_as_zero": found.zeroed & ~uncommitted,
        "scaled": np.repeat(scaled[:, None], output_mw.shape[1], axis=1),
        "unadjusted": found.waiting,
    }
    in_market, dispatched = block.is_kind(*GROUPED_KINDS, "drr_hourly"), any_in_row(np.abs(target_mw) > 0)
    day_ahead_mwh = np.where(in_market, hours.day_ahead_mwh, np.nan)
    if real_time_only := [row for row, registration in enumerate(block.registrations) if not registration.day_ahead]:
        # Its schedule is 0, in each hour that has a dispatch or any energy to settle.
        has_energy = any_in_row(has_output & ~uncommitted) | metered
        has_energy |= block.is_kind("drr_hourly") & is_present(hours.meter_mwh)
        day_ahead_mwh[real_time_only] = np.where(in_market & (dispatched | has_energy), 0, np.nan)[real_time_only]
    return Measured(
        hours=hours,
        reading_mw=found.reading_mw,
        baseline_mw=found.baseline_mw,
        output_mw=output_mw,
        unscaled_mw=found.output_mw,
        exempt=exempt_intervals(block, pack),
        uncommitted=uncommitted,
        flags=flags if hours.sites is None else with_flags(flags, hours.sites.flags),
        target_mw=target_mw,
        base_mw=base_mw,
        ramp_mw_per_min=np.where(ramping[:, None] & is_present(target_mw), ramp, np.nan),
        reported=any_in_row(has_reading),
        storage=storage,
        scalable=scalable,
        meter_mwh=hours.meter_mwh.copy(),
        energy_mwh=np.where(metered, hours.meter_mwh, np.nansum(output_mw, axis=1) / output_mw.shape[1]),
        unmeasured=~metered & (any_in_row(~known & (supply[:, None] | is_present(target_mw))) | ~any_in_row(known)),
        gaps=~metered & any_in_row(~known),
        whole=(has_output | (uncommitted & is_present(hours.target_mw))).all(axis=1),
        regulation_credits_usd=hours.regulation_credits_usd.copy(),
        day_ahead_mwh=day_ahead_mwh,
        no_award=in_market & dispatched & np.isnan(day_ahead_mwh),
        explanations=found.explanations,
    )
