"""Reading delivered MW from the `intervals` topic."""

import time
from collections.abc import Collection

from aiokafka import ConsumerRecord
from pydantic import ValidationError

from bandwatch.openadr.store import Store
from bandwatch.records.outputs import Interval

MAX_VALUES = 1000
_READ_FOR_S = 3

#: MW by resource and interval start.
Delivered = dict[tuple[str, int], float]


async def end_offsets(store: Store) -> dict[int, int]:
    async with store.reading(Interval.topic) as consumer:
        ends = await consumer.end_offsets(list(consumer.assignment()))
    return {partition.partition: offset for partition, offset in ends.items()}


async def read_delivered(
    store: Store, offsets: dict[int, int], resource_ids: Collection[str]
) -> tuple[Delivered, dict[int, int], bool]:
    """The values after `offsets`, the offsets after those, and whether that was all. Missing values are left out."""
    latest: dict[tuple[str, int], Interval] = {}
    async with store.reading(Interval.topic) as consumer:
        ends = await consumer.end_offsets(list(consumer.assignment()))
        for partition, end in ends.items():
            consumer.seek(partition, min(offsets.get(partition.partition, 0), end))
        deadline_s = time.monotonic() + _READ_FOR_S
        while True:
            positions = {partition.partition: await consumer.position(partition) for partition in ends}
            finished = all(positions[partition.partition] >= end for partition, end in ends.items())
            if finished or len(latest) >= MAX_VALUES or time.monotonic() > deadline_s:
                break
            for messages in (await consumer.getmany(timeout_ms=200, max_records=MAX_VALUES - len(latest))).values():
                for interval in filter(None, map(_interval, messages)):
                    key = interval.resource_id, int(interval.interval_start.timestamp())
                    if key[0] in resource_ids and interval.revision >= latest.get(key, interval).revision:
                        latest[key] = interval
    delivered = {
        key: interval.output_mw
        for key, interval in latest.items()
        if interval.output_mw is not None and "missing_as_zero" not in interval.flags
    }
    return delivered, positions, finished


def _interval(message: ConsumerRecord) -> Interval | None:
    try:
        return Interval.model_validate_json(message.value or b"")
    except ValidationError:
        return None
