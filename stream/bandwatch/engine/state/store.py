"""The engine's whole state as keys and values of bytes, with what has changed since the last commit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NotRequired, TypedDict

import orjson

from bandwatch.engine.state.hour_rows import NO_ROW, NO_ROWS
from bandwatch.engine.state.keys import HEADER, HOUR, timed
from bandwatch.engine.state.memory import State
from bandwatch.records.wire import trimmed

STATE_FORMAT = 1


class StateFormatError(Exception):
    """The state was written by a later release."""


class Header(TypedDict):
    format: int
    #: Of the results last sent.
    revision: int
    #: The wall clock at the last tick.
    clock_s: NotRequired[float]
    #: Of the rules by which every stored hour has been evaluated.
    rules_digest: NotRequired[float]
    #: By market, the first hour whose distribution can still change.
    pool_horizons_s: NotRequired[dict[str, int]]
    #: Other aggregations that end by this time are final.
    tallies_closed_s: NotRequired[int]


class Store:
    """Writes go straight into the state, and are journalled until they are committed or rolled back."""

    def __init__(self, state: Mapping[bytes, bytes], *, journal: bool = True) -> None:
        self._state = state if isinstance(state, State) else State(state)
        #: By hour and resource, the rows; and everything else by key.
        self.rows, self.data = self._state.rows, self._state.others
        self._journal = journal
        self._before: dict[bytes, bytes | None] = {}
        self._rows_before: dict[int, dict[str, bytes]] = defaultdict(dict)
        self.header: Header = (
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
        """Each is a resource's name, an hour, and a row that differs from the one stored."""
        last_hour_s = None
        for name, hour_s, row in changes:
            if hour_s != last_hour_s:
                by_resource, last_hour_s = self._state.writable(hour_s), hour_s
                before = self._rows_before[hour_s] if self._journal else None
            if before is not None and name not in before:
                before[name] = by_resource[name]
            by_resource[name] = row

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
            changes += [(timed(HOUR, name, hour_s), now[name] or None) for name in names]
        self._clear_journal()
        self._state.pack_idle_hours()
        return changes

    def rollback(self) -> None:
        for key, value in self._before.items():
            self.put(key, value)
        for hour_s, before in self._rows_before.items():
            for name, row in before.items():
                self._state.set_row(hour_s, name, row)
        self._clear_journal()

    def _clear_journal(self) -> None:
        self._before.clear()
        self._rows_before.clear()
