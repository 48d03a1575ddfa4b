"""The rights that each command needs, and asking the broker which of them a login lacks."""

from collections.abc import Collection, Iterable, Mapping

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.protocol.admin import DescribeGroupsRequest
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.transaction import EndTxnRequest

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.shortfalls import Finding, by_fault
from bandwatch.kafka.topic_ids import allowed_operations
from bandwatch.kafka.topics import CHANGELOG, CONSUMED, OPENADR_STATE, ROUTED, TOPICS, admin_client
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.outputs import OUTPUT_TOPICS

#: Kafka's code for each operation.
_CODES = {"Read": 3, "Write": 4, "Delete": 6, "Alter": 7, "Describe": 8, "DescribeConfigs": 10}
_CHECKING = {"Describe": TOPICS, "DescribeConfigs": (CHANGELOG,)}
_WORKER = _CHECKING | {"Read": (*CONSUMED, CHANGELOG), "Write": (ROUTED, CHANGELOG, *OUTPUT_TOPICS)}
#: By command and operation, the topics' short names.
TOPIC_RIGHTS: dict[str, Mapping[str, tuple[str, ...]]] = {
    "worker": _WORKER,
    "rebuild": {
        "Describe": TOPICS,
        "DescribeConfigs": (*INPUT_TOPICS, CHANGELOG),
        "Read": (*INPUT_TOPICS, *OUTPUT_TOPICS),
        "Write": (CHANGELOG, *OUTPUT_TOPICS),
        "Delete": (ROUTED, CHANGELOG),
        "Create": (ROUTED, CHANGELOG),
        "Alter": INPUT_TOPICS,
    },
    "console": {"Read": (*OUTPUT_TOPICS, "market"), "Describe": CONSUMED},
    "gateway": _CHECKING | {"Write": INPUT_TOPICS, "Read": ("resources",)},
    "publish": _CHECKING | {"Write": INPUT_TOPICS},
    "openadr": {
        "Describe": TOPICS,
        "DescribeConfigs": (CHANGELOG, OPENADR_STATE),
        "Read": ("intervals", OPENADR_STATE),
        "Write": ("instructions", "alerts", OPENADR_STATE),
    },
}
#: By command, its operation on the workers' group.
_GROUP_RIGHT = {"worker": "Read", "rebuild": "Describe", "console": "Describe"}
_USE_TRANSACTIONS = ("worker", "rebuild")
#: A resource in words, an operation, and the flags that name the resource to kafka-acls.sh.
_Refused = tuple[str, str, str]


def topics_of(commands: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for each in commands for names in TOPIC_RIGHTS[each].values() for name in names))


def _grant(operation: str, resource: str) -> str:
    command = "kafka-acls.sh --bootstrap-server HOST:PORT --add --allow-principal User:NAME"
    return f"Grant it with: {command} --operation {operation} {resource}"


async def missing_rights(
    admin: AIOKafkaAdminClient,
    connection: Connection,
    commands: Iterable[str],
    partitions: int,
    unneeded: Collection[str] = (),
) -> list[Finding]:
    """`unneeded` names operations to leave out."""
    topics = [connection.topic(name) for name in topics_of(commands)]
    allowed = await allowed_operations(admin, topics)
    lacking = []
    for command in commands:
        refused = []
        for operation, names in TOPIC_RIGHTS[command].items():
            for topic in () if operation in unneeded else map(connection.topic, names):
                if operation == "Create":
                    granted = await _may_create(admin, topic)
                else:
                    granted = topic not in allowed or bool(allowed[topic] >> _CODES[operation] & 1)
                if not granted:
                    refused.append((topic, operation, "--topic TOPIC"))
        if command in _GROUP_RIGHT:
            refused += await _refused_group(admin, connection.prefix, _GROUP_RIGHT[command])
        if command in _USE_TRANSACTIONS:
            refused += await _refused_transactions(admin, f"{connection.topic(CHANGELOG)}-", partitions)
        lacking += [
            (subject, (f"{command} needs the {operation} right", _grant(operation, flags)))
            for subject, operation, flags in refused
        ]
    unknown = "the broker does not say what this login may do", "Compare its ACLs with the manual."
    return by_fault(lacking, fatal=True) + by_fault((topic, unknown) for topic in topics if topic not in allowed)


async def require_rights(connection: Connection, command: str, partitions: int, unneeded: Collection[str] = ()) -> None:
    """For a command that would do harm by stopping halfway."""
    async with admin_client(connection) as admin:
        findings = await missing_rights(admin, connection, [command], partitions, unneeded)
    if problems := "; ".join(finding.problem for finding in findings if finding.fatal):
        raise BrokerError(f"{problems}. Nothing was changed; `bandwatch doctor --for {command}` says how to grant them")


async def _may_create(admin: AIOKafkaAdminClient, topic: str) -> bool:
    """The right may be to the whole cluster, which a topic's own operations do not show."""
    ((_, code, *_),) = (await admin.create_topics([NewTopic(topic, 1, 1)], validate_only=True)).topic_errors
    return errors.for_code(code) is not errors.TopicAuthorizationFailedError


async def _refused_group(admin: AIOKafkaAdminClient, group: str, operation: str) -> list[_Refused]:
    if operation == "Read":
        # It names no real member, so it changes nothing. Kafka checks the right first.
        code = (await admin._send_request(HeartbeatRequest(group, -1, "doctor"))).error_code
    else:
        ((code, *_),) = (await admin._send_request(DescribeGroupsRequest([group]))).groups
    if errors.for_code(code) is errors.GroupAuthorizationFailedError:
        return [(f"the group {group}", operation, f"--group {group}")]
    return []


async def _refused_transactions(admin: AIOKafkaAdminClient, stem: str, partitions: int) -> list[_Refused]:
    for partition in range(partitions):
        # It names no real producer, so it changes nothing.
        answer = await admin._send_request(EndTxnRequest(f"{stem}{partition}", 2**62, 0, False))
        if errors.for_code(answer.error_code) is errors.TransactionalIdAuthorizationFailed:
            flags = f"--transactional-id {stem} --resource-pattern-type prefixed"
            return [(f"the transactional ids {stem}*", "Write", flags)]
    return []
