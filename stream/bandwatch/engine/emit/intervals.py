"""Sending the `interval`, `deviation` and `hour` results that have changed.

These are nearly all that is sent, so they are compared as arrays, and written only if they differ.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwatch.engine.emit.column_writer import LEFT_OUT, Column, ColumnWriter
from bandwatch.engine.emit.digests import digest, text_digest
from bandwatch.engine.settings import Settings
from bandwatch.engine.state import codec
from bandwatch.records.times import INTERVAL_S
from bandwatch.tariff.facts import Block, Floats, Ints, Mask, any_in_row, rounded, rows_where
from bandwatch.tariff.results import DEFICIENT, EXCESSIVE, STATES, HourTotals, Intervals

_STATUS = ("complete", "provisional")
#: In the order in which they enter a digest, which is part of the state format.
_INTERVAL_MW = ("reading_mw", "target_mw", "output_mw", "baseline_mw", "base_mw", "lower_mw", "upper_mw")
_HOUR_COUNTS = ("intervals", "triggered", "longest_run")
_HOUR_AMOUNTS = ("actual_energy_mwh", "excessive_mwh", "deficient_mwh", "non_excessive_mwh", "regulation_credits_usd")


def _encode_flags(flags: dict[str, Mask], count: int) -> tuple[Ints, list[list[str]], Floats]:
    """For each result a number; the list of flags that each number means; and a digest of that list."""
    raised = {name: mask for name, mask in sorted(flags.items()) if mask.any()}
    codes, lists = np.zeros(count, dtype=np.int64), [list[str]()]
    for name, mask in raised.items():
        had, which = np.unique(codes[mask], return_inverse=True)
        codes[mask] = len(lists) + which
        lists += [[*lists[code], name] for code in had.tolist()]
    return codes, lists, np.array([text_digest(*names) for names in lists])[codes]


def _of_aggregation(block: Block, row: Ints, present: Mask) -> tuple[dict[str, Column], list[NDArray[Any]]]:
    """The fields that only a site's intervals have, or only an aggregate's; and what they add to the digests."""
    if block.registrations and block.registrations[0].aggregate is not None:
        names, which = np.unique([found.aggregate or "" for found in block.registrations], return_inverse=True)
        digests = np.array(list(map(text_digest, names.tolist())))
        return {"aggregate": (names.tolist(), which[row])}, [digests[which[row]]]
    if block.registrations and block.registrations[0].aggregation is not None and (sites := block.hours.sites):
        counts = [sites.enrolled[row], sites.reporting[present], sites.unmeasured_mw[present]]
        return dict(zip(("sites_enrolled", "sites_reporting", "unmeasured_mw"), counts, strict=True)), counts
    return {}, []


def send_intervals(writer: ColumnWriter, intervals: Intervals, settings: Settings, block: Block) -> None:
    """The block holds only sites, or only aggregates, or neither."""
    present = ~np.isnan(intervals.reading_mw)
    emits = settings.emit_intervals & (writer.starts_s >= settings.intervals_from_s)
    stored = writer.cells[:, codec.INTERVAL_DIGESTS]
    # The lowest bit of a stored digest says that a deviation was sent too.
    was_sent = ~np.isnan(stored)
    was_outside = np.where(was_sent, stored, 0).astype(np.int64) & 1 == 1
    is_outside = present & ((intervals.state == EXCESSIVE) | (intervals.state == DEFICIENT))
    for type_, gone in (("interval", emits[:, None] & ~present & was_sent), ("deviation", was_outside & ~is_outside)):
        for gone_row, slot in np.argwhere(gone).tolist() if gone.any() else ():
            writer.retract(type_, gone_row, "interval_start", int(writer.starts_s[gone_row]) + slot * INTERVAL_S)

    row, slots = np.nonzero(present)
    state, run, provisional, outside = (
        column[present] for column in (intervals.state, intervals.run_length, intervals.provisional, is_outside)
    )
    megawatts = rounded(np.array([getattr(intervals, name)[present] for name in _INTERVAL_MW]))
    codes, flags, flag_digests = _encode_flags(
        {name: mask[present] for name, mask in intervals.flags.items()}, row.size
    )
    further, hashed = _of_aggregation(block, row, present)
    minutes = (block.hours.sites or block.hours).reading_minutes[present]
    if (longer := (minutes > 5).astype(np.int64) + (minutes > 15)).any():
        further["reading_minutes"] = ((LEFT_OUT, 15, 60), longer)
        flag_digests = flag_digests + longer
    digests = digest([writer.header_digests[row], state, run, provisional, flag_digests, *megawatts, *hashed])
    digests = digests * 2 + outside
    changed = digests != stored[present]
    stored[~present] = np.nan
    stored[present] = digests

    def send(type_: str, chosen: Mask, **fields: Column) -> None:
        fields |= {"run_length": run[chosen]}
        times_s = writer.starts_s[row[chosen]] + slots[chosen] * INTERVAL_S
        flagged, status = (flags, codes[chosen]), (_STATUS, provisional[chosen])
        writer.send(type_, row[chosen], flagged, status, "interval_start", times_s, fields)

    if (sent := changed & emits[row]).any():
        quantities: dict[str, Column] = dict(zip(_INTERVAL_MW, megawatts[:, sent], strict=True))
        for name, column in further.items():
            quantities[name] = (column[0], column[1][sent]) if isinstance(column, tuple) else column[sent]
        send("interval", sent, state=(STATES, state[sent]), **quantities)
    if (deviating := changed & outside).any():
        beyond_mw = np.fmax(intervals.output_mw - intervals.upper_mw, intervals.lower_mw - intervals.output_mw)[present]
        send("deviation", deviating, direction=(STATES, state[deviating]), deviation_mw=rounded(beyond_mw[deviating]))
        new = state[deviating & ~was_outside[present]]
        for direction in (EXCESSIVE, DEFICIENT):
            writer.outbox.new["deviation", STATES[direction]] += int(np.count_nonzero(new == direction))


def send_hours(writer: ColumnWriter, totals: HourTotals | None, interval_flags: dict[str, Mask]) -> None:
    stored = writer.cells[:, codec.HOUR_DIGEST]
    present = np.zeros(stored.size, dtype=bool) if totals is None else totals.present
    for gone_row in rows_where(~present & ~np.isnan(stored)):
        writer.retract("hour", gone_row, "hour_start", int(writer.starts_s[gone_row]))
    stored[~present] = np.nan
    if totals is None:
        return

    amounts = rounded(np.array([getattr(totals, name) for name in _HOUR_AMOUNTS]))
    fields = {name: getattr(totals, name) for name in _HOUR_COUNTS} | dict(zip(_HOUR_AMOUNTS, amounts, strict=True))
    raised = {name: any_in_row(mask) for name, mask in interval_flags.items() if mask.any()}
    codes, flags, flag_digests = _encode_flags(raised, stored.size)
    digests = digest([writer.header_digests, flag_digests, totals.provisional, *fields.values()])
    changed = np.flatnonzero(present & (digests != stored))
    stored[changed] = digests[changed]

    flagged, status = (flags, codes[changed]), (_STATUS, totals.provisional[changed])
    columns = {name: column[changed] for name, column in fields.items()}
    writer.send("hour", changed, flagged, status, "hour_start", writer.starts_s[changed], columns)
