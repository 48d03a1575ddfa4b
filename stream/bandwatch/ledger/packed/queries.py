"""Finding packed results by id, by resource and by time."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any

import orjson
import sqlalchemy as sql

from bandwatch.ledger.entries import Revision
from bandwatch.ledger.packed import codec, hours
from bandwatch.ledger.packed.codec import PACKED_TYPES, STATUSES, Packed
from bandwatch.ledger.packed.hours import SERIES_COLUMNS, Series, SeriesHour
from bandwatch.ledger.selection import Selection
from bandwatch.ledger.tables import SERIES, SERIES_HOURS, Participants
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant

S, H = SERIES.c, SERIES_HOURS.c
_JOINED = SERIES_HOURS.join(SERIES, S.number == H.series)
_SELECT = sql.select(*(S[name] for name in SERIES_COLUMNS), H.hour, H.revisions).select_from(_JOINED)
_STANDING_SLOTS = H.complete.bitwise_or(H.provisional)
_ROWS_PER_READ = 250
_RETRACTED = STATUSES.index("retracted")

Found = tuple[SeriesHour, Packed]


def _hours(connection: sql.Connection, query: sql.Select[*tuple[Any, ...]]) -> Iterator[SeriesHour]:
    for *series, hour, revisions in connection.execute(query).all():
        yield SeriesHour(Series.of(*series), hour * HOUR_S, codec.decode(revisions.hex()))


def _within(times_s: range) -> tuple[sql.ColumnElement[bool], ...]:
    return H.hour >= times_s.start // HOUR_S, H.hour <= (times_s.stop - 1) // HOUR_S


def series_conditions(selection: Selection, participants: Participants) -> Iterator[sql.ColumnElement[bool]]:
    """These only narrow the search, since a series has the labels of all its revisions."""

    def mentions(name: str) -> sql.ColumnElement[bool]:
        return S.labels.contains(orjson.dumps(name).decode(), autoescape=True)

    yield from map(mentions, filter(None, (selection.participant, selection.market, selection.kind)))
    # SQLite limits the depth of an expression.
    if participants is not None and len(participants) <= 100:
        yield sql.or_(sql.false(), *map(mentions, participants))


def history(connection: sql.Connection, result_id: str) -> list[Revision]:
    if (place := codec.place_of(result_id)) is None:
        return []
    name, time_s = place
    found = _hours(connection, _SELECT.where(S.name == name, H.hour == time_s // HOUR_S))
    return hours.unpack(
        connection, [(hour, each) for hour in found for each in hour.revisions if hour.time_s(each) == time_s]
    )


def hours_of(
    connection: sql.Connection, resource_ids: Collection[str], types: Collection[str], times_s: range
) -> Iterator[SeriesHour]:
    numbers = [each.number for each in hours.series_by(connection, "resource_id", resource_ids) if each.type in types]
    for first in range(0, len(numbers), _ROWS_PER_READ):
        yield from _hours(
            connection, _SELECT.where(H.series.in_(numbers[first : first + _ROWS_PER_READ]), *_within(times_s))
        )


def standing(found: Iterable[SeriesHour], times_s: range) -> Iterator[Found]:
    """The latest revisions that are not retracted."""
    for hour in found:
        for packed in hour.latest().values():
            if packed.status != _RETRACTED and hour.time_s(packed) in times_s:
                yield hour, packed


def results(
    connection: sql.Connection,
    selection: Selection,
    after: tuple[int, str] | None,
    limit: int | None,
    participants: Participants,
) -> list[Revision]:
    """The latest revisions that are not retracted, newest first and then by id."""
    times_s = selection.times_s
    if after is not None:
        times_s = range(times_s.start, min(times_s.stop, after[0] + 1))

    def is_wanted(found: Found) -> bool:
        hour, packed = found
        return (
            selection.status in (None, STATUSES[packed.status])
            and selection.admits(*hour.series.labels[packed.label], participants)
            and (after is None or hour.time_s(packed) < after[0] or codec.id_of(hour.series.name, after[0]) > after[1])
        )

    if selection.resource_id is None:
        candidates = _of_fleet(connection, selection, times_s, after, participants)
    else:
        candidates = _of_resource(connection, selection, times_s)
    return hours.unpack(connection, list(islice(filter(is_wanted, candidates), limit)))


def _of_resource(connection: sql.Connection, selection: Selection, times_s: range) -> Iterator[Found]:
    series = hours.series_by(connection, "resource_id", [selection.resource_id])
    query = _SELECT.where(H.series.in_([each.number for each in series if each.type == selection.type]))
    while times_s:
        last = query.with_only_columns(H.hour).where(*_within(times_s)).order_by(H.hour.desc())
        from_hour = connection.execute(last.offset(_ROWS_PER_READ).limit(1)).scalar() or 0
        from_s = max(from_hour * HOUR_S, times_s.start)
        some_s, times_s = range(from_s, times_s.stop), range(times_s.start, from_s)
        found = standing(_hours(connection, query.where(*_within(some_s))), some_s)
        yield from sorted(found, key=lambda each: (-each[0].time_s(each[1]), each[0].series.name))


def _of_fleet(
    connection: sql.Connection,
    selection: Selection,
    times_s: range,
    after: tuple[int, str] | None,
    participants: Participants,
) -> Iterator[Found]:
    narrowed = list(series_conditions(selection, participants))
    if (
        narrowed
        and not connection.execute(sql.select(S.number).where(S.type == selection.type, *narrowed).limit(1)).first()
    ):
        return
    slots = _STANDING_SLOTS if selection.status is None else H[selection.status]
    query = _SELECT.where(H.type == PACKED_TYPES.index(selection.type), *narrowed)
    while times_s:
        newest = query.with_only_columns(H.hour).where(slots != 0, *_within(times_s)).order_by(H.hour.desc())
        if (hour := connection.execute(newest.limit(1)).scalar()) is None:
            return
        of_hour, hour_s, filled = query.where(H.hour == hour), hour * HOUR_S, 0
        for some in connection.execute(of_hour.with_only_columns(slots).distinct()).scalars():
            filled |= some
        for time_s in reversed(range(hour_s, hour_s + HOUR_S, INTERVAL_S)):
            if time_s in times_s and filled & (bit := 1 << codec.slot_of(time_s)):
                # An id and its series' name agree up to the time.
                from_name = after[1].partition(f"/{format_instant(time_s)}")[0] if after and after[0] == time_s else ""
                in_order = _by_name(connection, of_hour.where(slots.bitwise_and(bit) != 0), from_name)
                yield from standing(in_order, range(time_s, time_s + 1))
        times_s = range(times_s.start, hour_s)


def _by_name(connection: sql.Connection, query: sql.Select[*tuple[Any, ...]], after: str) -> Iterator[SeriesHour]:
    """Each read sorts the whole hour, so each is larger than the last."""
    count = _ROWS_PER_READ
    while True:
        read = 0
        for hour in _hours(connection, query.where(S.name > after).order_by(S.name).limit(count)):
            after, read = hour.series.name, read + 1
            yield hour
        if read < count:
            return
        count *= 4


def first_interval_s() -> sql.ColumnElement[int]:
    """The start of the earliest hour that has intervals."""
    first_hour = sql.select(sql.func.min(H.hour)).where(H.type == PACKED_TYPES.index("interval")).scalar_subquery()
    return sql.cast(first_hour, sql.BigInteger) * HOUR_S


def newest_intervals_s(
    connection: sql.Connection, until_s: int, resource_ids: Collection[str] | None
) -> dict[str, int]:
    """By resource, the start of its newest interval up to a time."""
    this_hour, newest = until_s // HOUR_S, dict[str, int]()
    so_far = _STANDING_SLOTS.bitwise_and((2 << codec.slot_of(until_s)) - 1)
    slots = sql.case((H.hour == this_hour, so_far), else_=_STANDING_SLOTS)
    last = sql.select(H.hour).where(H.series == S.number, H.hour <= this_hour, slots != 0).order_by(H.hour.desc())
    query = sql.select(
        S.resource_id, last.limit(1).scalar_subquery(), last.with_only_columns(slots).limit(1).scalar_subquery()
    )
    query = query.where(S.type == "interval", sql.true() if resource_ids is None else S.resource_id.in_(resource_ids))
    for resource_id, hour, filled in connection.execute(query):
        if hour is not None:
            newest[resource_id] = max(
                newest.get(resource_id, 0), hour * HOUR_S + (filled.bit_length() - 1) * INTERVAL_S
            )
    return newest
