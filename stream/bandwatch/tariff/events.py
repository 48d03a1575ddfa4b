"""Events in exact time. An event is an unbroken run of dispatch, which a new `event_id` also ends."""

from collections.abc import Callable, Sequence
from math import fsum, inf, nan
from typing import NamedTuple

from bandwatch.records.times import HOUR_S, INTERVAL_S
from bandwatch.tariff.facts import Dispatch, ResourceFacts

#: An event's beginning is looked for this far back. No pack may change it, because it decides how long every
#: market keeps facts, and an event may span two packs.
LONGEST_EVENT_S = 72 * HOUR_S
#: The `Dependencies` that a market needs if it asks when an event began.
LOOK_BACK_S = LONGEST_EVENT_S + 2 * HOUR_S


class EventPart(NamedTuple):
    """A stretch of an event, within one hour and under one instruction."""

    start_s: float
    end_s: float
    target_mw: float
    forecast_peak: bool
    #: The latest that the event's instructions have given.
    event_id: str | None
    #: When the event began; −∞ if that is more than `LONGEST_EVENT_S` before this hour.
    began_s: float
    #: When notice of the event's first instruction was given, or NaN. An extension does not restart a lead time.
    notified_s: float


#: The stretches of an hour that count as an event, earliest first.
Stretches = Callable[[int], Sequence[Dispatch]]


def event_parts(
    resource: ResourceFacts, hour_s: int, stretches: Stretches | None = None, key: str = "targets"
) -> list[EventPart]:
    """By default an event is dispatch to a target above 0. `key` names any other `stretches`, for the cache."""

    def above_zero(start_s: int) -> list[Dispatch]:
        return [dispatch for dispatch in resource.dispatches(start_s) if dispatch.target_mw > 0]

    def of_hour(start_s: int) -> Sequence[Dispatch]:
        read = stretches or above_zero
        return resource.cached(("stretches", key), start_s, start_s + HOUR_S, lambda: read(start_s))

    # Go back through the hours for as long as the dispatch is unbroken.
    run, first_s = list(of_hour(hour_s)), hour_s
    while run and run[0].start_s == first_s and first_s >= hour_s - LONGEST_EVENT_S:
        earlier = of_hour(first_s - HOUR_S)
        if not earlier or earlier[-1].end_s < first_s:
            break
        run[:0] = earlier
        first_s -= HOUR_S

    parts, end_s, event_id, began_s, notified_s = [], nan, None, nan, nan
    for dispatch in run:
        renamed = None not in (event_id, dispatch.event_id) and event_id != dispatch.event_id
        if dispatch.start_s != end_s or renamed:
            too_old = dispatch.start_s < hour_s - LONGEST_EVENT_S
            began_s, event_id = -inf if too_old else dispatch.start_s, None
            notified_s = nan if dispatch.notified_s is None else dispatch.notified_s
        end_s, event_id = dispatch.end_s, dispatch.event_id or event_id
        if dispatch.start_s >= hour_s:
            parts.append(EventPart(*dispatch[:3], dispatch.forecast_peak, event_id, began_s, notified_s))
    return parts


def parts_by_interval(parts: Sequence[EventPart], hour_s: int) -> list[EventPart | None]:
    """For each of the hour's intervals, the part that holds its start."""
    return [
        next((part for part in parts if part.start_s <= start_s < part.end_s), None)
        for start_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S)
    ]


def minutes_in(parts: Sequence[EventPart]) -> float:
    return fsum(part.end_s - part.start_s for part in parts) / 60
