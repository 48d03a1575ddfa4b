"""Sums over an aggregate's sites, and each site's share in them.

They are whole numbers of billionths. So they come out the same in any order, and a share can be taken out exactly.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import cramjam
import numpy as np
import orjson
from numpy.typing import ArrayLike

from bandwatch.tariff.facts import Floats, Ints

_UNITS = 1e9
#: The name of the `IntervalSums`. A market's own terms have other names.
INTERVALS = "intervals"
#: With a time after it, the name of the `HistorySums` of the sites that join then, less those of the sites that leave.
HISTORY = "history "

#: What a site's hour adds, by aggregate and name.
Share = dict[tuple[str, str], Ints]
#: What an aggregate's hour has, by name. A sum of zeros is left out.
Sums = Mapping[str, list[int]]


def to_units(values: ArrayLike) -> Ints:
    return np.rint(np.asarray(values, dtype=float) * _UNITS).astype(np.int64)


def from_units(units: ArrayLike) -> Floats:
    return np.asarray(units, dtype=np.int64) / _UNITS


def pack_share(share: Share) -> bytes | None:
    """A line of JSON with each entry's aggregate, name and length, and then their numbers; compressed with LZ4."""
    if not share:
        return None
    entries = orjson.dumps([(*name, units.size) for name, units in share.items()])
    return bytes(cramjam.lz4.compress_block(b"".join([entries, b"\n", *map(np.ndarray.tobytes, share.values())])))


def unpack_share(stored: bytes | None) -> Share:
    if stored is None:
        return {}
    entries, _, numbers = bytes(cramjam.lz4.decompress_block(stored)).partition(b"\n")
    units, share, at = np.frombuffer(numbers, dtype="<i8"), {}, 0
    for aggregate, name, size in orjson.loads(entries):
        share[aggregate, name] = units[at : at + size]
        at += size
    return share


def unpack_sums(stored: bytes | None) -> Sums:
    return orjson.loads(stored) if stored else {}


def added(each: Iterable[Sums]) -> Sums:
    by_name = defaultdict(list)
    for sums in each:
        for name, units in sums.items():
            by_name[name].append(units)
    totals = {name: [*map(sum, zip(*rows, strict=True))] for name, rows in sorted(by_name.items())}
    return {name: units for name, units in totals.items() if any(units)}


def pack_sums(sums: Sums) -> bytes | None:
    return orjson.dumps(sums) if sums else None
