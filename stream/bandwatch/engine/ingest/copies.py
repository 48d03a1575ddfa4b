"""Giving a group a copy of the facts that a new member already has."""

from collections.abc import Iterable, Iterator

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import MOST_HOURS_AT_ONCE
from bandwatch.engine.ingest.batch import copy_to_groups
from bandwatch.engine.ingest.samples import sample_records
from bandwatch.engine.state import codec, series
from bandwatch.engine.state.keys import EVERY_PARTITION
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.standing import as_raw
from bandwatch.records.times import HOUR_S
from bandwatch.records.wire import Raw

#: About as many records as a step takes of its input, with an instruction and a reading for each interval.
_HOURS_PER_BATCH = 256


def join(partition: Partition, resource: ResourceState, group: str) -> None:
    """A worker copies a long history in batches. A batch reads the facts that then win, so its time does not matter.

    An aggregate is copied at once, as its sites need only its dispatch.
    """
    index = resource.index
    in_batches = partition.settings.live and group != EVERY_PARTITION and index.hours.size() > MOST_HOURS_AT_ONCE
    for fact in records_of(resource, () if in_batches else index.hours.between()):
        copy_to_groups(partition, [group], fact)
    if in_batches:
        groups = tuple(sorted({*index.uncopied_to, group}))
        resource.set_index(index._replace(uncopied=index.hours, uncopied_to=groups))
        partition.resources.uncopied[resource] = None


def take_batch(partition: Partition) -> Iterator[tuple[ResourceState, tuple[str, ...], list[int]]]:
    """Take some hours off those that are still to be copied, newest first. Gives them with their groups."""
    room, uncopied = _HOURS_PER_BATCH, partition.resources.uncopied
    while uncopied and room > 0:
        resource = next(iter(uncopied))
        index = resource.index
        hours_s = index.uncopied.newest(room)
        left = index.uncopied.with_span(hours_s[0], hours_s[-1] + HOUR_S, present=False)
        resource.set_index(index._replace(uncopied=left, uncopied_to=index.uncopied_to if left else ()))
        room -= len(hours_s)
        if not left:
            del uncopied[resource]
        yield resource, index.uncopied_to, hours_s


def copy_batch(partition: Partition) -> None:
    for resource, groups, hours_s in take_batch(partition):
        for fact in facts_of(resource, hours_s):
            copy_to_groups(partition, groups, fact)


def records_of(resource: ResourceState, hours_s: Iterable[int]) -> Iterator[Raw]:
    """Records that would make a copy of the resource, with these of its hours."""
    yield from map(as_raw, resource.standing.records.values())
    yield from facts_of(resource, hours_s)


def facts_of(resource: ResourceState, hours_s: Iterable[int]) -> Iterator[Raw]:
    for hour_s in hours_s:
        yield from series.records_of(resource.resource_id, hour_s, codec.unpack([resource.row(hour_s)])[0])
        # After the row's, so that they win the tie.
        yield from (
            entry.record(resource.resource_id, at_s) for at_s, entry in resource.exact_instructions(hour_s).items()
        )
        yield from sample_records(resource, hour_s)
