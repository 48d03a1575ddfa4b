"""Sending many messages to one partition, as whole record batches."""

import asyncio
from collections.abc import Iterable

from aiokafka import AIOKafkaProducer

#: A key and a value; a value of None is a tombstone.
Message = tuple[bytes | None, bytes | None]

#: Under the broker's default limit of 1 MB, even if nothing compresses.
PRODUCER_OPTIONS = {"max_batch_size": 512 << 10, "compression_type": "lz4", "request_timeout_ms": 15_000}


async def send_all(producer: AIOKafkaProducer, topic: str, partition: int, messages: Iterable[Message]) -> None:
    """Return once the broker has every message, in order; raise if any is refused."""
    deliveries = []
    batch = producer.create_batch()
    for key, value in messages:
        if batch.append(key=key, value=value, timestamp=None) is None:
            deliveries.append(await producer.send_batch(batch, topic, partition=partition))
            batch = producer.create_batch()
            batch.append(key=key, value=value, timestamp=None)
    if batch.record_count():
        deliveries.append(await producer.send_batch(batch, topic, partition=partition))
    await asyncio.gather(*deliveries)


async def close_producer(producer: AIOKafkaProducer) -> None:
    """Close it without waiting for a broker that may be gone: `stop` alone would retry for ever."""
    stopping = asyncio.ensure_future(producer.stop())
    await asyncio.wait([stopping], timeout=1)
    if not stopping.done():
        stopping.cancel()
        producer._sender.sender_task.cancel()
    elif stopping.exception() is None:
        return
    await producer.client.close()
