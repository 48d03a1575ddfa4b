"""Whether the workers are getting on with the input, by their consumer group. The console is no member of it."""

import asyncio
import logging
import time
from collections import defaultdict

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import CONSUMED, UNREACHABLE, admin_client, existing_topics, is_embedded

log = logging.getLogger(__name__)

_POLL_S = 2
_TIMEOUT_S = 8
_POLLS_PER_TOPIC_CHECK = 15
#: Time for a worker to restart. With the 10 s in which Kafka notices a dead one, it is well within a minute.
_ABSENT_FOR_S = 30
_ALL_STALLED_FOR_S = 45
#: While others move, one partition may only be waiting its turn.
_ONE_STALLED_FOR_S = 180
_LACKS_RIGHTS = "a stopped worker would not be noticed; `bandwatch doctor --for console` lists the rights needed"
_NOT_ALLOWED = (errors.GroupAuthorizationFailedError, errors.TopicAuthorizationFailedError)


class WorkerWatch:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        #: For the page: why input is not being processed.
        self.trouble: str | None = None
        #: Why that cannot be known, so that nobody would be paged.
        self.refusal: str | None = None
        #: It has lasted long enough to page. None until that is known.
        self.stopped: bool | None = None
        #: Messages that no worker has processed yet. None if that is not known.
        self.unprocessed: int | None = None
        self._seen_at_s = time.monotonic()
        #: For each partition that has input waiting: its offsets, and since when they have been the same.
        self._waiting: dict[int, tuple[list[int], float]] = {}
        self._moved_at_s, self._offsets = self._seen_at_s, dict[TopicPartition, int]()

    async def run(self) -> None:
        """Returns for the embedded broker, which cannot describe a group, and lives in its worker's process."""
        while True:
            try:
                async with asyncio.timeout(_TIMEOUT_S):
                    if await is_embedded(self._connection):
                        return
                async with admin_client(self._connection) as admin:
                    await self._watch(admin)
            except _NOT_ALLOWED:
                if self.refusal is None:
                    log.error("%s", _LACKS_RIGHTS)
                self.trouble, self.refusal = None, _LACKS_RIGHTS
                self._seen_at_s, self.stopped, self.unprocessed = time.monotonic(), False, None
                await asyncio.sleep(_ABSENT_FOR_S)
            except UNREACHABLE:
                self.unprocessed = None
                if time.monotonic() > self._seen_at_s + _ABSENT_FOR_S:
                    self._report("no worker can be seen, since the broker does not answer")
                    self.stopped = True
                await asyncio.sleep(_POLL_S)

    def _report(self, trouble: str | None) -> None:
        if trouble not in (None, self.trouble):
            log.error("%s", trouble)
        self.trouble = trouble

    async def _watch(self, admin: AIOKafkaAdminClient) -> None:
        connection = self._connection
        # As the workers read, so that a producer's open transaction is not taken for their fault.
        consumer = AIOKafkaConsumer(**connection.client_options(), isolation_level="read_committed")
        try:
            await asyncio.wait_for(consumer.start(), _TIMEOUT_S)
            while True:
                counts = await asyncio.wait_for(existing_topics(connection, CONSUMED), _TIMEOUT_S)
                sources = [TopicPartition(connection.topic(name), n) for name in counts for n in range(counts[name])]
                for _ in range(_POLLS_PER_TOPIC_CHECK if len(counts) == len(CONSUMED) else 1):
                    if sources:
                        await asyncio.wait_for(self._look(admin, consumer, sources), _TIMEOUT_S)
                    await asyncio.sleep(_POLL_S)
        finally:
            await asyncio.wait([asyncio.create_task(consumer.stop())], timeout=1)

    async def _look(
        self, admin: AIOKafkaAdminClient, consumer: AIOKafkaConsumer, sources: list[TopicPartition]
    ) -> None:
        group = self._connection.prefix
        ((code, _, _, _, _, members, *_),) = (await admin.describe_consumer_groups([group]))[0].groups
        if code and errors.for_code(code) is not errors.GroupIdNotFound:
            raise errors.for_code(code)()
        committed = await admin.list_consumer_group_offsets(group, partitions=sources)
        offsets = {source: found.offset for source, found in committed.items() if found.offset >= 0}
        firsts, ends = await consumer.beginning_offsets(sources), await consumer.end_offsets(sources)
        lags = {source: max(ends[source] - offsets.get(source, firsts[source]), 0) for source in sources}
        self.refusal, self.unprocessed, now_s = None, sum(lags.values()), time.monotonic()
        has_readings = any(lag for source, lag in lags.items() if source.topic == self._connection.topic("telemetry"))
        # Before the first worker has ever run, none is missed until there is something to judge.
        if members or not (offsets or has_readings):
            self._seen_at_s = now_s
            stall = self._stall(offsets, lags if members else {}, now_s)
            self._report(stall)
            self.stopped = stall is not None
        else:
            self._waiting, self._moved_at_s = {}, now_s
            self._report("no worker is running, so nothing is being judged")
            self.stopped = True if now_s > self._seen_at_s + _ABSENT_FOR_S else self.stopped

    def _stall(self, offsets: dict[TopicPartition, int], lags: dict[TopicPartition, int], now_s: float) -> str | None:
        if offsets != self._offsets or not any(lags.values()):
            self._offsets, self._moved_at_s = offsets, now_s
        by_partition: dict[int, list[int]] = defaultdict(list)
        for source in lags:
            by_partition[source.partition].append(offsets.get(source, -1))
        before, self._waiting = self._waiting, {}
        for number in {source.partition for source, lag in lags.items() if lag}:
            old, since_s = before.get(number, ([], now_s))
            self._waiting[number] = by_partition[number], since_s if old == by_partition[number] else now_s
        if now_s > self._moved_at_s + _ALL_STALLED_FOR_S:
            return f"input is waiting, but no worker has made progress for {_ALL_STALLED_FOR_S} s"
        if stuck := [
            str(n) for n, (_, since_s) in sorted(self._waiting.items()) if now_s > since_s + _ONE_STALLED_FOR_S
        ]:
            return f"no worker has made progress on partition {', '.join(stuck)} for {_ONE_STALLED_FOR_S} s"
        return None
