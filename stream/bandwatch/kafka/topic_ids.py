"""Kafka's id for a topic, which changes when the topic is deleted and created again, and what we may do with it.

aiokafka stops at version 5 of the Metadata request, and ids came with version 10, in Kafka 2.8.
"""

from collections.abc import Collection
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_ID = (("id_high", Int64), ("id_low", Int64))
_PARTITIONS = CompactArray(
    *(("error_code", Int16), ("partition", Int32), ("leader", Int32), ("leader_epoch", Int32)),
    *(("replicas", _NODES), ("in_sync", _NODES), ("offline", _NODES), _TAGS),
)
_TOPICS = CompactArray(
    *(("error_code", Int16), ("name", _TEXT), *_ID, ("is_internal", Boolean), ("partitions", _PARTITIONS)),
    *(("operations", Int32), _TAGS),
)


class _Response(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        *(("cluster_id", _TEXT), ("controller", Int32), ("topics", _TOPICS), ("operations", Int32), _TAGS),
    )


class _RequestV10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Response
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("name", _TEXT), _TAGS)),
        *(("create", Boolean), ("cluster_operations", Boolean), ("topic_operations", Boolean), _TAGS),
    )


class _Request(Request[_RequestV10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topics: Collection[str], with_operations: bool = False) -> None:
        self._topics, self._with_operations = topics, with_operations

    def build(self, struct: Any) -> Any:
        return struct([(0, 0, topic, {}) for topic in self._topics], False, False, self._with_operations, {})


async def topic_ids(admin: AIOKafkaAdminClient, topics: Collection[str]) -> dict[str, str]:
    """By full name. A topic that does not exist is left out, and so is every topic of a broker that has no ids."""
    try:
        response = await admin._send_request(_Request(topics))
    except NotImplementedError:
        return {}
    found = {name: (high % 2**64 << 64) + low % 2**64 for code, name, high, low, *_ in response.topics if code == 0}
    return {name: f"{topic_id:032x}" for name, topic_id in found.items() if topic_id}


async def allowed_operations(admin: AIOKafkaAdminClient, topics: Collection[str]) -> dict[str, int]:
    """By full name, a bit for each ACL operation that this login has, for the topics that the broker reports on."""
    try:
        response = await admin._send_request(_Request(topics, with_operations=True))
    except NotImplementedError:
        return {}
    hidden = TopicAuthorizationFailedError.errno
    found = {name: 0 if code == hidden else operations for code, name, *_, operations, _ in response.topics}
    return {name: operations for name, operations in found.items() if operations >= 0}
