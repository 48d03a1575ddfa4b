"""Load Modifying Resources and Emergency Demand Response: performance, and the LMR penalty (69.3.9)."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso import edr
from bandwatch.markets.miso.band import energy_mwh
from bandwatch.markets.miso.carried import carried_by
from bandwatch.markets.miso.exemptions import EMERGENCY_KINDS
from bandwatch.markets.miso.measure import Measured, measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.facts import Block, Floats, Prices, ResourceFacts, any_in_row, is_present, rounded
from bandwatch.tariff.findings import Finding, RowFinding, charge, hourly, raised
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.performance import event_means
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.results import Intervals


def unachieved_mwh(measured: Measured) -> Floats:
    """69.3.9.a: the part of the instruction not achieved, net over the hour's measured, unexcused event intervals."""
    counted = (measured.target_mw > 0) & ~measured.exempt & is_present(measured.output_mw)
    missed_mwh = energy_mwh(measured.target_mw, counted) - np.maximum(energy_mwh(measured.output_mw, counted), 0)
    return np.where(rounded(missed_mwh) > 0, missed_mwh, 0)


class Failures(NamedTuple):
    """An LMR's failures up to some hour. The hours that it fails in one unbroken dispatch are one failure.

    The order of the fields is stored.
    """

    first_end_s: float | None = None
    #: When the failure of the latest dispatch began, if that dispatch has failed.
    began_s: float | None = None
    dispatch_end_s: float | None = None

    def after(self, start_s: float, end_s: float, failed: bool, apart_s: float = inf) -> "Failures":
        """With one more hour, which was dispatched from `start_s` to `end_s`. A pause of `apart_s` ends the first."""
        began_s = self.began_s if start_s == self.dispatch_end_s else None
        if not failed:
            return Failures(self.first_end_s, began_s, end_s)
        if began_s is None or began_s < (self.first_end_s or 0) <= start_s - apart_s:
            began_s = start_s
        is_first = self.first_end_s is None or began_s < self.first_end_s
        return Failures(end_s if is_first else self.first_end_s, began_s, end_s)

    def latest_is_second(self, pack: MisoPack) -> bool:
        """69.3.9.b: a second failure begins 24 hours or more after the first ended."""
        return (self.began_s or -inf) >= (self.first_end_s or inf) + pack.second_failure_hours * HOUR_S


def _carried_failures(resource: ResourceFacts) -> Failures:
    carried = carried_by(resource)
    if (hour_s := carried.get("first_lmr_failure_s")) is not None:
        return Failures().after(hour_s, hour_s + HOUR_S, failed=True)
    return Failures(*carried.get("lmr_failures", ()))


def failures_before(resource: ResourceFacts, end_s: int, pack_at: PackAt[MisoPack]) -> Failures:
    """69.3.9.b: an LMR's failures in the hours before `end_s`, including those that were carried over."""

    def dispatched(hour_s: int) -> tuple[float, float, bool] | None:
        registration = resource.registration_at(hour_s)
        if registration is None or registration.kind != "lmr":
            return None
        if not (stretches := [dispatch for dispatch in resource.dispatches(hour_s) if dispatch.target_mw > 0]):
            return None
        missed_mwh = unachieved_mwh(measure(Block.of(resource, [hour_s]), pack_at(hour_s)))
        return stretches[0].start_s, stretches[-1].end_s, bool(missed_mwh[0] > 0)

    def compute() -> Failures:
        start_s, failures = resource.window_start_s, _carried_failures(resource)
        if (known := resource.latest_cached("LMR failures", end_s)) and known[0] > start_s:
            start_s, failures = int(known[0]), known[1]
        for hour_s in resource.hours_between(start_s, end_s):
            if hour := dispatched(hour_s):
                failures = failures.after(*hour, pack_at(hour_s).second_failure_hours * HOUR_S)
        return failures

    return resource.cached("LMR failures", -inf, end_s, compute, kept=24)


def evaluate_events(
    block: Block, measured: Measured, intervals: Intervals, pack: MisoPack, prices: Prices
) -> Iterator[RowFinding]:
    """Attachment TT 3.i.b: an event hour's performance is the mean reduction over its instructed intervals."""
    missed_mwh, waiting = unachieved_mwh(measured), any_in_row(measured.provisional)
    for row, fields, unmeasured in event_means(block, intervals, block.is_kind(*EMERGENCY_KINDS)):
        flags = measured.flags_of_hour(row, with_gaps=False) + raised(unmeasured=unmeasured)
        performance = hourly("performance", block.hour_s(row), fields, flags, unmeasured or bool(waiting[row]))
        if block.registrations[row].kind == "edr":
            yield from ((row, found) for found in edr.settled(block, measured, row, performance, pack, prices))
            continue
        yield row, performance
        if missed_mwh[row] > 0:
            yield row, lmr_penalty(block, row, float(missed_mwh[row]), performance, pack, prices)


def lmr_penalty(
    block: Block, row: int, shortfall_mwh: float, performance: Finding, pack: MisoPack, prices: Prices
) -> Finding:
    """69.3.9.a: an LMR pays the LMP on the energy that it did not achieve. RSG charges are not included.

    A second failure (69.3.9.b) is flagged.
    """
    hour_s = block.hour_s(row)
    lmp, lmp_provisional = hourly_lmp(prices.lmp(block.registrations[row].pricing_node, hour_s))
    failures = failures_before(block.resources[row], hour_s + HOUR_S, block.pack_at)
    return charge(
        "lmr_penalty",
        hour_s,
        shortfall_mwh * lmp,
        clause="69.3.9.a",
        formula="shortfall_mwh × lmp",
        determinants={"shortfall_mwh": shortfall_mwh, "lmp": lmp},
        flags=[*performance.flags, *raised(second_failure=failures.latest_is_second(pack), negative_lmp=lmp < 0)],
        provisional=performance.provisional or lmp_provisional,
    )
