"""Taking in what passes between an aggregate and its sites."""

from collections.abc import Sequence
from math import inf

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.ingest.timeliness import too_late
from bandwatch.engine.messages import AggregateWatermark, ContributionChange, SumsChange
from bandwatch.engine.state import keys
from bandwatch.engine.state.enrolments import Link, links
from bandwatch.engine.state.expiry import keep_s
from bandwatch.engine.state.index import WATERMARK_HOURS
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.sums import INTERVALS, added, pack_sums
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, INTERVALS_PER_HOUR
from bandwatch.tariff.aggregation import AggregationKey


def links_of(resource: ResourceState) -> dict[str, Link]:
    """A copy has none, so that each is sent once."""
    is_linked = resource.owner is resource and not resource.is_copy and (resource.groups or resource.enrolments)
    return links(resource.resource_id, resource.own_records(Resource)) if is_linked else {}


def send_links(partition: Partition, resource: ResourceState, before: dict[str, Link]) -> None:
    now = links_of(resource)
    partition.routed += [
        ContributionChange(AggregationKey.of_links(name), resource.name, now.get(name))
        for name in before | now
        if before.get(name) != now.get(name)
    ]


def take_link(partition: Partition, change: ContributionChange) -> None:
    key, name = change.key, keys.escape(change.key.subject)
    both = (partition.contributions.get(key, change.result_id), change.contribution)
    partition.contributions.put(key, change.result_id, change.contribution)
    starts_s = [span[0] for link in both if link for span in link["enrolments"]]
    if starts_s or name in partition.resources:
        if name not in partition.resources:
            partition.resources[name].save()
        partition.resources[name].invalidate(-inf)
        partition.queue.span_changed(partition.resources[name], min(starts_s, default=inf), inf)


def watermark_moved(partition: Partition, resource: ResourceState) -> None:
    partition.resources.advanced[resource] = None
    partition.queue.watermark_moved(resource)
    send_watermark(partition, resource)


def send_watermark(partition: Partition, resource: ResourceState) -> None:
    if resource.is_aggregate and resource.watermark_s:
        partition.routed.append(AggregateWatermark(resource.resource_id, resource.watermark_s))
    elif resource.members and resource.watermark_s and partition.settings.live:
        partition.routed.append(AggregateWatermark(keys.OF_GROUP + resource.name, resource.watermark_s))


def take_watermark(partition: Partition, moved: AggregateWatermark) -> None:
    resources = partition.resources
    copy = resources[keys.COPY + keys.escape(moved.aggregate)]
    if moved.watermark_s > copy.watermark_s:
        copy.set_index(copy.index._replace(newest=(moved.watermark_s,) * WATERMARK_HOURS))
        resources.advanced |= {copy: None} | resources.sites.get(moved.aggregate, {})


def take_sums(partition: Partition, of_hour: Sequence[SumsChange], now_s: float) -> str | None:
    """Take the changes to one aggregate's hour. Gives why they revise no result of that hour, if they should have."""
    name, hour_s, _ = of_hour[0]
    aggregate = partition.resources[keys.escape(name)]
    changes = [change.changes for change in of_hour]
    if hour_s >= aggregate.window_start_s - keep_s(aggregate):
        partition.store.put(aggregate.key(keys.SUMS, hour_s), pack_sums(added([aggregate.sums(hour_s), *changes])))
        aggregate.add_hours(hour_s, hour_s + HOUR_S)
        has_readings = any(count > 0 for change in changes for count in change.get(INTERVALS, ())[:INTERVALS_PER_HOUR])
        if has_readings and aggregate.index_row(hour_s, None):
            watermark_moved(partition, aggregate)
        if has_readings and partition.settings.live and partition.settings.waits_for_sites:
            partition.site_waits.readings_came(aggregate, hour_s, now_s)
        partition.queue.fact_changed(aggregate, hour_s)
    if hour_s < aggregate.window_start_s and any(INTERVALS in change for change in changes):
        cause = too_late("hour_start", aggregate.window_start_s)
        return f"{cause}; the results of some sites have changed, but those of their aggregate {name} stand"
    return None
