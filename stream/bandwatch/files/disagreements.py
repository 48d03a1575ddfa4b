"""Counting the intervals to which a command's files give more than one value."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from zlib import crc32

from bandwatch.files.chunks import Chunk
from bandwatch.files.fields import PRICE_SERIES, VALUE_FIELDS, owner_field
from bandwatch.files.source import counted, quoted
from bandwatch.records.inputs import INPUTS, Price
from bandwatch.records.wire import Raw

_PRICE_DEFAULTS = [(name, Price.model_fields[name].default) for name in (*PRICE_SERIES, "minutes")]
_SEVERAL_VALUES = ("award", "offer")

# A version that a file gives its own rows is a deliberate correction.
_DISAGREEMENTS = """
    SELECT first, last, series, line, count(*), min(position) FROM (
        SELECT min(file) first, max(file) last, series, several, max(line) line, max(rowid) position FROM v
        GROUP BY series, time HAVING max(value) - min(value) > 1e-9 AND (first < last OR min(version) = max(version))
    ) GROUP BY first, last, several
"""


def second_reading(owner: object, line: int | None, count: int) -> str:
    return (
        f"line {line} gives {quoted(owner)} a second reading for one time; "
        f"at {counted(count, 'time')} with two values, the later row is used"
    )


def _value(type_: str, record: Raw) -> float | None:
    """For a record of several values, a number that stands for them all."""
    if type_ in _SEVERAL_VALUES and not record.get("cancelled"):
        given = sorted((name, ascii(value)) for name, value in record.items() if name != "version")
        return float(crc32(ascii(given).encode()))
    value = record.get(VALUE_FIELDS[type_]) if type_ in VALUE_FIELDS else None
    return value if isinstance(value, float) else None


class Disagreements:
    def __init__(self) -> None:
        self._files: dict[str, int] = {}
        self._series: dict[tuple[str, ...], int] = {}
        self._database: sqlite3.Connection | None = None

    def add(self, chunk: Chunk) -> None:
        """JSON Lines have no origins. They are the contract's own records, and are expected to hold corrections."""
        rows = []
        for record, line, origin in zip(chunk.records, chunk.lines, chunk.origins, strict=False):
            type_ = str(record.get("type")) if isinstance(record, dict) else ""
            if (value := _value(type_, record)) is not None:
                kind = str([record.get(*field) for field in _PRICE_DEFAULTS]) if type_ == "price" else ""
                series = self._series.setdefault((str(record.get(owner_field(type_))), type_, kind), len(self._series))
                time, version = ascii(record.get(INPUTS[type_].time_field)), ascii(record.get("version", 0))
                file = self._files.setdefault(origin.file, len(self._files))
                rows.append((series, time, value, version, file, line, type_ in _SEVERAL_VALUES))
        if rows:
            if self._database is None:
                # With no name, SQLite uses a file that goes when it is closed.
                self._database = sqlite3.connect("")
                self._database.execute("CREATE TABLE v (series, time, value, version, file, line, several)")
            self._database.executemany("INSERT INTO v VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def report(self, warn: Callable[[str], None]) -> None:
        if self._database is None:
            return
        files, named = list(self._files), list(self._series)
        with closing(self._database):
            for first, last, series, line, count, _ in self._database.execute(_DISAGREEMENTS):
                owner, type_, _ = named[series]
                across = (
                    f"disagrees with {files[first]} on {counted(count, 'interval')}, such as one of "
                    f"{quoted(owner)}; a final value or higher version is used, or else the later file's"
                )
                note = across if first < last else second_reading(owner, line, count)
                if type_ in _SEVERAL_VALUES:
                    note += f". The other {type_} is dropped whole, so put all the fields of an hour in one row"
                warn(f"{files[last]}: note: {note}")
