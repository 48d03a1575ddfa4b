"""The `event` result, which a demand resource has in every market."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from math import fsum
from typing import NamedTuple

import numpy as np

from bandwatch.records.inputs import SUPPLY_KINDS
from bandwatch.records.times import HOUR_S, INTERVALS_PER_HOUR, format_instant
from bandwatch.tariff.calendars import midnight_before_s
from bandwatch.tariff.events import EventPart, event_parts, parts_between, slots_of
from bandwatch.tariff.facts import Block, ResourceFacts, is_present, rows_where
from bandwatch.tariff.findings import Finding, figure
from bandwatch.tariff.results import Intervals, flags_raised

#: An event is looked for no further back than this many midnights before the day's own. So one that runs on for longer
#: has a result for each later day, which bounds what a result depends on.
WHOLE_DAYS = 2
_TARGETS_GIVEN = 100
_FLAGS = ("coarse_reading", "estimated", "missing_as_zero", "sites_missing", "unadjusted")


class EventHour(NamedTuple):
    """One hour's part of an event. The order is stored."""

    participant: str | None
    node: str | None
    event_id: str | None
    #: Each is a start, an end and MW.
    targets: list[list[float]]
    target_mwh: float
    measured_target_mwh: float
    delivered_mwh: float | None
    flags: list[str]
    provisional: bool


def _began_s(resource: ResourceFacts, part: EventPart, hour_s: int, zone: tzinfo, this_hour: dict[str, float]) -> float:
    """When the event began: its unbroken run, or the first run with its `event_id`."""
    earliest_s = midnight_before_s(hour_s, zone, -WHOLE_DAYS)

    began_s = part.began_s
    if part.event_id is not None:
        earlier = parts_between(resource, earliest_s, hour_s)
        began_s = next((found.began_s for found in earlier if found.event_id == part.event_id), began_s)
        began_s = this_hour.setdefault(part.event_id, began_s)
    return max(began_s, earliest_s)


def events_in(resource: ResourceFacts, hour_s: int, zone: tzinfo) -> dict[float, list[EventPart]]:
    """The hour's stretches, by when their event began."""
    events: dict[float, list[EventPart]] = {}
    this_hour: dict[str, float] = {}
    for part in event_parts(resource, hour_s):
        began_s = part.began_s
        if part.event_id is not None or began_s < hour_s - (WHOLE_DAYS * 24 - 1) * HOUR_S:
            began_s = _began_s(resource, part, hour_s, zone, this_hour)
        events.setdefault(began_s, []).append(part)
    return events


def event_hours(block: Block, intervals: Intervals, zone: tzinfo) -> Iterator[tuple[int, float, EventHour]]:
    """Each row's part of each of its events, with when that event began. Energy is counted by the interval."""
    rows = [row for row in rows_where(block.hours.has_event) if block.registrations[row].kind not in SUPPLY_KINDS]
    if not rows:
        return
    outputs_mw = np.where(is_present(intervals.reading_mw), intervals.output_mw, np.nan)[rows].tolist()
    raised = [(name, mask[rows].tolist()) for name, mask in flags_raised(intervals, _FLAGS)]
    waiting = intervals.provisional[rows].tolist()
    for at, row in enumerate(rows):
        resource, hour_s, registration = block.resources[row], block.hour_s(row), block.registrations[row]
        for began_s, parts in events_in(resource, hour_s, zone).items():
            targets_mw = {slot: part.target_mw for part in parts for slot in range(*slots_of(part, hour_s))}
            output_mw = outputs_mw[at]
            measured = [slot for slot in targets_mw if output_mw[slot] == output_mw[slot]]
            flags = [name for name, by_slot in raised if any(by_slot[at][slot] for slot in measured)]
            flags += ["unmeasured"] * (len(measured) < len(targets_mw))
            hour = EventHour(
                registration.participant,
                registration.node,
                parts[-1].event_id,
                _joined([list(part[:3]) for part in parts]),
                fsum(targets_mw.values()) / INTERVALS_PER_HOUR,
                fsum([targets_mw[slot] for slot in measured]) / INTERVALS_PER_HOUR,
                fsum([output_mw[slot] for slot in measured]) / INTERVALS_PER_HOUR if measured else None,
                flags,
                len(measured) < len(targets_mw) or any(waiting[at][slot] for slot in measured),
            )
            yield row, began_s, hour


def _joined(targets: Sequence[list[float]]) -> list[list[float]]:
    joined: list[list[float]] = []
    for start_s, end_s, target_mw in targets:
        if joined and joined[-1][1] == start_s and joined[-1][2] == target_mw:
            joined[-1][1] = end_s
        else:
            joined.append([start_s, end_s, target_mw])
    return joined


def event(began_s: float, hours: Sequence[EventHour]) -> Finding:
    """The hours are in order."""
    targets = _joined([target for hour in hours for target in hour.targets])
    delivered_mwh = [hour.delivered_mwh for hour in hours if hour.delivered_mwh is not None]
    fields = {
        "participant": hours[-1].participant,
        "event_id": hours[-1].event_id,
        "start": format_instant(targets[0][0]),
        "end": format_instant(targets[-1][1]),
        "node": hours[-1].node,
        "targets": [
            {"start": format_instant(start_s), "end": format_instant(end_s), "target_mw": target_mw}
            for start_s, end_s, target_mw in targets[-_TARGETS_GIVEN:]
        ],
        "target_mwh": figure(fsum([hour.target_mwh for hour in hours])),
        "measured_target_mwh": figure(fsum([hour.measured_target_mwh for hour in hours])),
        "delivered_mwh": figure(fsum(delivered_mwh)) if delivered_mwh else None,
    }
    flags = sorted({flag for hour in hours for flag in hour.flags})
    provisional = any(hour.provisional for hour in hours)
    return Finding("event", (format_instant(began_s),), targets[0][0], fields, flags, provisional)
