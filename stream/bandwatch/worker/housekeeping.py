"""The worker's slow beat: acknowledging offsets, measuring lag, and letting the wall clock move on.

"Nothing arrived" is only true, and expiry only safe, once every worker has processed all that was sent
before the moment in question. So the clock that the engine sees advances behind that barrier.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from math import inf

from aiokafka import TopicPartition

from bandwatch.engine.engine import LONGEST_ROUTE
from bandwatch.kafka.topics import ROUTED, UNREACHABLE, ensure_topics
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.worker.offsets import OffsetReader, Offsets
from bandwatch.worker.shard import Surroundings
from bandwatch.worker.shards import Shards

log = logging.getLogger(__name__)

BEAT_S = 0.5
_BROKER_MISSED_AFTER_S = 5
_INSPECT_EVERY_S = 15


class Housekeeper:
    def __init__(
        self,
        shards: Shards,
        offsets: OffsetReader,
        surroundings: Surroundings,
        commit: Callable[[dict[TopicPartition, int]], Awaitable[None]],
    ) -> None:
        self._shards, self._offsets, self._around, self._commit = shards, offsets, surroundings, commit
        self._committed: Offsets = {}
        self._committed_at_s = self._heard_at_s = -inf

    @property
    def broker_answers(self) -> bool:
        return time.monotonic() - self._heard_at_s < _BROKER_MISSED_AFTER_S

    def _acked_here(self) -> Offsets:
        return {(name, shard.partition): offset for shard in self._shards for name, offset in shard.acked.items()}

    async def acknowledge(self) -> None:
        """The group's offsets serve lag tools and the barrier. Recovery reads its offsets from the state."""
        acked = self._acked_here()
        if acked and (acked != self._committed or time.monotonic() > self._committed_at_s + _INSPECT_EVERY_S):
            topic = self._around.settings.connection.topic
            await self._commit({TopicPartition(topic(name), number): at for (name, number), at in acked.items()})
            self._committed, self._committed_at_s = acked, time.monotonic()

    async def watch_broker(self) -> None:
        lag, answered = self._around.metrics.lag, True
        while True:
            try:
                ends = await self._offsets.ends()
                self._heard_at_s, answered = time.monotonic(), True
                lag.clear()
                for (name, partition), offset in self._acked_here().items():
                    lag.labels(name, partition).set(max(ends[name, partition] - offset, 0))
            except UNREACHABLE as error:
                if answered:
                    log.error("the broker does not answer, and is being retried: %r", error)
                self._heard_at_s, answered = -inf, False
            await asyncio.sleep(BEAT_S)

    async def keep_acknowledging(self) -> None:
        while True:
            await asyncio.sleep(BEAT_S)
            try:
                await self.acknowledge()
            except UNREACHABLE as error:
                log.debug("offsets were not committed: %r", error)

    async def inspect(self) -> None:
        """Size up the state, and stop if someone has changed the topics into a shape that is not safe."""
        metrics = self._around.metrics
        while True:
            await asyncio.sleep(_INSPECT_EVERY_S)
            size_bytes = 0
            for shard in self._shards:
                size_bytes += shard.state_bytes()
                await asyncio.sleep(0.05)
            metrics.state_bytes.set(size_bytes)
            try:
                await ensure_topics(self._around.settings.connection, self._around.partitions)
            except UNREACHABLE as error:
                log.debug("the topics could not be checked: %r", error)

    async def keep_time(self) -> None:
        settings = self._around.settings
        marked_at_s, barriers = -inf, 0
        while True:
            await asyncio.sleep(BEAT_S)
            now_s, real_s = settings.clock(), time.time()
            try:
                await self._until_processed(INPUT_TOPICS)
                await self._until_processed([ROUTED])
            except UNREACHABLE:
                continue
            self._around.metrics.caught_up.set(real_s)
            barriers += 1
            sweep = barriers > LONGEST_ROUTE + 1 and time.monotonic() >= marked_at_s + settings.expiry_delay_s
            for shard in self._shards:
                shard.tick(now_s)
                if sweep:
                    shard.expire_and_mark(now_s)
            if sweep:
                marked_at_s, barriers = time.monotonic(), 0

    async def _until_processed(self, names: Iterable[str]) -> None:
        ends = {source: end for source, end in (await self._offsets.ends()).items() if source[0] in names}
        while True:
            acked = self._acked_here()
            if not ends.keys() <= acked.keys():
                acked = await self._offsets.acked_by_group() | acked
            if all(acked.get(source, -1) >= end for source, end in ends.items()):
                return
            await asyncio.sleep(BEAT_S / 2)
