"""Alerts about what has not arrived: a registration, telemetry, or an event's meter data."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import inf
from typing import NamedTuple

import numpy as np

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.state import codec
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.standing import UnmeasuredEvent
from bandwatch.markets import MARKETS, market_of
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from bandwatch.tariff.calendars import local, midnight_s
from bandwatch.tariff.findings import Finding, alert

#: An alert for meter data that never came ends this long after its deadline.
OVERDUE_SHOWN_S = 7 * DAY_S


def alerts(partition: Partition, resource: ResourceState, now_s: float) -> Iterator[Finding]:
    """In a replay `now_s` is infinite, and only a missing registration counts."""
    if (resource.standing.first_seen_s or inf) <= now_s:
        yield from _unregistered(resource)
    if partition.settings.live:
        if partition.settings.stale_after_s is not None:
            yield from _stale(resource, now_s, partition.settings.stale_after_s)
        yield from _meter_data_due(partition, resource, now_s)


def changed_by_time(partition: Partition, now_s: float, *, deadlines_too: bool) -> Iterator[ResourceState]:
    """The resources for which the passing of time alone may have raised or ended an alert."""
    stale_after_s, deployed = partition.settings.stale_after_s, partition.resources.deployed
    hour_ago_s = now_s - HOUR_S
    for resource in partition.resources.values():
        if resource.owner is not resource:
            continue
        sent, hours = resource.standing.sent, resource.index.unmeasured
        is_stale = f"alert/{resource.name}/telemetry_stale" in sent if sent else False
        watched = stale_after_s is not None and resource.registrations
        lacks_data = resource.standing.unmeasured_events or resource in deployed or (hours and hours[0] < hour_ago_s)
        if (deadlines_too and (lacks_data or sent)) or (
            watched and _may_be_stale(resource, now_s, stale_after_s or 0) != is_stale
        ):
            yield resource


def _unregistered(resource: ResourceState) -> Iterator[Finding]:
    """History from before its first registration is no fault, so only its newest data counts."""
    times_s = [*resource.index.hours.newest(1), *(deployment.time_s for deployment in resource.deployments[-1:])]
    if times_s and not resource.members and resource.registered_at(max(times_s)) is None:
        message = f"{resource.resource_id} has data but no resource record, so it is not being evaluated"
        yield alert("unregistered_resource", "warning", max(times_s), message)


def _next_reading_due_s(resource: ResourceState, now_s: float) -> float | None:
    """When the reading after its newest should have come. Readings from the future do not count."""
    telemetry = codec.SERIES["telemetry"]
    for hour_s in reversed(resource.hours_between(0, now_s + INTERVAL_S)):
        if codec.has_any(row := resource.row(hour_s), codec.READING_BITS):
            cells = codec.unpack([row])[0]
            spans = np.fmax(cells[telemetry.cells("span")], 1)
            due = (np.arange(spans.size) + 2 * spans)[~np.isnan(cells[telemetry.cells("mw")])]
            return hour_s + float(due.max()) * INTERVAL_S
    return None


def _may_be_stale(resource: ResourceState, now_s: float, stale_after_s: int) -> bool:
    """A quick check. It may say yes for a resource that is not stale, but never no for one that is."""
    recent_s = int(now_s - stale_after_s - INTERVAL_S) // INTERVAL_S * INTERVAL_S
    hour_s = recent_s // HOUR_S * HOUR_S
    since_then = codec.READING_BITS >> (slot := recent_s % HOUR_S // INTERVAL_S) << slot
    if codec.has_any(resource.row(hour_s), since_then):
        return False
    return not codec.has_any(resource.row(hour_s + HOUR_S), codec.READING_BITS)


def _stale(resource: ResourceState, now_s: float, stale_after_s: int) -> Iterator[Finding]:
    registration = resource.registered_at(now_s)
    if registration is None or registration.retired or not market_of(registration).needs_telemetry(registration):
        return
    if not _may_be_stale(resource, now_s, stale_after_s):
        return
    if any(out.reason == "outage" and out.time_s <= now_s < out.end.timestamp() for out in resource.exemptions):
        return
    due_s = _next_reading_due_s(resource, now_s)
    what = "no telemetry yet" if due_s is None else f"no telemetry since one was due at {format_instant(due_s)}"
    due_s = due_s or resource.standing.first_seen_s or now_s
    if now_s >= due_s + stale_after_s:
        yield alert("telemetry_stale", "warning", due_s + stale_after_s, f"{resource.resource_id} has sent {what}")


def unmeasured_events(partition: Partition, resource: ResourceState) -> list[UnmeasuredEvent]:
    """Those in the window, and those that have left it."""
    events = [
        *resource.standing.unmeasured_events,
        *(UnmeasuredEvent(hour_s, False) for hour_s in resource.index.unmeasured.between()),
    ]
    for name in resource.markets if resource.deployments else ():
        starts_s = MARKETS[name].unmeasured_deployments_s(resource, partition.rulebook.pack_at(name))
        events += [UnmeasuredEvent(start_s, True) for start_s in starts_s]
    return events


class Due(NamedTuple):
    event_day: date
    service: str
    last_day: date
    warn_s: float
    late_s: float


def deadline_of(partition: Partition, resource: ResourceState, event: UnmeasuredEvent, now_s: float) -> Due | None:
    """None if the market sets none, or it has long passed. A group has none, as each member sends its own data."""
    registration = resource.registered_at(event.time_s, exact=event.reserve)
    if registration is None or registration.retired:
        return None
    market = market_of(registration)
    deadline = market.data_deadline(
        registration, partition.rulebook.at(market.name, event.time_s), reserve=event.reserve
    )
    if deadline is None:
        return None
    day = local(event.time_s, market.zone).date()
    warn_s, late_s = (
        midnight_s(day + timedelta(days), market.zone) for days in (deadline.warn_days, deadline.due_days + 1)
    )
    due = Due(day, deadline.service, day + timedelta(deadline.due_days), warn_s, late_s)
    return due if now_s < late_s + OVERDUE_SHOWN_S else None


def _meter_data_due(partition: Partition, resource: ResourceState, now_s: float) -> Iterator[Finding]:
    """One alert for each event day and service, from its warning day on."""
    events = [event for event in unmeasured_events(partition, resource) if event.time_s < now_s - HOUR_S]
    for due in sorted({due for event in events if (due := deadline_of(partition, resource, event, now_s))}):
        if due.warn_s <= now_s:
            late = now_s >= due.late_s
            message = (
                f"{resource.resource_id} lacks meter data for its {due.service} event of {due.event_day}, "
                f"which {'was' if late else 'is'} due by {due.last_day}"
            )
            about = [str(due.event_day), due.service.replace(" ", "_")]
            yield alert("meter_data_due", "critical" if late else "warning", due.warn_s, message, about=about)
