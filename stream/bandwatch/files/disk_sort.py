"""Sorting any number of readings by series and time, in a temporary file."""

import sqlite3
from collections.abc import Collection, Hashable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

import orjson

from bandwatch.files.chunks import Origin
from bandwatch.records.wire import Raw, encode

Key = TypeVar("Key", bound=Hashable)
_COLUMNS = "time_s, value, length_s, extras, line, origin, flow"
_BATCH_ROWS = 10_000


class Point(NamedTuple):
    """One value of a series, as the file gives it."""

    time_s: float
    #: None if the row is there but its value is not.
    value: float | None
    length_s: float | None
    #: The record's other fields.
    extras: Raw
    line: int | None
    origin: Origin
    #: `import`, `export` or `net`, where a series has several values for one time.
    flow: str = ""

    @property
    def is_missing(self) -> bool:
        """A cancellation needs no value."""
        return self.value is None and not self.extras.get("cancelled")


class DiskSorter(Generic[Key]):
    def __init__(self) -> None:
        self._series: dict[Key, int] = {}
        self._origins: dict[Origin, int] = {}
        self._waiting: list[tuple[Any, ...]] = []
        self._database: sqlite3.Connection | None = None

    def add(self, series: Key, point: Point) -> None:
        number = self._series.setdefault(series, len(self._series))
        origin = self._origins.setdefault(point.origin, len(self._origins))
        extras = encode(point.extras) if point.extras else None
        self._waiting.append(
            (number, point.time_s, point.value, point.length_s, extras, point.line, origin, point.flow)
        )
        if len(self._waiting) >= _BATCH_ROWS:
            self._write()

    def times(self) -> Iterator[tuple[Key, Iterator[tuple[int, float, int | None]]]]:
        """A quick pass over the readings that have no length: each one's series number, time and line."""
        names = list(self._series)
        for number, rows in groupby(self._sorted("time_s, line", "length_s IS NULL"), itemgetter(0)):
            yield names[number], rows

    def values(self, wanted: Collection[Key]) -> Iterator[tuple[Key, Iterator[tuple[int, float, str]]]]:
        """A quick pass over the readings that have a value: each one's series number, value and flow."""
        names = list(self._series)
        for number, rows in groupby(self._sorted("value, flow", "value IS NOT NULL") if wanted else (), itemgetter(0)):
            if names[number] in wanted:
                yield names[number], rows

    def by_series(self) -> Iterator[tuple[Key, Iterator[Point]]]:
        """Each series' points in order of time, and then of arrival."""
        names, origins = list(self._series), list(self._origins)
        try:
            for number, rows in groupby(self._sorted(_COLUMNS), itemgetter(0)):
                points = (
                    Point(time_s, value, length_s, orjson.loads(extras) if extras else {}, line, origins[origin], flow)
                    for _, time_s, value, length_s, extras, line, origin, flow in rows
                )
                yield names[number], points
        finally:
            if self._database is not None:
                self._database.close()

    def _sorted(self, columns: str, condition: str = "1") -> Iterator[Any]:
        if not self._series:
            return iter(())
        return self._write().execute(
            f"SELECT series, {columns} FROM p WHERE {condition} ORDER BY series, time_s, rowid"
        )

    def _write(self) -> sqlite3.Connection:
        if self._database is None:
            # With no name, SQLite uses a file that goes when it is closed.
            self._database = sqlite3.connect("")
            self._database.execute(f"CREATE TABLE p (series, {_COLUMNS})")
        self._database.executemany("INSERT INTO p VALUES (?, ?, ?, ?, ?, ?, ?, ?)", self._waiting)
        self._waiting.clear()
        return self._database
