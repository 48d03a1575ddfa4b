"""Alerts about what has not arrived: a registration, telemetry, or an event's meter data."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import inf

import numpy as np

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import has_alert
from bandwatch.engine.state import codec
from bandwatch.engine.state.enrolments import spans
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.standing import UnmeasuredEvent
from bandwatch.markets import MARKETS, market_of
from bandwatch.records.times import ALWAYS_S, HOUR_S, INTERVAL_S, format_instant
from bandwatch.tariff.alerts import alert
from bandwatch.tariff.calendars import local
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Deadline
from bandwatch.tariff.sites import lacks_terms

_NAMES_GIVEN = 5


def alerts(partition: Partition, resource: ResourceState, now_s: float) -> Iterator[Finding]:
    """In a replay `now_s` is infinite, and only a missing registration counts."""
    if (resource.standing.first_seen_s or inf) <= now_s:
        yield from _unregistered(resource)
        yield from _not_aggregated(resource)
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
        if (deadlines_too and (lacks_data or (sent and has_alert(resource)))) or (
            watched and _may_be_stale(resource, now_s, stale_after_s or 0) != is_stale
        ):
            yield resource


def _unregistered(resource: ResourceState) -> Iterator[Finding]:
    """History from before its first registration is no fault, so only its newest data counts."""
    times_s = [*resource.index.hours.newest(1), *(deployment.time_s for deployment in resource.deployments[-1:])]
    if times_s and not resource.members and resource.registered_at(max(times_s)) is None:
        message = f"{resource.resource_id} has data but no resource record, so it is not being evaluated"
        if members := [link["resource_id"] for link in resource.links() if not link["enrolments"]]:
            message = (
                f"{resource.resource_id} is a common bus group, so the records addressed to it are not used; "
                f"address them to its members ({_some(members)}), or register it as an aggregate of sites"
            )
        yield alert("unregistered_resource", "warning", max(times_s), message)


def _some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_GIVEN
    return ", ".join(names[:_NAMES_GIVEN]) + f" and {more} more" * (more > 0)


def _not_aggregated(resource: ResourceState) -> Iterator[Finding]:
    """Of a site that lacks its market's terms, or of an id that sites name but that is no aggregate."""
    name = resource.resource_id
    for site, start_s, end_s in resource.enrolments:
        theirs = (
            span
            for copy in resource.aggregates()
            if copy.resource_id == site.aggregate
            for span in spans(copy.registrations)
        )
        if any(lacks_terms(site, found) and first_s < end_s and last_s > start_s for found, first_s, last_s in theirs):
            message = (
                f"{name} is not measured: its aggregate {site.aggregate} is in PJM, so it needs a program of its own"
            )
            yield alert("site_not_aggregated", "warning", max(start_s, ALWAYS_S), message, about=["terms"])
            break
    if resource.owner is not resource or resource.members:
        return
    latest = resource.registrations[-1] if resource.registrations else None
    if latest is not None and latest.aggregation and not latest.retired:
        return
    since_s = 0 if latest is None else max(latest.time_s, 0)
    if sites := [
        link["resource_id"] for link in resource.links() if any(span[1] > since_s for span in link["enrolments"])
    ]:
        cause = "has no resource record"
        if latest is not None:
            cause = "is itself a site" if latest.kind == "site" else "is registered with no aggregation"
            cause = "is retired" if latest.retired else cause
        message = f"{name} {cause}, so the sites that name it as their aggregate are not measured: {_some(sites)}"
        yield alert("site_not_aggregated", "warning", max(since_s, ALWAYS_S), message)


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
    # An aggregate's sites have their own alerts.
    if registration.aggregation or not _may_be_stale(resource, now_s, stale_after_s):
        return
    if any(out.reason == "outage" and out.time_s <= now_s < out.end.timestamp() for out in resource.exemptions):
        return
    due_s = _next_reading_due_s(resource, now_s)
    what = "no telemetry yet" if due_s is None else f"no telemetry since one was due at {format_instant(due_s)}"
    due_s = due_s or resource.standing.first_seen_s or now_s
    if now_s >= due_s + stale_after_s:
        who = resource.resource_id + f" ({registration.name})" * bool(registration.name)
        yield alert("telemetry_stale", "warning", due_s + stale_after_s, f"{who} has sent {what}")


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


def deadline_of(
    partition: Partition, resource: ResourceState, event: UnmeasuredEvent, now_s: float
) -> tuple[date, Deadline] | None:
    """The event's day and deadline. None if the market sets none, or it has long passed.

    A group has none, as each member sends its own data.
    """
    registration = resource.registered_at(event.time_s, exact=event.reserve)
    if registration is None or registration.retired:
        return None
    market = market_of(registration)
    day, pack = local(event.time_s, market.zone).date(), partition.rulebook.at(market.name, event.time_s)
    deadline = market.data_deadline(registration, pack, day, reserve=event.reserve)
    return (day, deadline) if deadline is not None and now_s < deadline.shown_until_s else None


def _meter_data_due(partition: Partition, resource: ResourceState, now_s: float) -> Iterator[Finding]:
    """One alert for each event day and service, from its warning day on."""
    events = [event for event in unmeasured_events(partition, resource) if event.time_s < now_s - HOUR_S]
    for day, due in sorted({found for event in events if (found := deadline_of(partition, resource, event, now_s))}):
        if due.warn_s <= now_s:
            late = now_s >= due.late_s
            message = (
                f"{resource.resource_id} lacks meter data for its {due.service} event of {day}, "
                f"which {'was' if late else 'is'} due by {due.due_by}"
            )
            about = [str(day), due.service.replace(" ", "_")]
            yield alert("meter_data_due", "critical" if late else "warning", due.warn_s, message, about=about)
