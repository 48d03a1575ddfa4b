"""The rights that each command needs, and asking the broker which of them a login lacks."""

from collections.abc import Iterable, Mapping
from typing import Any

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.transaction import EndTxnRequest

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.shortfalls import Finding, by_fault
from bandwatch.kafka.topic_ids import allowed_operations
from bandwatch.kafka.topics import CHANGELOG, CONSUMED, OPENADR_STATE, ROUTED, TOPICS
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.outputs import OUTPUT_TOPICS

#: Kafka's code for each operation.
_CODES = {"Read": 3, "Write": 4, "Describe": 8, "DescribeConfigs": 10}
_CHECKING = {"Describe": TOPICS, "DescribeConfigs": (CHANGELOG,)}
_WORKER = _CHECKING | {"Read": (*CONSUMED, CHANGELOG), "Write": (ROUTED, CHANGELOG, *OUTPUT_TOPICS)}
#: By command and operation, the topics' short names.
TOPIC_RIGHTS: dict[str, Mapping[str, tuple[str, ...]]] = {
    "worker": _WORKER,
    "console": {"Read": (*OUTPUT_TOPICS, "market")},
    "gateway": _CHECKING | {"Write": INPUT_TOPICS},
    "publish": _CHECKING | {"Write": INPUT_TOPICS},
    "openadr": {
        "Describe": TOPICS,
        "DescribeConfigs": (CHANGELOG, OPENADR_STATE),
        "Read": ("intervals", OPENADR_STATE),
        "Write": ("instructions", "alerts", OPENADR_STATE),
    },
}


def topics_of(commands: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for each in commands for names in TOPIC_RIGHTS[each].values() for name in names))


def _grant(operation: str, resource: str) -> str:
    command = "kafka-acls.sh --bootstrap-server HOST:PORT --add --allow-principal User:NAME"
    return f"Grant it with: {command} --operation {operation} {resource}"


async def missing_rights(
    admin: AIOKafkaAdminClient, connection: Connection, commands: Iterable[str], partitions: int
) -> list[Finding]:
    allowed = await allowed_operations(admin, [connection.topic(name) for name in topics_of(commands)])
    lacking, unknown = [], {}
    for command in commands:
        for operation, names in TOPIC_RIGHTS[command].items():
            fault = f"{command} needs the {operation} right", _grant(operation, "--topic TOPIC")
            for topic in map(connection.topic, names):
                if topic not in allowed:
                    unknown[topic] = (
                        "the broker does not say what this login may do",
                        "Compare its ACLs with the manual.",
                    )
                elif not allowed[topic] >> _CODES[operation] & 1:
                    lacking.append((topic, fault))
    if "worker" in commands:
        lacking += await _missing_for_a_worker(admin, connection, partitions)
    return by_fault(lacking, fatal=True) + by_fault(unknown.items())


async def _missing_for_a_worker(
    admin: AIOKafkaAdminClient, connection: Connection, partitions: int
) -> list[tuple[str, tuple[str, str]]]:
    """These requests name no real member or producer, so they change nothing. Kafka checks the right first."""

    async def refused(request: Any, error: Any) -> bool:
        return errors.for_code((await admin._send_request(request)).error_code) is error

    lacking, group, stem = [], connection.prefix, f"{connection.topic(CHANGELOG)}-"
    if await refused(HeartbeatRequest(group, -1, "doctor"), errors.GroupAuthorizationFailedError):
        lacking.append((f"the group {group}", ("worker needs the Read right", _grant("Read", f"--group {group}"))))
    for partition in range(partitions):
        if await refused(
            EndTxnRequest(f"{stem}{partition}", 2**62, 0, False), errors.TransactionalIdAuthorizationFailed
        ):
            remedy = _grant("Write", f"--transactional-id {stem} --resource-pattern-type prefixed")
            return [*lacking, (f"the transactional ids {stem}*", ("worker needs the Write right", remedy))]
    return lacking
