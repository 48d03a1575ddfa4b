"""Finding silent meters.

A silent site tells its aggregate. An aggregate with silent sites, and any other silent resource, tells the one
partition that sees them all, where `silence_alerts` takes over.
"""

from math import fsum, inf
from statistics import median_low

import numpy as np

from bandwatch.engine.emit.headers import header_at
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.silence_alerts import IDS_GIVEN, MANY_METERS, Silence, send_alerts
from bandwatch.engine.messages import ContributionChange
from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import market_of
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.tariff.aggregation import SILENT_RESOURCES, AggregationKey
from bandwatch.tariff.alerts import severity_of


def _next_reading_s(resource: ResourceState, now_s: float) -> tuple[float, float] | None:
    """When its newest reading ended, and when the next should have come. Readings from the future do not count."""
    telemetry = codec.SERIES["telemetry"]
    for hour_s in reversed(resource.hours_between(0, now_s + INTERVAL_S)):
        if codec.has_any(row := resource.row(hour_s), codec.READING_BITS):
            cells = codec.unpack([row])[0]
            read = np.flatnonzero(~np.isnan(cells[telemetry.cells("mw")]))
            spans = np.fmax(cells[telemetry.cells("span")], 1)[read]
            ended, due = float((read + spans).max()), float((read + 2 * spans).max())
            return hour_s + ended * INTERVAL_S, hour_s + due * INTERVAL_S
    return None


def _may_be_stale(resource: ResourceState, now_s: float, stale_after_s: int) -> bool:
    """A quick check. It may say yes for a resource that is not stale, but never no for one that is."""
    recent_s = int(now_s - stale_after_s - INTERVAL_S) // INTERVAL_S * INTERVAL_S
    hour_s = recent_s // HOUR_S * HOUR_S
    since_then = codec.READING_BITS >> (slot := recent_s % HOUR_S // INTERVAL_S) << slot
    if codec.has_any(resource.row(hour_s), since_then):
        return False
    return not codec.has_any(resource.row(hour_s + HOUR_S), codec.READING_BITS)


def _target_mw(resource: ResourceState, now_s: float) -> float:
    dispatches = () if resource.enrolments else resource.dispatches(floor_hour(now_s))
    return next((abs(found.target_mw) for found in dispatches if found.start_s <= now_s < found.end_s), 0)


def may_have_changed(resource: ResourceState, now_s: float, stale_after_s: int) -> bool:
    """Whether the passing of time may have begun or ended its silence, or changed what is at stake."""
    if (told := resource.standing.silence) is None:
        return _may_be_stale(resource, now_s, stale_after_s)
    same_target = Silence(*told[1]).target_mw == _target_mw(resource, now_s)
    return not (same_target and _may_be_stale(resource, now_s, stale_after_s))


def _as_aggregate(resource: ResourceState, now_s: float) -> Resource | None:
    registration = resource.registration_at(now_s) if resource.is_aggregate else None
    return registration if registration and registration.aggregation else None


def report(partition: Partition, resource: ResourceState, now_s: float) -> None:
    """Say whether the resource's own meter is silent. An aggregate's silence is that of its sites."""
    registration, stale_after_s = resource.registered_at(now_s), partition.settings.stale_after_s
    is_aggregate, told = _as_aggregate(resource, now_s) is not None, resource.standing.silence
    if is_aggregate and (told is None or Silence(*told[1]).sites):
        return
    key, found = SILENT_RESOURCES, None
    if (
        registration is not None
        and stale_after_s is not None
        and not (registration.retired or is_aggregate)
        and market_of(registration).needs_telemetry(registration)
        and (told or _may_be_stale(resource, now_s, stale_after_s))
        and not any(out.reason == "outage" and out.time_s <= now_s < out.end.timestamp() for out in resource.exemptions)
        and (found := _own_silence(partition, resource, registration, now_s, stale_after_s))
    ):
        if registration.aggregate:
            key = AggregationKey.of_silent_sites(registration.aggregate)
            found = found._replace(mw=registration.nominated_mw or 0)
        elif target_mw := _target_mw(resource, now_s):
            pack = partition.rulebook.of(registration, now_s)
            critical = severity_of(pack, target_mw) == "critical"
            found = found._replace(
                target_mw=target_mw, mw=target_mw, critical=critical, least_mw=pack.critical_silent_mw
            )
    _tell(partition, resource, key, found)


def _own_silence(
    partition: Partition, resource: ResourceState, registration: Resource, now_s: float, stale_after_s: int
) -> Silence | None:
    """It ends with a reading that is in time. Otherwise a meter that is always late would raise it at each interval."""
    reading_s, first_s = _next_reading_s(resource, now_s), resource.standing.first_seen_s or inf
    since_s, due_s = reading_s or (first_s, first_s)
    told, at_s = resource.standing.silence and Silence(*resource.standing.silence[1]), due_s + stale_after_s
    if now_s >= at_s:
        what = f"has sent no telemetry since one was due at {format_instant(due_s)}"
    elif told and reading_s and now_s >= since_s + stale_after_s:
        what = f"has sent telemetry only up to {format_instant(since_s)}"
    else:
        return None
    who, at_s = resource.resource_id + f" ({registration.name})" * bool(registration.name), told.at_s if told else at_s
    message = f"{who} {what if reading_s else 'has sent no telemetry yet'}"
    return Silence(header_at(partition.rulebook, resource, now_s), message, since_s, at_s, at_s)


def _tell(partition: Partition, resource: ResourceState, key: AggregationKey, found: Silence | None) -> None:
    values = found and [list(value) if isinstance(value, tuple) else value for value in found]
    told, now = resource.standing.silence, (keys.aggregation_name(key), values) if values else None
    if told == now:
        return
    if told and (not now or now[0] != told[0]):
        partition.routed.append(ContributionChange(keys.parse_aggregation_name(told[0]), resource.name, None))
    if now:
        partition.routed.append(ContributionChange(key, resource.name, values))
    resource.standing.silence = now
    resource.save()


def evaluate(partition: Partition, outbox: Outbox) -> None:
    """Go over the silences that have been gathered."""
    for key in partition.silences.take_due():
        silences = [Silence(*values) for values in partition.contributions.of(key)]
        if key == SILENT_RESOURCES:
            send_alerts(partition, silences, outbox)
        elif (aggregate := partition.resources.get(keys.escape(key.subject))) is not None:
            _report_sites(partition, aggregate, silences)
        if not silences:
            partition.contributions.drop(key)


def _report_sites(partition: Partition, aggregate: ResourceState, sites: list[Silence]) -> None:
    now_s = partition.store.header["clock_s"]
    if (registration := _as_aggregate(aggregate, now_s)) is None:
        return
    if not sites:
        _tell(partition, aggregate, SILENT_RESOURCES, None)
        return
    pack, enrolled = (
        partition.rulebook.of(registration, now_s),
        max(aggregate.roster(floor_hour(now_s)).sites, len(sites)),
    )
    # While it has readings of its own, its sites only explain it.
    rests_on_sites = _may_be_stale(aggregate, now_s, partition.settings.stale_after_s or 0)
    target_mw, share = _target_mw(aggregate, now_s) * rests_on_sites, len(sites) / enrolled
    mw = min(fsum(site.mw for site in sites) or share * target_mw, target_mw)
    many = len(sites) >= MANY_METERS and share >= pack.critical_silent_fraction and mw >= pack.critical_silent_mw
    sites.sort(key=lambda site: -site.mw)
    found = Silence(
        header_at(partition.rulebook, aggregate, now_s),
        f"{aggregate.resource_id}: {len(sites):,} of {enrolled:,} sites silent; {sites[0].message}",
        median_low(site.since_s for site in sites),
        min(site.at_s for site in sites),
        max(site.at_s for site in sites),
        target_mw,
        mw,
        critical=target_mw > 0 and (many or severity_of(pack, mw) == "critical"),
        meters=len(sites) * (share >= 0.5),
        sites=[site.resource_id for site in sites[:IDS_GIVEN]],
        least_mw=pack.critical_silent_mw,
    )
    _tell(partition, aggregate, SILENT_RESOURCES, found)
