"""A resource with a capacity obligation has results in each hour of a scarcity, even if it has sent nothing then."""

from collections.abc import Iterable

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.state.prices import PriceChange, scarcity_node
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import MARKETS, market_of
from bandwatch.records.times import HOUR_S

_SCARCITY_NODES = frozenset(scarcity_node(name) for name in MARKETS)


def scarcity_changed(partition: Partition, changes: Iterable[PriceChange]) -> None:
    if hours_s := sorted({change.hour_s for change in changes if change.node in _SCARCITY_NODES}):
        for resource in filter(_is_ever_obliged, partition.resources.values()):
            _add_hours(partition, resource, hours_s)


def registration_changed(partition: Partition, resource: ResourceState) -> None:
    for market in MARKETS if _is_ever_obliged(resource) else ():
        _add_hours(partition, resource, partition.prices.scarce_hours(market).between())


def _is_ever_obliged(resource: ResourceState) -> bool:
    return not resource.is_copy and any(market_of(found).has_obligation(found) for found in resource.registrations)


def _add_hours(partition: Partition, resource: ResourceState, hours_s: Iterable[int]) -> None:
    for hour_s in hours_s:
        found = resource.registration_at(hour_s) if hour_s >= resource.window_start_s else None
        if found and market_of(found).has_obligation(found) and partition.prices.scarcity(found.program.name, hour_s):
            resource.add_hours(hour_s, hour_s + HOUR_S)
            partition.queue.add_hours([(resource, hour_s)])
