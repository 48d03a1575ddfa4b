"""How many sites a sample needs (7.2.3), and the precision that one has reached (7.3.1)."""

from collections.abc import Sequence
from math import ceil, sqrt
from statistics import fmean, stdev
from typing import NamedTuple

from bandwatch.markets.isone.pack import ISONE_2007

REQUIRED_PRECISION = ISONE_2007.sampling_precision


class SampleSize(NamedTuple):
    exact: float
    needed: int


class Achieved(NamedTuple):
    mean: float
    variation: float
    precision: float


def sample_size(variation: float, precision: float = REQUIRED_PRECISION, population: int | None = None) -> SampleSize:
    """7.2.3: a sample needs (t × variation ÷ precision)² sites, or fewer from a population under 200."""
    size = (ISONE_2007.sampling_t_value * variation / precision) ** 2
    if population is not None and population < ISONE_2007.large_population:
        size /= 1 + size / population
    return SampleSize(size, max(ceil(round(size, 9)), 1))


def achieved_precision(values: Sequence[float], population: int | None = None) -> Achieved:
    """7.3.1: a sample's precision is t × variation ÷ √n, or better in a population under 200.

    Raises ValueError for a sample that has no precision.
    """
    if len(values) < 2:
        raise ValueError("a sample needs at least two values")
    if population is not None and population < len(values):
        raise ValueError(f"the sample has {len(values)} values, which is more than the population of {population}")
    if (mean := fmean(values)) <= 0:
        raise ValueError(f"the sample's mean is {mean:g}, and a relative precision needs one above zero")
    variation = stdev(values) / mean
    precision = ISONE_2007.sampling_t_value * variation / sqrt(len(values))
    if population is not None and population < ISONE_2007.large_population:
        precision *= sqrt(1 - len(values) / population)
    return Achieved(mean, variation, precision)
