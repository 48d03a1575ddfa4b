"""From telemetry to output, by each resource's baseline method (Attachment TT 3.i)."""

from dataclasses import dataclass

import numpy as np

from bandwatch.markets.miso.events import conventions
from bandwatch.markets.miso.generation import DRR_KINDS, generation_baseline_mw
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.tariff.baselines.calculated import baselines
from bandwatch.tariff.facts import Block, Floats, Mask, or_else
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
    if load_metered:
        usual = baselines(block, pack, conventions(pack))
        found.baseline_mw[load_metered] = usual.mw[load_metered]
        found.waiting, found.explanations = usual.waiting, usual.explanations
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
        found.zeroed[hours.sites.governs & ~hours.sites.summed_load] = False
    found.output_mw[np.isnan(found.reading_mw)] = np.nan
    return found


def _generation(block: Block, row: int, generation_mw: Floats, pack: MisoPack) -> tuple[Floats, Floats]:
    """3.i.a: the baseline and output of generation behind the meter. Only a DRR's baseline is not zero."""
    registration = block.registrations[row]
    if aggregate_of(registration).kind not in DRR_KINDS:
        return np.zeros_like(generation_mw), generation_mw
    baseline_mw, in_event = generation_baseline_mw(block.resources[row], registration, block.hour_s(row), pack)
    return baseline_mw, np.where(in_event, generation_mw - baseline_mw, 0)
