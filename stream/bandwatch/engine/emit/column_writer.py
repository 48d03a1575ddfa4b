"""Writing a block's results as JSON a column at a time, with no Python step for each result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat, starmap
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from bandwatch.engine.emit.digests import text_digest
from bandwatch.engine.emit.findings import retract
from bandwatch.engine.emit.headers import ResultHeader
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.records.outputs import OUTPUTS
from bandwatch.records.times import format_instant
from bandwatch.tariff.facts import Floats, Ints

#: A field's values: numbers, where NaN is null; or a few possible values, and which of them each result has.
Column = NDArray[Any] | tuple[Sequence[Any], NDArray[Any]]
#: Among those values, it leaves the field out.
LEFT_OUT = ...


def _chosen(texts: Sequence[bytes], which: NDArray[Any]) -> Iterable[bytes]:
    return map(texts.__getitem__, which.tolist())


def _members(name: str, column: Column) -> Iterable[bytes]:
    """For each result, `,"name":value`."""
    label = f',"{name}":'.encode()
    if isinstance(column, tuple):
        return _chosen([b"" if value is LEFT_OUT else label + orjson.dumps(value) for value in column[0]], column[1])
    numbers = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    return (label + numbers.replace(b",", b"\n" + label)).split(b"\n")


def _within_quotes(texts: Sequence[str]) -> list[bytes]:
    """Each text as JSON escapes it. No raw newline is left in one, so they can be cut apart there."""
    return orjson.dumps(texts, option=orjson.OPT_INDENT_2)[len(b'[\n  "') : -len(b'"\n]')].split(b'",\n  "')


@dataclass(frozen=True)
class ColumnWriter:
    """Hours of one market and rule pack. The digests of what is sent are entered in `cells`."""

    cells: Floats
    starts_s: Ints
    resource_names: list[str]
    resource_ids: list[str]
    participants: list[str | None]
    market: str | None
    rules: str
    outbox: Outbox

    def header(self, row: int) -> ResultHeader:
        return ResultHeader(self.resource_ids[row], self.participants[row], self.market, self.rules)

    @cached_property
    def _by_participant(self) -> tuple[list[str | None], Ints]:
        numbers = {participant: number for number, participant in enumerate(set(self.participants))}
        return list(numbers), np.array(list(map(numbers.__getitem__, self.participants)))

    @cached_property
    def header_digests(self) -> Floats:
        """A digest of each row's header."""
        participants, which = self._by_participant
        return np.array([text_digest(participant, self.market, self.rules) for participant in participants])[which]

    @cached_property
    def _names(self) -> tuple[list[bytes], list[bytes], list[bytes]]:
        """By row: the resource's name for a key, that name for JSON, and the resource's id for JSON."""
        for_json = _within_quotes(self.resource_names)
        resource_ids = for_json if self.resource_ids == self.resource_names else _within_quotes(self.resource_ids)
        return list(map(str.encode, self.resource_names)), for_json, resource_ids

    def send(
        self,
        type_: str,
        rows: Ints,
        flags: Column,
        status: Column,
        time_field: str,
        times_s: Ints,
        fields: Mapping[str, Column],
    ) -> None:
        """Result i belongs to `rows[i]`, and is named by `times_s[i]`."""
        if not rows.size:
            return
        distinct_s, which_time = np.unique(times_s, return_inverse=True)
        times = list(map(format_instant, distinct_s.tolist()))
        id_ends = list(_chosen([f"/{time}".encode() for time in times], which_time))
        for_key, for_json, resource_ids = (_chosen(names, rows) for names in self._names)
        participants, which = self._by_participant
        headers = ({"participant": who, "market": self.market, "rules": self.rules} for who in participants)
        named = {"flags": flags, "status": status, time_field: (times, which_time), **fields}
        values = zip(
            repeat(f'{{"type":"{type_}","id":"{type_}/'.encode()),
            for_json,
            id_ends,
            repeat(b'","revision":%d,"resource_id":"' % self.outbox.revision),
            resource_ids,
            _chosen([b'",' + orjson.dumps(header)[1:-1] for header in headers], which[rows]),
            *starmap(_members, named.items()),
            repeat(b"}"),
        )
        keys = zip(repeat(f"{type_}/".encode()), for_key, id_ends)
        self.outbox.results[OUTPUTS[type_].topic] += zip(map(b"".join, keys), map(b"".join, values), strict=True)

    def retract(self, type_: str, row: int, time_field: str, time_s: int) -> None:
        header, time = self.header(row), format_instant(time_s)
        naming_fields = {"type": type_, time_field: time} | header._asdict()
        retract(f"{type_}/{self.resource_names[row]}/{time}", header.resource_id, naming_fields, self.outbox)
