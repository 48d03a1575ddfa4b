"""Our topics: creating the missing ones, and refusing a layout that would give wrong results."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from functools import lru_cache
from math import inf
from typing import Any

from aiokafka import AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.partitioner import murmur2
from aiokafka.protocol.metadata import MetadataRequest

from bandwatch.engine.settings import MAX_WINDOW_DAYS
from bandwatch.kafka.client import UNREACHABLE as UNREACHABLE
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.creation import Choices, create_topics
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.outputs import OUTPUT_TOPICS
from bandwatch.records.times import DAY_S

DEFAULT_PARTITIONS = 8
#: Records on their way to the partition that owns them.
ROUTED = "routed"
CHANGELOG = "state-changelog"
CONSUMED = (*INPUT_TOPICS, ROUTED)
OPENADR_STATE = "openadr-state"
#: A baseline looks this far back from the start of the correction window.
HISTORY_DAYS = 49
#: A rebuild reads the input again, and can retract only the charges that it still finds.
KEPT_FOR_THE_WINDOW = (*INPUT_TOPICS, "charges")
KEPT_FOR_GOOD = "resources"
DAY_MS = DAY_S * 1000


def _kept(*days: int | None) -> Choices:
    # A broker's defaults may compact, or cap the size, and either would lose records before their time.
    retention_ms = tuple("-1" if each is None else str(each * DAY_MS) for each in days)
    return {"cleanup.policy": ("delete",), "retention.ms": retention_ms, "retention.bytes": ("-1",)}


def _compacted(segment_mib: int) -> Choices:
    # Small segments are cleaned early, which keeps recovery short. Some services allow none under 50 MiB.
    return {"cleanup.policy": ("compact",), "segment.bytes": (str(segment_mib << 20), str(64 << 20))}


# Whoever creates the topics does not know the workers' window, so they are made for the longest.
_LONG_DAYS = (MAX_WINDOW_DAYS + HISTORY_DAYS, MAX_WINDOW_DAYS, 30)
# The broker's own stamp is what the latency metrics start from.
_STAMPED = {"message.timestamp.type": ("LogAppendTime",)}
SETTINGS: dict[str, Choices] = {
    **{name: {**_kept(*_LONG_DAYS), **_STAMPED} for name in INPUT_TOPICS},
    KEPT_FOR_GOOD: {**_kept(None, *_LONG_DAYS), **_STAMPED},
    ROUTED: _kept(30),
    CHANGELOG: {
        **_compacted(32),
        "min.cleanable.dirty.ratio": ("0.3",),
        # A worker's disk is of use for half as long as deletions are kept.
        "delete.retention.ms": (str(7 * DAY_MS),),
    },
    **{name: _kept(*_LONG_DAYS) if name in KEPT_FOR_THE_WINDOW else _kept(30) for name in OUTPUT_TOPICS},
    OPENADR_STATE: _compacted(8),
}
#: The topics that every installation has.
TOPICS = (*CONSUMED, CHANGELOG, *OUTPUT_TOPICS)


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


async def existing_topics(connection: Connection, names: Iterable[str] = TOPICS) -> dict[str, int]:
    """The partition count of each of these topics that exists, by its short name."""
    async with admin_client(connection) as admin:
        return await _partition_counts(admin, connection, names)


async def ensure_topics(connection: Connection, partitions: int | None = None) -> dict[str, int]:
    """Create what is missing and check the rest. Gives each topic's partition count by its short name."""
    async with admin_client(connection) as admin:
        counts = await _partition_counts(admin, connection)
        wanted = common_count(connection, counts, partitions)
        if _is_embedded(await admin.describe_cluster()):
            return await _create_by_first_use(connection)
        counts = await _create_missing(admin, connection, TOPICS, wanted)
        await require_compacted(admin, connection.topic(CHANGELOG))
    common_count(connection, counts, partitions)
    return counts


async def ensure_openadr_topic(connection: Connection) -> None:
    async with admin_client(connection) as admin:
        if not _is_embedded(await admin.describe_cluster()):
            await _create_missing(admin, connection, [OPENADR_STATE], partitions=1)
            await require_compacted(admin, connection.topic(OPENADR_STATE))


async def _create_missing(
    admin: AIOKafkaAdminClient, connection: Connection, names: Sequence[str], partitions: int
) -> dict[str, int]:
    async with asyncio.timeout(30):
        while len(counts := await _partition_counts(admin, connection, names)) < len(names):
            missing = {connection.topic(name): SETTINGS[name] for name in names if name not in counts}
            await create_topics(admin, missing, partitions)
            await asyncio.sleep(0.1)
    return counts


async def _partition_counts(
    admin: AIOKafkaAdminClient, connection: Connection, names: Iterable[str] = TOPICS
) -> dict[str, int]:
    """It asks by name, because a list of all topics leaves out those that we have no right to."""
    short_names = {connection.topic(name): name for name in names}
    request = MetadataRequest(list(short_names), allow_auto_topic_creation=False)
    topics = (await admin._send_request(request)).to_object()["topics"]
    if hidden := {each["topic"] for each in topics if each["error_code"] == errors.TopicAuthorizationFailedError.errno}:
        raise errors.TopicAuthorizationFailedError(hidden)
    found = {each["topic"]: len(each["partitions"]) for each in topics}
    return {name: found[topic] for topic, name in short_names.items() if found.get(topic)}


def common_count(connection: Connection, counts: dict[str, int], asked: int | None) -> int:
    shared = {name: count for name, count in counts.items() if name in (*CONSUMED, CHANGELOG)}
    listing = ", ".join(f"{connection.topic(name)} has {count}" for name, count in shared.items())
    if len(set(shared.values())) > 1:
        raise BrokerError(f"the input, routed and changelog topics need one partition count, but {listing}")
    count = next(iter(shared.values()), asked or DEFAULT_PARTITIONS)
    if asked not in (None, count):
        raise BrokerError(
            f"--partitions is {asked}, but the partition count cannot change except by `bandwatch rebuild`: {listing}"
        )
    return count


async def require_compacted(admin: AIOKafkaAdminClient, topic: str) -> None:
    if (policy := (await settings_of(admin, topic))["cleanup.policy"]) != "compact":
        raise BrokerError(f"{topic} must be compacted and never deleted, but its cleanup.policy is {policy}")


async def tombstones_kept_s(connection: Connection) -> float:
    """For how long the changelog keeps a deletion, at the least."""
    async with admin_client(connection) as admin:
        if _is_embedded(await admin.describe_cluster()):
            return inf
        return int((await settings_of(admin, connection.topic(CHANGELOG)))["delete.retention.ms"]) / 1000


async def settings_of(admin: AIOKafkaAdminClient, topic: str) -> dict[str, str]:
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
    code, message, _, _, entries = response.resources[0]
    if (error := errors.for_code(code)).retriable:
        raise error(topic)
    if error is errors.TopicAuthorizationFailedError:
        raise BrokerError(f"cannot read the settings of {topic}: this login lacks the DescribeConfigs right to it")
    if error is not errors.NoError:
        raise BrokerError(f"cannot read the settings of {topic}: {error.__name__} {message}")
    return {name: value for name, value, *_ in entries if value is not None}


async def _create_by_first_use(connection: Connection) -> dict[str, int]:
    """The embedded broker has no admin API."""
    async with AIOKafkaProducer(**connection.client_options()) as producer:
        return {name: len(await producer.partitions_for(connection.topic(name))) for name in TOPICS}
