"""Events in exact time. An event is an unbroken run of dispatch, which a new `event_id` also ends."""

from collections.abc import Callable, Iterable, Sequence
from math import ceil, fsum, inf, nan
from typing import NamedTuple

from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Dispatch, ResourceFacts, or_nan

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


#: The stretches of a resource's hour that count as an event, earliest first.
Stretches = Callable[[ResourceFacts, int], Sequence[Dispatch]]


def above_zero(resource: ResourceFacts, hour_s: int) -> list[Dispatch]:
    return [dispatch for dispatch in resource.dispatches(hour_s) if dispatch.target_mw > 0]


def with_spans(stretches: list[Dispatch], spans_s: Iterable[tuple[float, float]], hour_s: int) -> list[Dispatch]:
    """An hour's stretches, and also the whole of each of its intervals that one of the spans overlaps."""
    more = []
    for start_s, end_s in spans_s:
        first_s = max(start_s // INTERVAL_S * INTERVAL_S, hour_s)
        last_s = min(ceil(end_s / INTERVAL_S) * INTERVAL_S, hour_s + HOUR_S)
        if first_s < last_s:
            more.append(Dispatch(first_s, last_s, 0))
    if not more:
        return stretches
    kept: list[Dispatch] = []
    for stretch in sorted(stretches + more, key=lambda stretch: stretch[:2]):
        start_s = max(stretch.start_s, kept[-1].end_s) if kept else stretch.start_s
        if start_s < stretch.end_s:
            kept.append(stretch._replace(start_s=start_s))
    return kept


def event_parts(
    resource: ResourceFacts, hour_s: int, stretches: Stretches = above_zero, key: str = "targets"
) -> list[EventPart]:
    """By default an event is dispatch to a target above 0. `key` names any other `stretches`, for the cache."""
    dispatcher = resource.dispatcher(hour_s)
    return dispatcher.cached(
        ("parts", key), hour_s, hour_s + HOUR_S, lambda: _parts(dispatcher, hour_s, stretches, key)
    )


def _parts(resource: ResourceFacts, hour_s: int, stretches: Stretches, key: str) -> list[EventPart]:
    def of_hour(start_s: int) -> Sequence[Dispatch]:
        return resource.cached(("stretches", key), start_s, start_s + HOUR_S, lambda: stretches(resource, start_s))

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
            notified_s = or_nan(dispatch.notified_s)
        end_s, event_id = dispatch.end_s, dispatch.event_id or event_id
        if dispatch.start_s >= hour_s:
            parts.append(EventPart(*dispatch[:3], dispatch.forecast_peak, event_id, began_s, notified_s))
    return parts


def parts_by_interval(parts: Sequence[EventPart], hour_s: int) -> list[EventPart | None]:
    """For each of the hour's intervals, the part that holds its start."""
    held: list[EventPart | None] = [None] * INTERVALS_PER_HOUR
    for part in parts:
        first, end = slots_of(part, hour_s)
        held[first:end] = [part] * (end - first)
    return held


def slots_of(part: EventPart, hour_s: int) -> tuple[int, int]:
    """The first of the hour's intervals that starts within the part, and the one after the last."""
    return ceil((part.start_s - hour_s) / INTERVAL_S), ceil((part.end_s - hour_s) / INTERVAL_S)


def minutes_in(parts: Sequence[EventPart]) -> float:
    return fsum(part.end_s - part.start_s for part in parts) / 60


def parts_between(
    resource: ResourceFacts,
    start_s: int,
    end_s: int,
    stretches: Stretches = above_zero,
    key: str = "targets",
    *,
    by_awards: bool = False,
) -> list[EventPart]:
    """Those of the hours in [start, end). They are kept, so ask only for hours that seldom change.

    With `by_awards`, an hour that has neither an instruction nor a deployment may have a stretch too.
    """

    def read() -> list[EventPart]:
        hours = ((resource.dispatcher(hour_s), hour_s) for hour_s in range(start_s, end_s, HOUR_S))
        return [
            part
            for dispatcher, hour_s in hours
            if by_awards or dispatcher.deployments or dispatcher.dispatches(hour_s)
            for part in event_parts(dispatcher, hour_s, stretches, key)
        ]

    return resource.dispatcher(start_s, end_s).cached(("parts between", key), start_s, end_s, read)
