"""The Tolerance Band and the four-consecutive-interval rule (40.3.4.a, b). All quantities are MW."""

import numpy as np

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import INTERVAL_S, INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Floats, Ints, Mask, rounded
from bandwatch.tariff.results import DEFICIENT, EXCESSIVE, EXEMPT, IN_BAND, NO_BASELINE, UNINSTRUCTED

#: 40.3.4.a.i. The text gives a DEAR no band of its own, so it has this one.
RAMPING_KINDS = ("generator", "external", "drr2", "dear")


def ramping_base(target: Floats, previous_target: Floats, regulation: Floats) -> Floats:
    """40.3.4.a.i: the mean of this and the previous Dispatch Target, plus regulation."""
    return (target + np.where(np.isnan(previous_target), target, previous_target)) / 2 + regulation


def storage_base(target: Floats, regulation: Floats) -> Floats:
    """40.3.4.a.iii."""
    return target + regulation


def half_width(base: Floats, ramp_mw_per_min: Floats, pack: MisoPack) -> Floats:
    """40.3.4.a.i to iii, held to the limits of a.iv. Only a.i has a ramp; pass 0 for the others."""
    width = pack.band_fraction * np.abs(base) + ramp_mw_per_min * (INTERVAL_S / 60)
    return np.clip(width, pack.band_min_mw, pack.band_max_mw)


def thresholds(base: Floats, width: Floats, may_be_negative: Mask) -> tuple[Floats, Floats]:
    """40.3.4.a.iv: the Deficient Energy Threshold, floored at zero but for storage, and the Excessive."""
    lower = np.where(may_be_negative | (base < 0), base - width, np.maximum(base - width, 0))
    return lower, base + width


def scaled_to_meter(output: Floats, meter_mwh: Floats, zeroed: Mask) -> Floats:
    """40.3.4.a.v: each row's twelve outputs, scaled by Actual Energy Injection.

    Where a ratio would be undefined or would flip signs, the difference is added instead, but never to an output that
    the tariff has `zeroed`.
    """
    meter_mwh = meter_mwh[:, None]
    energy_mwh = output.sum(axis=1, keepdims=True) / INTERVALS_PER_HOUR
    all_values = np.hstack([output, meter_mwh])
    one_sign = (all_values >= 0).all(axis=1, keepdims=True) | (all_values <= 0).all(axis=1, keepdims=True)
    by_ratio = one_sign & (rounded(energy_mwh) != 0)
    added_mw = (meter_mwh - energy_mwh) * ~zeroed / (~zeroed).mean(axis=1, keepdims=True)
    return np.where(by_ratio, output * meter_mwh / np.where(by_ratio, energy_mwh, 1), output + added_mw)


def interval_states(output: Floats, lower: Floats, upper: Floats, instructed: Mask, exempt: Mask) -> Ints:
    """The first state that fits. On a threshold is inside."""
    output = rounded(output)
    state = np.where(output > rounded(upper), EXCESSIVE, np.where(output < rounded(lower), DEFICIENT, IN_BAND))
    state[exempt] = EXEMPT
    state[np.isnan(output)] = NO_BASELINE
    state[~instructed] = UNINSTRUCTED
    return state


def run_lengths(counted: Mask) -> Ints:
    """40.3.4.b: how many consecutive intervals of the hour count, up to each one.

    >>> run_lengths(np.array([[True, True, False, True]]))
    array([[1, 2, 0, 1]])
    """
    position = np.arange(1, counted.shape[1] + 1)
    lengths: Ints = position - np.maximum.accumulate(np.where(counted, 0, position), axis=1)
    return lengths


def energy_mwh(megawatts: Floats, counted: Mask) -> Floats:
    """40.3.4.a.v to xiii: the hour's energy in the intervals that count."""
    total: Floats = np.where(counted, megawatts, 0).sum(axis=1) / INTERVALS_PER_HOUR
    return total
