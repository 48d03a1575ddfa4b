"""The partitions that this worker has been given."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress

from aiokafka import TopicPartition

from bandwatch.kafka.connection import BrokerError
from bandwatch.kafka.topics import CONSUMED
from bandwatch.worker.faust_internals import Fetch, StateTable
from bandwatch.worker.shard import Shard, Surroundings

log = logging.getLogger(__name__)


class Shards:
    def __init__(self, table: StateTable, surroundings: Surroundings, fail: Callable[[BaseException], None]) -> None:
        self._table, self._around, self._fail = table, surroundings, fail
        self._shards: dict[int, tuple[Shard, asyncio.Task[None]]] = {}
        self._names = {surroundings.settings.connection.topic(name): name for name in CONSUMED}
        self._draining = False
        self.assigned = False

    def __iter__(self) -> Iterator[Shard]:
        return (shard for shard, _ in list(self._shards.values()))

    def assign(self, partitions: set[int]) -> None:
        """Partitions that stay keep their state in memory."""
        if self._draining:
            return
        if max(partitions, default=0) >= self._around.partitions:
            self._fail(BrokerError(f"the partition count changed from {self._around.partitions} while running"))
            return
        log.info("assigned partitions %s", sorted(partitions))
        for partition in self._shards.keys() - partitions:
            self._drop(partition)
        for partition in partitions:
            if partition in self._shards:
                self._shards[partition][0].prove_ownership()
            else:
                self._start(partition)
        self.assigned = True

    def _start(self, partition: int) -> None:
        shard = Shard(partition, self._table.open_partition(partition), self._around)
        task = asyncio.create_task(shard.serve())
        task.add_done_callback(self._on_ended)
        self._shards[partition] = (shard, task)

    def _drop(self, partition: int) -> None:
        self._shards.pop(partition)[1].cancel()
        self._table.drop_partition(partition)

    def _on_ended(self, task: "asyncio.Task[None]") -> None:
        if not task.cancelled() and (error := task.exception()) is not None:
            self._fail(error)

    def wanted(self) -> tuple[dict[TopicPartition, int], bool]:
        """Where to fetch from, and whether that is everywhere."""
        topic = self._around.settings.connection.topic
        wanted = {
            TopicPartition(topic(name), shard.partition): offset
            for shard in self
            if shard.backlog is not None and not self._draining
            for name, offset in shard.backlog.wanted().items()
        }
        return wanted, len(wanted) == len(self._shards) * len(CONSUMED)

    def receive(self, fetch: Fetch) -> None:
        for source, start, messages, end in fetch.runs:
            if source.partition in self._shards:
                self._shards[source.partition][0].receive(self._names[source.topic], start, messages, end)
        for partition in {source.partition for source in fetch.out_of_range} & self._shards.keys():
            # Starting afresh checks the stored offsets against the topics, and names what is lost.
            log.error("partition %d asked for an offset that the broker does not have", partition)
            self._drop(partition)
            self._start(partition)

    def hurried(self) -> bool:
        return any(shard.backlog is not None and shard.backlog.awaits_verdict for shard in self)

    async def drain(self, timeout_s: float) -> bool:
        """Finish what has been fetched. False if that could not be done in time."""
        self._draining = True
        for shard, task in self._shards.values():
            shard.drain()
            if shard.backlog is None:
                task.cancel()
        tasks = [task for _, task in self._shards.values()]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*tasks, return_exceptions=True), timeout_s)
            return True
        return False
