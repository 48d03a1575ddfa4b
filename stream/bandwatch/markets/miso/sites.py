"""The outputs of an aggregate's sites."""

import numpy as np

from bandwatch.markets.miso.output import outputs
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.tariff.demand import coarse_readings, exempted, exemption_spans_s
from bandwatch.tariff.facts import Block, is_present
from bandwatch.tariff.reserve.sites import reserve_terms
from bandwatch.tariff.results import Intervals
from bandwatch.tariff.sites import SiteOutputs, aggregate_of


def evaluate_sites(block: Block, pack: MisoPack) -> SiteOutputs:
    """Attachment TT 3.i: a site's output is worked out as a resource's is."""
    found, hours = outputs(block, pack), block.hours
    coarse = coarse_readings(block, hours.reading_minutes)
    intervals = Intervals.without_band(
        reading_mw=found.reading_mw,
        target_mw=hours.target_mw,
        output_mw=found.output_mw,
        baseline_mw=found.baseline_mw,
        excused=exempted(block),
        flags={
            "coarse_reading": coarse,
            "estimated": hours.estimated,
            "missing_as_zero": found.zeroed & is_present(hours.target_mw),
            "unadjusted": found.waiting,
        },
    )
    intervals.provisional |= coarse | found.waiting
    is_type_1 = np.array([aggregate_of(site).kind == "drr1" for site in block.registrations])[:, None]
    dispatched = is_present(hours.target_mw) & ~(is_type_1 & (hours.target_mw == 0))
    terms = list(reserve_terms(block, "miso"))
    in_outage = block.overlapping(lambda site, _: exemption_spans_s(site, "outage"))
    return SiteOutputs(intervals, dispatched, found.generation_mw, found.explanations, in_outage=in_outage, terms=terms)
