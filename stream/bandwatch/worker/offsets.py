"""Asking the broker where topics begin and end, and how far the whole group has come."""

import asyncio
import logging
from collections.abc import Iterable

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.topic_ids import topic_ids
from bandwatch.kafka.topics import CHANGELOG, CONSUMED, ROUTED
from bandwatch.worker.processor import Outcome
from bandwatch.worker.restore import REBUILD
from bandwatch.worker.routing import Origin, rejection

log = logging.getLogger(__name__)

_TIMEOUT_S = 4

#: By a topic's short name and partition.
Offsets = dict[tuple[str, int], int]


async def ids_of_read_topics(admin: AIOKafkaAdminClient, connection: Connection) -> dict[str, str]:
    """Of the topics that workers read, by short name."""
    names = {connection.topic(name): name for name in (*CONSUMED, CHANGELOG)}
    async with asyncio.timeout(_TIMEOUT_S):
        return {names[topic]: topic_id for topic, topic_id in (await topic_ids(admin, names)).items()}


class OffsetReader:
    def __init__(self, connection: Connection, partitions: int, skip_lost_input: bool) -> None:
        self._connection, self._partitions, self._skip_lost_input = connection, partitions, skip_lost_input
        options = connection.client_options() | {"request_timeout_ms": _TIMEOUT_S * 1000}
        # So that an end is the high watermark. An open transaction then shows as lag, and not as silence.
        self._consumer = AIOKafkaConsumer(**options, isolation_level="read_uncommitted")
        self._admin = AIOKafkaAdminClient(**options)

    async def start(self) -> None:
        await self._consumer.start()
        await self._admin.start()

    def _sources(self, partitions: Iterable[int]) -> dict[TopicPartition, tuple[str, int]]:
        return {
            TopicPartition(self._connection.topic(name), partition): (name, partition)
            for partition in partitions
            for name in CONSUMED
        }

    async def ends(self) -> Offsets:
        sources = self._sources(range(self._partitions))
        async with asyncio.timeout(_TIMEOUT_S):
            return {sources[source]: end for source, end in (await self._consumer.end_offsets(list(sources))).items()}

    async def acked_by_group(self) -> Offsets:
        sources = self._sources(range(self._partitions))
        async with asyncio.timeout(_TIMEOUT_S):
            found = await self._admin.list_consumer_group_offsets(self._connection.prefix, partitions=list(sources))
        return {sources[source]: committed.offset for source, committed in found.items()}

    async def topic_ids(self) -> dict[str, str]:
        return await ids_of_read_topics(self._admin, self._connection)

    async def changelog_start(self, partition: int) -> int:
        source = TopicPartition(self._connection.topic(CHANGELOG), partition)
        async with asyncio.timeout(_TIMEOUT_S):
            return int((await self._consumer.beginning_offsets([source]))[source])

    async def starting_offsets(
        self, partition: int, stored: dict[str, int] | None, replaced: set[str]
    ) -> tuple[dict[str, int], Outcome]:
        """Where to read each topic from, and a `rejected` record for any input that is gone unread."""
        sources = self._sources([partition])
        async with asyncio.timeout(2 * _TIMEOUT_S):
            firsts = await self._consumer.beginning_offsets(list(sources))
            ends = await self._consumer.end_offsets(list(sources))
        offsets, losses = {}, Outcome()
        for source, (name, _) in sources.items():
            first, where = firsts[source], f"{source.topic}[{partition}]"
            offset = offsets[name] = first if stored is None else stored[name]
            if stored is None and first > 0:
                log.warning("%s begins at offset %d: retention removed what came before", where, first)
            if name in replaced and stored is not None:
                cause = f"{where} was deleted and made again: all that it held from offset {offset} on is lost"
            elif offset < first:
                cause = f"input is lost: retention removed offsets {offset} to {first - 1} of {where} unread"
            elif offset > ends[source]:
                cause = f"input is lost: {where} was read to offset {offset} but now ends at {ends[source]}"
            else:
                continue
            # A new input topic is simply read from its start. But nobody can publish a routed message again.
            if not self._skip_lost_input and (name == ROUTED or name not in replaced):
                publish = "Publish that input again, and start once with --skip-lost-input"
                raise BrokerError(f"{cause}. {REBUILD if name == ROUTED else publish}")
            log.error("%s", cause)
            losses.outputs["rejected"].append(rejection(Origin(source.topic, partition, offset, 0), cause, None))
            offsets[name] = first
        return offsets, losses
