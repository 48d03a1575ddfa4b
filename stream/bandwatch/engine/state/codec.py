"""One resource's hour as a row of numbers: its facts, and digests of the results last sent.

Stored, a row is a bitmap of which of its first 216 cells are not NaN, followed by those cells as little-endian doubles.
If any later cell has a value, an extension follows: a byte that gives the length of a second bitmap, that bitmap, and
its cells. So a series can be added at the end of `_LAYOUT`, and every stored row stays valid.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from bandwatch.engine.state.store import StateFormatError
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Floats


@dataclass(frozen=True)
class Series:
    """The cells of one record type: for each field, one cell an interval or one for the hour.

    A default is stored as NaN. A cancellation leaves only its version.
    """

    type: str
    slots: int
    #: By field, its first cell. A record type has a `version` among them.
    fields: dict[str, int]

    def cells(self, field: str) -> slice:
        return slice(self.fields[field], self.fields[field] + self.slots)


#: Each record type, or other group of cells; how many cells each of its fields has; and the fields. The order is
#: stored, so only add at the end, where a type may come again with further fields.
#: `span` is how many intervals a record covers.
_LAYOUT = (
    ("telemetry", INTERVALS_PER_HOUR, ("mw", "span", "estimated", "version")),
    ("generation", INTERVALS_PER_HOUR, ("mw", "span", "version")),
    ("baseline", INTERVALS_PER_HOUR, ("mw", "span", "version")),
    (
        "instruction",
        INTERVALS_PER_HOUR,
        ("target_mw", "span", "regulation_mw", "ramp_mw_per_min", "forecast_peak", "version"),
    ),
    ("meter", 1, ("mwh", "version")),
    ("temperature", 1, ("degrees_f", "version")),
    ("award", 1, ("day_ahead_mwh", "regulation_credits_usd", "excessive_energy_price", "version")),
    ("sent intervals", INTERVALS_PER_HOUR, ("digest",)),
    ("sent hour", 1, ("digest", "meter_data_missing")),
    ("marks", 1, ("sampled", "spare")),
    ("award", 1, ("day_ahead_regulation_mw", "day_ahead_spinning_mw", "day_ahead_supplemental_mw")),
    ("award", 1, ("real_time_regulation_mw", "real_time_spinning_mw", "real_time_supplemental_mw")),
    ("offer", 1, ("price", "shutdown_cost_usd", "version")),
)


def _laid_out() -> tuple[dict[str, Series], int]:
    groups, cells = dict[str, Series](), 0
    for name, slots, fields in _LAYOUT:
        for field in fields:
            groups.setdefault(name, Series(name, slots, {})).fields[field] = cells
            cells += slots
    return groups, cells


_GROUPS, CELLS = _laid_out()
#: By record type.
SERIES = {name: series for name, series in _GROUPS.items() if "version" in series.fields}
#: Two flags share their cells with rarer facts, as whole numbers whose lowest bit is the flag:
#: `estimated` adds ZERO_VERIFIED, and CLOCK_ERROR for each second by which the meter's clock is off;
#: `forecast_peak` adds NOTIFIED for each second from the epoch to the notice.
ZERO_VERIFIED, CLOCK_ERROR, NOTIFIED = 2, 4, 2
INTERVAL_DIGESTS = _GROUPS["sent intervals"].cells("digest")
HOUR_DIGEST = _GROUPS["sent hour"].cells("digest").start
#: Set if an interval with a target above zero has no reading.
METER_DATA_MISSING = _GROUPS["sent hour"].cells("meter_data_missing").start
RESULT_CELLS = slice(INTERVAL_DIGESTS.start, METER_DATA_MISSING + 1)
#: Set if the hour has samples.
SAMPLED = _GROUPS["marks"].cells("sampled").start

#: Unpacked at once: enough to spread numpy's fixed costs, and few enough to stay in the processor's cache.
ROWS_PER_BLOCK = 768

_BASE_CELLS = 216
_BITMAP_BYTES = _BASE_CELLS // 8
EMPTY = bytes(_BITMAP_BYTES)


def unpack(rows: Sequence[bytes]) -> Floats:
    bitmaps = np.frombuffer(b"".join([row[:_BITMAP_BYTES] for row in rows]), dtype=np.uint8)
    present = np.unpackbits(bitmaps, bitorder="little").view(bool).reshape(-1, _BASE_CELLS)
    cells = np.full((len(rows), CELLS), np.nan)
    values = b"".join([row[_BITMAP_BYTES:] for row in rows])
    if len(values) > 8 * np.count_nonzero(present):
        ends = (_BITMAP_BYTES + 8 * present.sum(axis=1)).tolist()
        values = b"".join([row[_BITMAP_BYTES:end] for row, end in zip(rows, ends, strict=True)])
        for at, (row, end) in enumerate(zip(rows, ends, strict=True)):
            if extension := row[end:]:
                _unpack_extension(extension, cells[at, _BASE_CELLS:])
    cells[:, :_BASE_CELLS][present] = np.frombuffer(values, dtype="<f8")
    return cells


def _unpack_extension(extension: bytes, into: Floats) -> None:
    values_at = 1 + extension[0]
    given = np.flatnonzero(np.unpackbits(np.frombuffer(extension[1:values_at], dtype=np.uint8), bitorder="little"))
    if given[-1] >= into.size:
        raise StateFormatError("a stored hour has a series that this release does not know; a later release wrote it")
    into[given] = np.frombuffer(extension[values_at:], dtype="<f8")


def values_in(row: bytes, cells: slice) -> dict[int, float]:
    """Those of the cells that have a value, numbered from 0. For one row it is far quicker than `unpack`."""
    assert cells.stop <= _BASE_CELLS
    present = int.from_bytes(row[:_BITMAP_BYTES], "little")
    numbers = _set_bits((present & (1 << cells.stop) - 1) >> cells.start)
    first_byte = _BITMAP_BYTES + 8 * (present & (1 << cells.start) - 1).bit_count()
    return dict(zip(numbers, struct.unpack_from(f"<{len(numbers)}d", row, first_byte), strict=True))


@lru_cache(maxsize=1024)
def _set_bits(bitmap: int) -> list[int]:
    return [bit for bit in range(bitmap.bit_length()) if bitmap >> bit & 1]


def pack(cells: Floats) -> list[bytes]:
    rows = _with_bitmaps(cells[:, :_BASE_CELLS])
    if extended := np.flatnonzero(~np.isnan(cells[:, _BASE_CELLS:]).all(axis=1)).tolist():
        bitmap_length = bytes([-(-(CELLS - _BASE_CELLS) // 8)])
        for at, extension in zip(extended, _with_bitmaps(cells[extended, _BASE_CELLS:]), strict=True):
            rows[at] += bitmap_length + extension
    return rows


def _with_bitmaps(cells: Floats) -> list[bytes]:
    present = cells == cells
    packed_bits = np.packbits(present, axis=1, bitorder="little")
    bitmaps, values, size = (
        packed_bits.tobytes(),
        cells[present].astype("<f8", copy=False).tobytes(),
        packed_bits.shape[1],
    )
    ends = np.cumsum(np.bitwise_count(packed_bits).sum(axis=1, dtype=np.int64) * 8).tolist()
    return [
        bitmaps[at : at + size] + values[start:end]
        for at, (start, end) in zip(range(0, len(bitmaps), size), pairwise([0, *ends]), strict=True)
    ]


def bits(*cells: slice | int) -> int:
    """A selection of cells, for `has_any`."""
    ranges = (range(cell, cell + 1) if isinstance(cell, int) else range(CELLS)[cell] for cell in cells)
    return sum(1 << cell for selected in ranges for cell in selected)


def has_any(row: bytes, selection: int) -> bool:
    present = int.from_bytes(row[:_BITMAP_BYTES], "little")
    if selection >> _BASE_CELLS and (extension := row[_BITMAP_BYTES + 8 * present.bit_count() :]):
        present |= int.from_bytes(extension[1 : 1 + extension[0]], "little") << _BASE_CELLS
    return bool(present & selection)


def _ever_sent(name: str) -> int:
    # With its versions, so that a cancellation does not move the watermark back.
    return bits(SERIES[name].cells(next(iter(SERIES[name].fields))), SERIES[name].cells("version"))


TELEMETRY_BITS = _ever_sent("telemetry")
BASELINE_BITS = _ever_sent("baseline")
MEASUREMENT_BITS = TELEMETRY_BITS | _ever_sent("meter") | bits(SAMPLED)
INSTRUCTION_BITS = bits(SERIES["instruction"].cells("target_mw"))
LONG_INSTRUCTION_BITS = bits(SERIES["instruction"].cells("span"))
METER_DATA_MISSING_BITS = bits(METER_DATA_MISSING)
SAMPLED_BITS = bits(SAMPLED)
READING_BITS = bits(SERIES["telemetry"].cells("mw"))
