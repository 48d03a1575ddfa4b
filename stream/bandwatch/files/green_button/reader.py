"""Green Button: NAESB ESPI interval data in an Atom feed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import IO, NamedTuple

from bandwatch.files.chunks import Item, Origin, Problem
from bandwatch.files.disk_sort import DiskSorter, Point
from bandwatch.files.green_button.feed import Element, elements_of
from bandwatch.files.series import Resampler, Series
from bandwatch.files.source import Source, Unreadable, listed, quoted
from bandwatch.files.unpack import rewindable
from bandwatch.records.times import HOUR_S

_WATT_HOURS, _WATTS = "72", "38"
_DELIVERED, _NET, _RECEIVED = "1", "4", "19"
#: None, "delta data" and "instantaneous". The others count on from one reading to the next.
_PER_INTERVAL = ("0", "4", "12")
#: Edited, estimated, questionable, derived, projected and mixed.
_ESTIMATED = frozenset(map(str, range(7, 14)))


class _Meter(NamedTuple):
    """One MeterReading of a usage point, with what its ReadingType says."""

    usage_point: str
    direction: str
    is_energy: bool
    length_s: int
    exponent: int
    quality: str


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    reading_type: dict[str, str] | None = None
    first_line: int | None = None


def read_green_button(stream: IO[bytes], source: Source) -> Iterator[Item]:
    """Twice through, since the entries that explain the readings may come after them."""
    with rewindable(stream) as copy:
        meters, problems = _meters(_entries(elements_of(copy)), source)
        yield from problems
        copy.seek(0)
        directions: dict[str, set[str]] = defaultdict(set)
        for meter in meters.values():
            directions[meter.usage_point].add(meter.direction)
        readings: DiskSorter[str] = DiskSorter()
        origin = Origin(source.name)
        for element in elements_of(copy):
            if element.name == "IntervalReading" and element.entry in meters:
                meter = meters[element.entry]
                try:
                    readings.add(meter.usage_point, _point(element, meter, origin))
                except ValueError as error:
                    yield source.problem(element.line, error)
    resampler, given = Resampler(source), source.hints.constants.get("resource_id")
    if given and len(directions) > 1:
        source.note("holds several usage points, so --resource-id names none of them")
    for usage_point, points in readings.by_series():
        name = given if given and len(directions) == 1 else usage_point
        if not name:
            raise Unreadable("does not name its usage point; give --resource-id")
        if _RECEIVED in directions[usage_point]:
            source.note("the load is what was delivered to the customer less what was received from it")
        for _, same in groupby(points, attrgetter("time_s")):
            yield from filter(None, [resampler.add(Series("telemetry", name), _net(same, directions[usage_point]))])
    yield from resampler.finish()


def _entries(elements: Iterator[Element]) -> dict[int, _Entry]:
    entries: dict[int, _Entry] = defaultdict(_Entry)
    for element in elements:
        entry = entries[element.entry]
        if element.name == "link":
            entry.links[element.values.get("rel", "")].append(element.values.get("href", "").rstrip("/"))
        elif element.name == "ReadingType":
            entry.reading_type = element.values
        else:
            entry.first_line = entry.first_line or element.line
    return entries


def _meters(entries: dict[int, _Entry], source: Source) -> tuple[dict[int, _Meter], list[Problem]]:
    """The meter of each entry whose readings are to be read."""
    types = {
        link: entry.reading_type for entry in entries.values() for link in entry.links["self"] if entry.reading_type
    }
    only_type = [entry.reading_type for entry in entries.values() if entry.reading_type]
    parents = {link: entry for entry in entries.values() for link in entry.links["related"] + entry.links["self"]}
    meters, problems = {}, []
    unread: dict[str, None] = {}
    for number, entry in entries.items():
        if entry.first_line is None:
            continue
        path = next(iter(entry.links["up"] + entry.links["self"]), "")
        parent = parents.get(path.partition("/IntervalBlock")[0]) or parents.get(path) or _Entry()
        found = [types[link] for link in parent.links["related"] if link in types] or only_type
        if len(found) != 1:
            problems.append(source.problem(entry.first_line, "no ReadingType gives the unit of these readings"))
            continue
        paths = [path, *parent.links["self"], *(parents if len(only_type) == 1 else ())]
        usage_point = next((link.partition("/UsagePoint/")[2] for link in paths if "/UsagePoint/" in link), "")
        try:
            meters[number] = _meter(usage_point.partition("/")[0], found[0])
        except ValueError as error:
            unread[str(error)] = None
    if not meters and not problems:
        raise Unreadable(f"has no readings of electricity by interval: {listed(unread) or 'it has no IntervalReading'}")
    for cause in unread:
        source.note(f"readings are left out where {cause}")
    return _finest(meters, source), problems


def _meter(usage_point: str, kind: dict[str, str]) -> _Meter:
    direction = kind.get("flowDirection", "0")
    if kind.get("uom") not in (_WATT_HOURS, _WATTS) or kind.get("commodity", "1") not in ("0", "1", "2"):
        raise ValueError(f"uom is {kind.get('uom')} and commodity {kind.get('commodity')}")
    if kind.get("accumulationBehaviour", "4") not in _PER_INTERVAL:
        raise ValueError(f"accumulationBehaviour is {kind['accumulationBehaviour']}, a running count")
    if direction not in ("0", _DELIVERED, _NET, _RECEIVED):
        raise ValueError(f"flowDirection is {direction}")
    exponent = _integer(kind, "powerOfTenMultiplier", "0")
    if abs(exponent) > 12:
        raise ValueError(f"powerOfTenMultiplier is {exponent}")
    direction, length_s = _DELIVERED if direction == "0" else direction, _integer(kind, "intervalLength", "0")
    return _Meter(
        usage_point, direction, kind["uom"] == _WATT_HOURS, length_s, exponent, kind.get("defaultQuality", "")
    )


def _finest(meters: dict[int, _Meter], source: Source) -> dict[int, _Meter]:
    """A feed may give the same flow as energy and as demand, by the hour and by the day, and net as well as apart."""

    def rank(meter: _Meter) -> tuple[bool, bool, bool]:
        return not meter.is_energy, meter.length_s > HOUR_S, meter.direction != _NET

    best: dict[str, tuple[bool, bool, bool]] = {}
    for meter in meters.values():
        best[meter.usage_point] = min(rank(meter), best.get(meter.usage_point, rank(meter)))
    kept = {number: meter for number, meter in meters.items() if rank(meter) == best[meter.usage_point]}
    if len(kept) < len(meters):
        source.note("where a flow is given more than once, only the net, the energy and the finer intervals are read")
    return kept


def _point(reading: Element, meter: _Meter, origin: Origin) -> Point:
    values = reading.values
    start_s, length_s = _integer(values, "start"), _integer(values, "duration", str(meter.length_s))
    if not 0 <= start_s < 1e10 or length_s <= 0:
        raise ValueError(f"timePeriod: {start_s} for {length_s} seconds is not a time")
    mw = None
    if values.get("value"):
        mw = _integer(values, "value") * 10.0 ** (meter.exponent - 6) * (HOUR_S / length_s if meter.is_energy else 1)
    extras = {"direction": meter.direction, "estimated": values.get("quality", meter.quality) in _ESTIMATED}
    return Point(start_s, mw, length_s, extras, reading.line, origin)


def _net(points: Iterator[Point], directions: set[str]) -> Point:
    """Missing, unless every direction that the usage point has is there for the same length of time."""
    latest = {point.extras["direction"]: point for point in points}
    first = next(iter(latest.values()))
    flows_mw = [
        -point.value if direction == _RECEIVED else point.value
        for direction, point in latest.items()
        if point.value is not None and point.length_s == first.length_s
    ]
    extras = {"quality": "estimated"} if any(point.extras["estimated"] for point in latest.values()) else {}
    return first._replace(value=round(sum(flows_mw), 12) if len(flows_mw) == len(directions) else None, extras=extras)


def _integer(values: dict[str, str], name: str, default: str = "") -> int:
    text = values.get(name) or default
    if not text.removeprefix("-").isdecimal() or len(text) > 18:
        raise ValueError(f"{name}: {quoted(text)} is not a whole number")
    return int(text)
