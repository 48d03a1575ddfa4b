"""The engine's whole state as keys and values of bytes: what is on disk, and the changes that are not there yet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NotRequired, Protocol, TypedDict

import orjson

from bandwatch.engine.state.keys import HEADER, LAST, part
from bandwatch.records.wire import trimmed

STATE_FORMAT = 2
#: A longer value is stored in parts, so that each fits in a Kafka message.
MAX_VALUE_BYTES = 256 << 10
#: With a count, this stands for a value that is in parts. Other values that start with NUL have 24 bytes or more.
_IN_PARTS, _MARKER_BYTES = b"\0parts:", 23

#: None deletes.
Changes = dict[bytes, bytes | None]


class StateFormatError(Exception):
    """The state was written by a later release."""


class Disk(Protocol):
    """The committed state, which the engine only reads."""

    def get(self, key: bytes) -> bytes | None: ...

    def get_many(self, keys: list[bytes]) -> Sequence[bytes | None]: ...

    def scan(self, first: bytes, end: bytes) -> Iterator[tuple[bytes, bytes]]:
        """The entries from `first` up to, but not including, `end`, in order."""


class Header(TypedDict):
    format: int
    #: Of the results last sent.
    revision: int
    #: The wall clock at the last tick.
    clock_s: NotRequired[float]
    #: Of the rules by which every stored hour has been evaluated, or is queued to be.
    rules_digest: NotRequired[float]
    #: By market, the first hour whose distribution can still change.
    pool_horizons_s: NotRequired[dict[str, int]]
    #: Other aggregations that end by this time are final.
    tallies_closed_s: NotRequired[int]
    #: No window starts earlier, as the state was rebuilt without all the input from before then.
    closed_before_s: NotRequired[int]


class Store:
    """Memory holds only what has changed since the disk was last written. With no disk, as in a replay, that is all."""

    def __init__(self, disk: Disk | None = None) -> None:
        self.disk = disk
        #: All the changes that the disk does not have.
        self.unwritten: Changes = {}
        #: Those of them that can no longer be rolled back.
        self._committed: Changes = {}
        self.header = self._read_header()

    def _read_header(self) -> Header:
        stored = self.get(HEADER)
        header: Header = {"format": STATE_FORMAT, "revision": 0} if stored is None else orjson.loads(stored)
        if header["format"] > STATE_FORMAT:
            raise StateFormatError(f"the stored state has format {header['format']}; this release reads {STATE_FORMAT}")
        return header

    def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        """As they are stored, so only for values that are never in parts."""
        unwritten = self.unwritten
        values = list(map(unwritten.get, keys))
        if self.disk is not None and (wanted := [at for at, key in enumerate(keys) if key not in unwritten]):
            for at, value in zip(wanted, self.disk.get_many([keys[at] for at in wanted]), strict=True):
                values[at] = value
        return values

    def _stored(self, key: bytes) -> bytes | None:
        return self.unwritten.get(key) if self.disk is None or key in self.unwritten else self.disk.get(key)

    def get(self, key: bytes) -> bytes | None:
        return self._whole(key, self._stored(key))

    def _whole(self, key: bytes, stored: bytes | None) -> bytes | None:
        if not (count := _count_of_parts(stored)):
            return stored
        return b"".join(value or b"" for value in self.get_many([part(key, number) for number in range(count)]))

    def scan(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Every entry whose key starts so. It looks through all unwritten changes, so it is for start-up."""
        newer = {key: value for key, value in self.unwritten.items() if key.startswith(prefix)}
        older = self.disk.scan(prefix, prefix + LAST) if self.disk is not None else ()
        for entries in ((entry for entry in older if entry[0] not in newer), newer.items()):
            yield from ((key, whole) for key, stored in entries if (whole := self._whole(key, stored)) is not None)

    def put(self, key: bytes, value: bytes | None) -> None:
        """None deletes."""
        self._replace(key, self._stored(key), value and trimmed(value))

    def put_each(self, values: Mapping[bytes, bytes]) -> None:
        """As `put` does, with one read for them all. The values are kept as they are, so trim any that orjson gave."""
        for (key, value), old in zip(values.items(), self.get_many(list(values)), strict=True):
            self._replace(key, old, value)

    def _replace(self, key: bytes, old: bytes | None, value: bytes | None) -> None:
        if old == value:
            return
        for number in range(_count_of_parts(old)):
            self.unwritten[part(key, number)] = None
        if value is not None and len(value) > MAX_VALUE_BYTES:
            starts = range(0, len(value), MAX_VALUE_BYTES)
            self.unwritten.update((part(key, n), value[at : at + MAX_VALUE_BYTES]) for n, at in enumerate(starts))
            value = _IN_PARTS + b"%d" % len(starts)
        self.unwritten[key] = value

    def put_many(self, changes: Iterable[tuple[bytes, bytes | None]]) -> None:
        """For short values that are known to differ from those stored."""
        self.unwritten.update(changes)

    def save_header(self) -> None:
        self.put(HEADER, orjson.dumps(self.header))

    def commit(self) -> None:
        """Keep the changes so far, whatever is rolled back later."""
        if self.unwritten != self._committed:
            self.save_header()
            self._committed = self.unwritten.copy()

    def rollback(self) -> None:
        self.unwritten = self._committed.copy()
        self.header = self._read_header()

    def mark_written(self) -> None:
        """Call it once the disk has all of `unwritten`."""
        self.unwritten, self._committed = {}, {}


def _count_of_parts(stored: bytes | None) -> int:
    in_parts = stored is not None and len(stored) <= _MARKER_BYTES and stored.startswith(_IN_PARTS)
    return int(stored[len(_IN_PARTS) :]) if stored is not None and in_parts else 0
