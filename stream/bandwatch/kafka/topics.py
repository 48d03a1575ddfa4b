"""Our topics: creating the missing ones, and refusing a layout that would give wrong results."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import lru_cache
from math import inf
from typing import Any

from aiokafka import AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.partitioner import murmur2
from aiokafka.protocol.metadata import MetadataRequest

from bandwatch.kafka.client import UNREACHABLE as UNREACHABLE
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.outputs import OUTPUT_TOPICS
from bandwatch.records.times import DAY_S

DEFAULT_PARTITIONS = 8
#: Records on their way to the partition that owns them.
ROUTED = "routed"
CHANGELOG = "state-changelog"
CONSUMED = (*INPUT_TOPICS, ROUTED)

_KEEP_30_DAYS = {"retention.ms": str(30 * DAY_S * 1000)}
_CONFIGS: dict[str, dict[str, str]] = {
    # The broker's own stamp is what the latency metrics start from.
    **dict.fromkeys(INPUT_TOPICS, _KEEP_30_DAYS | {"message.timestamp.type": "LogAppendTime"}),
    ROUTED: _KEEP_30_DAYS,
    # Small segments, cleaned early, keep recovery short.
    CHANGELOG: {
        "cleanup.policy": "compact",
        "segment.bytes": str(32 << 20),
        "min.cleanable.dirty.ratio": "0.3",
        # A worker's disk is of use for half as long as deletions are kept.
        "delete.retention.ms": str(7 * DAY_S * 1000),
    },
    **dict.fromkeys(OUTPUT_TOPICS, _KEEP_30_DAYS),
}


@lru_cache(maxsize=1 << 20)
def partition_of(key: str, partitions: int) -> int:
    """Where Java's and aiokafka's default partitioner puts the key."""
    digest: int = murmur2(key.encode(errors="replace"))
    return (digest & 0x7FFFFFFF) % partitions


@asynccontextmanager
async def admin_client(connection: Connection) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**connection.client_options(), request_timeout_ms=10_000)
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


def _is_embedded(cluster: dict[str, Any]) -> bool:
    return str(cluster["cluster_id"]).startswith("mockCluster")


async def is_embedded(connection: Connection) -> bool:
    async with admin_client(connection) as admin:
        return _is_embedded(await admin.describe_cluster())


async def existing_topics(connection: Connection, names: Iterable[str] = _CONFIGS) -> dict[str, int]:
    """The partition count of each of these topics that exists, by its short name."""
    async with admin_client(connection) as admin:
        return await _partition_counts(admin, connection, names)


async def ensure_topics(connection: Connection, partitions: int | None = None) -> dict[str, int]:
    """Create what is missing and check the rest. Gives each topic's partition count by its short name."""
    async with admin_client(connection) as admin:
        counts = await _partition_counts(admin, connection)
        wanted = _common_count(connection, counts, partitions)
        cluster = await admin.describe_cluster()
        if _is_embedded(cluster):
            return await _create_by_first_use(connection)
        async with asyncio.timeout(30):
            while missing := [name for name in _CONFIGS if name not in counts]:
                await _create(admin, connection, missing, wanted, replicas=min(3, len(cluster["brokers"])))
                await asyncio.sleep(0.1)
                counts = await _partition_counts(admin, connection)
        await require_compacted(admin, connection.topic(CHANGELOG))
    _common_count(connection, counts, partitions)
    return counts


async def _partition_counts(
    admin: AIOKafkaAdminClient, connection: Connection, names: Iterable[str] = _CONFIGS
) -> dict[str, int]:
    """It asks by name, because a list of all topics leaves out those that we have no right to."""
    short_names = {connection.topic(name): name for name in names}
    request = MetadataRequest(list(short_names), allow_auto_topic_creation=False)
    topics = (await admin._send_request(request)).to_object()["topics"]
    if hidden := {each["topic"] for each in topics if each["error_code"] == errors.TopicAuthorizationFailedError.errno}:
        raise errors.TopicAuthorizationFailedError(hidden)
    found = {each["topic"]: len(each["partitions"]) for each in topics}
    return {name: found[topic] for topic, name in short_names.items() if found.get(topic)}


def _common_count(connection: Connection, counts: dict[str, int], asked: int | None) -> int:
    shared = {name: count for name, count in counts.items() if name not in OUTPUT_TOPICS}
    listing = ", ".join(f"{connection.topic(name)} has {count}" for name, count in shared.items())
    if len(set(shared.values())) > 1:
        raise BrokerError(f"the input, routed and changelog topics need one partition count, but {listing}")
    count = next(iter(shared.values()), asked or DEFAULT_PARTITIONS)
    if asked not in (None, count):
        raise BrokerError(f"--partitions is {asked}, but the partition count cannot change: {listing}")
    return count


async def _create(
    admin: AIOKafkaAdminClient, connection: Connection, names: list[str], partitions: int, replicas: int
) -> None:
    topics = [NewTopic(connection.topic(name), partitions, replicas, None, _CONFIGS[name]) for name in names]
    for topic, code, *detail in (await admin.create_topics(topics)).topic_errors:
        error = errors.for_code(code)
        if error not in (errors.NoError, errors.TopicAlreadyExistsError) and not error.retriable:
            raise BrokerError(f"cannot create {topic}: {error.__name__} {' '.join(map(str, detail))}")


async def require_compacted(admin: AIOKafkaAdminClient, topic: str) -> None:
    if (policy := await _setting(admin, topic, "cleanup.policy")) != "compact":
        raise BrokerError(f"{topic} must be compacted and never deleted, but its cleanup.policy is {policy}")


async def tombstones_kept_s(connection: Connection) -> float:
    """For how long the changelog keeps a deletion, at the least."""
    async with admin_client(connection) as admin:
        if _is_embedded(await admin.describe_cluster()):
            return inf
        return int(await _setting(admin, connection.topic(CHANGELOG), "delete.retention.ms")) / 1000


async def _setting(admin: AIOKafkaAdminClient, topic: str, name: str) -> str:
    resource = ConfigResource(ConfigResourceType.TOPIC, topic, {name: None})
    (response,) = await admin.describe_configs([resource])
    code, message, _, _, entries = response.resources[0]
    if (error := errors.for_code(code)).retriable:
        raise error(topic)
    if error is not errors.NoError:
        raise BrokerError(f"cannot read the settings of {topic}: {error.__name__} {message}")
    return str(entries[0][1])


async def _create_by_first_use(connection: Connection) -> dict[str, int]:
    """The embedded broker has no admin API."""
    async with AIOKafkaProducer(**connection.client_options()) as producer:
        return {name: len(await producer.partitions_for(connection.topic(name))) for name in _CONFIGS}
