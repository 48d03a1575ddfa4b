"""One resource's hour as a row of numbers: its facts, and digests of the results last sent.

Stored, a row is a bitmap of the cells that are not NaN, followed by those cells as little-endian doubles.
The order of the cells is part of the state format.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Floats


@dataclass(frozen=True)
class Series:
    """The cells of one record type: for each field, one cell an interval or one for the hour.

    A default is stored as NaN. A cancellation leaves only its version.
    """

    type: str
    first_cell: int
    slots: int
    #: The last is always the version.
    fields: tuple[str, ...]

    def cells(self, field: str) -> slice:
        start = self.first_cell + self.fields.index(field) * self.slots
        return slice(start, start + self.slots)


def _lay_out(*layout: tuple[str, int, tuple[str, ...]]) -> tuple[dict[str, Series], int]:
    series, cell = {}, 0
    for name, slots, fields in layout:
        series[name] = Series(name, cell, slots, (*fields, "version"))
        cell += slots * (len(fields) + 1)
    return series, cell


#: `span` is how many intervals a record covers.
SERIES, _FACT_CELLS = _lay_out(
    ("telemetry", INTERVALS_PER_HOUR, ("mw", "span", "estimated")),
    ("generation", INTERVALS_PER_HOUR, ("mw", "span")),
    ("baseline", INTERVALS_PER_HOUR, ("mw", "span")),
    (
        "instruction",
        INTERVALS_PER_HOUR,
        ("target_mw", "span", "regulation_mw", "ramp_mw_per_min", "forecast_peak"),
    ),
    ("meter", 1, ("mwh",)),
    ("temperature", 1, ("degrees_f",)),
    ("award", 1, ("day_ahead_mwh", "regulation_credits_usd", "excessive_energy_price")),
)
#: Two flags share their cells with rarer facts, as whole numbers whose lowest bit is the flag:
#: `estimated` adds ZERO_VERIFIED, and CLOCK_ERROR for each second by which the meter's clock is off;
#: `forecast_peak` adds NOTIFIED for each second from the epoch to the notice.
ZERO_VERIFIED, CLOCK_ERROR, NOTIFIED = 2, 4, 2
INTERVAL_DIGESTS = slice(_FACT_CELLS, _FACT_CELLS + INTERVALS_PER_HOUR)
HOUR_DIGEST = INTERVAL_DIGESTS.stop
#: Set if an interval with a target above zero has no reading.
METER_DATA_MISSING = HOUR_DIGEST + 1
RESULT_CELLS = slice(_FACT_CELLS, METER_DATA_MISSING + 1)
#: Set if the hour has samples.
SAMPLED = METER_DATA_MISSING + 1
CELLS = 216

BITMAP_BYTES = CELLS // 8
EMPTY = bytes(BITMAP_BYTES)


def unpack(rows: Sequence[bytes]) -> Floats:
    bitmaps = np.frombuffer(b"".join([row[:BITMAP_BYTES] for row in rows]), dtype=np.uint8)
    cells = np.full(len(rows) * CELLS, np.nan)
    present = np.unpackbits(bitmaps, bitorder="little").view(bool)
    cells[present] = np.frombuffer(b"".join([row[BITMAP_BYTES:] for row in rows]), dtype="<f8")
    return cells.reshape(-1, CELLS)


def pack(cells: Floats) -> list[bytes]:
    present = cells == cells
    packed_bits = np.packbits(present, axis=1, bitorder="little")
    bitmaps, values = packed_bits.tobytes(), cells[present].astype("<f8", copy=False).tobytes()
    ends = np.cumsum(np.bitwise_count(packed_bits).sum(axis=1, dtype=np.int64) * 8).tolist()
    return [
        bitmaps[at : at + BITMAP_BYTES] + values[start:end]
        for at, (start, end) in zip(range(0, len(bitmaps), BITMAP_BYTES), pairwise([0, *ends]), strict=True)
    ]


def bits(*cells: slice | int) -> int:
    """A selection of cells, for `has_any`."""
    ranges = (range(cell, cell + 1) if isinstance(cell, int) else range(CELLS)[cell] for cell in cells)
    return sum(1 << cell for selected in ranges for cell in selected)


def has_any(row: bytes, selection: int) -> bool:
    return bool(int.from_bytes(row[:BITMAP_BYTES], "little") & selection)


def _ever_sent(name: str) -> int:
    # With its versions, so that a cancellation does not move the watermark back.
    return bits(SERIES[name].cells(SERIES[name].fields[0]), SERIES[name].cells("version"))


TELEMETRY_BITS = _ever_sent("telemetry")
BASELINE_BITS = _ever_sent("baseline")
MEASUREMENT_BITS = TELEMETRY_BITS | _ever_sent("meter") | bits(SAMPLED)
INSTRUCTION_BITS = bits(SERIES["instruction"].cells("target_mw"))
LONG_INSTRUCTION_BITS = bits(SERIES["instruction"].cells("span"))
METER_DATA_MISSING_BITS = bits(METER_DATA_MISSING)
SAMPLED_BITS = bits(SAMPLED)
READING_BITS = bits(SERIES["telemetry"].cells("mw"))
