"""The partitions that this worker has been given, to serve or to stand by for."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import suppress

from aiokafka import TopicPartition

from bandwatch.kafka.connection import BrokerError
from bandwatch.kafka.topics import CONSUMED
from bandwatch.worker.faust_internals import Fetch
from bandwatch.worker.shard import Shard, ShardContext, start_task
from bandwatch.worker.standby import follow
from bandwatch.worker.table import StateTable

log = logging.getLogger(__name__)

#: A partition's disk is kept this long after the worker has lost it, since rebalances often come in pairs.
_UNUSED_DISK_KEPT_S = 600


class Shards:
    def __init__(self, table: StateTable, context: ShardContext) -> None:
        self._table, self._context = table, context
        self._shards: dict[int, Shard] = {}
        self._standbys: dict[int, asyncio.Task[None]] = {}
        self._assigned_at_s = time.monotonic()
        self._names = {context.settings.connection.topic(name): name for name in CONSUMED}
        self._draining = False
        self.assigned = False
        metrics = context.metrics
        metrics.state_bytes.set_function(lambda: sum(table.disk(number).size_bytes() for number in self._shards))
        metrics.standby_partitions.set_function(lambda: len(self._standbys))
        metrics.partitions.set_function(lambda: sum(shard.backlog is not None for shard in self))
        metrics.resources.set_function(
            lambda: sum(len(each.processor.engine.resources) for each in self if each.processor)
        )

    def __iter__(self) -> Iterator[Shard]:
        return iter(list(self._shards.values()))

    def get(self, partition: int) -> Shard | None:
        return self._shards.get(partition)

    async def warm_up(self) -> None:
        """Bring the disk up to date before joining the group, so that the others go on serving meanwhile.

        A new disk gets every partition, since the worker cannot know which it will be given.
        """
        if not self._context.settings.standby_replicas:
            return
        filled = self._table.folder / "filled"
        disks = {partition: self._table.disk(partition) for partition in range(self._context.partitions)}
        wanted = {partition: disk for partition, disk in disks.items() if disk.path.exists() or not filled.exists()}
        empty = {partition: wanted.pop(partition) for partition in list(wanted) if not disks[partition].path.exists()}
        await asyncio.gather(*(follow(self._context, *entry, for_ever=False) for entry in wanted.items()))
        # One at a time, and each closed after it, so that only one's buffers are in memory.
        for partition, disk in empty.items():
            await follow(self._context, partition, disk, for_ever=False)
            disk.close()
        filled.touch()

    def clear_unused_disks(self) -> None:
        if self.assigned and time.monotonic() > self._assigned_at_s + _UNUSED_DISK_KEPT_S:
            for partition in set(range(self._context.partitions)) - self._shards.keys() - self._standbys.keys():
                if (disk := self._table.disk(partition)).path.exists():
                    disk.clear()

    def assign(self, partitions: set[int], standbys: set[int]) -> None:
        """Partitions that stay go on as they are."""
        if self._draining:
            return
        if max(partitions, default=0) >= self._context.partitions:
            self._context.fail(
                BrokerError(f"the partition count changed from {self._context.partitions} while running")
            )
            return
        log.info("assigned partitions %s, and standing by for %s", sorted(partitions), sorted(standbys))
        for partition in self._standbys.keys() - standbys:
            self._standbys.pop(partition).cancel()
        for partition in self._shards.keys() - partitions:
            self._drop(partition)
        for partition in partitions:
            if partition in self._shards:
                self._shards[partition].confirm_ownership()
            else:
                self._start(partition)
        for partition in standbys - self._standbys.keys():
            following = follow(self._context, partition, self._table.disk(partition), for_ever=True)
            self._standbys[partition] = start_task(following, self._context.fail)
        self.assigned, self._assigned_at_s = True, time.monotonic()

    def _start(self, partition: int) -> None:
        self._shards[partition] = Shard(partition, self._table.disk(partition), self._context, self.awaits_verdict)

    def _drop(self, partition: int) -> None:
        self._shards.pop(partition).task.cancel()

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

    def restart_on_replaced_topics(self, topic_ids: dict[str, str]) -> None:
        """Starting afresh reads a new topic from its start, however far it has grown."""
        for shard in self:
            if shard.backlog is not None and not self._draining and topic_ids.items() - shard.topic_ids.items():
                self._drop(shard.partition)
                self._start(shard.partition)

    def wake(self, partitions: set[int]) -> None:
        for partition in partitions & self._shards.keys():
            self._shards[partition].wake()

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
