"""Small sets of versioned numbers, packed: an interval's samples, or a node's prices for an hour."""

import struct
from math import isnan, nan

from bandwatch.records.versions import supersedes

_ENTRY = struct.Struct("<ddd")

#: By identity, the winning version and its value, which is NaN once cancelled.
Entries = dict[float, tuple[float, float]]


def unpack_entries(packed: bytes | None) -> Entries:
    return {identity: (version, value) for identity, version, value in _ENTRY.iter_unpack(packed or b"")}


def pack_entries(entries: Entries) -> bytes:
    return b"".join([_ENTRY.pack(identity, *entries[identity]) for identity in sorted(entries)])


def enter(entries: Entries, identity: float, version: int, value: float | None) -> None:
    """None cancels."""
    if identity not in entries or supersedes(version, entries[identity][0]):
        entries[identity] = (version, nan if value is None else value)


def live_values(packed: bytes | None) -> dict[float, float]:
    return {identity: value for identity, _, value in _ENTRY.iter_unpack(packed or b"") if not isnan(value)}
