"""From telemetry to output, by each resource's baseline method (Attachment TT 3.i)."""

from dataclasses import dataclass
from math import inf

import numpy as np

from bandwatch.markets.miso.calculated_baseline import EnergyBeforeEvents, adjusted_baseline, explanation
from bandwatch.markets.miso.days import EST, day_start_s
from bandwatch.markets.miso.events import first_event_s, miso_event_parts
from bandwatch.markets.miso.generation import DRR_KINDS, generation_baseline_mw
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import profile
from bandwatch.tariff.calendars import local
from bandwatch.tariff.events import slots_of
from bandwatch.tariff.facts import Block, Floats, Mask, is_present, or_else
from bandwatch.tariff.findings import RowFinding
from bandwatch.tariff.sites import aggregate_of


@dataclass
class Outputs:
    reading_mw: Floats
    baseline_mw: Floats
    output_mw: Floats
    #: The part of the output that is generated beside a load.
    generation_mw: Floats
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
        generation_mw=np.zeros_like(hours.reading_mw),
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
    if calculated := [row for row in load_metered if block.registrations[row].baseline.method == "ten_in_ten"]:
        _calculated_baselines(block, calculated, found, pack)
    found.output_mw[load_metered] = found.baseline_mw[load_metered] - hours.reading_mw[load_metered]

    for row in load_metered:
        registration = block.registrations[row]
        if registration.baseline.method == "forecast":  # 40.3.4.a.vii: no forecast, no output
            found.zeroed[row] = np.nan_to_num(found.baseline_mw[row]) == 0
            found.output_mw[row, found.zeroed[row]] = 0
        if registration.has_generation:
            found.generation_mw[row] = _generation(block, row, hours.generation_mw[row], pack)[1]
            found.output_mw[row] += found.generation_mw[row]
    if hours.sites is not None:
        found.baseline_mw, found.output_mw = hours.sites.applied(found.baseline_mw, found.output_mw)
        by_sites = hours.sites.governs & ~hours.sites.summed_load
        found.waiting[by_sites] = found.zeroed[by_sites] = False
        found.explanations = [(row, finding) for row, finding in found.explanations if not by_sites[row]]
    found.output_mw[np.isnan(found.reading_mw)] = np.nan
    return found


def _generation(block: Block, row: int, generation_mw: Floats, pack: MisoPack) -> tuple[Floats, Floats]:
    """3.i.a: the baseline and output of generation behind the meter. Only a DRR's baseline is not zero."""
    registration = block.registrations[row]
    if aggregate_of(registration).kind not in DRR_KINDS:
        return np.zeros_like(generation_mw), generation_mw
    baseline_mw, in_event = generation_baseline_mw(block.resources[row], registration, block.hour_s(row), pack)
    return baseline_mw, np.where(in_event, generation_mw - baseline_mw, 0)


def _calculated_baselines(block: Block, rows: list[int], found: Outputs, pack: MisoPack) -> None:
    """3.i.b: unadjusted outside an instruction. Between events, one takes the adjustment of the day's first."""
    peers = (block.resources[row] for row in rows if block.registrations[row].aggregation is None)
    before, starts_s = EnergyBeforeEvents(pack, peers), block.hours.start_s.tolist()
    instructed = is_present(block.hours.target_mw[rows])
    temperatures_f, baselines_mw, waiting = block.hours.temperature_f.tolist(), [], []
    for row, slots in zip(rows, instructed.tolist(), strict=True):
        hour_s, method = starts_s[row], block.registrations[row].baseline
        resource = block.resources[row].history(hour_s)
        usual = profile(resource, day_start_s(hour_s), pack)
        baseline_mw, is_waiting = [usual.demand_mw[local(hour_s, EST).hour]] * len(slots), [False] * len(slots)
        baselines_mw.append(baseline_mw)
        waiting.append(is_waiting)
        if not any(slots):
            continue
        # By when its event began, the intervals that are instructed.
        events: dict[float, list[int]] = {}
        for part in miso_event_parts(resource, hour_s, pack):
            if held := [slot for slot in range(*slots_of(part, hour_s)) if slots[slot]]:
                events.setdefault(part.began_s, []).extend(held)
        explained_s = next(iter(events), None)
        if sum(map(len, events.values())) < sum(slots):
            in_event = {slot for held in events.values() for slot in held}
            between = [slot for slot, is_instructed in enumerate(slots) if is_instructed and slot not in in_event]
            events.setdefault(first_event_s(resource, hour_s, pack) or inf, []).extend(between)
        for began_s, held in events.items():
            adjusted = adjusted_baseline(resource, hour_s, began_s, method, pack, before, temperatures_f[row])
            for slot in held:
                baseline_mw[slot], _, is_waiting[slot] = adjusted
            if began_s == explained_s:
                found.explanations.append((row, explanation(usual, hour_s, adjusted, method)))
    found.baseline_mw[rows], found.waiting[rows] = baselines_mw, waiting
