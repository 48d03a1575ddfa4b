"""Digests of many results at once, by which the engine knows what has changed since it was sent."""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwatch.tariff.facts import Floats

_ODD = np.uint64(0x9E3779B97F4A7C15)
_SHIFT = np.uint64(32)


@lru_cache(maxsize=4096)
def text_digest(*parts: str | None) -> float:
    return float(int.from_bytes(blake2b(repr(parts).encode(), digest_size=6).digest(), "little"))


def digest(columns: Iterable[NDArray[Any]]) -> Floats:
    """For each position in the columns, a whole number of 52 bits, which a double holds exactly."""
    # NaN has many bit patterns, and infinity, which no result holds, has one.
    words = np.fmin(np.array(list(columns), dtype=np.float64), np.inf).view(np.uint64)
    state = np.zeros(words.shape[1], dtype=np.uint64)
    for word in words:
        state ^= word
        state ^= state >> _SHIFT
        state *= _ODD
    state ^= state >> _SHIFT
    return ((state * _ODD) >> np.uint64(12)).astype(np.float64)
