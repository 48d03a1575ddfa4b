"""Keeping each `event` result up to date as its hours are evaluated.

A resource's events are stored by the UTC day on which they began, each with a summary of every hour. So a new reading
needs no other hour to be evaluated.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import orjson

from bandwatch.engine.emit.findings import send_changes
from bandwatch.engine.emit.headers import header_at
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.state import keys
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.engine.state.sent import from_stored, to_stored
from bandwatch.records.times import DAY_S
from bandwatch.tariff.event_totals import EventHour, event
from bandwatch.tariff.events import LOOK_BACK_S


class EventChanges:
    """Gathers one round's changes, so that each event is sent once."""

    def __init__(self) -> None:
        #: For each hour that was evaluated and is or was in an event: its parts, by when their events began.
        self._hours: dict[ResourceState, dict[int, dict[float, EventHour]]] = defaultdict(dict)

    def evaluated(self, hours: Iterable[ResourceHour]) -> None:
        for resource, hour_s in hours:
            if resource.members or resource.index.in_events:
                for part in resource.parts:
                    if hour_s in part.index.in_events:
                        self._hours[part].setdefault(hour_s, {})

    def put(self, resource: Any, hour_s: int, began_s: float, hour: EventHour) -> None:
        self._hours[resource].setdefault(hour_s, {})[began_s] = hour

    def send(self, partition: Partition, outbox: Outbox) -> None:
        for resource, hours in self._hours.items():
            index = resource.index
            days_s = {int(began_s // DAY_S) * DAY_S for events in hours.values() for began_s in events}
            days_s.update(index.event_days.between(min(hours) - LOOK_BACK_S - DAY_S, max(hours) + 1))
            event_days, in_events = index.event_days, index.in_events
            for day_s in sorted(days_s):
                if (has_events := _send_day(partition, resource, day_s, hours, outbox)) != (day_s in event_days):
                    event_days = event_days.with_hour(day_s, has_events)
            for hour_s, events in hours.items():
                if bool(events) != (hour_s in in_events):
                    in_events = in_events.with_hour(hour_s, bool(events))
            if event_days is not index.event_days or in_events is not index.in_events:
                resource.set_index(index._replace(event_days=event_days, in_events=in_events))


def _send_day(
    partition: Partition, resource: ResourceState, day_s: int, hours: dict[int, dict[float, EventHour]], outbox: Outbox
) -> bool:
    """Gives whether any event began on that day."""
    key = resource.key(keys.EVENTS, day_s)
    stored = partition.store.get(key)
    old_parts, sent = orjson.loads(stored) if stored else ([], {})
    parts = [part for part in old_parts if part[1] not in hours]
    new_parts = [
        [began_s, hour_s, *hour]
        for hour_s, events in hours.items()
        for began_s, hour in events.items()
        if day_s <= began_s < day_s + DAY_S
    ]
    if len(parts) == len(old_parts) and not new_parts:
        return bool(parts)
    parts = sorted(parts + new_parts, key=lambda part: part[:2])
    by_event: dict[float, list[EventHour]] = defaultdict(list)
    for part in parts:
        by_event[part[0]].append(EventHour._make(part[2:]))
    findings = [event(began_s, of_event) for began_s, of_event in by_event.items()]
    headed = [(header_at(partition.rulebook, resource, finding.time_s), finding) for finding in findings]
    now = send_changes(resource.name, resource.resource_id, from_stored(sent), headed, outbox)
    partition.store.put(key, orjson.dumps([parts, to_stored(now)]) if parts else None)
    return bool(parts)
