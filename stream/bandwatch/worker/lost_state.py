"""Noticing a changelog that has lost its past. A worker that served from one would be ready, and wrong."""

from contextlib import aclosing

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import CHANGELOG, ROUTED
from bandwatch.worker.offsets import OffsetReader
from bandwatch.worker.restore import StateLost, read_partition

#: Only a partition's first commit writes it. So compaction keeps it, and it is the first thing to be lost.
PARTITIONS_KEY = b"w/partitions"


async def first_partition_count(connection: Connection, partition: int) -> bytes | None:
    """As the partition's first commit gave it."""
    async with aclosing(read_partition(connection, CHANGELOG, partition, None, None)) as batches:
        async for messages in batches:
            for message in messages:
                if message.key == PARTITIONS_KEY:
                    return bytes(message.value)
    return None


async def require_first_commit(connection: Connection, offsets: OffsetReader, partition: int) -> None:
    """A disk that is up to date would hide the loss until the day that it is lost too."""
    first = await offsets.changelog_start(partition)
    if first > 0 and await first_partition_count(connection, partition) is None:
        raise StateLost(connection, f"has had its records before offset {first} deleted", partition)


async def require_never_served(connection: Connection, offsets: OffsetReader, partition: int) -> None:
    """For a partition whose changelog is empty."""
    if any(offset > 0 for (_, number), offset in (await offsets.acked_by_group()).items() if number == partition):
        raise StateLost(connection, "is empty, though workers have acknowledged input", partition)
    # Kafka forgets the offsets of a group that stays empty. Routed messages that were read twice would count twice.
    routed_ends = {number: end for (name, number), end in (await offsets.ends()).items() if name == ROUTED}
    if any(routed_ends.values()):
        for number in routed_ends:
            if await first_partition_count(connection, number) is not None:
                return
        raise StateLost(connection, f"is empty, though {connection.topic(ROUTED)} is not")
