"""The partitions that this worker has been given."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import suppress

from aiokafka import TopicPartition

from bandwatch.kafka.connection import BrokerError
from bandwatch.kafka.topics import CONSUMED
from bandwatch.worker.faust_internals import Fetch, StateTable
from bandwatch.worker.shard import Shard, ShardContext

log = logging.getLogger(__name__)


class Shards:
    def __init__(self, table: StateTable, context: ShardContext) -> None:
        self._table, self._context = table, context
        self._shards: dict[int, Shard] = {}
        self._names = {context.settings.connection.topic(name): name for name in CONSUMED}
        self._draining = False
        self.assigned = False
        metrics = context.metrics
        metrics.state_keys.set_function(table.key_count)
        metrics.partitions.set_function(lambda: sum(shard.backlog is not None for shard in self))
        metrics.resources.set_function(
            lambda: sum(len(each.processor.engine.resources) for each in self if each.processor)
        )

    def __iter__(self) -> Iterator[Shard]:
        return iter(list(self._shards.values()))

    def assign(self, partitions: set[int]) -> None:
        """Partitions that stay keep their state in memory."""
        if self._draining:
            return
        if max(partitions, default=0) >= self._context.partitions:
            self._context.fail(
                BrokerError(f"the partition count changed from {self._context.partitions} while running")
            )
            return
        log.info("assigned partitions %s", sorted(partitions))
        for partition in self._shards.keys() - partitions:
            self._drop(partition)
        for partition in partitions:
            if partition in self._shards:
                self._shards[partition].confirm_ownership()
            else:
                self._start(partition)
        self.assigned = True

    def _start(self, partition: int) -> None:
        state = self._table.open_partition(partition)
        self._shards[partition] = Shard(partition, state, self._context, self.awaits_verdict)

    def _drop(self, partition: int) -> None:
        self._shards.pop(partition).task.cancel()
        self._table.drop_partition(partition)

    def wanted(self) -> tuple[dict[TopicPartition, int], bool]:
        """Where to fetch from, and whether that is every topic of every partition."""
        topic = self._context.settings.connection.topic
        wanted = {
            TopicPartition(topic(name), shard.partition): offset
            for shard in self
            if shard.backlog is not None and not self._draining
            for name, offset in shard.backlog.wanted().items()
        }
        return wanted, len(wanted) == len(self._shards) * len(CONSUMED)

    def receive(self, fetch: Fetch) -> None:
        for source, start, messages, end in fetch.ranges:
            if source.partition in self._shards:
                self._shards[source.partition].receive(self._names[source.topic], start, messages, end)
        for partition in {source.partition for source in fetch.out_of_range} & self._shards.keys():
            # Starting afresh checks the stored offsets against the topics, and names what is lost.
            log.error("partition %d asked for an offset that the broker does not have", partition)
            self._drop(partition)
            self._start(partition)

    def awaits_verdict(self) -> bool:
        return any(shard.backlog is not None and shard.backlog.awaits_verdict for shard in self)

    async def drain(self, timeout_s: float) -> bool:
        """Finish what has been fetched. False if that could not be done in time."""
        self._draining = True
        for shard in self:
            shard.drain()
            if shard.backlog is None:
                shard.task.cancel()
        tasks = [shard.task for shard in self]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*tasks, return_exceptions=True), timeout_s)
            return True
        return False
