"""Decoding messages, and sending what another partition owns to it through the routed topic.

Each message on that topic is a routed batch: {"format": 2, "letters": [entry, …]}. Format 2 adds the messages between
an aggregate and its sites. Their sums are changes and not totals, so each batch must be taken exactly once.
"""

import json
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from hashlib import blake2b
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import orjson
from aiokafka import ConsumerRecord

from bandwatch.engine.messages import RoutedMessage, to_wire
from bandwatch.kafka.connection import BrokerError
from bandwatch.kafka.decoding import Undecodable
from bandwatch.kafka.topics import partition_of
from bandwatch.records.batch import check_batch
from bandwatch.records.outputs import PAYLOAD_SHOWN_BYTES
from bandwatch.records.ownership import KEYED_OTHERWISE, owner_key
from bandwatch.records.wire import MAX_MESSAGE_BYTES, BadInput, Raw, decode_message, encode
from bandwatch.worker.restore import REBUILD

ROUTED_FORMAT = 2
_ROUTED_BATCH_BYTES = 256 << 10
_MAX_CACHED_KEYS = 1 << 18


class Origin(NamedTuple):
    """Where a rerouted record first came in. For the others, their ConsumerRecord serves."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    value: bytes | None = None


class RoutedEntry(NamedTuple):
    """One entry of a routed batch. It is stored as an array: the value, and then the fields of its origin."""

    #: An input record that came on the wrong partition, or else a routed message of the engine's, which has no origin.
    value: Raw
    origin: Origin | ConsumerRecord | None = None

    def encode(self) -> bytes:
        value, at = self
        return encode([value] if at is None else [value, at.topic, at.partition, at.offset, at.timestamp])


@dataclass
class Decoded:
    """Decoded values, each with the message that it came in."""

    values: list[Any] = field(default_factory=list)
    origins: list[Origin | ConsumerRecord] = field(default_factory=list)

    def rejection(self, position: int, reason: str) -> tuple[bytes, bytes]:
        origin = self.origins[position]
        payload = origin.value
        if payload is None or not payload.startswith(b"{") or type(origin) is Origin:
            try:
                payload = json.dumps(self.values[position]).encode()
            except RecursionError:
                payload = origin.value
        return rejection(origin, reason, payload)


def rejection(origin: Origin | ConsumerRecord, reason: str, payload: bytes | None) -> tuple[bytes, bytes]:
    """The key and value of a `rejected` record."""
    payload = payload or b""
    key = f"rejected/{origin.topic}/{origin.partition}/{origin.offset}/{blake2b(payload, digest_size=4).hexdigest()}"
    record = {
        "type": "rejected",
        "id": key,
        "reason": reason.encode(errors="backslashreplace").decode(),
        "source_topic": origin.topic,
        "source_partition": origin.partition,
        "source_offset": origin.offset,
        "payload": payload[:PAYLOAD_SHOWN_BYTES].decode(errors="backslashreplace"),
    }
    return key.encode(), encode(record)


@cache
def _own_keys(_partition: int, _partitions: int) -> set[str | None]:
    """The keys that have been found to belong to a partition."""
    return set()


class Router:
    """Sorts one step's messages into our records, routed messages, entries for other partitions, and rejections."""

    def __init__(self, partition: int, partitions: int, routed_topic: str) -> None:
        self._partition, self._partitions, self._routed_topic = partition, partitions, routed_topic
        self._own_keys = _own_keys(partition, partitions)
        self.records = Decoded()
        self.routed = Decoded()
        self.rejections: list[tuple[bytes, bytes]] = []
        self.rerouted = 0
        self._outgoing: dict[int, list[bytes]] = defaultdict(list)

    def without(self, skipped: Container[object], messages: Sequence[ConsumerRecord]) -> list[ConsumerRecord]:
        """Reject the messages that the operator has named, and give the others."""
        kept = []
        for message in messages:
            if (message.topic, message.partition, message.offset) in skipped:
                self.rejections.append(rejection(message, "message: skipped, by --skip-offset", message.value))
            else:
                kept.append(message)
        return kept

    def sort(self, messages: Sequence[ConsumerRecord]) -> None:
        for topic, run in groupby(messages, attrgetter("topic")):
            alike = list(run)
            if topic == self._routed_topic or not self._take_if_all_ours(alike):
                self._sort_each(alike)

    def _take_if_all_ours(self, messages: list[ConsumerRecord]) -> bool:
        """The usual case, with no Python call for each message: one record in each, of a resource known to be ours."""
        payloads = list(map(attrgetter("value"), messages))
        if not (payloads[0] or b"").startswith(b"{"):
            return False
        try:
            decoded = list(map(orjson.loads, payloads))
            names = set(map(itemgetter("resource_id"), decoded))
            owned_by_name = KEYED_OTHERWISE.isdisjoint(map(itemgetter("type"), decoded))
        except (ValueError, TypeError, KeyError):
            return False
        if not owned_by_name or not names <= self._own_keys or max(map(len, payloads)) > MAX_MESSAGE_BYTES:
            return False
        self.records.values += decoded
        self.records.origins += messages
        return True

    def _sort_each(self, messages: list[ConsumerRecord]) -> None:
        values, origins = self.records.values, self.records.origins
        misplaced = Decoded()
        here, partitions, own_keys = self._partition, self._partitions, self._own_keys
        if len(own_keys) > _MAX_CACHED_KEYS:
            own_keys.clear()
        for message in messages:
            if type(value := message.value) is Undecodable:
                if message.topic == self._routed_topic and value.payload is None:
                    raise BrokerError(f"{message.topic}[{message.partition}] is damaged: {value.reason}. {REBUILD}")
                self.rejections.append(rejection(message, f"message: {value.reason}", value.payload))
                continue
            if message.topic == self._routed_topic:
                self._read_routed_batch(message)
                continue
            try:
                decoded = decode_message(message.value)
            except BadInput as error:
                self.rejections.append(rejection(message, str(error), message.value))
                continue
            for raw in decoded:
                key = owner_key(raw)
                if key is None or key in own_keys or partition_of(key, partitions) == here:
                    own_keys.add(key)
                    values.append(raw)
                    origins.append(message)
                else:
                    misplaced.values.append(raw)
                    misplaced.origins.append(message)
        if misplaced.values:
            self._reroute(misplaced)

    def _reroute(self, misplaced: Decoded) -> None:
        refused = dict(check_batch(misplaced.values).rejections)
        self.rejections += [misplaced.rejection(position, reason) for position, reason in refused.items()]
        for position, (raw, origin) in enumerate(zip(misplaced.values, misplaced.origins, strict=True)):
            if position not in refused:
                self._outgoing[partition_of(owner_key(raw), self._partitions)].append(RoutedEntry(raw, origin).encode())
                self.rerouted += 1

    def route(self, messages: Iterable[RoutedMessage]) -> None:
        for message in messages:
            key, entry = message.route, RoutedEntry(to_wire(message)).encode()
            for partition in range(self._partitions) if key is None else [partition_of(key, self._partitions)]:
                self._outgoing[partition].append(entry)

    def routed_batches(self) -> dict[int, list[bytes]]:
        return {partition: list(_pack(entries)) for partition, entries in self._outgoing.items()}

    def _read_routed_batch(self, message: ConsumerRecord) -> None:
        try:
            batch = orjson.loads(message.value)
            if batch["format"] > ROUTED_FORMAT:
                raise UnknownRoutedFormat(
                    f"{message.topic} holds format {batch['format']}, and this release reads up to {ROUTED_FORMAT}"
                )
            entries = [RoutedEntry(value, Origin(*origin) if origin else None) for value, *origin in batch["letters"]]
        except (ValueError, TypeError, KeyError):
            self.rejections.append(rejection(message, "message: only workers write to this topic", message.value))
            return
        batch_origin = Origin(message.topic, message.partition, message.offset, message.timestamp)
        for value, origin in entries:
            decoded = self.routed if origin is None else self.records
            decoded.values.append(value)
            decoded.origins.append(origin or batch_origin)


class UnknownRoutedFormat(Exception):
    """It was written by a later release."""


def _pack(entries: list[bytes]) -> Iterator[bytes]:
    first, size_bytes = 0, 0
    for last, entry in enumerate(entries, start=1):
        size_bytes += len(entry)
        if size_bytes >= _ROUTED_BATCH_BYTES or last == len(entries):
            yield b'{"format":%d,"letters":[%s]}' % (ROUTED_FORMAT, b",".join(entries[first:last]))
            first, size_bytes = last, 0
