"""The Metered Generation Baseline (Attachment TT 3.i.a)."""

from math import inf, nan

import numpy as np

from bandwatch.markets.miso.events import miso_event_parts
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, floor_hour
from bandwatch.tariff.events import EventPart, parts_by_interval
from bandwatch.tariff.facts import Floats, Mask, ResourceFacts, mean_present

DRR_KINDS = ("drr1", "drr2", "drr_hourly")


def generation_baseline_mw(
    resource: ResourceFacts, registration: Resource, hour_s: int, pack: MisoPack
) -> tuple[Floats, Mask]:
    """3.i.a: a DRR's baseline is its generation in the hour two hours before the one in which the event began.

    Gives each interval's baseline, and whether it is in an event. Outside one the baseline is missing.
    """

    def baseline_mw(part: EventPart | None) -> float:
        if part is None or part.began_s == -inf:
            return nan
        before_s = floor_hour(part.began_s) - pack.generation_lead_hours * HOUR_S

        def read() -> float:
            hours = resource.hours([before_s])
            generation_mw = hours.generation_mw if registration.has_generation else hours.reading_mw
            return float(mean_present(generation_mw, pack.intervals_for_an_hour)[0])

        return resource.cached(
            ("generation", registration.has_generation, pack.name), before_s, before_s + HOUR_S, read
        )

    parts = parts_by_interval(miso_event_parts(resource, hour_s, pack), hour_s)
    return np.array(list(map(baseline_mw, parts))), np.array([part is not None for part in parts])
