"""From telemetry to output, by each resource's baseline method (Attachment TT 3.i)."""

from dataclasses import dataclass

import numpy as np

from bandwatch.markets.miso.calculated_baseline import (
    adjusted_baseline,
    explanation,
    first_event_by_s,
    unadjusted_baseline_mw,
)
from bandwatch.markets.miso.events import miso_event_parts
from bandwatch.markets.miso.generation import DRR_KINDS, generation_baseline_mw
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.tariff.events import parts_by_interval
from bandwatch.tariff.facts import Block, Floats, Mask, is_present, or_else, rows_where
from bandwatch.tariff.findings import RowFinding


@dataclass
class Outputs:
    reading_mw: Floats
    baseline_mw: Floats
    output_mw: Floats
    #: The baseline lacks an input for its adjustment.
    waiting: Mask
    #: The tariff sets the output to zero, as there is no forecast.
    zeroed: Mask
    explanations: list[RowFinding]


def outputs(block: Block, pack: MisoPack) -> Outputs:
    """Attachment TT 3.i: output is the reading, or for a load its baseline less the reading, plus any generation."""
    hours = block.hours
    found = Outputs(
        reading_mw=hours.reading_mw.copy(),
        baseline_mw=np.full_like(hours.reading_mw, np.nan),
        output_mw=hours.reading_mw.copy(),
        waiting=block.no_intervals(),
        zeroed=block.no_intervals(),
        explanations=[],
    )
    load_metered = []
    for row, registration in enumerate(block.registrations):
        method = registration.baseline.method
        if method == "direct_load_control":
            # 3.i.c: the participant's estimate is itself the output, and there need be no meter.
            found.baseline_mw[row] = found.output_mw[row] = hours.supplied_baseline_mw[row]
            found.reading_mw[row] = or_else(hours.reading_mw[row], found.output_mw[row])
        elif method == "metered_generation":
            found.baseline_mw[row], found.output_mw[row] = _generation(block, row, hours.reading_mw[row], pack)
        elif registration.meter == "load":
            load_metered.append(row)

    # 3.i.d: the participant's own baseline, unless 3.i.b calculates one.
    found.baseline_mw[load_metered] = hours.supplied_baseline_mw[load_metered]
    for row in load_metered:
        if block.registrations[row].baseline.method == "ten_in_ten":
            _calculated_baseline(block, row, found, pack)
    found.output_mw[load_metered] = found.baseline_mw[load_metered] - hours.reading_mw[load_metered]

    for row in load_metered:
        registration = block.registrations[row]
        if registration.baseline.method == "forecast":  # 40.3.4.a.vii: no forecast, no output
            found.zeroed[row] = np.nan_to_num(found.baseline_mw[row]) == 0
            found.output_mw[row, found.zeroed[row]] = 0
        if registration.has_generation:
            found.output_mw[row] += _generation(block, row, hours.generation_mw[row], pack)[1]
    found.output_mw[np.isnan(found.reading_mw)] = np.nan
    return found


def _generation(block: Block, row: int, generation_mw: Floats, pack: MisoPack) -> tuple[Floats, Floats]:
    """3.i.a: the baseline and output of generation behind the meter. Only a DRR's baseline is not zero."""
    registration = block.registrations[row]
    if registration.kind not in DRR_KINDS:
        return np.zeros_like(generation_mw), generation_mw
    baseline_mw, in_event = generation_baseline_mw(block.resources[row], registration, block.hour_s(row), pack)
    return baseline_mw, np.where(in_event, generation_mw - baseline_mw, 0)


def _calculated_baseline(block: Block, row: int, found: Outputs, pack: MisoPack) -> None:
    resource, hour_s = block.resources[row], block.hour_s(row)
    found.baseline_mw[row] = unadjusted_baseline_mw(resource, hour_s, pack)
    slots = rows_where(is_present(block.hours.target_mw[row]))
    if not slots:
        return
    # An instructed interval between events takes the adjustment of the day's first.
    parts = parts_by_interval(miso_event_parts(resource, hour_s, pack), hour_s)
    began_s = {
        slot: part.began_s if (part := parts[slot]) else first_event_by_s(resource, hour_s, pack) for slot in slots
    }
    method = block.registrations[row].baseline
    adjusted = {time_s: adjusted_baseline(resource, hour_s, time_s, method, pack) for time_s in set(began_s.values())}
    for slot in slots:
        found.baseline_mw[row, slot], _, found.waiting[row, slot] = adjusted[began_s[slot]]
    if in_event := [slot for slot in slots if parts[slot]]:
        found.explanations.append((row, explanation(resource, hour_s, adjusted[began_s[in_event[0]]], method, pack)))
