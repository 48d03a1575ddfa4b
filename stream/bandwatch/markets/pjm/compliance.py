"""Each interval's reduction, and each compliance hour's performance (A.2, K)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bandwatch.markets.pjm.dispatch import compliance_hour, due_s
from bandwatch.markets.pjm.netting import contributions_of_hour
from bandwatch.markets.pjm.pack import PjmPack
from bandwatch.markets.pjm.reduction import ceiling_mw, firm_service_level, guaranteed_load_drop, program_of
from bandwatch.tariff import demand
from bandwatch.tariff.facts import Block, Floats, Mask, is_present, mean_present, rows_where
from bandwatch.tariff.findings import RowFinding, figure, hourly, raised
from bandwatch.tariff.performance import performance_fields
from bandwatch.tariff.results import Intervals


@dataclass(frozen=True)
class Measured:
    # By interval.
    load_mw: Floats
    exporting: Mask
    #: The comparison load; for Firm Service Level, the metered load that would just reach the ceiling.
    baseline_mw: Floats
    in_lead_time: Mask
    # By row, as columns.
    ceiling_mw: Floats
    loss_factor: Floats
    load_drop: Mask

    def reduction_mw(self, load_mw: Floats, baseline_mw: Floats) -> Floats:
        return np.where(
            self.load_drop,
            guaranteed_load_drop(load_mw, baseline_mw, self.ceiling_mw, self.loss_factor),
            firm_service_level(load_mw, self.ceiling_mw, self.loss_factor),
        )


def measure(block: Block, pack: PjmPack) -> Measured:
    """K: each interval's load, net of generation, and the terms from which its reduction follows.

    Interpretation: load is floored at 0 in each interval.
    """
    hours, programs = block.hours, list(map(program_of, block.registrations))
    ceiling = demand.by_row([ceiling_mw(*row, pack) for row in zip(programs, hours.start_s.tolist(), strict=True)])
    loss_factor = demand.by_row([program.loss_factor for program in programs])
    load_drop = demand.by_row([program.method == "gld" for program in programs]) == 1
    net_mw = hours.reading_mw - demand.generation_mw(block)
    return Measured(
        # K: there is no credit for a drop below zero.
        load_mw=np.maximum(net_mw, 0),
        exporting=net_mw < 0,
        baseline_mw=np.where(load_drop, hours.supplied_baseline_mw, ceiling / loss_factor),
        in_lead_time=demand.within_lead_time(block, demand.parts_by_row(block), due_s),
        ceiling_mw=ceiling,
        loss_factor=loss_factor,
        load_drop=load_drop,
    )


def intervals(block: Block, measured: Measured) -> Intervals:
    """K: each interval's reduction.

    Interpretation: a reading that also covers time outside the event cannot show under-delivery, so raises no alert.
    """
    coarse = demand.coarse_readings(block, block.hours.reading_minutes)
    return Intervals.without_band(
        reading_mw=block.hours.reading_mw,
        target_mw=block.hours.target_mw,
        output_mw=measured.reduction_mw(measured.load_mw, measured.baseline_mw),
        baseline_mw=measured.baseline_mw,
        excused=demand.exempted(block) | measured.in_lead_time | coarse,
        flags={
            "estimated": block.hours.estimated,
            "export": measured.exporting,
            "lead_time": measured.in_lead_time,
            "profiled": demand.has_meter(block.hours),
        },
    )


def compliance_hours(block: Block, measured: Measured) -> Iterator[RowFinding]:
    """K: the reduction is that of the whole clock hour, however much of it was dispatched.

    Without Capacity Performance, the commitment is prorated by the minutes dispatched.
    """
    hours, pack_at = block.hours, block.pack_at
    counted = {
        row: found
        for row in rows_where(hours.has_event)
        if (found := compliance_hour(block.resources[row], block.hour_s(row), pack_at))
    }
    if not counted:
        return
    paired = is_present(measured.load_mw + measured.baseline_mw)
    # Every reading counts, and the comparison load is that of the same intervals.
    read = is_present(measured.load_mw)
    load_mw, baseline_mw, made_mw = (
        mean_present(np.where(read | ~read.any(axis=1, keepdims=True), mw, np.nan))
        for mw in (measured.load_mw, measured.baseline_mw, hours.generation_mw)
    )
    reduction_mw = measured.reduction_mw(load_mw[:, None], baseline_mw[:, None])[:, 0]
    for row, (registration, minutes, target_mw, _) in counted.items():
        prorated = minutes < 60 and not program_of(registration).capacity_performance
        commitment_mw = target_mw * (minutes / 60 if prorated else 1)
        fields = performance_fields(commitment_mw, baseline_mw[row], load_mw[row], reduction_mw[row]) | {
            "minutes": int(minutes),
            "generation_mw": figure(made_mw[row]) if registration.has_generation else None,
            "ceiling_mw": figure(measured.ceiling_mw[row, 0]),
            "loss_factor": figure(measured.loss_factor[row, 0]),
        }
        unmeasured = not paired[row].all()
        estimated, export = hours.estimated[row, paired[row]].any(), measured.exporting[row].any()
        flags = raised(estimated=estimated, export=export, unmeasured=unmeasured, prorated=prorated)
        finding = hourly("performance", block.hour_s(row), fields, flags, provisional=unmeasured)
        yield row, replace(finding, contributions=contributions_of_hour(block.resources[row], finding, pack_at))
