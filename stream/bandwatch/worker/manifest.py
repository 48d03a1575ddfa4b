"""Finding the damage to a RocksDB manifest that RocksDB cannot report.

A manifest is blocks of records. Some types of record belong in a file that is used again, which a manifest never is.
If damage gives a record such a type, RocksDB reads it over and over, and never opens.
"""

import struct
from functools import partial
from pathlib import Path

_BLOCK_BYTES = 32 << 10
#: After a checksum: the length of the record's data, and its type.
_HEADER = struct.Struct("<4xHB")
_RECYCLED_TYPES = frozenset({5, 6, 7, 8, 11, 131})


def has_recycled_record(manifest: Path) -> bool:
    with manifest.open("rb") as file:
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            at = 0
            while at + _HEADER.size <= len(block):
                length, type_ = _HEADER.unpack_from(block, at)
                if type_ in _RECYCLED_TYPES:
                    return True
                at += _HEADER.size + length
    return False
