"""Load Modifying Resources and Emergency Demand Response: performance, and the LMR penalty (69.3.9)."""

from collections.abc import Iterator
from math import inf

import numpy as np

from bandwatch.records.times import HOUR_S, INTERVALS_PER_HOUR
from bandwatch.rules.facts import Block, Floats, Prices, Site, mean_present, rounded, rows_where
from bandwatch.rules.findings import Finding, charge, figure, hourly
from bandwatch.rules.miso.measure import Measured, measure
from bandwatch.rules.miso.pack import MisoPack
from bandwatch.rules.prices import hourly_lmp


def unachieved_mwh(measured: Measured) -> Floats:
    """69.3.9.a: the reduction not achieved, net over the hour's measured, unexcused event intervals."""
    counted = (measured.target_mw > 0) & ~measured.exempt
    missed_mw = np.nansum(np.where(counted, measured.target_mw - measured.output_mw, 0), axis=1)
    missed_mwh: Floats = missed_mw / INTERVALS_PER_HOUR
    return np.where(rounded(missed_mwh) > 0, missed_mwh, 0)


def first_failure_s(site: Site, before_s: int, pack: MisoPack) -> int | None:
    """The first hour, of those that start before `before_s`, in which an LMR fell short."""

    def compute() -> int | None:
        block = Block.of(site, site.hours_between(site.horizon_s, before_s))
        failed = block.is_kind("lmr") & (unachieved_mwh(measure(block, pack)) > 0)
        return int(block.hours.start_s[failed][0]) if failed.any() else None

    carried_s: int | None = (site.carried.get("miso") or {}).get("first_lmr_failure_s")
    if carried_s is not None:
        return carried_s if carried_s < before_s else None
    return site.remember(("first failure", pack.name), -inf, before_s, compute)


def judge_events(block: Block, measured: Measured, pack: MisoPack, prices: Prices) -> Iterator[tuple[int, Finding]]:
    """Each event hour's performance (Attachment TT 3.i.b), over the intervals that were instructed."""
    in_event = measured.target_mw > 0
    rows = rows_where(block.is_kind("lmr", "edr") & in_event.any(axis=1))
    if not rows:
        return
    counted = in_event & ~np.isnan(measured.output_mw)
    incomplete = (counted != in_event).any(axis=1) | measured.waiting.any(axis=1)
    # So that a partly measured hour compares like with like.
    shown = np.where(counted.any(axis=1, keepdims=True), counted, in_event)
    target_mw, baseline_mw, reading_mw, reduction_mw = (
        mean_present(np.where(shown, values, np.nan))
        for values in (measured.target_mw, measured.baseline_mw, measured.reading_mw, measured.output_mw)
    )
    missed_mwh = unachieved_mwh(measured)
    for row in rows:
        registration, hour_s = block.registrations[row], int(block.hours.start_s[row])
        fields = {
            "target_mw": figure(target_mw[row]),
            "baseline_mw": figure(baseline_mw[row]),
            "load_mw": figure(reading_mw[row]) if registration.meter == "load" else None,
            "reduction_mw": figure(reduction_mw[row]),
            "shortfall_mw": figure(np.maximum(target_mw[row] - reduction_mw[row], 0)),
        }
        yield row, hourly("performance", hour_s, fields, provisional=bool(incomplete[row]))
        if registration.kind == "lmr" and missed_mwh[row] > 0:
            yield row, lmr_penalty(block, row, float(missed_mwh[row]), bool(incomplete[row]), pack, prices)


def lmr_penalty(
    block: Block, row: int, shortfall_mwh: float, provisional: bool, pack: MisoPack, prices: Prices
) -> Finding:
    """69.3.9.a, without its RSG charges. A second failure (69.3.9.b) is flagged."""
    hour_s = int(block.hours.start_s[row])
    lmp, lmp_provisional = hourly_lmp(prices.lmp(block.registrations[row].node, hour_s))
    earlier_s = first_failure_s(block.sites[row], hour_s - (pack.second_failure_hours - 1) * HOUR_S, pack)
    return charge(
        "lmr_penalty",
        hour_s,
        shortfall_mwh * lmp,
        clause="69.3.9.a",
        formula="shortfall_mwh × lmp",
        determinants={"shortfall_mwh": shortfall_mwh, "lmp": lmp},
        flags=["second_failure"] * (earlier_s is not None) + ["negative_lmp"] * (lmp < 0),
        provisional=provisional or lmp_provisional,
    )
