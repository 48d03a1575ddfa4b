"""Decoding messages, and passing what belongs elsewhere on to its owner through the routed topic."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from hashlib import blake2b
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import orjson
from aiokafka import ConsumerRecord

from bandwatch.engine.messages import RoutedMessage, to_wire
from bandwatch.kafka.topics import partition_of
from bandwatch.records.batch import check_batch
from bandwatch.records.outputs import PAYLOAD_SHOWN_BYTES
from bandwatch.records.ownership import KEYED_OTHERWISE, owner_key
from bandwatch.records.wire import MAX_MESSAGE_BYTES, BadInput, decode_message, encode

ENVELOPE_FORMAT = 1
_ENVELOPE_BYTES = 256 << 10
_KEYS_REMEMBERED = 1 << 18


class Origin(NamedTuple):
    """Where a forwarded record first came in. For the others, their ConsumerRecord serves."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    value: bytes | None = None


@dataclass
class Arrivals:
    """Decoded values, each with the message that it came in."""

    values: list[Any] = field(default_factory=list)
    origins: list[Any] = field(default_factory=list)

    def select(self, positions: Iterable[int]) -> "Arrivals":
        positions = list(positions)
        return Arrivals([self.values[at] for at in positions], [self.origins[at] for at in positions])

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
    """One step's sorting of messages into its own records, notes, other partitions' mail and rejections."""

    def __init__(self, partition: int, partitions: int, routed_topic: str) -> None:
        self._partition, self._partitions, self._routed_topic = partition, partitions, routed_topic
        self._own_keys = _own_keys(partition, partitions)
        self.records = Arrivals()
        self.notes = Arrivals()
        self.rejections: list[tuple[bytes, bytes]] = []
        self.forwarded = 0
        self._mail: dict[int, list[bytes]] = defaultdict(list)

    def sort(self, messages: Sequence[ConsumerRecord]) -> None:
        for topic, run in groupby(messages, attrgetter("topic")):
            alike = list(run)
            if topic == self._routed_topic or not self._take_whole(alike):
                self._sort_each(alike)

    def _take_whole(self, messages: list[ConsumerRecord]) -> bool:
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
        strays = Arrivals()
        here, partitions, own_keys = self._partition, self._partitions, self._own_keys
        if len(own_keys) > _KEYS_REMEMBERED:
            own_keys.clear()
        for message in messages:
            if message.topic == self._routed_topic:
                self._open(message)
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
                    strays.values.append(raw)
                    strays.origins.append(message)
        if strays.values:
            self._pass_on(strays)

    def _pass_on(self, strays: Arrivals) -> None:
        refused = dict(check_batch(strays.values).rejections)
        self.rejections += [strays.rejection(position, reason) for position, reason in refused.items()]
        for position, (raw, origin) in enumerate(zip(strays.values, strays.origins, strict=True)):
            if position not in refused:
                letter = [raw, origin.topic, origin.partition, origin.offset, origin.timestamp]
                self._mail[partition_of(owner_key(raw), self._partitions)].append(encode(letter))
                self.forwarded += 1

    def post(self, messages: Iterable[RoutedMessage]) -> None:
        for message in messages:
            key, letter = message.route, encode([to_wire(message)])
            for partition in range(self._partitions) if key is None else [partition_of(key, self._partitions)]:
                self._mail[partition].append(letter)

    def envelopes(self) -> dict[int, list[bytes]]:
        return {partition: list(_seal(letters)) for partition, letters in self._mail.items()}

    def _open(self, message: ConsumerRecord) -> None:
        try:
            envelope = orjson.loads(message.value)
            letters = [(value, Origin(*origin) if origin else None) for value, *origin in envelope["letters"]]
            format_ = envelope["format"]
        except (ValueError, TypeError, KeyError):
            self.rejections.append(rejection(message, "message: only workers write to this topic", message.value))
            return
        if format_ != ENVELOPE_FORMAT:
            raise UnknownEnvelope(f"{message.topic} holds format {format_}, and this release reads {ENVELOPE_FORMAT}")
        for value, origin in letters:
            arrivals = self.notes if origin is None else self.records
            arrivals.values.append(value)
            arrivals.origins.append(
                origin or Origin(message.topic, message.partition, message.offset, message.timestamp)
            )


class UnknownEnvelope(Exception):
    """It was written by a later release."""


def _seal(letters: list[bytes]) -> Iterator[bytes]:
    first, size_bytes = 0, 0
    for last, letter in enumerate(letters, start=1):
        size_bytes += len(letter)
        if size_bytes >= _ENVELOPE_BYTES or last == len(letters):
            yield b'{"format":%d,"letters":[%s]}' % (ENVELOPE_FORMAT, b",".join(letters[first:last]))
            first, size_bytes = last, 0
