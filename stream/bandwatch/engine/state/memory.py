"""One partition's state in memory: a mapping of bytes to bytes, like the changelog that it is read from."""

import sys
from collections.abc import Iterator, Mapping, MutableMapping
from itertools import chain

from bandwatch.engine.state.hour_rows import NO_ROW, HourRows
from bandwatch.engine.state.keys import HOUR, parse_timed, timed

#: This many of the hours last written to are left unpacked.
_BUSY_HOURS = 3


def _place(key: bytes) -> tuple[int, str]:
    name, hour_s = parse_timed(key)
    return hour_s, sys.intern(name)


class State(MutableMapping[bytes, bytes]):
    """Rows are nearly all of it, so they are held by hour and resource, which saves a key for each."""

    def __init__(self, entries: Mapping[bytes, bytes] | None = None) -> None:
        self.rows: dict[int, HourRows] = {}
        self.others: dict[bytes, bytes] = {}
        self._resource_numbers: dict[str, int] = {}
        #: The hours that were written to, the latest last.
        self._written: dict[int, None] = {}
        self.update(entries or {})

    def writable(self, hour_s: int) -> HourRows:
        self._written[hour_s] = self._written.pop(hour_s, None)
        if hour_s not in self.rows:
            self.rows[hour_s] = HourRows(self._resource_numbers)
        return self.rows[hour_s]

    def row(self, hour_s: int, resource_name: str) -> bytes:
        return self.rows[hour_s][resource_name] if hour_s in self.rows else NO_ROW

    def set_row(self, hour_s: int, resource_name: str, row: bytes) -> None:
        by_resource = self.writable(hour_s)
        if row:
            by_resource[resource_name] = row
            return
        by_resource.remove(resource_name)
        if by_resource.is_empty():
            del self.rows[hour_s], self._written[hour_s]

    def pack_idle_hours(self) -> None:
        """Pack the hours that are no longer being written to."""
        for hour_s in list(self._written)[:-_BUSY_HOURS]:
            del self._written[hour_s]
            self.rows[hour_s].pack_if_worthwhile()

    def size_bytes(self) -> int:
        return sum(map(len, self.others.values())) + sum(map(HourRows.size_bytes, self.rows.values()))

    def __getitem__(self, key: bytes) -> bytes:
        if not key.startswith(HOUR):
            return self.others[key]
        if not (row := self.row(*_place(key))):
            raise KeyError(key)
        return row

    def __setitem__(self, key: bytes, value: bytes) -> None:
        if key.startswith(HOUR):
            self.set_row(*_place(key), value)
        else:
            self.others[key] = value

    def __delitem__(self, key: bytes) -> None:
        if key not in self:
            raise KeyError(key)
        if key.startswith(HOUR):
            self.set_row(*_place(key), NO_ROW)
        else:
            del self.others[key]

    def __iter__(self) -> Iterator[bytes]:
        row_keys = (
            timed(HOUR, name, hour_s) for hour_s, by_resource in self.rows.items() for name, _ in by_resource.present()
        )
        return chain(self.others, row_keys)

    def __len__(self) -> int:
        return len(self.others) + sum(map(HourRows.count, self.rows.values()))

    def clear(self) -> None:
        for held in (self.rows, self.others, self._resource_numbers, self._written):
            held.clear()
