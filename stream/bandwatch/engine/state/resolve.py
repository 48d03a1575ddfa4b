"""From stored cells to the facts that the rules read: which record governs each interval."""

from collections.abc import Mapping, Sequence

import numpy as np

from bandwatch.engine.state.codec import CLOCK_ERROR, SERIES, ZERO_VERIFIED
from bandwatch.records.inputs import RESERVE_FIELDS, Resource
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import INTERVAL_OFFSETS_S, Checked, Dispatch, Floats, Hours, Ints, Mask, any_in_row, or_nan
from bandwatch.tariff.validation import failures

_SLOTS = np.arange(INTERVALS_PER_HOUR)
_INSTRUCTION_FIELDS = ("target_mw", "regulation_mw", "ramp_mw_per_min")
_RESERVE_CELLS = {
    market: slice(SERIES["award"].cells(fields[0]).start, SERIES["award"].cells(fields[-1]).stop)
    for market, fields in RESERVE_FIELDS.items()
}


def governing(cells: Floats, name: str, fields: Sequence[str]) -> list[Floats]:
    """Each field's value in each interval, from the latest record to start that covers it."""
    series = SERIES[name]
    values = [cells[:, series.cells(field)].copy() for field in fields]
    span = cells[:, series.cells("span")]
    rows = np.flatnonzero((span > 1).any(axis=1))
    if rows.size:
        end = np.where(np.isnan(values[0][rows]), 0, _SLOTS + np.fmax(span[rows], 1))
        # covers[row, interval, start]
        covers = (_SLOTS[:, None] >= _SLOTS) & (end[:, None, :] > _SLOTS[:, None])
        latest = INTERVALS_PER_HOUR - 1 - covers[:, :, ::-1].argmax(axis=2)
        for value in values:
            value[rows] = np.where(covers.any(axis=2), np.take_along_axis(value[rows], latest, axis=1), np.nan)
    return values


def _flag(shared_cells: Floats) -> Mask:
    flag: Mask = np.fmod(shared_cells, 2) == 1 if (shared_cells > 1).any() else shared_cells == 1
    return flag


def _validate(
    validated: Mapping[int, Resource], reading_mw: Floats, quality: Floats, meter_mwh: Floats
) -> dict[int, Checked]:
    """Check those rows, and take the readings that fail out of `reading_mw`."""
    chosen = list(validated)
    raw_mw, packed = reading_mw[chosen], np.nan_to_num(quality[chosen]).astype(np.int64)
    failed = failures(
        list(validated.values()),
        raw_mw,
        meter_mwh[chosen],
        clock_error_s=packed // CLOCK_ERROR,
        zero_verified=packed & ZERO_VERIFIED > 0,
    )
    reading_mw[chosen] = np.where(np.any(list(failed.values()), axis=0), np.nan, raw_mw)
    return {
        row: Checked(raw_mw[at], {check: mask[at] for check, mask in failed.items()}) for at, row in enumerate(chosen)
    }


def resolve(
    cells: Floats,
    starts_s: Ints,
    previous_rows: Ints,
    instructions: Mapping[int, Sequence[Dispatch]],
    validated: Mapping[int, Resource] | None = None,
) -> Hours:
    """The facts of the first `len(previous_rows)` rows. Any further rows are only there as previous hours.

    `instructions` gives, by row and earliest first, those that the cells alone do not place; they govern
    where the cells have none. `validated` gives the registrations that ask for checks.
    """
    instructed = governing(cells, "instruction", _INSTRUCTION_FIELDS)
    has_event = any_in_row(instructed[0] > 0)
    for row, dispatches in instructions.items():
        interval_starts_s = starts_s[row] + INTERVAL_OFFSETS_S
        for dispatch in reversed(dispatches):
            governs = (interval_starts_s >= dispatch.start_s) & (interval_starts_s < dispatch.end_s)
            governs &= np.isnan(instructed[0][row])
            values = (dispatch.target_mw, dispatch.regulation_mw, or_nan(dispatch.ramp_mw_per_min))
            for column, value in zip(instructed, values, strict=True):
                column[row, governs] = value
            if governs.any() or dispatch.start_s >= starts_s[row]:
                has_event[row] |= dispatch.target_mw > 0

    count = len(previous_rows)
    last_target_mw = instructed[0][previous_rows, -1:]
    target_mw, regulation_mw, ramp = (column[:count] for column in instructed)
    cells = cells[:count]
    reading_mw, estimated, span = governing(cells, "telemetry", ("mw", "estimated", "span"))
    generation_mw, generation_span = governing(cells, "generation", ("mw", "span"))

    def hourly(name: str, field: str) -> Floats:
        return cells[:, SERIES[name].cells(field).start]

    checked = _validate(validated, reading_mw, estimated, hourly("meter", "mwh")) if validated else {}
    return Hours(
        start_s=starts_s[:count],
        reading_mw=reading_mw,
        estimated=_flag(estimated),
        reading_minutes=np.fmax(span, 1) * 5,
        generation_mw=generation_mw,
        generation_minutes=np.fmax(generation_span, 1) * 5,
        has_event=has_event[:count],
        supplied_baseline_mw=governing(cells, "baseline", ("mw",))[0],
        target_mw=target_mw,
        previous_target_mw=np.hstack([last_target_mw, target_mw[:, :-1]]),
        regulation_mw=np.where(np.isnan(regulation_mw), 0, regulation_mw),
        ramp_mw_per_min=ramp,
        meter_mwh=hourly("meter", "mwh"),
        temperature_f=hourly("temperature", "degrees_f"),
        day_ahead_mwh=hourly("award", "day_ahead_mwh"),
        regulation_credits_usd=hourly("award", "regulation_credits_usd"),
        excessive_energy_price=hourly("award", "excessive_energy_price"),
        day_ahead_reserve_mw=cells[:, _RESERVE_CELLS["da"]],
        real_time_reserve_mw=cells[:, _RESERVE_CELLS["rt"]],
        offer_price=hourly("offer", "price"),
        shutdown_cost_usd=hourly("offer", "shutdown_cost_usd"),
        checked=checked,
    )
