"""Storing 10-second samples, which are kept by resource and interval."""

from collections.abc import Iterable, Iterator
from math import isnan

from bandwatch.engine.ingest.batch import Batch, copy_to_groups
from bandwatch.engine.ingest.series import put_rows
from bandwatch.engine.ingest.timeliness import too_late
from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.versioned import Entries, enter, pack_entries
from bandwatch.records.inputs import Sample
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.records.wire import Raw

#: So that an interval's samples always fit in one Kafka message.
MAX_SAMPLES_PER_INTERVAL = 3000


def take_samples(batch: Batch, samples: Iterable[tuple[int, Sample]]) -> None:
    by_interval: dict[tuple[ResourceState, int], Entries] = {}
    for position, sample in samples:
        resource, at_s = batch.resource(sample.resource_id), sample.time_s
        if at_s < resource.window_start_s:
            batch.reject(position, too_late("at", resource.window_start_s))
            continue
        place = resource, int(at_s // INTERVAL_S) * INTERVAL_S
        entries = by_interval[place] = by_interval.get(place) or resource.sample_entries(place[1])
        if len(entries) >= MAX_SAMPLES_PER_INTERVAL and at_s not in entries:
            batch.reject(position, f"at: this interval already has the limit of {MAX_SAMPLES_PER_INTERVAL} samples")
            continue
        enter(entries, at_s, sample.version, None if sample.cancelled else sample.mw)
        copy_to_groups(batch.partition, resource.groups, batch.records[position])

    partition = batch.partition
    for (resource, interval_s), entries in by_interval.items():
        partition.store.put(resource.key(keys.SAMPLES, interval_s), pack_entries(entries))
        if not codec.has_any(row := resource.row(floor_hour(interval_s)), codec.SAMPLED_BITS):
            cells = codec.unpack([row])
            cells[0, codec.SAMPLED] = 1
            put_rows(partition, [(resource, floor_hour(interval_s))], [row], codec.pack(cells))
        if resource.enrolments:
            partition.queue.add_called_hours(resource, interval_s)
        if resource.owner in partition.resources.deployed:
            partition.queue.add_resources([resource.owner])
            partition.queue.response_changed(resource.owner, interval_s)


def sample_records(resource: ResourceState, hour_s: int) -> Iterator[Raw]:
    """Records that would make the hour's samples again."""
    for interval_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S):
        for at_s, (version, mw) in resource.sample_entries(interval_s).items():
            sample = {"type": "sample", "resource_id": resource.resource_id, "at": format_instant(at_s)}
            yield sample | {"version": int(version)} | ({"cancelled": True} if isnan(mw) else {"mw": mw})
