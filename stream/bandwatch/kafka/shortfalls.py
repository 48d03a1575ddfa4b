"""Where existing topics would lose records, or stop with one broker. They are reported, and never changed."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.creation import REPLICAS, intended_replicas
from bandwatch.kafka.topics import (
    DAY_MS,
    HISTORY_DAYS,
    KEPT_FOR_GOOD,
    KEPT_FOR_THE_WINDOW,
    ROUTED,
    TOPICS,
    admin_client,
    is_embedded,
    settings_of,
)

log = logging.getLogger(__name__)

#: Kafka's default is a little over this, and our largest messages a little under.
_MESSAGE_BYTES = 1_000_000
#: What is wrong, and how to mend it.
Fault = tuple[str, str]


@dataclass(frozen=True)
class Finding:
    problem: str
    remedy: str
    #: Whether a command cannot work until it is mended.
    fatal: bool = False


def by_fault(faults: Iterable[tuple[str, Fault]], fatal: bool = False) -> list[Finding]:
    """One finding for all the subjects that share a fault."""
    subjects = defaultdict(list)
    for subject, fault in faults:
        subjects[fault].append(subject)
    return [Finding(f"{', '.join(names)}: {problem}", remedy, fatal) for (problem, remedy), names in subjects.items()]


async def warn_of_shortfalls(connection: Connection, window_days: int) -> None:
    if not await is_embedded(connection):
        async with admin_client(connection) as admin:
            for finding in await shortfalls(admin, connection, TOPICS, window_days):
                log.warning("%s. %s", finding.problem, finding.remedy)


async def shortfalls(
    admin: AIOKafkaAdminClient, connection: Connection, names: Iterable[str], window_days: int
) -> list[Finding]:
    partitions = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics()}
    brokers = {broker["node_id"] for broker in (await admin.describe_cluster())["brokers"]}
    # A broker that is down is known only by its replicas.
    brokers |= {broker for topic in partitions.values() for each in topic for broker in each["replicas"]}
    wanted_replicas = min(REPLICAS, max(len(brokers), await intended_replicas(admin) or 1))
    faults = []
    for name in names:
        if not partitions.get(topic := connection.topic(name)):
            continue
        try:
            settings = await settings_of(admin, topic)
        except BrokerError:
            settings = {}
            faults.append((topic, ("the settings cannot be read, so are not checked", "Grant DescribeConfigs.")))
        found = *_replication(partitions[topic], settings, wanted_replicas), *_retention(name, settings, window_days)
        faults += [(topic, fault) for fault in found]
    return by_fault(faults)


def _set(setting: str) -> str:
    return f"Set it with: kafka-configs.sh --bootstrap-server HOST:PORT --alter --topic TOPIC --add-config {setting}"


def _replication(partitions: list[dict[str, Any]], settings: dict[str, str], wanted: int) -> Iterator[Fault]:
    replicas = min(len(each["replicas"]) for each in partitions)
    if replicas < wanted:
        yield (
            f"the replication factor is {replicas}, though the cluster can give {wanted}",
            "Add replicas with kafka-reassign-partitions.sh.",
        )
    if any(each["leader"] < 0 for each in partitions):
        yield "a partition has no leader, so cannot be read or written", "Start the brokers that are down."
    elif any(len(each["isr"]) < len(each["replicas"]) for each in partitions):
        yield "a replica is out of sync", "Start the brokers that are down, or wait for them to catch up."
    if replicas > 1 and (in_sync := int(settings.get("min.insync.replicas", 0))):
        if in_sync >= replicas:
            problem = f"min.insync.replicas is {in_sync} of {replicas}, so writes stop when one broker does"
            yield problem, _set(f"min.insync.replicas={replicas - 1}")
        elif in_sync == 1 and replicas >= REPLICAS:
            yield "min.insync.replicas is 1, so a confirmed write can be lost", _set("min.insync.replicas=2")
    if replicas > 1 and settings.get("unclean.leader.election.enable") == "true":
        yield "a replica that lacks records may become the leader", _set("unclean.leader.election.enable=false")


def _retention(name: str, settings: dict[str, str], window_days: int) -> Iterator[Fault]:
    if (largest := int(settings.get("max.message.bytes", _MESSAGE_BYTES))) < _MESSAGE_BYTES:
        yield f"max.message.bytes is {largest}, so a large batch is refused", _set("max.message.bytes=1048588")
    if name in (*KEPT_FOR_THE_WINDOW, ROUTED) and "compact" in settings.get("cleanup.policy", ""):
        yield (
            "compaction keeps only the last record of each key, so publish them again before a rebuild",
            _set("cleanup.policy=delete"),
        )
    if name not in KEPT_FOR_THE_WINDOW:
        return
    if (size := int(settings.get("retention.bytes", -1))) >= 0:
        yield f"retention.bytes is {size}, so records may be deleted before their time", _set("retention.bytes=-1")
    kept_days, needed_days = int(settings.get("retention.ms", -1)) / DAY_MS, window_days + HISTORY_DAYS
    if kept_days >= 0 and name == KEPT_FOR_GOOD:
        problem = f"registrations are deleted after {kept_days:g} days, and state cannot be rebuilt without them"
        yield problem, _set("retention.ms=-1")
    elif 0 <= kept_days < needed_days:
        yield (
            f"records are deleted after {kept_days:g} days, but a rebuild needs {needed_days}: "
            f"the window's {window_days} and the baselines' {HISTORY_DAYS}",
            _set(f"retention.ms={needed_days * DAY_MS}"),
        )
