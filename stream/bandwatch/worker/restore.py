"""Bringing a partition's disk up to date from the changelog, for its owner or for a standby.

Every commit starts with a record that names the changelog and counts the commit. The disk keeps the last such record
that it has seen, with its offset, as a checkpoint. Restoring reads on from there. The disk is cleared, and the whole
changelog read, unless the changelog still holds that commit or a later one of the same name.
"""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from math import inf
from typing import NamedTuple

import orjson
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.decoding import Undecodable
from bandwatch.kafka.topics import CHANGELOG
from bandwatch.worker.disk import DamagedDisk, PartitionDisk
from bandwatch.worker.fetch_size import FETCH_BYTES

log = logging.getLogger(__name__)

#: How long any one exchange with the broker may take before the partition recovers.
BROKER_TIMEOUT_S = 20
REBUILD = "Stop every worker, and run `bandwatch rebuild`"
COMMIT_KEY = b"w/commit"
#: On the disk alone.
CHECKPOINT_KEY = b"w/checkpoint"
#: Each commit replaces these, and restoring always reads the last commit, so the disk need not hold them.
_NOT_ON_DISK = (b"w/unsent/", b"w/offsets", b"w/opened", COMMIT_KEY)
#: A standby waits this long for more records, so that it takes them in few batches.
_STANDBY_WAIT_MS = 2000


class Checkpoint(NamedTuple):
    #: Random, from the changelog partition's first commit on.
    changelog_id: str
    commit_number: int
    #: Of the commit's first record.
    offset: int
    committed_s: float

    def entry(self, tombstones_kept_s: float) -> tuple[bytes, bytes]:
        """With the changelog's setting of the time, since raising it later brings no deletion back."""
        return CHECKPOINT_KEY, orjson.dumps([min(tombstones_kept_s, 2**53), *self])


class StateLost(BrokerError):
    def __init__(self, connection: Connection, cause: str, partition: int | None = None) -> None:
        where = connection.topic(CHANGELOG) + ("" if partition is None else f"[{partition}]")
        super().__init__(f"state is lost: {where} {cause}. {REBUILD}")


class _WrongDisk(Exception):
    """The disk does not follow from this changelog."""


class Restorer:
    def __init__(self, connection: Connection, partition: int, disk: PartitionDisk, tombstones_kept_s: float) -> None:
        self._connection, self._partition, self.disk = connection, partition, disk
        self._tombstones_kept_s = tombstones_kept_s
        #: Of the last commit read.
        self.checkpoint: Checkpoint | None = None
        #: The worker's own keys that the disk does not hold.
        self.last_commit: dict[bytes, bytes] = {}

    async def restore(self, end: float | None) -> None:
        """Read up to the offset `end`: for ever if that is infinite, and to the present end if it is None."""
        try:
            await self._read_on(self._stored_checkpoint(), end)
        except (_WrongDisk, DamagedDisk) as cause:
            log.warning("partition %d is read again from the start of its changelog: %s", self._partition, cause)
            await self._read_on(None, end)

    def _stored_checkpoint(self) -> Checkpoint | None:
        stored = self.disk.get(CHECKPOINT_KEY)
        if stored is None:
            return None
        kept_then_s, *fields = orjson.loads(stored)
        checkpoint = Checkpoint(*fields)
        # Half, for the time that the reading takes and for clocks that disagree.
        if time.time() - checkpoint.committed_s > min(kept_then_s, self._tombstones_kept_s) / 2:
            raise _WrongDisk("the disk is so old that the changelog may have dropped deletions that it lacks")
        return checkpoint

    async def _read_on(self, unconfirmed: Checkpoint | None, end: float | None) -> None:
        if unconfirmed is None:
            self.disk.clear()
        self.checkpoint, self.last_commit = None, {}
        start = unconfirmed and unconfirmed.offset
        async with aclosing(read_partition(self._connection, CHANGELOG, self._partition, start, end)) as batches:
            async for messages in batches:
                changes = self._sort(messages, unconfirmed)
                if self.checkpoint is not None:
                    changes.update([self.checkpoint.entry(self._tombstones_kept_s)])
                self.disk.write(changes.items())
        if unconfirmed is not None and self.checkpoint is None:
            raise _WrongDisk("the changelog does not hold the last commit that the disk has")

    def _sort(self, messages: list[ConsumerRecord], unconfirmed: Checkpoint | None) -> dict[bytes, bytes | None]:
        """Gives the changes for the disk."""
        changes = {}
        for message in messages:
            if type(message.value) is Undecodable:
                raise StateLost(self._connection, f"is damaged: {message.value.reason}", self._partition)
            if not message.key.startswith(_NOT_ON_DISK):
                changes[message.key] = message.value
            elif message.key == COMMIT_KEY:
                changelog_id, commit_number = orjson.loads(message.value)
                found = Checkpoint(changelog_id, commit_number, message.offset, message.timestamp / 1000)
                expected = self.checkpoint or unconfirmed or found
                if found.changelog_id != expected.changelog_id or found.commit_number < expected.commit_number:
                    raise _WrongDisk("the disk belongs to another changelog")
                self.checkpoint = found
            elif message.value is None:
                self.last_commit.pop(message.key, None)
            else:
                self.last_commit[message.key] = message.value
        return changes


async def read_partition(
    connection: Connection, name: str, partition: int, start: int | None, end: float | None
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """The committed records of one partition, from `start` or else from its beginning."""
    wait_ms = _STANDBY_WAIT_MS if end == inf else 50
    consumer = AIOKafkaConsumer(
        **connection.client_options(),
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        check_crcs=connection.check_crcs,
        max_partition_fetch_bytes=FETCH_BYTES,
        fetch_min_bytes=FETCH_BYTES // 2 if end == inf else 1,
        fetch_max_wait_ms=wait_ms,
    )
    source = TopicPartition(connection.topic(name), partition)
    try:
        async with asyncio.timeout(BROKER_TIMEOUT_S):
            await consumer.start()
            consumer.assign([source])
            present_end = (await consumer.end_offsets([source]))[source]
            if start is not None and start >= (present_end if end in (None, inf) else end):
                return
            if start is not None:
                consumer.seek(source, start)
            position = await consumer.position(source)
        while position < (present_end if end is None else end):
            async with asyncio.timeout(None if end == inf else BROKER_TIMEOUT_S):
                before, messages = position, []
                while position == before:
                    messages = (await consumer.getmany(timeout_ms=wait_ms)).get(source, [])
                    position = await consumer.position(source)
            yield messages
            await asyncio.sleep(0)
    finally:
        await asyncio.wait([asyncio.ensure_future(consumer.stop())], timeout=1)
