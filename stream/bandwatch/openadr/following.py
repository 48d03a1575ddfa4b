"""Applying the server's list of events to those that we hold."""

from collections.abc import Iterable

from bandwatch.openadr.state import REMEMBERED_S, Event, Span, State
from bandwatch.records.times import DAY_S, INTERVAL_S

MAX_EVENTS = 2500
MAX_INSTRUCTIONS = 10_000
#: The server's clock may be this far ahead, and so drop a finished event that we think is still running.
_CLOCK_ERROR_S = 30
#: A span becomes an instruction for each day, but only this many of them are held at once.
_DAYS_HELD = 52


def follow(state: State, listed: Iterable[Event], now_s: int) -> None:
    """`listed` is all that the server has for us, so an event that is not in it has been withdrawn or is over."""
    room = MAX_INSTRUCTIONS - sum(_size(event.spans) for event in state.events.values())
    absent = dict(state.events)
    for event in listed:
        held = state.events.get(event.event_id)
        absent.pop(event.event_id, None)
        if held and held.listed and _is_stale(event, held):
            continue
        event.spans = [span for span in event.spans if span.end_s > now_s - REMEMBERED_S]
        room += _size(held.spans) if held else 0
        if _size(event.spans) > room:
            event.spans, event.refusal = [], f"it would take the client past {MAX_INSTRUCTIONS:,} instructions"
        state.events[event.event_id] = _changed(event, held, state.heard_s, now_s)
        room -= _size(event.spans)
    for event in absent.values():
        if event.listed and not event.closed and event.end_s > now_s + _CLOCK_ERROR_S:
            _withdraw(event, state.heard_s, now_s)
        event.listed = False
    state.heard_s = now_s


def forget_old_events(state: State, now_s: int) -> None:
    state.events = {
        event_id: event
        for event_id, event in state.events.items()
        if event.listed or max([event.notified_s, *(span.end_s for span in event.spans)]) > now_s - REMEMBERED_S
    }


def _size(spans: list[Span]) -> int:
    return sum(min(-((span.start_s - span.end_s) // DAY_S), _DAYS_HELD) for span in spans)


def _is_stale(event: Event, held: Event) -> bool:
    """An event whose number cannot be read has number 0. It is not stale, as someone must be told of it."""
    if event.refusal and not event.modification and not event.start_s:
        return False
    return event.modification < held.modification or (event.modification == held.modification and held.closed)


def _changed(event: Event, held: Event | None, heard_s: int, now_s: int) -> Event:
    if held is None:
        if event.closed:
            event.spans = _before(event.spans, min(event.modified_s or heard_s, now_s))
        return event
    event.notified_s, event.answered_modification = held.notified_s, held.answered_modification
    # An openleadr server leaves the time as it was when it cancels, so only a new one tells when the change was made.
    stated_s = event.modified_s if event.modified_s != held.modified_s else None
    earliest_s, latest_s = (min(stated_s, now_s),) * 2 if stated_s else (heard_s, now_s)
    if event.closed and (held.closed or not held.listed):
        event.spans, event.withdrawn_between_s = held.spans, held.withdrawn_between_s
    elif event.closed:
        event.spans = event.spans or held.spans
        _withdraw(event, earliest_s, latest_s)
    elif event.refusal:
        # What was asked before a change that we cannot map was still asked.
        mapped = {span.resource_id for span in event.spans}
        event.spans += _before([span for span in held.spans if span.resource_id not in mapped], earliest_s)
    return event


def _withdraw(event: Event, earliest_s: int, latest_s: int) -> None:
    """End it at the earliest time, so that nobody is held to a target that may no longer have stood."""
    in_doubt = any(span.start_s < latest_s and span.end_s > earliest_s for span in event.spans)
    if in_doubt and latest_s - earliest_s > INTERVAL_S:
        event.withdrawn_between_s = earliest_s, latest_s
    event.spans = _before(event.spans, earliest_s)


def _before(spans: list[Span], end_s: int) -> list[Span]:
    return [span._replace(end_s=min(span.end_s, end_s)) for span in spans if span.start_s < end_s]
