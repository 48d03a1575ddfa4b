"""An interval's state against a tolerance band, whichever market draws it."""

import numpy as np

from bandwatch.tariff.facts import Floats, Ints, Mask, rounded
from bandwatch.tariff.results import DEFICIENT, EXCESSIVE, EXEMPT, IN_BAND, NO_BASELINE, UNINSTRUCTED


def interval_states(output_mw: Floats, lower_mw: Floats, upper_mw: Floats, instructed: Mask, exempt: Mask) -> Ints:
    """Output above the upper threshold is excessive, and below the lower one deficient.

    On a threshold is inside. `uninstructed`, then `no_baseline`, then `exempt` take precedence.
    """
    output_mw = rounded(output_mw)
    state = np.where(output_mw < rounded(lower_mw), DEFICIENT, IN_BAND)
    state[output_mw > rounded(upper_mw)] = EXCESSIVE
    state[exempt] = EXEMPT
    state[np.isnan(output_mw)] = NO_BASELINE
    state[~instructed] = UNINSTRUCTED
    return state


def run_lengths(counted: Mask) -> Ints:
    """How many consecutive intervals are outside the band, up to each one.

    Interpretation: a run lies within one clock hour.

    >>> run_lengths(np.array([[True, True, False, True]]))
    array([[1, 2, 0, 1]])
    """
    position = np.arange(1, counted.shape[1] + 1)
    lengths: Ints = position - np.maximum.accumulate(np.where(counted, 0, position), axis=1)
    return lengths
