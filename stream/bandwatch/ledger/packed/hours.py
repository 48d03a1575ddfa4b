"""One hour of one series: loading it, saving it, and turning its revisions back into results."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.entries import Revision
from bandwatch.ledger.packed import codec
from bandwatch.ledger.packed.codec import PACKED_TYPES, STATUSES, Packed
from bandwatch.ledger.tables import SERIES, SERIES_HOURS, TEMPLATES
from bandwatch.records.times import HOUR_S, INTERVAL_S

SERIES_COLUMNS = ("number", "name", "type", "resource_id", "labels")
#: A series' number, and the start of an hour.
HourKey = tuple[int, int]


class Label(NamedTuple):
    """What queries filter by, and one revision of a result may have otherwise than the next."""

    participant: str | None
    market: str | None
    kind: str | None


class Series(NamedTuple):
    number: int
    name: str
    type: str
    resource_id: str
    #: Each that a revision has had. The list only grows.
    labels: tuple[Label, ...]

    @classmethod
    def of(cls, number: int, name: str, type_: str, resource_id: str, labels: str) -> "Series":
        return cls(number, name, type_, resource_id, labels_of(labels))

    def stored(self) -> tuple[Any, ...]:
        return *self[:-1], orjson.dumps(list(map(list, self.labels))).decode()


@lru_cache(maxsize=4096)
def labels_of(stored: str) -> tuple[Label, ...]:
    return tuple(map(Label._make, orjson.loads(stored)))


class SeriesHour(NamedTuple):
    series: Series
    hour_s: int
    #: In the order in which they were recorded.
    revisions: list[Packed]

    def latest(self) -> dict[int, Packed]:
        """By slot, the highest revision."""
        found: dict[int, Packed] = {}
        for packed in self.revisions:
            if found.setdefault(packed.slot, packed).revision < packed.revision:
                found[packed.slot] = packed
        return found

    def time_s(self, packed: Packed) -> int:
        return self.hour_s + packed.slot * INTERVAL_S


def series_by(connection: sql.Connection, column: str, values: Iterable[object]) -> list[Series]:
    keys = {(value,) for value in values}
    return [Series.of(*row) for row in bulk.look_up(connection, SERIES, (column,), keys, SERIES_COLUMNS)]


def load(
    connection: sql.Connection, keys: Collection[HourKey], known: Iterable[Series] | None = None
) -> dict[HourKey, SeriesHour]:
    """Those that exist. `known` are their series, if the caller has them."""
    series = series_by(connection, "number", (number for number, _ in keys)) if known is None else known
    by_number = {each.number: each for each in series}
    stored_keys = [(number, hour_s // HOUR_S) for number, hour_s in keys]
    rows = bulk.look_up(connection, SERIES_HOURS, ("series", "hour"), stored_keys, ("series", "hour", "revisions"))
    loaded = (SeriesHour(by_number[number], hour * HOUR_S, codec.decode(text)) for number, hour, text in rows)
    return {(each.series.number, each.hour_s): each for each in loaded}


def save(connection: sql.Connection, hours: Iterable[SeriesHour]) -> None:
    """One that has no revisions left is removed."""
    rows, emptied = [], defaultdict(list)
    for each in hours:
        number, hour, slots = each.series.number, each.hour_s // HOUR_S, [0] * len(STATUSES)
        for packed in each.latest().values():
            slots[packed.status] |= 1 << packed.slot
        if each.revisions:
            rows.append((number, hour, PACKED_TYPES.index(each.series.type), *slots[:2], codec.encode(each.revisions)))
        else:
            emptied[hour].append(number)
    changing = (*STATUSES[:2], "revisions")
    columns = ("series", "hour", "type", *changing)
    bulk.insert(connection, SERIES_HOURS, columns, rows, bulk.updating(SERIES_HOURS, changing))
    for hour, numbers in emptied.items():
        connection.execute(SERIES_HOURS.delete().where(SERIES_HOURS.c.hour == hour, SERIES_HOURS.c.series.in_(numbers)))


def revision_of(hour: SeriesHour, packed: Packed, template: str | None = None) -> Revision:
    """With no template, its body is left empty."""
    series, time_s = hour.series, hour.time_s(packed)
    result_id, label = codec.id_of(series.name, time_s), series.labels[packed.label]
    body = template and codec.join_body(template, packed, result_id, series.resource_id, label.participant, time_s)
    head = (packed.seq, packed.recorded_ms, result_id, packed.revision, time_s, body or "")
    return Revision(*head, series.resource_id, *label, STATUSES[packed.status], packed.amount_cents)


def templates(connection: sql.Connection, numbers: Iterable[int]) -> dict[int, str]:
    rows = bulk.look_up(connection, TEMPLATES, ("number",), [(number,) for number in numbers], ("number", "template"))
    return {row[0]: row[1] for row in rows}


def unpack(connection: sql.Connection, chosen: Collection[tuple[SeriesHour, Packed]]) -> list[Revision]:
    by_number = templates(connection, {packed.template for _, packed in chosen})
    return [revision_of(hour, packed, by_number[packed.template]) for hour, packed in chosen]
