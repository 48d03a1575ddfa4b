"""Moving the correction window on.

It takes two steps. `mark` notes each resource's watermark: how far its own measurements have come. `advance` acts on
that later, once the caller knows that everything sent before the mark has been taken in. So a topic that runs ahead
of another during a catch-up makes nothing late.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from heapq import nlargest
from typing import NamedTuple

from bandwatch.engine.emit.findings import result_id_of
from bandwatch.engine.evaluate.aggregations import Times
from bandwatch.engine.evaluate.missing_data import deadline_of, unmeasured_events
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.resources import deployment_findings
from bandwatch.engine.settings import MAX_WINDOW_DAYS
from bandwatch.engine.state.expiry import drop_events, drop_facts, keep_s
from bandwatch.engine.state.index import WATERMARK_HOURS
from bandwatch.engine.state.keys import COPY
from bandwatch.engine.state.prices import nodes_of
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import EDITIONS, MARKETS
from bandwatch.records.times import DAY_S, floor_hour
from bandwatch.tariff.events import LOOK_BACK_S


class Mark(NamedTuple):
    now_s: float
    #: By resource name, those that have moved.
    watermarks_s: dict[str, int]
    aggregation_times: Times


def mark(partition: Partition, now_s: float) -> Mark:
    advanced, partition.resources.advanced = partition.resources.advanced, {}
    watermarks_s = {resource.name: _watermark_s(resource) for resource in advanced}
    return Mark(now_s, watermarks_s, partition.aggregations.times())


def _watermark_s(resource: ResourceState) -> int:
    """A site keeps up with its aggregates, so that a silent one's hours expire too.

    It does not while it has an alert firing, which could never resolve once its hour was final.
    """
    if not resource.enrolments or resource.index.firing:
        return resource.watermark_s
    return max(found.watermark_s for found in (resource, *resource.aggregates()))


def advance(partition: Partition, marked: Mark, window_s: int) -> None:
    this_hour_s = floor_hour(marked.now_s)

    def window_start_from(watermark_s: int) -> int:
        return min(watermark_s, this_hour_s) - window_s

    def window_start_of(hours: set[int]) -> int:
        return window_start_from(nlargest(WATERMARK_HOURS, hours)[-1]) if len(hours) >= WATERMARK_HOURS else 0

    for name, watermark_s in marked.watermarks_s.items():
        resource = partition.resources[name] if name.startswith(COPY) else partition.resources.get(name)
        if resource is not None and (resource.index.queued or resource.index.uncopied):
            # Hours that are still to be evaluated or copied must not leave the window.
            partition.resources.advanced[resource] = None
        elif resource is not None and window_start_from(watermark_s) > resource.window_start_s:
            is_whole = not resource.has_final_results
            _advance_resource(partition, resource, window_start_from(watermark_s), marked.now_s, is_whole=is_whole)
    partition.aggregations.expire(marked.aggregation_times, window_start_of)
    if marked.watermarks_s or partition.prices.has_grown:
        _expire_prices(partition, window_start_of, window_s)


def close_before(partition: Partition, start_s: int, now_s: float) -> None:
    """Make all earlier results final, also those of a resource that lags or has yet to be seen."""
    header = partition.store.header
    header["closed_before_s"] = start_s
    for market in MARKETS:
        horizons_s = header.setdefault("pool_horizons_s", {})
        horizons_s[market] = max(horizons_s.get(market, 0), start_s)
    partition.store.save_header()
    for resource in partition.resources.values():
        if resource.owner is resource and resource.window_start_s < start_s:
            _advance_resource(partition, resource, start_s, now_s, is_whole=False)


def _advance_resource(
    partition: Partition, resource: ResourceState, start_s: int, now_s: float, *, is_whole: bool
) -> None:
    """`is_whole` says that none of its input has left the window before."""
    firsts_s = (*resource.index.hours[:1], *(call.time_s for part in resource.parts for call in part.deployments[:1]))
    is_whole &= min(firsts_s, default=start_s) >= start_s
    if is_whole != resource.index.starts_in_window:
        resource.set_index(resource.index._replace(starts_in_window=is_whole))
    if resource.is_copy:
        resource.window_start_s = start_s
        drop_facts(partition.store, partition.resources, resource, start_s - keep_s(resource))
        resource.save()
        return
    resources, deployed = partition.resources, deployment_findings(partition, resource)
    leaving = {event for event in unmeasured_events(partition, resource) if event.time_s < start_s}
    resource.standing.unmeasured_events = sorted(
        found for found in leaving if deadline_of(partition, resource, found, now_s)
    )
    carried = {
        name: EDITIONS[name].carry_over(resource, start_s, partition.rulebook.pack_at(name))
        for name in resource.editions
    }
    resource.carried = {name: value for name, value in carried.items() if value is not None}

    for hour_s in resource.index.with_findings.between(0, start_s):
        resources.put_sent(resource, hour_s, {})
    if resource.index.unmeasured:
        resource.set_index(resource.index._replace(unmeasured=resource.index.unmeasured.since(start_s)))
    resources.latest_window_start_s = max(resources.latest_window_start_s, start_s)
    for holder in (*resource.members, resource):
        holder.window_start_s = start_s
        drop_facts(partition.store, resources, holder, start_s - keep_s(resource))
        drop_events(partition.store, holder)

    # Results that leave with their deployments are final, not retracted.
    if deployed:
        staying = {result_id_of(resource.name, finding) for finding in deployment_findings(partition, resource)}
        for result_id in {result_id_of(resource.name, finding) for finding in deployed} - staying:
            resource.standing.sent.pop(result_id, None)
    for holder in (*resource.members, resource):
        holder.save()


def _expire_prices(partition: Partition, window_start_of: Callable[[set[int]], int], window_s: int) -> None:
    """A resource whose meter data lags keeps its node's prices, for as long as that data may take."""
    span_s = window_s + MAX_WINDOW_DAYS * DAY_S

    @cache
    def open_from_s() -> dict[str, set[int]]:
        """It goes over every resource, so it waits until some price is old enough to drop."""
        by_node: dict[str, set[int]] = defaultdict(set)
        for resource in partition.resources.values():
            if resource.registrations and resource.registrations[-1].kind != "site":
                start_s = resource.window_start_s
                for node in {node for found in resource.registrations for node in nodes_of(found)}:
                    by_node[node].update([start_s], (max(start_s, first_s) for first_s in resource.index.hours[:1]))
        return by_node

    def needed(node: str, hour_s: int, node_start_s: int) -> bool:
        # A resource with no window yet may still send any of its hours.
        if 0 in open_from_s()[node] and hour_s >= node_start_s - MAX_WINDOW_DAYS * DAY_S:
            return True
        # An event that runs into the window is priced from its start.
        return any(-LOOK_BACK_S <= hour_s - from_s <= span_s for from_s in open_from_s()[node])

    partition.prices.expire(window_start_of, needed)
