"""What `bandwatch doctor` checks. None of it changes anything on the broker."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient

from bandwatch.kafka.causes import Obstacle
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.creation import create_topics
from bandwatch.kafka.rights import missing_rights, topics_of
from bandwatch.kafka.shortfalls import Finding, by_fault, shortfalls
from bandwatch.kafka.topics import (
    CHANGELOG,
    DEFAULT_PARTITIONS,
    OPENADR_STATE,
    SETTINGS,
    admin_client,
    common_count,
    existing_topics,
    is_embedded,
    settings_of,
)

#: The requests that we need and a service may lack, by their API key.
_NEEDED_REQUESTS = {11: "consumer groups", 22: "idempotent producers", 26: "transactions", 32: "DescribeConfigs"}


async def check(
    connection: Connection, commands: Sequence[str], window_days: int
) -> AsyncIterator[tuple[str, list[Finding]]]:
    """Each subject with its findings. Raises one of UNREACHABLE if the broker cannot be asked."""
    async with admin_client(connection) as admin:
        yield "connection", (findings := await _brokers(admin))
        if findings:
            return
        if await is_embedded(connection):
            raise BrokerError("this is the demo's embedded broker, which has no rights or settings to check")
        names = topics_of(commands)
        counts, hidden = await _visible_topics(connection, names)
        yield "rights", await missing_rights(admin, connection, commands, counts.get(CHANGELOG, DEFAULT_PARTITIONS))
        missing = [name for name in names if name not in counts and name not in hidden]
        findings = await _layout(admin, connection, counts)
        findings += await _missing(admin, connection, missing, counts, creates=set(commands) != {"console"})
        unseen = "hidden from this login, so not checked", "Grant the rights above, and run this again."
        yield "topics", findings + by_fault((connection.topic(name), unseen) for name in hidden)
        if counts:
            yield "replication and retention", await shortfalls(admin, connection, counts, window_days)


async def _brokers(admin: AIOKafkaAdminClient) -> list[Finding]:
    brokers = sorted(admin._client.cluster.brokers())
    connections = await asyncio.gather(*(admin._client._get_conn(broker.nodeId) for broker in brokers))
    remedy = "Start it, open the way to that address, or correct its advertised.listeners. The other checks need it."
    findings = [
        Finding(f"broker {broker.nodeId} cannot be reached at its address {broker.host}:{broker.port}", remedy, True)
        for broker, connection in zip(brokers, connections, strict=True)
        if connection is None
    ]
    lacking = {
        name for key, name in _NEEDED_REQUESTS.items() for each in connections if each and key not in each._versions
    }
    return findings + [Finding(f"the broker has no {name}", "Use one that has.", True) for name in sorted(lacking)]


async def _visible_topics(connection: Connection, names: list[str]) -> tuple[dict[str, int], list[str]]:
    try:
        return await existing_topics(connection, names), []
    except errors.TopicAuthorizationFailedError as error:
        hidden = [name for name in names if connection.topic(name) in error.args[0]]
        visible = [name for name in names if name not in hidden]
        return await existing_topics(connection, visible), hidden


async def _layout(admin: AIOKafkaAdminClient, connection: Connection, counts: dict[str, int]) -> list[Finding]:
    findings = []
    try:
        common_count(connection, counts, None)
    except BrokerError as error:
        findings.append(Finding(str(error), "Stop the workers, and run `bandwatch rebuild --partitions N`.", True))
    for topic in (connection.topic(name) for name in (CHANGELOG, OPENADR_STATE) if name in counts):
        # Settings that cannot be read are reported with the rights.
        with suppress(BrokerError):
            if (policy := (await settings_of(admin, topic))["cleanup.policy"]) != "compact":
                remedy = "Set cleanup.policy=compact with kafka-configs.sh. What has expired must be rebuilt."
                findings.append(Finding(f"{topic}: cleanup.policy is {policy}, so state is deleted", remedy, True))
    return findings


async def _missing(
    admin: AIOKafkaAdminClient, connection: Connection, names: list[str], counts: dict[str, int], creates: bool
) -> list[Finding]:
    if not names:
        return []
    problem = f"{', '.join(map(connection.topic, names))}: not created yet"
    if CHANGELOG in names and connection.prefix in (group for group, _ in await admin.list_consumer_groups()):
        problem = f"{connection.topic(CHANGELOG)}: missing though workers have run, so their state was deleted"
        return [Finding(problem, "Stop the workers, and run `bandwatch rebuild`.", fatal=True)]
    if creates:
        wanted = {connection.topic(name): SETTINGS[name] for name in names}
        try:
            await create_topics(admin, wanted, counts.get(CHANGELOG, DEFAULT_PARTITIONS), validate_only=True)
        except (BrokerError, Obstacle) as error:
            return [Finding(problem, f"They cannot be created as things are: {error.args[0]}.", True)]
    return [Finding(problem, "A worker, gateway, OpenADR client or `bandwatch publish` creates what it needs.")]
