"""The order in which packed revisions came. A row of the feed lists some hundreds of one type."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sqlalchemy as sql
from numpy.typing import NDArray

from bandwatch.ledger import bulk
from bandwatch.ledger.entries import PRUNED_TYPES, RUNNING_TOTALS, Revision
from bandwatch.ledger.packed import hours
from bandwatch.ledger.packed.codec import Packed
from bandwatch.ledger.packed.hours import SeriesHour
from bandwatch.ledger.packed.queries import series_conditions
from bandwatch.ledger.selection import Selection
from bandwatch.ledger.tables import FEED, SERIES, Participants

PLACES_PER_ROW = 500
#: A row with fewer is added to, so that results which trickle in do not each pay for one.
_SHORT_ROW = 100
_ROWS_PER_READ = 20
F = FEED.c

#: A line for each revision: its seq, its series and its hour.
Places = NDArray[np.int64]


class Place(NamedTuple):
    seq: int
    series: int
    hour_s: int
    type: str
    recorded_ms: int


def encode(places: Places) -> bytes:
    """Differences, with their bytes grouped by weight, are mostly runs of zeros."""
    steps = np.ascontiguousarray(np.diff(places, axis=0, prepend=0).T, dtype="<i8")
    return zlib.compress(steps.view(np.uint8).reshape(-1, 8).T.tobytes())


def decode(stored: bytes) -> Places:
    by_weight = np.frombuffer(zlib.decompress(stored), np.uint8).reshape(8, -1)
    return np.ascontiguousarray(by_weight.T).view("<i8").reshape(3, -1).T.cumsum(axis=0)


def append(connection: sql.Connection, added: Iterable[Place]) -> None:
    """They must be in order, and later than all that is there."""
    by_type, rows = defaultdict(list), []
    for place in added:
        by_type[place.type].append(place)
    for type_, new in by_type.items():
        is_pruned = type_ in (*PRUNED_TYPES, *RUNNING_TOTALS)
        for first in range(0, len(new), PLACES_PER_ROW):
            places = np.array([place[:3] for place in new[first : first + PLACES_PER_ROW]])
            first_seq, unpruned_ms = new[first].seq, new[first].recorded_ms if is_pruned else None
            if len(new) < _SHORT_ROW:
                last = connection.execute(_rows_of(type_).order_by(F.first_seq.desc()).limit(1)).first()
                if last is not None and len(listed := decode(last.places)) < _SHORT_ROW:
                    first_seq, unpruned_ms = last.first_seq, last.unpruned_ms or unpruned_ms
                    places = np.concatenate([listed, places])
            rows.append((first_seq, type_, unpruned_ms, encode(places)))
    changing = ("unpruned_ms", "places")
    bulk.insert(connection, FEED, ("first_seq", "type", *changing), rows, bulk.updating(FEED, changing))


def _rows_of(type_: str) -> sql.Select[int, int, bytes]:
    return sql.select(F.first_seq, F.unpruned_ms, F.places).where(F.type == type_)


def at_places(connection: sql.Connection, places: Sequence[Sequence[int]]) -> list[tuple[SeriesHour, Packed]]:
    """In order, those that have not been pruned."""
    seqs = {seq for seq, _, _ in places}
    loaded = hours.load(connection, {(series, hour_s) for _, series, hour_s in places}).values()
    found = [(hour, packed) for hour in loaded for packed in hour.revisions if packed.seq in seqs]
    return sorted(found, key=lambda pair: pair[1].seq)


def _places_after(connection: sql.Connection, type_: str, after: int, until: int | None) -> Iterator[Places]:
    holding = sql.select(sql.func.max(F.first_seq)).where(F.type == type_, F.first_seq <= after)
    from_seq = connection.execute(holding).scalar() or 0
    query = _rows_of(type_).where(sql.true() if until is None else F.first_seq < until)
    query = query.order_by(F.first_seq).limit(_ROWS_PER_READ)
    while rows := connection.execute(query.where(F.first_seq >= from_seq)).all():
        places = np.concatenate([decode(row.places) for row in rows])
        yield places[places[:, 0] > after]
        from_seq = rows[-1].first_seq + 1


def changes(
    connection: sql.Connection, type_: str, after: int, until: int | None, limit: int, participants: Participants
) -> list[Revision]:
    """The first revisions of a type after a cursor. Those from `until` on may be left out."""
    selection, visible = Selection(type_), None
    if participants is not None:
        numbers = sql.select(SERIES.c.number).where(SERIES.c.type == type_, *series_conditions(selection, participants))
        if not (visible := connection.execute(numbers).scalars().all()):
            return []
    chosen: list[tuple[SeriesHour, Packed]] = []
    for places in _places_after(connection, type_, after, until):
        listed = (places if visible is None else places[np.isin(places[:, 1], visible)]).tolist()
        while listed and (wanted := limit - len(chosen)):
            found, listed = at_places(connection, listed[:wanted]), listed[wanted:]
            chosen += [
                (hour, packed)
                for hour, packed in found
                if selection.admits(*hour.series.labels[packed.label], participants)
            ]
        if len(chosen) == limit:
            break
    return [
        revision._replace(latest=hour.latest()[packed.slot] is packed)
        for revision, (hour, packed) in zip(hours.unpack(connection, chosen), chosen, strict=True)
    ]
