"""The worker's periodic work: acknowledging offsets, measuring lag, and advancing the engine's clock.

"Nothing arrived" is only true, and expiry only safe, once every worker has processed all that was sent
before the moment in question. So the clock that the engine sees advances behind that barrier.
"""

import asyncio
import logging
import time
from collections.abc import Iterable
from math import inf

from aiokafka import TopicPartition

from bandwatch.engine.engine import LONGEST_ROUTE
from bandwatch.kafka.topics import CHANGELOG, ROUTED, UNREACHABLE, ensure_topics
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.worker.faust_internals import BatchApp
from bandwatch.worker.lost_state import require_first_commit
from bandwatch.worker.offsets import Offsets
from bandwatch.worker.restore import StateLost
from bandwatch.worker.shard import ShardContext
from bandwatch.worker.shards import Shards

log = logging.getLogger(__name__)

POLL_S = 0.5
_BROKER_ABSENT_AFTER_S = 5
_INSPECT_EVERY_S = 15
_TOPIC_IDS_EVERY_S = 2
#: Of the processor's time.
_COUNTING_SHARE = 0.002


class Housekeeper:
    def __init__(self, shards: Shards, context: ShardContext, app: BatchApp) -> None:
        self._shards, self._context, self._app = shards, context, app
        self._committed: Offsets = {}
        self._committed_at_s = self._answered_at_s = -inf

    @property
    def broker_answers(self) -> bool:
        return time.monotonic() - self._answered_at_s < _BROKER_ABSENT_AFTER_S

    def _acked_here(self) -> Offsets:
        return {(name, shard.partition): offset for shard in self._shards for name, offset in shard.acked.items()}

    async def acknowledge(self) -> None:
        """The group's offsets serve lag tools and the barrier. Recovery reads its offsets from the state."""
        acked = self._acked_here()
        if acked and (acked != self._committed or time.monotonic() > self._committed_at_s + _INSPECT_EVERY_S):
            topic = self._context.settings.connection.topic
            offsets = {TopicPartition(topic(name), number): at for (name, number), at in acked.items()}
            await self._app.consumer_thread.commit_group(offsets)
            self._committed, self._committed_at_s = acked, time.monotonic()

    async def watch_broker(self) -> None:
        lag, answered = self._context.metrics.lag, True
        while True:
            try:
                ends = await self._context.offsets.ends()
                self._answered_at_s, answered = time.monotonic(), True
                lag.clear()
                for (name, partition), offset in self._acked_here().items():
                    lag.labels(name, partition).set(max(ends[name, partition] - offset, 0))
            except UNREACHABLE as error:
                if answered:
                    log.error("%s; retrying (%r)", self._context.settings.connection.trouble(error), error)
                self._answered_at_s, answered = -inf, False
            await asyncio.sleep(POLL_S)

    async def keep_acknowledging(self) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            try:
                await self.acknowledge()
            except UNREACHABLE as error:
                log.debug("offsets were not committed: %r", error)

    async def watch_topic_ids(self) -> None:
        """Offsets alone do not show that a topic was deleted and made again."""
        connection = self._context.settings.connection
        known: dict[str, str] = {}
        while True:
            try:
                found = await self._context.offsets.topic_ids()
                if CHANGELOG in known and found.get(CHANGELOG, known[CHANGELOG]) != known[CHANGELOG]:
                    raise StateLost(connection, "was deleted while this worker ran")
                self._shards.restart_on_replaced_topics(found)
                if known.keys() - found.keys():
                    await ensure_topics(connection, self._context.partitions)
                known |= found
            except UNREACHABLE as error:
                log.debug("the topics' ids could not be checked: %r", error)
            await asyncio.sleep(_TOPIC_IDS_EVERY_S)

    async def count_keys(self) -> None:
        """It looks at every resource, so a large fleet is counted less often."""
        took_s = 0.0
        while True:
            await asyncio.sleep(max(_INSPECT_EVERY_S, took_s / _COUNTING_SHARE))
            keys, took_s = 0, 0.0
            for shard in self._shards:
                started_s = time.thread_time()
                keys += shard.processor.engine.key_count() if shard.processor else 0
                took_s += time.thread_time() - started_s
                await asyncio.sleep(0.05)
            self._context.metrics.state_keys.set(keys)

    async def inspect(self) -> None:
        """Free the disk of lost partitions, and stop if the topics are no longer safe."""
        while True:
            await asyncio.sleep(_INSPECT_EVERY_S)
            self._shards.clear_unused_disks()
            try:
                connection = self._context.settings.connection
                await ensure_topics(connection, self._context.partitions)
                for shard in self._shards:
                    if shard.backlog is not None and not self._context.is_embedded:
                        await require_first_commit(connection, self._context.offsets, shard.partition)
            except UNREACHABLE as error:
                log.debug("the topics could not be checked: %r", error)

    async def advance_clock(self) -> None:
        settings = self._context.settings
        marked_at_s, barriers = -inf, 0
        while True:
            await asyncio.sleep(POLL_S)
            now_s, real_s = settings.clock(), time.time()
            try:
                await self._until_processed(INPUT_TOPICS)
                await self._until_processed([ROUTED])
            except UNREACHABLE:
                continue
            self._context.metrics.caught_up.set(real_s)
            barriers += 1
            expire = barriers > LONGEST_ROUTE + 1 and time.monotonic() >= marked_at_s + settings.expiry_delay_s
            for shard in self._shards:
                shard.tick(now_s)
                if expire:
                    shard.expire_and_mark(now_s)
            if expire:
                marked_at_s, barriers = time.monotonic(), 0

    async def _until_processed(self, names: Iterable[str]) -> None:
        ends = {source: end for source, end in (await self._context.offsets.ends()).items() if source[0] in names}
        while True:
            acked = self._acked_here()
            if not ends.keys() <= acked.keys():
                acked = await self._context.offsets.acked_by_group() | acked
            if all(acked.get(source, -1) >= end for source, end in ends.items()):
                return
            await asyncio.sleep(POLL_S)
            # A topic that has been made again may never reach its old end.
            now = await self._context.offsets.ends()
            ends = {source: min(end, now[source]) for source, end in ends.items()}
