"""The Metered Generation Baseline (Attachment TT 3.i.a)."""

import numpy as np

from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, INTERVALS_PER_HOUR
from bandwatch.rules.facts import Floats, Site, mean_present
from bandwatch.rules.miso.band import run_lengths
from bandwatch.rules.miso.pack import MisoPack

#: An event that has run for longer has no baseline: the hour that it would come from is no longer kept.
LONGEST_EVENT_S = 72 * HOUR_S
HOURS_BEFORE_EVENT = 2
DRR_KINDS = ("drr1", "drr2", "drr_hourly")


def generation_baseline_mw(site: Site, registration: Resource, hour_s: int, pack: MisoPack) -> Floats:
    """For each interval of a DRR's event, its generation in the hour two before the event began.

    An event is an unbroken run of targets above zero. Outside one, and with no such hour, it is missing.
    """
    hours = site.hours(range(hour_s - LONGEST_EVENT_S, hour_s + HOUR_S, HOUR_S))
    generation_mw = hours.generation_mw if registration.has_generation else hours.reading_mw
    hourly_mw = mean_present(generation_mw, pack.intervals_for_an_hour)

    run = run_lengths((hours.target_mw > 0).reshape(1, -1))[0]
    first_interval = (np.arange(run.size) - run + 1)[-INTERVALS_PER_HOUR:]
    baseline_hour = first_interval // INTERVALS_PER_HOUR - HOURS_BEFORE_EVENT
    known = (run[-INTERVALS_PER_HOUR:] > 0) & (baseline_hour >= 0)
    return np.where(known, hourly_mw[np.maximum(baseline_hour, 0)], np.nan)
