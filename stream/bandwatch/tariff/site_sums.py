"""Adding up an aggregate's sites. Every quantity here is a plain sum, so one site can be taken out again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandwatch.tariff.demand import metered_by_load
from bandwatch.tariff.facts import (
    Block,
    Floats,
    Hours,
    Mask,
    OverSites,
    any_in_row,
    is_present,
    or_else,
    rounded,
    rows_where,
)
from bandwatch.tariff.sites import SiteOutputs, aggregate_of, nominated_mw, sums_loads

#: The flags of a site's interval that its aggregate's takes on.
_FLAGS = ("coarse_reading", "estimated", "missing_as_zero", "unadjusted")


class IntervalSums(NamedTuple):
    """By hour and interval. A field with no unit is a count of sites. The order is stored."""

    #: They have a reading.
    read: Floats
    #: Of those, they meter a load.
    loads: Floats
    load_mw: Floats
    reporting: Floats
    reporting_nominated_mw: Floats
    with_output: Floats
    output_mw: Floats
    #: A load with no baseline is taken at its reading, so that it adds no reduction.
    baseline_mw: Floats
    # These four are for `summed_load`.
    summed: Floats
    summed_mw: Floats
    #: They are not in the summed load, or in its history: they are no load, or have no baseline to calculate.
    left_out: Floats
    generation_mw: Floats
    provisional: Floats
    coarse_reading: Floats
    estimated: Floats
    missing_as_zero: Floats
    unadjusted: Floats
    # Their readings are longer than this many minutes.
    over_5: Floats
    over_15: Floats


class HistorySums(NamedTuple):
    """By hour and interval, what a calculated baseline of summed load needs. The order is stored."""

    read: Floats
    load_mw: Floats
    with_baseline: Floats
    #: The load of those, with a silent one taken at its baseline.
    filled_mw: Floats
    over_5: Floats
    over_15: Floats


def _load_mw(outputs: SiteOutputs) -> Floats:
    return outputs.intervals.reading_mw if outputs.load_mw is None else outputs.load_mw


def _count(counted: Mask) -> Floats:
    return counted.astype(float)


def _longest_minutes(over_5: Floats, over_15: Floats) -> Floats:
    return np.where(over_15 > 0, 60.0, np.where(over_5 > 0, 15.0, 5.0))


def _given(counted: Mask, megawatts: Floats) -> Floats:
    return np.where(counted & is_present(megawatts), megawatts, 0)


def interval_shares(block: Block, outputs: SiteOutputs, calculated: Mask) -> Floats:
    """Each site's part of the `IntervalSums`, by row, field and interval. `calculated` marks calculated baselines."""
    intervals, load_mw, is_load = outputs.intervals, _load_mw(outputs), metered_by_load(block)
    read = is_present(intervals.reading_mw)
    with_output = read & is_present(intervals.output_mw)
    summing = np.array([sums_loads(aggregate_of(found)) for found in block.registrations])[:, None]

    # A site that is silent outside a dispatch adds nothing, whether or not its hour happens to be evaluated.
    active = summing & any_in_row(read | outputs.dispatched)[:, None]
    left_out = active & (~is_load | (calculated & np.isnan(intervals.baseline_mw).all(axis=1))[:, None])
    summed_mw = or_else(load_mw, np.where(outputs.dispatched, intervals.baseline_mw, np.nan))
    summed = active & ~left_out & is_present(summed_mw)
    reporting = with_output | (read & (~outputs.dispatched | (summed & is_present(outputs.generation_mw))))
    generated_mw = np.where(is_load, outputs.generation_mw, intervals.output_mw)
    none = np.zeros_like(read)
    shares = IntervalSums(
        read=_count(read),
        loads=_count(read & is_load),
        load_mw=_given(read & is_load, load_mw),
        reporting=_count(reporting),
        reporting_nominated_mw=_given(reporting, nominated_mw(block)[:, None]),
        with_output=_count(with_output),
        output_mw=_given(with_output, intervals.output_mw),
        baseline_mw=_given(read & is_load, or_else(np.where(with_output, intervals.baseline_mw, np.nan), load_mw)),
        summed=_count(summed),
        summed_mw=_given(summed, summed_mw),
        left_out=_count(left_out | none),
        generation_mw=_given(summing & read, generated_mw),
        over_5=_count(read & (block.hours.reading_minutes > 5)),
        over_15=_count(read & (block.hours.reading_minutes > 15)),
        provisional=_count(with_output & intervals.provisional),
        **{name: _count(read & intervals.flags.get(name, none)) for name in _FLAGS if name != "missing_as_zero"},
        # A summed history has zeros of its own, and takes none from a site's baseline.
        missing_as_zero=_count(read & intervals.flags.get("missing_as_zero", none) & ~summing),
    )
    return np.stack(shares, axis=1)


def history_shares(block: Block, outputs: SiteOutputs) -> Floats:
    """Each site's part of the `HistorySums`, by row, field and interval.

    Interpretation: a site's own outage, or an event from before it joined, makes no event day for the aggregate. So
    the site is taken at its own baseline then.
    """
    load_mw, baseline_mw, minutes = _load_mw(outputs), outputs.intervals.baseline_mw, block.hours.reading_minutes
    unusual = block.hours.target_mw > 0
    for row in rows_where(any_in_row(unusual)):
        then = block.resources[row].registration_at(block.hour_s(row))
        unusual[row] &= then is None or then.aggregate != block.registrations[row].aggregate
    if outputs.in_outage is not None:
        unusual |= outputs.in_outage
    load_mw = np.where(unusual & is_present(baseline_mw), baseline_mw, load_mw)
    read, with_baseline = is_present(load_mw), is_present(baseline_mw)
    shares = HistorySums(
        read=_count(read),
        load_mw=_given(read, load_mw),
        with_baseline=_count(with_baseline),
        filled_mw=_given(with_baseline, or_else(load_mw, baseline_mw)),
        over_5=_count(read & (minutes > 5)),
        over_15=_count(read & (minutes > 15)),
    )
    return np.stack(shares, axis=1)


def over_sites(hours: Hours, sums: IntervalSums, rosters: Floats, governs: Mask, summed_load: Mask) -> Hours:
    """The facts, with the sites' readings in the rows that they govern. `rosters` has a `Roster` for each row.

    A site with no reading or no baseline adds no reduction. An interval in which no site has a reading has none.
    """
    enrolled, governed, summed = rosters[:, :1], governs[:, None], summed_load[:, None]
    read = governed & (sums.read > 0)
    has_output = sums.with_output > 0
    reading_mw = np.where(summed & (sums.summed > 0), sums.summed_mw, sums.load_mw)
    reading_mw = np.where(read, np.where(sums.loads > 0, reading_mw, sums.output_mw), np.nan)
    whole = (sums.summed > 0) & (sums.summed + sums.left_out == enrolled)
    flags = {name: read & (getattr(sums, name) > 0) for name in _FLAGS}
    flags["sites_missing"] = read & (sums.reporting < enrolled)
    sites = OverSites(
        enrolled=enrolled[:, 0].astype(np.int64),
        governs=governs,
        summed_load=summed_load,
        read=sums.read.astype(np.int64),
        reporting=sums.reporting.astype(np.int64),
        unmeasured_mw=rounded(np.maximum(rosters[:, 1:] - sums.reporting_nominated_mw, 0)),
        baseline_mw=np.where(has_output & (sums.loads > 0), sums.baseline_mw, np.nan),
        output_mw=np.where(
            summed, np.where(whole, sums.generation_mw, np.nan), np.where(has_output, sums.output_mw, np.nan)
        ),
        reading_minutes=np.where(governed, _longest_minutes(sums.over_5, sums.over_15), hours.reading_minutes),
        provisional=flags["sites_missing"] | flags["coarse_reading"] | (read & (sums.provisional > 0)),
        flags=flags,
    )
    return replace(hours, reading_mw=np.where(governed, reading_mw, hours.reading_mw), sites=sites)


def summed_history(hours: Hours, sums: HistorySums, own: Mask, sites: int, *, with_gaps: bool) -> Hours:
    """The facts, with the load of that many sites, except in the rows that have the aggregate's `own` readings.

    Interpretation: a site with a gap is taken at its own baseline there. One that has no baseline yet is in neither
    the load nor the history, so the sum to use is the one that counts the right number of sites.
    """
    filled, plain = sums.with_baseline == sites, sums.read == sites
    # On a tie, the sum of those with a baseline cannot hold a site that is left out.
    load_mw = np.where(filled, sums.filled_mw, np.where(plain | with_gaps, sums.load_mw, np.nan))
    load_mw[(sums.read == 0) & ~filled] = np.nan
    minutes = _longest_minutes(sums.over_5, sums.over_15)
    own_rows = own[:, None]
    return replace(
        hours,
        reading_mw=np.where(own_rows, hours.reading_mw, load_mw if sites else np.nan),
        reading_minutes=np.where(own_rows, hours.reading_minutes, minutes),
        missing_share=np.where(own_rows | filled, 0, np.maximum(1 - sums.read / max(sites, 1), 0)),
    )
