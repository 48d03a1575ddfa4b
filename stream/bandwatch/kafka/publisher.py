"""Sending input records to their topics."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaProducer

from bandwatch.kafka.batches import PRODUCER_OPTIONS, Message, close_producer, send_all
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.topics import UNREACHABLE, ensure_topics, partition_of
from bandwatch.records.batch import check_batch
from bandwatch.records.inputs import INPUTS
from bandwatch.records.ownership import owner_key
from bandwatch.records.wire import encode

DELIVERY_TIMEOUT_S = 60


@dataclass
class Publisher:
    connection: Connection
    producer: AIOKafkaProducer
    partitions: dict[str, int]

    async def publish(self, records: Sequence[Any]) -> list[tuple[int, str]]:
        """Send the valid records, and return once the broker has them.

        Gives the position and cause of each record that is not valid. Raises BrokerError if delivery fails.
        """
        rejections = check_batch(records).rejections
        refused = {position for position, _ in rejections}
        messages: dict[tuple[str, int], list[Message]] = defaultdict(list)
        for position, raw in enumerate(records):
            if position not in refused and (key := owner_key(raw)) is not None:
                name = INPUTS[raw["type"]].topic
                messages[name, partition_of(key, self.partitions[name])].append((key.encode(), encode(raw)))
        sends = (
            send_all(self.producer, self.connection.topic(name), partition, batch)
            for (name, partition), batch in messages.items()
        )
        try:
            await asyncio.wait_for(asyncio.gather(*sends), DELIVERY_TIMEOUT_S)
        except UNREACHABLE as error:
            raise BrokerError(f"not all of it was delivered: {self.connection.unreachable(error)}") from None
        return rejections


@asynccontextmanager
async def open_publisher(connection: Connection, partitions: int | None = None) -> AsyncIterator[Publisher]:
    """Connect, creating any topics that are missing."""
    producer = AIOKafkaProducer(**connection.client_options(), **PRODUCER_OPTIONS, enable_idempotence=True)
    try:
        try:
            counts = await ensure_topics(connection, partitions)
            await asyncio.wait_for(producer.start(), DELIVERY_TIMEOUT_S)
        except UNREACHABLE as error:
            raise connection.unreachable(error) from None
        yield Publisher(connection, producer, counts)
    finally:
        await close_producer(producer)
