"""The `performance` result of an event hour, which MISO's LMRs and EDRs, PJM and ISO New England all have."""

from collections.abc import Iterator

import numpy as np

from bandwatch.tariff.facts import Block, Floats, Mask, any_in_row, is_present, mean_present, rows_where
from bandwatch.tariff.findings import Fields, figure
from bandwatch.tariff.results import Intervals


def performance_fields(target_mw: float, baseline_mw: float, load_mw: float, reduction_mw: float) -> Fields:
    """The fields that every market gives. The shortfall is the target less the reduction, or 0."""
    return {
        "target_mw": figure(target_mw),
        "baseline_mw": figure(baseline_mw),
        "load_mw": figure(load_mw),
        "reduction_mw": figure(reduction_mw),
        "shortfall_mw": 0.0 if reduction_mw > target_mw else figure(target_mw - reduction_mw),
    }


def event_mean_arrays(intervals: Intervals) -> tuple[Floats, Mask, Mask]:
    """By row: the mean target, baseline, load and output; the intervals averaged; and whether any is unmeasured.

    The means are over the event intervals that have an output, so that a partly measured hour compares like with
    like. If none has, they are over all the event intervals.
    """
    in_event = intervals.target_mw > 0
    measured = in_event & is_present(intervals.output_mw)
    averaged, unmeasured = np.where(any_in_row(measured)[:, None], measured, in_event), any_in_row(measured != in_event)
    quantities_mw = [intervals.target_mw, intervals.baseline_mw, intervals.reading_mw, intervals.output_mw]
    return mean_present(np.where(averaged, quantities_mw, np.nan)), averaged, unmeasured


def event_means(block: Block, intervals: Intervals, rows: Mask) -> Iterator[tuple[int, Fields, bool]]:
    """For each of `rows` that has an event: the row, its fields, and whether any interval is unmeasured."""
    means_mw, averaged, unmeasured = event_mean_arrays(intervals)
    by_row = means_mw.T.tolist()
    for row in rows_where(rows & any_in_row(intervals.target_mw > 0)):
        fields = performance_fields(*by_row[row])
        if block.registrations[row].meter != "load":
            fields["load_mw"] = None
        yield row, fields | site_counts(block, row, averaged[row]), bool(unmeasured[row])


def site_counts(block: Block, row: int, slots: Mask) -> Fields:
    """An aggregate's `OverSites` fields for those of an hour's intervals: the worst of them that has a reading."""
    sites = block.hours.sites
    if sites is None or block.registrations[row].aggregation is None:
        return {}
    read = slots & is_present(block.hours.reading_mw[row])
    counted = read if read.any() else slots
    return {
        "sites_enrolled": int(sites.enrolled[row]),
        "sites_reporting": int(sites.reporting[row, counted].min()),
        "unmeasured_mw": float(sites.unmeasured_mw[row, counted].max()),
    }
