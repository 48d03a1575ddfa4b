"""Sending many messages to one partition, as whole record batches."""

import asyncio
import time
from collections.abc import Iterable
from itertools import chain
from typing import Any

from aiokafka import AIOKafkaProducer, codec
from aiokafka.errors import KafkaError

#: A key and a value; a value of None is a tombstone.
Message = tuple[bytes | None, bytes | None]

#: Under the broker's default limit of 1 MB, even if nothing compresses.
PRODUCER_OPTIONS = {"max_batch_size": 512 << 10, "compression_type": "lz4", "request_timeout_ms": 15_000}
# aiokafka has no setting for the level, and its 9 would take a quarter of a worker's time.
codec.lz4_encode.__defaults__ = (0,)


async def send_all(producer: AIOKafkaProducer, topic: str, partition: int, messages: Iterable[Message]) -> int:
    """Return once the broker has every message, in order, with the offset of the first. Raise if any is refused."""
    deliveries = []
    remaining = iter(messages)
    message = next(remaining, None)
    try:
        while message is not None:
            batch = producer.create_batch()
            message = _fill(batch, chain([message], remaining))
            deliveries.append(await producer.send_batch(batch, topic, partition=partition))
        return int((await asyncio.gather(*deliveries))[0].offset) if deliveries else -1
    except KafkaError as error:
        error.add_note(f"a write to {topic}")
        raise


def _fill(batch: Any, messages: Iterable[Message]) -> Message | None:
    """Gives the first message that did not fit. The batch's own `append` would add two Python calls to each."""
    append, now_ms, count = batch._builder.append, time.time_ns() // 10**6, 0
    headers: list[tuple[str, bytes]] = []
    left_over = None
    for key, value in messages:
        if append(count, now_ms, key, value, headers) is None:
            left_over = key, value
            break
        count += 1
    batch._relative_offset = count
    return left_over


async def close_producer(producer: AIOKafkaProducer) -> None:
    """Close it without waiting for a broker that may be gone: `stop` alone would retry for ever."""
    stopping = asyncio.ensure_future(producer.stop())
    await asyncio.wait([stopping], timeout=1)
    if not stopping.done():
        stopping.cancel()
        # There is none if the producer did not finish starting.
        if (sending := producer._sender.sender_task) is not None:
            sending.cancel()
    elif stopping.exception() is None:
        return
    await producer.client.close()
