"""Reading topics into the ledger. Positions are stored with the rows, so a kill loses and doubles nothing."""

import asyncio
import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import OffsetOutOfRangeError

from bandwatch.console.messages import UNREADABLE, fingerprint, output_of, prices_in, skipped
from bandwatch.console.settings import ConsoleSettings
from bandwatch.kafka.topic_ids import topic_ids
from bandwatch.kafka.topics import UNREACHABLE, admin_client, existing_topics, is_embedded
from bandwatch.ledger import writing
from bandwatch.ledger.database import LedgerUnavailable
from bandwatch.ledger.entries import GAP, Entry, Row, own_row
from bandwatch.ledger.writing import Position
from bandwatch.records.inputs import ChargeRate, Price
from bandwatch.records.outputs import URGENT_TYPES
from bandwatch.records.times import format_instant

log = logging.getLogger(__name__)

#: By the `lane` label of the metrics. Each reader has a consumer of its own, so that alerts never wait for intervals.
TOPICS_BY_READER = {
    "alerts": ("alerts",),
    "money": ("charges", "rejected", "market"),
    "bulk": ("intervals", "assessments", "deviations"),
}
#: Small enough that the readers, which write one at a time, wait for each other only briefly.
MESSAGES_PER_BATCH = 500
#: The fleet view is shown a burst of this many results before the slower work of writing them.
_ROWS_AHEAD = 150_000
_POLL_S = 0.5
_POLLS_PER_TOPIC_CHECK = 20
_BROKER_TIMEOUT_S = 5
#: A consumer that fetches nothing for this long, although there is more, is replaced.
_STALLED_AFTER_S = 15
_RETRY_S = 1


class _Batch(NamedTuple):
    rows: list[Row]
    positions: dict[TopicPartition, Position]
    prices: Sequence[ChargeRate | Price] = ()


class _Backlog:
    """Batches that are read and not yet written."""

    def __init__(self) -> None:
        self._batches: deque[_Batch] = deque()
        self.rows = 0

    def __bool__(self) -> bool:
        return bool(self._batches)

    def append(self, batch: _Batch) -> None:
        """Small batches are joined, since each transaction waits for the disk."""
        self.rows += len(batch.rows)
        if self._batches and len(self._batches[-1].rows) + len(batch.rows) <= MESSAGES_PER_BATCH:
            last = self._batches.pop()
            batch = _Batch(last.rows + batch.rows, last.positions | batch.positions, [*last.prices, *batch.prices])
        self._batches.append(batch)

    def take(self) -> _Batch:
        batch = self._batches.popleft()
        self.rows -= len(batch.rows)
        return batch


class TopicReader:
    def __init__(
        self,
        settings: ConsoleSettings,
        topics: Sequence[str],
        on_read: Callable[[list[Entry]], None],
        on_written: Callable[[list[Row]], None],
    ) -> None:
        self._connection, self._database = settings.connection, settings.database
        self._on_read, self._on_written = on_read, on_written
        self._rows_ahead = _ROWS_AHEAD if "intervals" in topics else 0
        self._names, self._prices_topic = topics, settings.connection.topic("market")
        self._to_skip = {(settings.connection.topic(name), *place) for name, *place in settings.skip_offsets}
        self._missing: list[str] = []
        self._paused_until_s = 0.0
        self._topic_ids: dict[str, str] = {}
        self._written_to: dict[TopicPartition, int] = {}
        #: What this console has written. Another that shares the ledger may be further on.
        self._own_positions: dict[TopicPartition, Position] = {}
        #: Since when every fetch has been empty; None while there is something to write.
        self._idle_since_s: float | None = None
        #: What stops it from reading, in words for an operator.
        self.trouble: str | None = "connecting to the broker"
        #: Messages on the broker that are not yet in the ledger.
        self.lag = 0
        self.unreadable = 0
        #: All that the broker had at this time, by the monotonic clock, has been written.
        self.caught_up_at_s: float | None = None

    def pause(self, seconds: float) -> None:
        self._paused_until_s = time.monotonic() + seconds

    async def run(self) -> None:
        while True:
            try:
                async with admin_client(self._connection) as admin:
                    await self._read(admin)
            except OffsetOutOfRangeError:
                log.warning("%s no longer hold what was next; looking again", ", ".join(self._names))
            except LedgerUnavailable as error:
                self._report(str(error))
            except UNREACHABLE as error:
                self._report(self._connection.trouble(error), error)
            await asyncio.sleep(_RETRY_S)

    def _report(self, trouble: str | None, cause: Exception | None = None) -> None:
        if trouble not in (None, self.trouble):
            log.error("%s; retrying%s", trouble, f" ({cause!r})" if cause else "")
        self.trouble = trouble

    async def _read(self, admin: AIOKafkaAdminClient) -> None:
        async with asyncio.timeout(_BROKER_TIMEOUT_S):
            embedded, partitions = await is_embedded(self._connection), await self._partitions()
            self._topic_ids = await topic_ids(admin, {partition.topic for partition in partitions})
        if not partitions:
            self._report(self._missing_topic())
            return
        consumer = AIOKafkaConsumer(
            **self._connection.client_options(),
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            check_crcs=not embedded,
            # The embedded broker answers an empty fetch only when its wait is over.
            fetch_max_wait_ms=50 if embedded else 500,
            max_partition_fetch_bytes=256 << 10,
        )
        # On a connection of its own, a question does not wait behind a fetch.
        lag_consumer = AIOKafkaConsumer(**self._connection.client_options())
        tasks = []
        try:
            async with asyncio.timeout(3 * _BROKER_TIMEOUT_S):
                await asyncio.gather(consumer.start(), lag_consumer.start())
                to_check = await self._resume(consumer, partitions)
            works = (self._follow(consumer, partitions, to_check), self._watch(admin, lag_consumer, partitions))
            tasks = list(map(asyncio.create_task, works))
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait([asyncio.create_task(client.stop()) for client in (consumer, lag_consumer)], timeout=1)

    async def _partitions(self) -> list[TopicPartition]:
        """The console creates no topic: how many partitions there are is the workers' choice."""
        counts, topic = await existing_topics(self._connection, self._names), self._connection.topic
        self._missing = [topic(name) for name in self._names if name not in counts]
        return [TopicPartition(topic(name), number) for name in self._names for number in range(counts.get(name, 0))]

    async def _resume(
        self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, Position]:
        """Seek to the last message written, and give those that are to be checked as they come again."""
        stored = await asyncio.to_thread(writing.stored_positions, self._database)
        consumer.assign(partitions)
        firsts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
        last_written, self._idle_since_s = {}, None
        for partition in partitions:
            last, first, topic_id = stored.get(partition), firsts[partition], self._topic_ids.get(partition.topic)
            # The fleet view must also be shown what another console has written meanwhile.
            if (own := self._own_positions.get(partition)) and own.topic_id == topic_id and own.last_offset >= first:
                last = own
            if last is not None and topic_id is not None and last.topic_id not in (None, topic_id):
                cause = "was deleted and created again: any result in it that the ledger did not yet have is lost"
                await self._record_gap(partition, first, f"{partition.topic}/{topic_id}", f"{partition.topic} {cause}")
            elif last is not None and first <= last.last_offset < ends[partition]:
                last_written[partition] = last
            elif last is not None and (wanted := last.last_offset + 1) < first:
                where = f"{partition.topic}[{partition.partition}]"
                cause = f"retention removed offsets {wanted} to {first - 1} of {where} before the ledger had them"
                await self._record_gap(partition, first, f"{where}/{wanted}", cause)
            self._written_to[partition] = last_written[partition].last_offset if partition in last_written else first
            consumer.seek(partition, self._written_to[partition])
        return last_written

    async def _record_gap(self, partition: TopicPartition, first: int, name: str, message: str) -> None:
        if partition.topic == self._prices_topic:
            return
        log.error("%s", message)
        gap = {"type": GAP, "id": f"gap/{name}", "revision": 0, "kind": "ledger_gap", "severity": "critical"}
        gap |= {"at": format_instant(time.time() // 1), "message": message}
        position = Position(first - 1, 0, self._topic_ids.get(partition.topic))
        await self._write(_Batch([own_row(gap, time.time())], {partition: position}))

    async def _follow(
        self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition], to_check: dict[TopicPartition, Position]
    ) -> None:
        unwritten = _Backlog()
        while True:
            if (pause_s := self._paused_until_s - time.monotonic()) > 0:
                await asyncio.sleep(pause_s)
            fetched = await consumer.getmany(timeout_ms=0 if unwritten else 1000, max_records=MESSAGES_PER_BATCH)
            self._idle_since_s = None if fetched or unwritten else self._idle_since_s or time.monotonic()
            for partition in fetched.keys() & to_check.keys():
                first = fetched[partition][0]
                if to_check.pop(partition)[:2] != (first.offset, fingerprint(first)):
                    log.warning("%s[%d] was recreated, and is read from its start", *partition)
                    consumer.seek(partition, (await consumer.beginning_offsets([partition]))[partition])
                    del fetched[partition]
            if fetched:
                batch = self._parse(fetched)
                # Writing a row ahead of its position is safe: at worst it is read again.
                if urgent := [row for row in batch.rows if row.type in URGENT_TYPES]:
                    await self._write(_Batch(urgent, {}))
                unwritten.append(batch)
                await asyncio.sleep(0)
            if unwritten and (not fetched or unwritten.rows >= self._rows_ahead):
                await self._write(unwritten.take())
            if not unwritten:
                for partition in partitions:
                    self._written_to[partition] = await consumer.position(partition)

    async def _watch(
        self, admin: AIOKafkaAdminClient, lag_consumer: AIOKafkaConsumer, partitions: list[TopicPartition]
    ) -> None:
        """Measure the lag. Returns when there are other partitions or topics to read."""
        goal: tuple[float, dict[TopicPartition, int]] | None = None
        for poll in itertools.count(1):
            async with asyncio.timeout(_BROKER_TIMEOUT_S):
                asked_at_s = time.monotonic()
                if await topic_ids(admin, self._topic_ids) != self._topic_ids:
                    self.caught_up_at_s = None
                    return
                ends = await lag_consumer.end_offsets([at for at in partitions if at.topic != self._prices_topic])
                if (self._missing or poll % _POLLS_PER_TOPIC_CHECK == 0) and await self._partitions() != partitions:
                    return
            self.lag = self._lag_behind(ends)
            if goal is None or self.lag == 0:
                goal = asked_at_s, ends
            if self._lag_behind(goal[1]) == 0:
                self.caught_up_at_s, goal = goal[0], (asked_at_s, ends)
            if asked_at_s > max(goal[0], self._idle_since_s or asked_at_s) + _STALLED_AFTER_S:
                raise TimeoutError("no fetch succeeds")
            self._report(self._missing_topic())
            await asyncio.sleep(_POLL_S)

    def _lag_behind(self, ends: dict[TopicPartition, int]) -> int:
        return sum(max(end - self._written_to.get(partition, 0), 0) for partition, end in ends.items())

    def _missing_topic(self) -> str | None:
        return f"the topic {self._missing[0]} does not exist; a worker will create it" if self._missing else None

    def _parse(self, fetched: dict[TopicPartition, list[ConsumerRecord]]) -> _Batch:
        outputs: list[tuple[Entry, Row]] = []
        prices: list[ChargeRate | Price] = []
        for partition, messages in fetched.items():
            if self._to_skip:
                messages = [skipped(each) if (*partition, each.offset) in self._to_skip else each for each in messages]
            if partition.topic == self._prices_topic:
                prices += (price for message in messages for price in prices_in(message.value))
            else:
                outputs += map(output_of, messages)
        self.unreadable += sum(entry.kind == UNREADABLE for entry, _ in outputs)
        self._on_read([entry for entry, _ in outputs])
        positions = {
            at: Position(messages[-1].offset, fingerprint(messages[-1]), self._topic_ids.get(at.topic))
            for at, messages in fetched.items()
        }
        return _Batch([row for _, row in outputs], positions, prices)

    async def _write(self, batch: _Batch) -> None:
        await self._database.queue_write(writing.record, *batch)
        self._own_positions |= batch.positions
        self._written_to |= {partition: last.last_offset + 1 for partition, last in batch.positions.items()}
        self._on_written(batch.rows)
