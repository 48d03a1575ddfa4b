"""Reading past records that aiokafka 0.14.0 cannot decode.

Kafka stores a header name that is not UTF-8, and a broker's disk can damage a batch. aiokafka raises at either, on
every fetch. Once this module is imported, every consumer gives such a record an `Undecodable` value, and reads on.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

#: A batch starts with its offset, and the length of the rest.
_BATCH_START = struct.Struct(">qi")


class Undecodable(bytes):
    """In place of a record's value. Its own bytes are the reason, so no reader takes it for JSON."""

    reason: str
    #: The value, if that much could be read.
    payload: bytes | None

    def __new__(cls, reason: str, payload: bytes | None = None) -> Self:
        value = super().__new__(cls, reason.encode())
        value.reason, value.payload = reason, payload
        return value


class _Record(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    timestamp_type: int = 0
    checksum: None = None
    headers: tuple[()] = ()


class _Batch:
    def __init__(self, batch: Any, stored: memoryview) -> None:
        self._batch, self._stored, self._is_whole = batch, stored, True

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        return next(self._batch)

    def validate_crc(self) -> bool:
        self._is_whole = self._batch.validate_crc()
        return True

    def __iter__(self) -> Iterator[Any]:
        cause = "their checksum is wrong"
        try:
            if self._is_whole:
                return iter(list(self._batch))
        except UnicodeDecodeError:
            return _one_at_a_time(_DefaultRecordBatchPy(self._stored))
        except MemoryError:
            raise
        except Exception as error:
            cause = f"{error!r:.200}"
        # It takes the batch's last offset, since the reader may be past the first.
        first, last = _BATCH_START.unpack_from(self._stored)[0], self._batch.next_offset - 1
        return iter([_Record(last, -1, None, Undecodable(f"offsets {first} to {last} cannot be decoded: {cause}"))])


def _one_at_a_time(batch: _DefaultRecordBatchPy) -> Iterator[Any]:
    iter(batch)
    for _ in range(batch._num_records):
        length, start = decode_varint(batch._buffer, batch._pos)
        try:
            yield batch._read_msg()
        except UnicodeDecodeError:
            _, at = decode_varint(batch._buffer, start + 1)
            offset_delta, at = decode_varint(batch._buffer, at)
            key, at = _field(batch._buffer, at)
            value = Undecodable("a header's name is not UTF-8", _field(batch._buffer, at)[0])
            yield _Record(batch.base_offset + offset_delta, batch.max_timestamp, key, value)
            batch._pos = start + length


def _field(buffer: bytearray, at: int) -> tuple[bytes | None, int]:
    """A key or a value, and where it ends."""
    length, at = decode_varint(buffer, at)
    return (None, at) if length < 0 else (bytes(buffer[at : at + length]), at + length)


class _Batches:
    """One partition's part of a fetch."""

    def __init__(self, fetched: bytes) -> None:
        self._batches, self._rest = MemoryRecords(fetched), memoryview(fetched)
        self.has_next, self.size_in_bytes = self._batches.has_next, self._batches.size_in_bytes

    def next_batch(self) -> _Batch:
        end = _BATCH_START.size + _BATCH_START.unpack_from(self._rest)[1]
        stored, self._rest = self._rest[:end], self._rest[end:]
        return _Batch(self._batches.next_batch(), stored)


fetcher.MemoryRecords = _Batches
