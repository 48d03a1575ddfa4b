"""Instructions in exact time, and which of them governs when.

An hour's row holds instructions by the interval. One that starts or ends off the 5-minute grid, or has an
`event_id`, is also stored whole under a key of its own.
"""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import orjson

from bandwatch.engine.state.codec import NOTIFIED, SERIES, values_in
from bandwatch.engine.state.store import StateFormatError
from bandwatch.records.inputs import Instruction
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, format_instant
from bandwatch.records.wire import Raw
from bandwatch.tariff.facts import Dispatch, Floats, any_in_row

_FORMAT = 1
_CELLS = SERIES["instruction"]
_SLOTS = np.arange(INTERVALS_PER_HOUR)


class Exact(NamedTuple):
    """The winning instruction of one start time. `dispatch` is None once it is cancelled."""

    version: int
    dispatch: Dispatch | None

    @classmethod
    def of(cls, record: Instruction) -> "Exact":
        start_s = record.interval_start.timestamp()
        dispatch = Dispatch(
            start_s,
            record.until.timestamp() if record.until else start_s + INTERVAL_S,
            record.target_mw,
            record.regulation_mw,
            record.ramp_mw_per_min,
            record.cause == "forecast_peak",
            record.notified_at.timestamp() if record.notified_at else None,
            record.event_id,
        )
        return cls(record.version, None if record.cancelled else dispatch)

    def record(self, resource_id: str, start_s: float) -> Raw:
        """The input record that it was made from."""
        identity = {"type": "instruction", "resource_id": resource_id, "interval_start": format_instant(start_s)}
        if (dispatch := self.dispatch) is None:
            return identity | {"version": self.version, "cancelled": True}
        return identity | {
            "version": self.version,
            "until": format_instant(dispatch.end_s),
            "target_mw": dispatch.target_mw,
            "regulation_mw": dispatch.regulation_mw,
            "ramp_mw_per_min": dispatch.ramp_mw_per_min,
            "cause": "forecast_peak" if dispatch.forecast_peak else None,
            "notified_at": dispatch.notified_s and format_instant(dispatch.notified_s),
            "event_id": dispatch.event_id,
        }


def pack_exact(by_start: dict[float, Exact]) -> bytes:
    entries = [
        [start_s, version, dispatch and dispatch[1:]] for start_s, (version, dispatch) in sorted(by_start.items())
    ]
    return orjson.dumps({"format": _FORMAT, "instructions": entries})


def unpack_exact(stored: bytes) -> dict[float, Exact]:
    fields = orjson.loads(stored)
    if fields["format"] != _FORMAT:
        raise StateFormatError(f"stored instructions have format {fields['format']}; this release reads {_FORMAT}")
    return {
        start_s: Exact(version, terms and Dispatch(start_s, *terms))
        for start_s, version, terms in fields["instructions"]
    }


def runs_past_its_hour(cells: Floats) -> list[bool]:
    """By row, whether it has an instruction that runs into a later hour."""
    found: list[bool] = any_in_row(_SLOTS + cells[:, _CELLS.cells("span")] > INTERVALS_PER_HOUR).tolist()
    return found


def starting_in(hour_s: int, row: bytes, exact: dict[float, Exact]) -> list[Dispatch]:
    """The instructions that start in an hour, each whole, earliest first."""
    found = [entry.dispatch for entry in exact.values() if entry.dispatch is not None]
    given = values_in(row, slice(_CELLS.cells("target_mw").start, _CELLS.cells("version").start))
    has_terms = len(given) > 0 and max(given) >= INTERVALS_PER_HOUR
    for slot, target_mw in given.items():
        if slot >= INTERVALS_PER_HOUR or (start_s := hour_s + slot * INTERVAL_S) in exact:
            continue
        if not has_terms:
            found.append(Dispatch(start_s, start_s + INTERVAL_S, target_mw + 0.0, 0.0))
            continue
        span, regulation_mw, ramp, shared = (given.get(slot + field * INTERVALS_PER_HOUR) for field in range(1, 5))
        notified_s, forecast_peak = divmod(shared or 0, NOTIFIED)
        terms = (target_mw + 0.0, regulation_mw or 0.0, ramp, bool(forecast_peak), notified_s or None)
        found.append(Dispatch(start_s, start_s + (span or 1) * INTERVAL_S, *terms))
    return sorted(found, key=attrgetter("start_s")) if exact else found


def governing_in(hour_s: int, instructions: Sequence[Dispatch]) -> Sequence[Dispatch]:
    """The hour cut into stretches, each under the latest instruction to start of those that cover it.

    The instructions come earliest first. Stretches that meet and have the same terms are joined.
    """
    if any(earlier.end_s > later.start_s for earlier, later in pairwise(instructions)):
        edges_s = sorted({edge_s for dispatch in instructions for edge_s in dispatch[:2]})
        instructions = [
            Dispatch(start_s, end_s, *governs[2:])
            for start_s, end_s in pairwise(edges_s)
            if (governs := next((one for one in reversed(instructions) if one.start_s <= start_s < one.end_s), None))
        ]
    joined: list[list[Any]] = []
    for dispatch in instructions:
        if joined and joined[-1][1] == dispatch.start_s and joined[-1][2] == dispatch[2:]:
            joined[-1][1] = dispatch.end_s
        else:
            joined.append([dispatch.start_s, dispatch.end_s, dispatch[2:]])
    return [
        Dispatch(max(start_s, hour_s), min(end_s, hour_s + HOUR_S), *terms)
        for start_s, end_s, terms in joined
        if end_s > hour_s and start_s < hour_s + HOUR_S
    ]
