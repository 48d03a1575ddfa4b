"""The Tolerance Band and the four-consecutive-interval rule (40.3.4.a, b). All quantities are MW."""

import numpy as np

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import INTERVAL_S, INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Floats, Mask, any_in_row, or_else, rounded

#: 40.3.4.a.i. The text gives a DEAR no band of its own, so it has this one.
RAMPING_KINDS = ("generator", "external", "drr2", "dear")


def ramping_base(target_mw: Floats, previous_target_mw: Floats, regulation_mw: Floats) -> Floats:
    """40.3.4.a.i: the base is the mean of this and the previous Dispatch Target, plus regulation.

    Interpretation: with no previous target, this one is used twice.
    """
    return (target_mw + or_else(previous_target_mw, target_mw)) / 2 + regulation_mw


def storage_base(target_mw: Floats, regulation_mw: Floats) -> Floats:
    """40.3.4.a.iii: the base for storage is this Dispatch Target plus regulation."""
    return target_mw + regulation_mw


def half_width(base_mw: Floats, ramp_mw_per_min: Floats, pack: MisoPack) -> Floats:
    """40.3.4.a.i to iv: the half-width is 8% of the base plus five minutes of ramp, held to between 6 and 30 MW.

    A pack may take the lesser of the two terms instead. Where the ramp is NaN there is no ramp term (a.ii, iii), and
    the percentage stands alone.
    """
    percentage_mw, ramp_mw = pack.band_fraction * np.abs(base_mw), ramp_mw_per_min * (INTERVAL_S / 60)
    width_mw = np.fmin(percentage_mw, ramp_mw) if pack.ramp_term == "lesser" else percentage_mw + np.fmax(ramp_mw, 0)
    return np.clip(width_mw, pack.band_min_mw, pack.band_max_mw)


def thresholds(base_mw: Floats, width_mw: Floats, may_be_negative: Mask) -> tuple[Floats, Floats]:
    """40.3.4.a.iv: the Deficient and Excessive Energy Thresholds are a half-width either side of the base.

    The lower one is floored at zero, except for storage. Interpretation: nor is it floored if the base is negative.
    """
    lower_mw = np.where(may_be_negative | (base_mw < 0), base_mw - width_mw, np.maximum(base_mw - width_mw, 0))
    return lower_mw, base_mw + width_mw


def scaled_to_meter(output_mw: Floats, meter_mwh: Floats, zeroed: Mask) -> Floats:
    """40.3.4.a.v: an hour's twelve outputs are scaled so that their energy equals Actual Energy Injection.

    Interpretation: where a ratio would be undefined or would flip signs, the difference is added instead, but never to
    an output that the tariff has `zeroed`.
    """
    meter_mwh = meter_mwh[:, None]
    energy_mwh = output_mw.sum(axis=1, keepdims=True) / INTERVALS_PER_HOUR
    all_values = np.hstack([output_mw, meter_mwh])
    one_sign = ~(any_in_row(all_values < 0) & any_in_row(all_values > 0))
    by_ratio = one_sign[:, None] & (rounded(energy_mwh) != 0)
    added_mw = (meter_mwh - energy_mwh) * ~zeroed / (~zeroed).mean(axis=1, keepdims=True)
    return np.where(by_ratio, output_mw * meter_mwh / np.where(by_ratio, energy_mwh, 1), output_mw + added_mw)


def energy_mwh(megawatts: Floats, counted: Mask) -> Floats:
    """40.3.4.a.v to xiii: the hour's energy in the intervals that count."""
    total: Floats = np.where(counted, megawatts, 0).sum(axis=1) / INTERVALS_PER_HOUR
    return total
