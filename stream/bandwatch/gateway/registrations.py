"""Following the `resources` topic, which is done only once a participant's token is used."""

import asyncio
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition

from bandwatch.gateway.owners import Owners
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import UNREACHABLE, existing_topics, is_embedded
from bandwatch.records.wire import BadInput, decode_message

_TIMEOUT_S = 15


class Registrations:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._owners = connection, Owners()
        self._consumer: AIOKafkaConsumer | None = None
        self._lock = asyncio.Lock()

    async def owners(self) -> Owners:
        """By all that is on the topic now. Raises BrokerError."""
        async with self._lock:
            try:
                async with asyncio.timeout(_TIMEOUT_S):
                    await self._catch_up(self._consumer or await self._open())
            except TimeoutError as error:
                # A long topic is read on from here by the next request.
                raise self._connection.unreachable(error) from None
            except UNREACHABLE as error:
                await self.close()
                raise self._connection.unreachable(error) from None
        return self._owners

    async def close(self) -> None:
        if (consumer := self._consumer) is not None:
            self._consumer = None
            await asyncio.wait([asyncio.create_task(consumer.stop())], timeout=1)

    async def _open(self) -> AIOKafkaConsumer:
        connection = self._connection
        counts, embedded = await existing_topics(connection, ["resources"]), await is_embedded(connection)
        partitions = [TopicPartition(connection.topic("resources"), n) for n in range(counts.get("resources", 0))]
        consumer = AIOKafkaConsumer(
            **connection.client_options(),
            isolation_level="read_committed",
            auto_offset_reset="none",
            check_crcs=not embedded,
            # A question about offsets waits behind a fetch.
            fetch_max_wait_ms=20,
        )
        self._consumer = consumer
        try:
            await consumer.start()
            consumer.assign(partitions)
            firsts = await consumer.beginning_offsets(partitions)
        except BaseException:
            await self.close()
            raise
        for partition, first in firsts.items():
            consumer.seek(partition, first)
        self._owners = Owners()
        self._owners.is_complete = bool(firsts) and not any(firsts.values())
        return consumer

    async def _catch_up(self, consumer: AIOKafkaConsumer) -> None:
        partitions = list(consumer.assignment())
        consumer.pause(*partitions)
        for partition, end in (await consumer.end_offsets(partitions)).items():
            consumer.resume(partition)
            while await consumer.position(partition) < end:
                for message in (await consumer.getmany(partition, timeout_ms=50, max_records=500)).get(partition, ()):
                    with suppress(BadInput, TypeError):
                        self._owners.take(decode_message(message.value))
            consumer.pause(partition)
