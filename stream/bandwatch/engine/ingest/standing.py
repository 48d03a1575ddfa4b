"""Storing a registration, an exemption or a deployment."""

from datetime import UTC, datetime

from bandwatch.engine.ingest import copies, moves, obligations
from bandwatch.engine.ingest.aggregates import links_of, send_links
from bandwatch.engine.ingest.batch import Batch, copy_to_groups
from bandwatch.engine.ingest.timeliness import Timeliness, partly_late
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.standing import StandingRecord, identity, span_s
from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import HOUR_S, floor_hour
from bandwatch.records.wire import Raw

#: They are stored and evaluated together, so their number is limited.
MAX_STANDING_RECORDS = 2000


def take_standing(batch: Batch, record: StandingRecord, raw: Raw) -> str | None:
    """Gives what to tell its sender, if it was refused or is only partly applied."""
    partition, resource = batch.partition, batch.resource(record.resource_id)
    old = resource.standing.records.get(identity(record))
    if isinstance(record, Deployment) and record.cancelled and "start" not in raw:
        # A cancellation with no time of its own would never leave the window.
        start = old.start if isinstance(old, Deployment) else datetime.fromtimestamp(int(batch.now_s), UTC)
        record = record.model_copy(update={"start": start, "end": None})
    if partition.settings.live and old is None and len(resource.standing.records) >= MAX_STANDING_RECORDS:
        return f"resource_id: already has {MAX_STANDING_RECORDS} registrations, exemptions and deployments"

    cause, spans_s = None, [span_s(found) for found in (old, record) if found is not None and not found.cancelled]
    if isinstance(record, Resource):
        if partition.settings.live and (cause := moves.refusal(partition.resources, resource, record)):
            return cause
        spans_s = [span_s(record)]
    elif spans_s:
        # An exemption is of use if it ends in the window, and a deployment only if it starts there.
        decisive_s = min(end_s if isinstance(record, Exemption) else start_s for start_s, end_s in spans_s)
        usable, cause = Timeliness(resource).verdict(record.type, "start", decisive_s)
        if not usable:
            return cause

    groups_before = resource.groups
    # A first registration is late only if the resource's own readings have moved its window.
    has_lost_hours = not resource.is_copy and resource.watermark_s and resource.has_final_results
    is_new = isinstance(record, Resource) and not resource.registrations and not has_lost_hours
    links_before = links_of(resource)
    if not resource.standing.enter(record):
        return cause
    partition.resources.index_standing(resource)
    resource.save()
    if resource.is_copy and isinstance(record, Deployment) and not record.cancelled:
        # A site's response is part of the hour in which the call starts.
        resource.add_hours(floor_hour(record.time_s), floor_hour(record.time_s) + HOUR_S)
    for start_s, end_s in spans_s:
        partition.queue.standing_changed(resource, start_s, end_s, is_registration=isinstance(record, Resource))
    if isinstance(record, Resource):
        obligations.registration_changed(partition, resource)
    send_links(partition, resource, links_before)
    copy_to_groups(partition, groups_before, raw)
    for group in [group for group in resource.groups if group not in groups_before]:
        copies.join(partition, resource, group)
    if cause is None and resource.window_start_s and not is_new:
        return _partly_late(resource, record, old, dated="start" in raw)
    return cause


def _partly_late(
    resource: ResourceState, record: StandingRecord, old: StandingRecord | None, dated: bool
) -> str | None:
    """Why a record that is kept does less than it would in a replay, if it does."""
    reaches_back = min(found.time_s for found in (old, record) if found is not None) < resource.window_start_s
    if not isinstance(record, Deployment):
        has_final = any(found.has_final_results for found in (resource, *resource.aggregates()))
        return partly_late(record.time_field, resource.window_start_s) if reaches_back and has_final else None
    if record.cancelled and old is None and (reaches_back or not dated):
        return (
            "deployment_id: names no deployment in the correction window; the cancellation is kept in case one "
            "comes, but the results of one that has left the window stand"
        )
    return None
