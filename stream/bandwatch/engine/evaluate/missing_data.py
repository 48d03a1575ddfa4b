"""Alerts about what has not arrived: a registration, or an event's meter data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from math import inf, isnan, nan

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import has_alert
from bandwatch.engine.evaluate.silence import may_have_changed
from bandwatch.engine.state import codec
from bandwatch.engine.state.enrolments import spans
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.standing import UnmeasuredEvent
from bandwatch.markets import EDITIONS, market_of
from bandwatch.records.times import ALWAYS_S, HOUR_S
from bandwatch.tariff.alerts import alert, severity_of
from bandwatch.tariff.calendars import local
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Deadline
from bandwatch.tariff.sites import lacks_terms

_NAMES_GIVEN = 5
_FACT_BITS = codec.bits(
    *(
        series.cells(name)
        for series in codec.SERIES.values()
        for name in series.fields
        if name not in ("span", "version")
    )
)


def alerts(partition: Partition, resource: ResourceState, now_s: float) -> Iterator[Finding]:
    """In a replay `now_s` is infinite, and only a missing registration counts."""
    if (resource.standing.first_seen_s or inf) <= now_s:
        yield from _unregistered(resource)
        yield from _not_aggregated(resource)
    if partition.settings.live:
        yield from _meter_data_due(partition, resource, now_s)


def changed_by_time(partition: Partition, now_s: float, *, deadlines_too: bool) -> Iterator[ResourceState]:
    """The resources for which the passing of time alone may have raised or ended an alert."""
    stale_after_s, deployed = partition.settings.stale_after_s, partition.resources.deployed
    hour_ago_s = now_s - HOUR_S
    for resource in partition.resources.values():
        if resource.owner is not resource:
            continue
        hours = resource.index.unmeasured
        lacks_data = resource.standing.unmeasured_events or resource in deployed or (hours and hours[0] < hour_ago_s)
        if (deadlines_too and (lacks_data or has_alert(resource))) or (
            stale_after_s is not None and resource.registrations and may_have_changed(resource, now_s, stale_after_s)
        ):
            yield resource


def _unregistered(resource: ResourceState) -> Iterator[Finding]:
    """History from before its first registration is no fault, so only its newest data counts."""
    if resource.members or (resource.registrations and resource.registrations[0].effective_from is None):
        return
    hours_s = (hour_s for hour_s in reversed(resource.index.hours.between()) if _has_facts(resource, hour_s))
    times_s = [*islice(hours_s, 1), *(deployment.time_s for deployment in resource.deployments[-1:])]
    if times_s and resource.registered_at(max(times_s)) is None:
        message = f"{resource.resource_id} has data but no resource record, so it is not being evaluated"
        if members := [link["resource_id"] for link in resource.links() if not link["enrolments"]]:
            message = (
                f"{resource.resource_id} is a common bus group, so the records addressed to it are not used; "
                f"address them to its members ({_some(members)}), or register it as an aggregate of sites"
            )
        yield alert("unregistered_resource", "warning", max(times_s), message, latest_s=max(times_s) + HOUR_S)


def _has_facts(resource: ResourceState, hour_s: int) -> bool:
    """An hour whose records are all cancelled has none."""
    return bool(
        codec.has_any(resource.row(hour_s), _FACT_BITS)
        or resource.dispatches(hour_s)
        or (
            codec.has_any(resource.row(hour_s), codec.SAMPLED_BITS) and resource.samples(hour_s, hour_s + HOUR_S - 1e-6)
        )
    )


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
            yield alert(
                "site_not_aggregated", "warning", max(start_s, ALWAYS_S), message, about=["terms"], current=True
            )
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
        yield alert("site_not_aggregated", "warning", max(since_s, ALWAYS_S), message, current=True)


def unmeasured_events(partition: Partition, resource: ResourceState) -> list[UnmeasuredEvent]:
    """Those in the window, and those that have left it."""
    events = [
        *resource.standing.unmeasured_events,
        *(UnmeasuredEvent(hour_s, False) for hour_s in resource.index.unmeasured.between()),
    ]
    for name in resource.editions if resource.deployments else ():
        starts_s = EDITIONS[name].unmeasured_deployments_s(resource, partition.rulebook.pack_at(name))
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
    day, pack = local(event.time_s, market.zone).date(), partition.rulebook.of(registration, event.time_s)
    deadline = market.data_deadline(registration, pack, day, reserve=event.reserve)
    return (day, deadline) if deadline is not None and now_s < deadline.shown_until_s else None


def _meter_data_due(partition: Partition, resource: ResourceState, now_s: float) -> Iterator[Finding]:
    """One alert for each event day and service, from its warning day on."""
    events: dict[tuple[date, Deadline], list[UnmeasuredEvent]] = defaultdict(list)
    for event in unmeasured_events(partition, resource):
        found = event.time_s < now_s - HOUR_S and deadline_of(partition, resource, event, now_s)
        if found and found[1].warn_s <= now_s:
            events[found].append(event)
    for (day, due), of_day in sorted(events.items()):
        late, registration = now_s >= due.late_s, resource.registrations[-1]
        message = (
            f"{resource.resource_id} lacks meter data for its {due.service} event of {day}, "
            f"which {'was' if late else 'is'} due by {due.due_by}"
        )
        mw = max((mw for event in of_day for mw in _called_mw(resource, event)), default=nan)
        # The dispatch of an event that has left the window is no longer known.
        severity = "critical" if isnan(mw) else severity_of(partition.rulebook.of(registration, now_s), mw)
        yield alert(
            "meter_data_due",
            severity if late else "warning",
            due.warn_s,
            message,
            about=[str(day), due.service.replace(" ", "_")],
            mw=mw,
            latest_s=due.late_s,
            current=not late,
        )


def _called_mw(resource: ResourceState, event: UnmeasuredEvent) -> list[float]:
    if event.reserve:
        return [call.mw for call in resource.deployments if call.time_s == event.time_s]
    return [dispatch.target_mw for dispatch in resource.dispatches(int(event.time_s))]
