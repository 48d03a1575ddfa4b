"""The instructions that the events amount to, and the records that bring the topic into line with them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from bandwatch.openadr.state import OPEN_END_S, REMEMBERED_S, Event, Span, State
from bandwatch.records.times import DAY_S, format_instant
from bandwatch.records.wire import Raw

#: A worker rejects an instruction that is over 45 days ahead, so later ones wait.
_AHEAD_S = 44 * DAY_S


def update_instructions(state: State, now_s: int) -> None:
    oldest = format_instant(now_s - REMEMBERED_S)
    held = {key: record for key, record in state.instructions.items() if record["interval_start"] >= oldest}
    wanted = {
        key: {name: record[name] for name in ("type", "resource_id", "interval_start")} | {"cancelled": True}
        for key, record in held.items()
    }
    for record in _instructions(state.events.values(), now_s):
        if record["interval_start"] >= oldest:
            wanted[f"{record['interval_start']} {record['resource_id']}"] = record
    for key, record in wanted.items():
        if key not in held or held[key] != record | {"version": held[key]["version"]}:
            held[key] = record | {"version": state.next_version(now_s)}
    state.instructions = held


def _instructions(events: Iterable[Event], now_s: int) -> Iterator[Raw]:
    """No instruction is over a day long, so that ending a long event never has to change an old one."""
    by_resource: dict[str, list[tuple[Span, Event]]] = defaultdict(list)
    for event in events:
        for span in event.spans:
            by_resource[span.resource_id].append((span, event))
    for spans in by_resource.values():
        for (span, event), group in groupby(_governing(spans), key=lambda stretch: stretch[2]):
            stretches = list(group)
            start_s, end_s = stretches[0][0], stretches[-1][1]
            horizon_s = max(now_s, start_s) + DAY_S if end_s == OPEN_END_S else end_s
            for day_s in range(start_s, min(horizon_s, now_s + _AHEAD_S), DAY_S):
                yield {
                    "type": "instruction",
                    "resource_id": span.resource_id,
                    "interval_start": format_instant(day_s),
                    "until": format_instant(min(day_s + DAY_S, end_s)),
                    "target_mw": span.target_mw,
                    "event_id": event.event_id,
                    "notified_at": format_instant(event.notified_s),
                }


def _governing(spans: list[tuple[Span, Event]]) -> Iterator[tuple[int, int, tuple[Span, Event]]]:
    """Each stretch of one resource's time, with the span that governs it: by priority, and then the latest event."""
    waiting = sorted(spans, key=lambda entry: -entry[0].start_s)
    running: list[tuple[Span, Event]] = []
    for from_s, to_s in pairwise(sorted({edge_s for span, _ in spans for edge_s in (span.start_s, span.end_s)})):
        while waiting and waiting[-1][0].start_s <= from_s:
            running.append(waiting.pop())
        if running := [entry for entry in running if entry[0].end_s > from_s]:
            yield from_s, to_s, max(running, key=lambda entry: _rank(entry[1]))


def _rank(event: Event) -> tuple[bool, int, int, int, str]:
    return event.priority > 0, -event.priority, event.start_s, event.notified_s, event.event_id
