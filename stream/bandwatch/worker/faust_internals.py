"""Our reliance on private parts of faust-streaming 0.15.3 and aiokafka 0.14.0's consumer. `table` has the store's.

Faust keeps the consumer group, rebalancing, the assignment of partitions and standbys, the agents, and the table with
its RocksDB store. Its producer and web server are off. Three of its parts are replaced, for the reasons in
docs/developing/architecture.md: fetching, acknowledging, and the table's reading and writing of its changelog.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import faust
import faust.app
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import (
    KafkaError,
    NoOffsetForPartitionError,
    OffsetOutOfRangeError,
    RebalanceInProgressError,
    for_code,
)
from aiokafka.protocol.commit import OffsetCommitRequest
from faust.tables.manager import TableManager
from faust.tables.recovery import Recovery
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message

from bandwatch.kafka.causes import refusal
from bandwatch.kafka.connection import Connection
from bandwatch.worker.fetch_size import FETCH_BYTES
from bandwatch.worker.table import StateTable

# Faust's services log under the name of the module that subclasses them.
log = logging.getLogger(__name__)
log.setLevel(logging.ERROR)

_IDLE_POLL_S = 0.25
_BUSY_POLL_S = 0.02
#: A fetch costs as much for one record as for hundreds. So while input flows, the broker gathers it for this long.
_GATHER_MS, _GATHER_BYTES = 15, 64 << 10
_IDLE_WAIT_MS = 50


class FetchedRange(NamedTuple):
    """All that a partition holds in [start, end). Transaction markers and aborted records take offsets too."""

    source: TopicPartition
    start: int
    messages: list[ConsumerRecord]
    end: int


@dataclass
class Fetch:
    """The value of one Faust event."""

    ranges: list[FetchedRange] = field(default_factory=list)
    out_of_range: list[TopicPartition] = field(default_factory=list)
    received: asyncio.Event | None = None

    def by_topic(self) -> dict[str, "Fetch"]:
        parts: dict[str, Fetch] = defaultdict(lambda: Fetch(received=asyncio.Event()))
        for fetched in self.ranges:
            parts[fetched.source.topic].ranges.append(fetched)
        for source in self.out_of_range:
            parts[source.topic].out_of_range.append(source)
        return parts


class FetchSchema(faust.Schema[None, Fetch]):
    """Hands the agent a `Fetch` as it is."""

    def loads_key(self, app: Any, message: Any, **_: Any) -> Any:
        return None

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    app: "BatchApp"

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        conf = self.app.conf
        return AIOKafkaConsumer(
            **self.app.connection.client_options(),
            client_id=conf.broker_client_id,
            group_id=conf.id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            check_crcs=self.app.connection.check_crcs,
            # Skipping ahead would lose input in silence.
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=_IDLE_WAIT_MS,
            max_partition_fetch_bytes=FETCH_BYTES,
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
            rebalance_timeout_ms=int(conf.broker_session_timeout * 1000),
            request_timeout_ms=int(conf.broker_request_timeout * 1000),
            max_poll_interval_ms=2**31 - 1,
        )

    async def fetch(self, wanted: dict[TopicPartition, int], timeout_s: float) -> Fetch:
        return cast(Fetch, await self.call_thread(self._fetch, wanted, timeout_s))

    async def _fetch(self, wanted: dict[TopicPartition, int], timeout_s: float) -> Fetch:
        """Read each partition from the offset that its owner names, wherever the consumer had got to."""
        consumer = self._ensure_consumer()
        subscription = consumer._subscription.subscription
        assignment = None if subscription is None else subscription.assignment
        if assignment is None or not assignment.active or consumer._subscription.reassignment_in_progress:
            await asyncio.sleep(_BUSY_POLL_S)
            return Fetch()
        states = {source: assignment.state_value(source) for source in assignment.tps}
        for source, state in states.items():
            offset = wanted.get(source)
            if offset is not None and not (state.has_valid_position and state.position == offset):
                consumer.seek(source, offset)
            if offset is not None and state.paused:
                consumer.resume(source)
            if not state.has_valid_position:
                # One partition with no position would hold up the fetches of all the others.
                consumer.seek(source, 0)
                consumer.pause(source)
        sources = wanted.keys() & states.keys()
        if not sources:
            await asyncio.sleep(timeout_s)
            return Fetch()
        await self._collect_group_error(consumer)
        try:
            async with asyncio.timeout(timeout_s + 1):
                fetched = await consumer.getmany(*sources, timeout_ms=timeout_s * 1000)
        except OffsetOutOfRangeError as error:
            return Fetch(out_of_range=list(error.args[0]))
        except (NoOffsetForPartitionError, TimeoutError):
            return Fetch()
        consumer._fetcher._fetch_min_bytes = _GATHER_BYTES if fetched else 1
        consumer._fetcher._fetch_max_wait_ms = _GATHER_MS if fetched else _IDLE_WAIT_MS
        if not assignment.active:
            return Fetch()
        moved = ((source, states[source].position) for source in sources if states[source].has_valid_position)
        return Fetch(
            [
                FetchedRange(source, wanted[source], fetched.get(source, []), end)
                for source, end in moved
                if end != wanted[source]
            ]
        )

    async def help_to_join(self) -> None:
        if self._consumer is not None and self._consumer._coordinator is not None:
            await self.call_thread(self._help_to_join, self._consumer)

    async def _help_to_join(self, consumer: AIOKafkaConsumer) -> None:
        # aiokafka stops trying to join until its error is collected, and Faust only collects once it has joined.
        await self._collect_group_error(consumer)
        # It also rejoins for a topic that has come back only when it next asks for metadata.
        consumer._client.force_metadata_update()

    @staticmethod
    async def _collect_group_error(consumer: AIOKafkaConsumer) -> None:
        try:
            consumer._coordinator.check_errors()
        except KafkaError as error:
            cause = refusal(error) or f"gives {error!r}"
            log.error("joining the consumer group failed, and is being retried: the broker %s", cause)

    async def commit_group(self, offsets: dict[TopicPartition, int]) -> None:
        if (error := await self.call_thread(self._commit_group, offsets)) is not None:
            raise error

    async def _commit_group(self, offsets: dict[TopicPartition, int]) -> Exception | None:
        """The consumer's own `commit` rejoins the group if it meets a rebalance, and so sets off the next one."""
        consumer = self._ensure_consumer()
        group = consumer._coordinator
        if group.coordinator_id is None or consumer._subscription.reassignment_in_progress:
            return cast(Exception, RebalanceInProgressError())
        by_topic = defaultdict(list)
        for (topic, partition), offset in offsets.items():
            by_topic[topic].append((partition, offset, ""))
        request = OffsetCommitRequest(group.group_id, group.generation, group.member_id, -1, list(by_topic.items()))
        try:
            response = await consumer._client.send(group.coordinator_id, request)
        except KafkaError as error:
            return cast(Exception, error)
        codes = [code for _, partitions in response.topics for _, code in partitions if code]
        return cast(Exception, for_code(codes[0])()) if codes else None


class _Consumer(driver.Consumer):
    app: "BatchApp"
    _thread: _ConsumerThread

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _drain_messages(self, fetcher: Any) -> None:
        try:
            await self._emit_fetches(fetcher)
        except asyncio.CancelledError:
            # Faust takes a cancellation during a rebalance for a crash, even when it is itself stopping.
            if not self.app.should_stop:
                raise

    async def _emit_fetches(self, fetcher: Any) -> None:
        """One event per topic and fetch, not per record: Faust spends far longer on an event than we do on a record."""
        while not (self.should_stop or fetcher.should_stop):
            if not self.flow_active:
                await asyncio.sleep(_BUSY_POLL_S)
                continue
            wanted, wants_all = self.app.wanted()
            fetch = await self._thread.fetch(wanted, _IDLE_POLL_S if wants_all else _BUSY_POLL_S)
            if self.flow_active:
                for part in fetch.by_topic().values():
                    await self._emit(part)
                # Only now, so that an instruction and its reading are taken in one step.
                self.app.wake({fetched.source.partition for fetched in fetch.ranges})

    async def _emit(self, fetch: Fetch) -> None:
        source = TP(*(fetch.ranges[0].source if fetch.ranges else fetch.out_of_range[0]))
        value: Any = fetch
        generation = self.app.consumer_generation_id
        message = Message(*source, 0, 0, 0, None, None, value, None, tp=source, generation_id=generation)
        assert fetch.received is not None
        # A rebalance may drop the event, or its partition. Its owners then ask for the same offsets again.
        with suppress(TimeoutError, KeyError):
            async with asyncio.timeout(1):
                await self.callback(message)
                await fetch.received.wait()

    async def perform_seek(self) -> None:
        """Offsets come from the state, not from the group."""

    async def verify_all_partitions_active(self) -> None:
        """Faust would warn that it has seen no event and made no commit for most partitions."""


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Recovery(Recovery):
    async def on_rebalance(
        self, assigned: set[TP], revoked: set[TP], newly_assigned: set[TP], generation_id: int = 0
    ) -> None:
        """Each partition recovers by itself, after fencing, while the others carry on."""
        await self._resume_streams(generation_id)


class _TableManager(TableManager):
    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = _Recovery(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery


class BatchApp(faust.App):
    connection: Connection
    #: The offset to fetch each partition from, and whether every assigned partition is among them.
    wanted: Callable[[], tuple[dict[TopicPartition, int], bool]]
    #: Told which partitions have had all that one fetch held for them.
    wake: Callable[[set[int]], None]

    class BootStrategy(faust.app.BootStrategy):
        # Faust's own producer does not wait for delivery, and its web server shows the table to anyone.
        enable_kafka_producer = False
        enable_web = False

    def __init__(self, connection: Connection, **settings: Any) -> None:
        self.connection = connection
        # Faust would let variables such as APP_VERSION and BROKER_URL override the settings.
        super().__init__(connection.prefix, Table=StateTable, TableManager=_TableManager, env={}, **settings)

    def _init_fixups(self) -> list[Any]:
        """Faust would import Django if DJANGO_SETTINGS_MODULE is set."""
        return []

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    @property
    def consumer_thread(self) -> _ConsumerThread:
        assert isinstance(self.consumer, _Consumer)
        return self.consumer._thread
