"""The engine's whole state, as keys and values of bytes. docs/architecture.md describes the format."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from bandwatch.engine.hour_rows import NO_ROW, NO_ROWS
from bandwatch.engine.state import State, row_key
from bandwatch.records.wire import trimmed

STATE_FORMAT = 1

#: A key is one of these, a site's name, and for most a slash and a time. `state.HOUR` is another.
SITE = b"f/"
SAMPLES = b"s/"
INSTRUCTIONS = b"i/"
FINDINGS = b"o/"
PRICES = b"p/"
RATE = b"r/"
POOL = b"d/"
TALLY = b"t/"
HEADER = b"header"


class StateFormatError(Exception):
    """The state was written by a later release."""


def escape(name: str) -> str:
    """A user's text as one part of a key or an id, where `/` and `@` are separators."""
    return name.replace("%", "%25").replace("/", "%2F").replace("@", "%40")


def unescape(part: str) -> str:
    return part.replace("%40", "@").replace("%2F", "/").replace("%25", "%")


class Store:
    """Writes go straight into the state, and are remembered until they are committed or rolled back."""

    def __init__(self, state: Mapping[bytes, bytes], *, journal: bool = True) -> None:
        self._state = state if isinstance(state, State) else State(state)
        #: By hour and site, the rows; and everything else by key.
        self.rows, self.data = self._state.rows, self._state.others
        self._journal = journal
        self._before: dict[bytes, bytes | None] = {}
        self._rows_before: dict[int, dict[str, bytes]] = defaultdict(dict)
        self.header: dict[str, Any] = (
            orjson.loads(self.data[HEADER]) if HEADER in self.data else {"format": STATE_FORMAT, "revision": 0}
        )
        if self.header["format"] != STATE_FORMAT:
            raise StateFormatError(
                f"the stored state has format {self.header['format']}; this release reads {STATE_FORMAT}"
            )

    def put(self, key: bytes, value: bytes | None) -> None:
        """None deletes."""
        old = self.data.get(key)
        if old == value:
            return
        if self._journal:
            self._before.setdefault(key, old)
        if value is None:
            del self.data[key]
        else:
            self.data[key] = trimmed(value)

    def put_rows(self, changes: Iterable[tuple[str, int, bytes]]) -> None:
        """Each is a site's name, an hour, and a row that differs from the one stored."""
        last_hour_s = None
        for name, hour_s, row in changes:
            if hour_s != last_hour_s:
                by_site, last_hour_s = self._state.writable(hour_s), hour_s
                before = self._rows_before[hour_s] if self._journal else None
            if before is not None and name not in before:
                before[name] = by_site[name]
            by_site[name] = row

    def drop_row(self, name: str, hour_s: int) -> None:
        if old := self._state.row(hour_s, name):
            self._rows_before[hour_s].setdefault(name, old)
            self._state.set_row(hour_s, name, NO_ROW)

    def save_header(self) -> None:
        self.put(HEADER, orjson.dumps(self.header))

    def commit(self) -> list[tuple[bytes, bytes | None]]:
        """What has been written since the last commit."""
        if not self._before and not self._rows_before:
            return []
        self.save_header()
        changes = [(key, self.data.get(key)) for key in self._before]
        for hour_s, names in self._rows_before.items():
            now = self.rows.get(hour_s, NO_ROWS)
            changes += [(row_key(hour_s, name), now[name] or None) for name in names]
        self._forget()
        self._state.tidy()
        return changes

    def rollback(self) -> None:
        for key, value in self._before.items():
            self.put(key, value)
        for hour_s, before in self._rows_before.items():
            for name, row in before.items():
                self._state.set_row(hour_s, name, row)
        self._forget()

    def _forget(self) -> None:
        self._before.clear()
        self._rows_before.clear()
