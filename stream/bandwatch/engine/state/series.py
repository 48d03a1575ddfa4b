"""Records into cells, where the highest version wins, and cells back into records."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np

from bandwatch.engine.state.codec import CLOCK_ERROR, NOTIFIED, SERIES, ZERO_VERIFIED, Series
from bandwatch.records.batch import Columns
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import INTERVAL_S, format_instant
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import Raw
from bandwatch.tariff.facts import Floats, Ints

_DEFAULTS = {"span": 1, "estimated": 0, "forecast_peak": 0, "regulation_mw": 0, "version": 0}
_SHARED_CELLS = (
    ("zero_verified", "estimated", ZERO_VERIFIED),
    ("clock_offset_s", "estimated", CLOCK_ERROR),
    ("notified_at", "forecast_peak", NOTIFIED),
)


def cell_values(series: Series, columns: Columns, starts_s: Ints) -> dict[str, Floats]:
    """The value that each record gives each field's cell. A field that no record sets is left out."""
    given = columns.values
    values = {field: np.array(given[field], dtype=float) for field in series.fields if field in given}
    if "minutes" in given:
        values["span"] = np.array(given["minutes"]) / 5
    if "until" in given:
        values["span"] = np.ceil((np.array(given["until"], dtype=float) - starts_s) / INTERVAL_S)
    if "quality" in given:
        values["estimated"] = np.array([quality == "estimated" for quality in given["quality"]], dtype=float)
    if "cause" in given:
        values["forecast_peak"] = np.array([cause == "forecast_peak" for cause in given["cause"]], dtype=float)
    for name, field, weight in _SHARED_CELLS:
        if any(given.get(name, ())):
            whole = np.ceil(np.abs(np.nan_to_num(np.array(given[name], dtype=float))))
            values[field] = values.get(field, 0) + weight * whole
    for field, default in _DEFAULTS.items():
        if field in values:
            values[field][values[field] == default] = np.nan
    if "cancelled" in given:
        cancelled = np.array(given["cancelled"], dtype=bool)
        for field, column in values.items():
            column[cancelled] = np.nan_to_num(column[cancelled]) if field == "version" else np.nan
    return values


def write(cells: Floats, series: Series, rows: Ints, slots: Ints, values: dict[str, Floats]) -> None:
    """Enter records, given in arrival order."""
    version = np.fmax(values["version"], 0) if "version" in values else np.zeros(rows.size)
    identity = rows * series.slots + slots
    order = np.lexsort((version, identity))
    last = order[np.append(identity[order][1:] != identity[order][:-1], True)]
    stored_version = cells[rows[last], series.cells("version").start + slots[last]]
    winners = last[supersedes(version[last], np.fmax(stored_version, 0))]
    rows, slots = rows[winners], slots[winners]
    for field in series.fields:
        cells[rows, series.cells(field).start + slots] = values[field][winners] if field in values else np.nan


def records_of(resource_id: str, hour_s: int, row: Floats) -> Iterator[Raw]:
    """Records that would make this row's facts again."""
    for series in SERIES.values():
        for slot, cell_of_each in enumerate(zip(*(row[series.cells(f)].tolist() for f in series.fields), strict=True)):
            fields: dict[str, Any] = {f: v for f, v in zip(series.fields, cell_of_each, strict=True) if not isnan(v)}
            if fields:
                start_s = hour_s + slot * INTERVAL_S
                identity = {
                    "type": series.type,
                    "resource_id": resource_id,
                    INPUTS[series.type].time_field: format_instant(start_s),
                }
                yield identity | _wire_fields(series, start_s, fields)


def _wire_fields(series: Series, start_s: int, fields: dict[str, Any]) -> Raw:
    wire: Raw = {"version": int(fields.pop("version", 0)), "cancelled": not fields}
    span = int(fields.pop("span", 1))
    if series.type == "instruction":
        wire["until"] = format_instant(start_s + span * INTERVAL_S)
    elif span > 1:
        wire["minutes"] = span * 5
    quality, cause = int(fields.pop("estimated", 0)), int(fields.pop("forecast_peak", 0))
    if quality & 1:
        wire["quality"] = "estimated"
    if quality > 1:
        wire |= {"zero_verified": bool(quality & ZERO_VERIFIED), "clock_offset_s": quality // CLOCK_ERROR}
    if cause & 1:
        wire["cause"] = "forecast_peak"
    if cause > 1:
        wire["notified_at"] = format_instant(cause // NOTIFIED)
    return wire | fields
