"""Each interval against its band, and each hour's energy (40.3.4.a, b)."""

import numpy as np

from bandwatch.markets.miso import band
from bandwatch.markets.miso.measure import Measured
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.band import interval_states, run_lengths
from bandwatch.tariff.facts import Floats, Mask, any_in_row, is_present, or_else
from bandwatch.tariff.results import DEFICIENT, EXCESSIVE, EXEMPT, NO_BASELINE, HourTotals, Intervals


def assess_intervals(measured: Measured, banded: Mask, pack: MisoPack) -> Intervals:
    """40.3.4.a: each interval's band, and its state against it. `banded` marks the rows that have such a band."""
    no_band = ~banded[:, None]
    base_mw = np.where(no_band, np.nan, measured.base_mw)
    width_mw = band.half_width(base_mw, measured.ramp_mw_per_min, pack)
    lower_mw, upper_mw = band.thresholds(base_mw, width_mw, measured.storage[:, None])
    instructed = is_present(measured.target_mw)
    state = interval_states(measured.output_mw, lower_mw, upper_mw, instructed, measured.exempt | no_band)
    return Intervals(
        reading_mw=measured.reading_mw,
        target_mw=measured.target_mw,
        output_mw=measured.output_mw,
        baseline_mw=measured.baseline_mw,
        base_mw=base_mw,
        lower_mw=lower_mw,
        upper_mw=upper_mw,
        state=state,
        run_length=run_lengths((state == EXCESSIVE) | (state == DEFICIENT)),
        excused=measured.exempt,
        provisional=(state == NO_BASELINE) | measured.provisional,
        flags=measured.flags | {"no_band": no_band & (state == EXEMPT)},
    )


def excess_mw(intervals: Intervals, triggered: Mask) -> Floats:
    """40.3.4.a.v to vii: in a triggered hour, each interval's output above its band."""
    return np.where(triggered[:, None] & (intervals.state == EXCESSIVE), intervals.output_mw - intervals.upper_mw, 0)


def assess_hours(measured: Measured, intervals: Intervals, pack: MisoPack) -> HourTotals:
    """40.3.4.a.v to xiii, b: four consecutive intervals outside the band trigger the hour.

    Only a triggered hour has Excessive or Deficient Energy. Non-Excessive Energy is the hour's energy less the
    Excessive.
    """
    output_mw = intervals.output_mw
    longest_run = intervals.run_length.max(axis=1)
    triggered = longest_run >= pack.consecutive_intervals

    # In a triggered hour every interval outside the band counts, not only those of the run.
    deficient = triggered[:, None] & (intervals.state == DEFICIENT)
    excessive_mwh = excess_mw(intervals, triggered).sum(axis=1) / INTERVALS_PER_HOUR
    return HourTotals(
        present=measured.reported.copy(),
        intervals=(is_present(intervals.reading_mw) & is_present(output_mw)).sum(axis=1),
        triggered=triggered,
        longest_run=longest_run,
        actual_energy_mwh=or_else(measured.meter_mwh, measured.energy_mwh),
        excessive_mwh=excessive_mwh,
        deficient_mwh=band.energy_mwh(intervals.lower_mw - output_mw, deficient),
        non_excessive_mwh=measured.energy_mwh - excessive_mwh,
        regulation_credits_usd=measured.regulation_credits_usd,
        provisional=~measured.whole | any_in_row(measured.provisional),
        flags={"no_award": measured.no_award},
    )
