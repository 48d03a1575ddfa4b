"""The client's state and records in Kafka.

The state is saved before the records that it holds are sent. A crash between the two can therefore only repeat a
record, with the same version and contents.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import NewTopic

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.publisher import Publisher, open_publisher
from bandwatch.kafka.retry import retry
from bandwatch.kafka.topics import UNREACHABLE, admin_client, is_embedded, require_compacted
from bandwatch.openadr.state import State, pack, unpack
from bandwatch.records.outputs import Alert
from bandwatch.records.wire import encode

STATE_TOPIC = "openadr-state"
#: Under the broker's default limit on a message.
MAX_STATE_BYTES = 900_000
_TIMEOUT_S = 10
#: Creating the topics and reading the state take longer than a commit.
_LOAD_TIMEOUT_S = 60
#: How stale the stored `heard_s` may be. Saving at every poll would write for nothing.
_HEARD_SAVED_EVERY_S = 60


class Store:
    def __init__(self, connection: Connection, partitions: int | None, client_id: str) -> None:
        self._connection, self._partitions, self._key = connection, partitions, client_id.encode()
        self._topic = connection.topic(STATE_TOPIC)
        self._publisher: Publisher | None = None
        self._exits = AsyncExitStack()
        self._saved: tuple[str, int] | None = None

    async def close(self) -> None:
        self._publisher = self._saved = None
        await self._exits.aclose()

    async def load(self) -> State:
        stored, partition = None, TopicPartition(self._topic, 0)
        async with self._connected(_LOAD_TIMEOUT_S):
            await self._create_topic()
            async with self.reading(STATE_TOPIC, _LOAD_TIMEOUT_S) as consumer:
                end = (await consumer.end_offsets([partition]))[partition]
                while await consumer.position(partition) < end:
                    for message in (await consumer.getmany(partition, timeout_ms=200)).get(partition, ()):
                        if message.key == self._key:
                            stored = message.value
        return State() if stored is None else unpack(stored)

    async def commit(self, state: State) -> None:
        """Save the state, and send the records that have changed."""
        async with self._connected() as publisher:
            await self._save(publisher, state)
            if state.sent_version == state.version:
                return
            unsent = [record for record in state.instructions.values() if record["version"] > state.sent_version]
            if rejections := await publisher.publish(unsent):
                raise BrokerError(f"an instruction is not valid: {rejections[0][1]}")
            deliveries = [
                await publisher.producer.send(self._connection.topic(Alert.topic), encode(alert), key.encode())
                for key, alert in state.alerts.items()
                if alert["revision"] > state.sent_version
            ]
            await asyncio.gather(*deliveries)
            state.sent_version = state.version
            await self._save(publisher, state)

    @asynccontextmanager
    async def reading(self, name: str, timeout_s: int = _TIMEOUT_S) -> AsyncIterator[AIOKafkaConsumer]:
        """A consumer at the start of every partition of a topic."""
        async with self._connected(timeout_s) as publisher:
            topic = self._connection.topic(name)
            numbers = await publisher.producer.partitions_for(topic)
            options = self._connection.client_options()
            consumer = AIOKafkaConsumer(**options, auto_offset_reset="earliest", fetch_max_wait_ms=100)
            try:
                await consumer.start()
                consumer.assign([TopicPartition(topic, number) for number in numbers])
                yield consumer
            finally:
                await consumer.stop()

    @asynccontextmanager
    async def _connected(self, timeout_s: int = _TIMEOUT_S) -> AsyncIterator[Publisher]:
        try:
            async with asyncio.timeout(timeout_s):
                if self._publisher is None:
                    opening = open_publisher(self._connection, self._partitions)
                    self._publisher = await self._exits.enter_async_context(opening)
                yield self._publisher
        except (BrokerError, *UNREACHABLE) as error:
            # The old producer would go on retrying, and might deliver an old state after a newer one.
            await self.close()
            raise error if isinstance(error, BrokerError) else self._connection.unreachable(error) from None

    async def _save(self, publisher: Publisher, state: State) -> None:
        current = state.model_dump_json(exclude={"heard_s"}), state.heard_s // _HEARD_SAVED_EVERY_S
        if current != self._saved:
            if len(packed := pack(state)) > MAX_STATE_BYTES:
                raise BrokerError(f"the client's state is over {MAX_STATE_BYTES:,} bytes")
            await publisher.producer.send_and_wait(self._topic, packed, self._key, partition=0)
            self._saved = current

    async def _create_topic(self) -> None:
        if await is_embedded(self._connection):
            return
        async with admin_client(self._connection) as admin:
            if self._topic not in await admin.list_topics():
                replicas = min(3, len((await admin.describe_cluster())["brokers"]))
                # Small segments are compacted soon, which keeps a restart short.
                settings = {"cleanup.policy": "compact", "segment.bytes": str(8 << 20)}
                created = await admin.create_topics([NewTopic(self._topic, 1, replicas, None, settings)])
                error = errors.for_code(created.topic_errors[0][1])
                if error not in (errors.NoError, errors.TopicAlreadyExistsError):
                    raise BrokerError(f"cannot create {self._topic}: {error.__name__}")
            # A new topic is unknown for a moment.
            unknown = (errors.UnknownTopicOrPartitionError,)
            await retry(lambda: require_compacted(admin, self._topic), unknown, lambda _: None, 0.1)
