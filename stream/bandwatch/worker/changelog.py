"""One partition of the state table's changelog: fencing its last writer, reading it back, committing to it.

Beside the engine's keys it holds how far the input has been read, and the outputs of the last commit. Those
are sent only after the commit, and again after a recovery. So whatever a consumer sees, at any isolation
level, is part of committed state, and nothing in committed state goes unsent.
"""

import asyncio
import time
import uuid
from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import orjson
from aiokafka import AIOKafkaProducer

from bandwatch.engine.state.store import Changes
from bandwatch.kafka.batches import PRODUCER_OPTIONS, close_producer, send_all
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.topics import CHANGELOG, ROUTED
from bandwatch.worker.lost_state import PARTITIONS_KEY, first_partition_count
from bandwatch.worker.processor import Outcome, Outputs
from bandwatch.worker.restore import BROKER_TIMEOUT_S, COMMIT_KEY, REBUILD, Checkpoint, Restorer, StateLost

_TOPIC_IDS = b"w/topics"
_OPENED = b"w/opened"
_OFFSETS = b"w/offsets"
_UNSENT = b"w/unsent/%d"
_CHUNK_BYTES = 256 << 10


class Recovered(NamedTuple):
    #: None if the partition has never been served.
    offsets: dict[str, int] | None
    #: Kafka's ids of the topics that those offsets are in, by short name.
    topic_ids: dict[str, str]
    unsent: Outputs


class Changelog:
    def __init__(self, connection: Connection, partition: int, partitions: int) -> None:
        self._connection, self._partition, self._partitions = connection, partition, partitions
        self._topic = connection.topic(CHANGELOG)
        self._unsent_chunks = 0
        #: Of the last commit.
        self.checkpoint = Checkpoint(uuid.uuid4().hex, 0, 0, 0)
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

    async def fence(self) -> int:
        """Shut out every earlier writer. Gives an offset that is past all that they committed."""
        async with asyncio.timeout(BROKER_TIMEOUT_S):
            await self._producer.start()
            await self._producer.begin_transaction()
            opened = await self._producer.send_and_wait(self._topic, b"1", _OPENED, self._partition)
            await self._producer.commit_transaction()
        return int(opened.offset) + 1

    async def recover(self, restorer: Restorer) -> Recovered:
        """Fence every earlier writer, and then bring the disk up to all that they committed."""
        await restorer.restore(await self.fence())
        self.checkpoint, last_commit = restorer.checkpoint or self.checkpoint, restorer.last_commit

        written_for, topic_ids = restorer.disk.get_many([PARTITIONS_KEY, _TOPIC_IDS])
        offsets = orjson.loads(last_commit.get(_OFFSETS, b"null"))
        if offsets is not None and written_for is None:
            raise StateLost(self._connection, "has later commits, but not its first", self._partition)
        if offsets is None and written_for is not None:
            raise StateLost(self._connection, "holds a rebuild that has not finished", self._partition)
        if written_for is None and self._partition > 0:
            # A partition that was added later is empty, so it must ask one that was not.
            written_for = await first_partition_count(self._connection, 0)
        if written_for is not None and int(written_for) != self._partitions:
            raise BrokerError(
                f"the partition count changed from {int(written_for)} to {self._partitions}, so resources are no "
                f"longer where their state in {self._topic} is. {REBUILD}"
            )
        chunks: list[bytes] = []
        while (chunk := last_commit.pop(_UNSENT % len(chunks), None)) is not None:
            chunks.append(chunk)
        self._unsent_chunks = len(chunks)
        return Recovered(offsets, orjson.loads(topic_ids or b"{}"), unpack_outputs(b"".join(chunks)))

    def opening_changes(self, topic_ids: Mapping[str, str], *, is_first_commit: bool) -> Changes:
        """What a new owner's first commit must add."""
        count: Changes = {PARTITIONS_KEY: b"%d" % self._partitions} if is_first_commit else {}
        return count | {_TOPIC_IDS: orjson.dumps(topic_ids)}

    async def commit(self, outcome: Outcome, offsets: Mapping[str, int] | None) -> None:
        """Write it all in one transaction, which fails if another worker has taken the partition over.

        Only a rebuild gives no offsets, until it has written all the state.
        """
        packed = pack_outputs(outcome.outputs)
        chunks = [packed[at : at + _CHUNK_BYTES] for at in range(0, len(packed), _CHUNK_BYTES)]
        changelog_id, commit_number = self.checkpoint.changelog_id, self.checkpoint.commit_number + 1
        records = chain(
            [(COMMIT_KEY, orjson.dumps([changelog_id, commit_number]))],
            outcome.changes.items(),
            [(_OFFSETS, orjson.dumps(offsets))],
            [(_UNSENT % number, chunk) for number, chunk in enumerate(chunks)],
            [(_UNSENT % number, None) for number in range(len(chunks), self._unsent_chunks)],
        )
        routed = self._connection.topic(ROUTED)
        async with asyncio.timeout(BROKER_TIMEOUT_S + len(packed) / 1e6):
            await self._producer.begin_transaction()
            # Each send is awaited: aiokafka would commit a transaction even though a batch of it was refused.
            offset, *_ = await asyncio.gather(
                send_all(self._producer, self._topic, self._partition, records),
                *(
                    send_all(self._producer, routed, partition, [(None, batch) for batch in routed_batches])
                    for partition, routed_batches in outcome.routed_batches.items()
                ),
            )
            await self._producer.commit_transaction()
        self._unsent_chunks, self.checkpoint = len(chunks), Checkpoint(changelog_id, commit_number, offset, time.time())

    async def close(self) -> None:
        await close_producer(self._producer)


def pack_outputs(outputs: Outputs) -> bytes:
    """Neither an id nor JSON can hold a raw newline or NUL."""
    return b"\0".join(b"\n".join([topic.encode(), *chain.from_iterable(results)]) for topic, results in outputs.items())


def unpack_outputs(packed: bytes) -> Outputs:
    sections = (section.split(b"\n") for section in packed.split(b"\0") if section)
    return {lines[0].decode(): list(zip(lines[1::2], lines[2::2], strict=True)) for lines in sections}
