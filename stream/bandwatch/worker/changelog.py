"""One partition of the state table's changelog: fencing its last writer, reading it back, committing to it.

Beside the engine's keys it holds how far the input has been read, and the outputs of the last commit. Those
are sent only after the commit, and again after a recovery. So whatever a consumer sees, at any isolation
level, is part of committed state, and nothing in committed state goes unsent.
"""

import asyncio
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from itertools import chain
from typing import NamedTuple

import orjson
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition

from bandwatch.engine.state.memory import State
from bandwatch.kafka.batches import PRODUCER_OPTIONS, Message, close_producer, send_all
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.topics import CHANGELOG, ROUTED
from bandwatch.worker.processor import Outcome, Outputs

#: How long any one exchange with the broker may take before the partition recovers.
BROKER_TIMEOUT_S = 20

_PARTITIONS = b"w/partitions"
_OPENED = b"w/opened"
_OFFSETS = b"w/offsets"
_UNSENT = b"w/unsent/%d"
_CHUNK_BYTES = 256 << 10


class Recovered(NamedTuple):
    #: None if the partition has never been served.
    offsets: dict[str, int] | None
    unsent: Outputs


class Changelog:
    def __init__(self, connection: Connection, partition: int, partitions: int) -> None:
        self._connection, self._partition, self._partitions = connection, partition, partitions
        self._topic = connection.topic(CHANGELOG)
        self._unsent_chunks = 0
        self._first_records: list[Message] = []
        self._producer = AIOKafkaProducer(
            **connection.client_options(),
            **PRODUCER_OPTIONS,
            transactional_id=f"{self._topic}-{partition}",
            transaction_timeout_ms=2000 * BROKER_TIMEOUT_S,
            # The broker is often still finishing one transaction as the next begins.
            retry_backoff_ms=20,
        )

    @property
    def holds_outputs(self) -> bool:
        return self._unsent_chunks > 0

    async def recover(self, state: State) -> Recovered:
        """Fence every earlier writer, and then fill `state` with all that they committed."""
        async with asyncio.timeout(BROKER_TIMEOUT_S):
            await self._producer.start()
            await self._producer.begin_transaction()
            opened = await self._producer.send_and_wait(self._topic, b"1", _OPENED, self._partition)
            await self._producer.commit_transaction()
        async for messages in self._read(self._partition, opened.offset + 1):
            for message in messages:
                if message.value is None:
                    state.pop(message.key, None)
                else:
                    state[message.key] = message.value
            state.pack_idle_hours()

        if _PARTITIONS not in state:
            self._first_records = [(_PARTITIONS, b"%d" % self._partitions)]
        written_for = state.get(_PARTITIONS) or await self._count_in_first_partition()
        if written_for is not None and int(written_for) != self._partitions:
            raise BrokerError(
                f"the partition count changed from {int(written_for)} to {self._partitions}, so resources are no "
                f"longer where their state in {self._topic} is; use a new --prefix and publish the window again"
            )
        chunks: list[bytes] = []
        while (chunk := state.pop(_UNSENT % len(chunks), None)) is not None:
            chunks.append(chunk)
        self._unsent_chunks = len(chunks)
        offsets = state.pop(_OFFSETS, None)
        return Recovered(None if offsets is None else orjson.loads(offsets), unpack_outputs(b"".join(chunks)))

    async def _count_in_first_partition(self) -> bytes | None:
        """A partition that was added later is empty, so it must ask one that was not."""
        if self._partition > 0:
            async with aclosing(self._read(0, None)) as batches:
                async for messages in batches:
                    for message in messages:
                        if message.key == _PARTITIONS:
                            return bytes(message.value)
        return None

    async def _read(self, partition: int, end: int | None) -> AsyncGenerator[list[ConsumerRecord], None]:
        consumer = AIOKafkaConsumer(
            **self._connection.client_options(),
            isolation_level="read_committed",
            auto_offset_reset="earliest",
            check_crcs=self._connection.check_crcs,
            max_partition_fetch_bytes=2 << 20,
            fetch_max_wait_ms=50,
        )
        source = TopicPartition(self._topic, partition)
        try:
            async with asyncio.timeout(BROKER_TIMEOUT_S):
                await consumer.start()
                consumer.assign([source])
                end = (await consumer.end_offsets([source]))[source] if end is None else end
                position = await consumer.position(source)
            while position < end:
                async with asyncio.timeout(BROKER_TIMEOUT_S):
                    before, messages = position, []
                    while position == before:
                        messages = (await consumer.getmany(timeout_ms=50, max_records=20_000)).get(source, [])
                        position = await consumer.position(source)
                yield messages
                await asyncio.sleep(0)
        finally:
            await asyncio.wait([asyncio.ensure_future(consumer.stop())], timeout=1)

    async def commit(self, outcome: Outcome, offsets: Mapping[str, int]) -> None:
        """Write it all in one transaction, which fails if another worker has taken the partition over."""
        packed = pack_outputs(outcome.outputs)
        chunks = [packed[at : at + _CHUNK_BYTES] for at in range(0, len(packed), _CHUNK_BYTES)]
        records = chain(
            self._first_records,
            outcome.changes.items(),
            [(_OFFSETS, orjson.dumps(offsets))],
            [(_UNSENT % number, chunk) for number, chunk in enumerate(chunks)],
            [(_UNSENT % number, None) for number in range(len(chunks), self._unsent_chunks)],
        )
        routed = self._connection.topic(ROUTED)
        async with asyncio.timeout(BROKER_TIMEOUT_S + len(packed) / 1e6):
            await self._producer.begin_transaction()
            # Each send is awaited: aiokafka would commit a transaction even though a batch of it was refused.
            await asyncio.gather(
                send_all(self._producer, self._topic, self._partition, records),
                *(
                    send_all(self._producer, routed, partition, [(None, batch) for batch in routed_batches])
                    for partition, routed_batches in outcome.routed_batches.items()
                ),
            )
            await self._producer.commit_transaction()
        self._unsent_chunks, self._first_records = len(chunks), []

    async def close(self) -> None:
        await close_producer(self._producer)


def pack_outputs(outputs: Outputs) -> bytes:
    """Neither an id nor JSON can hold a raw newline or NUL."""
    return b"\0".join(b"\n".join([topic.encode(), *chain.from_iterable(results)]) for topic, results in outputs.items())


def unpack_outputs(packed: bytes) -> Outputs:
    sections = (section.split(b"\n") for section in packed.split(b"\0") if section)
    return {lines[0].decode(): list(zip(lines[1::2], lines[2::2], strict=True)) for lines in sections}
