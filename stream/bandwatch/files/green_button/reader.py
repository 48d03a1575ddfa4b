"""Green Button: NAESB ESPI interval data in an Atom feed."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import IO, NamedTuple

from bandwatch.files.chunks import Item, Origin, Problem
from bandwatch.files.clock import Clock
from bandwatch.files.disk_sort import Point
from bandwatch.files.green_button.feed import Element, elements_of
from bandwatch.files.series import Resampler, Series
from bandwatch.files.source import Source, Unreadable, printable, quoted
from bandwatch.files.stamps import EPOCH, Stamp
from bandwatch.files.units import ELECTRIC, UNITS, unit_named, units_of
from bandwatch.files.unpack import rewindable
from bandwatch.records.times import HOUR_S

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"0": "import", "1": "import", "4": "net", "19": "export"}
_USAGE_POINT = re.compile("([^/]*)/UsagePoint/([^/]*)")
#: None, "delta data" and "instantaneous". The others count on from one reading to the next.
_PER_INTERVAL = ("0", "4", "12")
#: Edited, estimated, questionable, derived, projected and mixed.
_ESTIMATED = frozenset([*map(str, range(7, 14)), "estimated"])


class _Meter(NamedTuple):
    """One MeterReading of a usage point, with what its ReadingType says."""

    #: The customer's id, and the usage point's.
    usage_point: tuple[str, str]
    flow: str
    is_energy: bool
    length_s: int
    #: From a value to MW or MWh.
    factor: float
    #: None if the values have to show it.
    readings: str | None
    quality: str


@dataclass
class _Entry:
    links: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    reading_type: dict[str, str] | None = None
    #: Duke Energy writes the unit and the meter here, and has no ReadingType.
    interval: dict[str, str] = field(default_factory=dict)
    first_line: int | None = None


def read_green_button(stream: IO[bytes], source: Source) -> Iterator[Item]:
    """Twice through, since the entries that explain the readings may come after them."""
    with rewindable(stream) as copy:
        meters, problems = _meters(_entries(elements_of(copy), source), source)
        yield from problems
        copy.seek(0)
        names = _names({meter.usage_point for meter in meters.values()}, source)
        resampler, origin, hints = Resampler(source), Origin(source.name), source.hints
        zone = hints.timezone if "timezone" in hints.overrides else None
        clock = Clock(zone, repeated_hour=hints.repeated_hour or "in-order")
        source.understood |= {"layout": "Green Button", "zone": str(zone or "UTC"), "stamps": "begin intervals"}
        for element in elements_of(copy):
            if element.name == "IntervalReading" and (meter := meters.get(element.entry)):
                series = Series(
                    "telemetry", names[meter.usage_point], meter.is_energy, readings=meter.readings, prefers_actual=True
                )
                try:
                    yield from filter(None, [resampler.add(series, _point(element, meter, clock, origin))])
                except ValueError as error:
                    yield source.problem(element.line, error)
    yield from resampler.finish()


def _names(usage_points: set[tuple[str, str]], source: Source) -> dict[tuple[str, str], str]:
    """Customers who share a usage point's number are kept apart by their own ids."""
    if given := source.hints.constants.get("resource_id"):
        if len(usage_points) == 1:
            return dict.fromkeys(usage_points, given)
        source.note("holds several usage points, so --resource-id names none of them")
    uses = Counter(number for _, number in usage_points)
    if "" in uses:
        raise Unreadable("does not name its usage point" + "; give --resource-id" * (len(usage_points) == 1))
    return {point: "-".join(point) if uses[point[1]] > 1 else point[1] for point in usage_points}


def _entries(elements: Iterator[Element], source: Source) -> dict[int, _Entry]:
    entries: dict[int, _Entry] = defaultdict(_Entry)
    for element in elements:
        entry = entries[element.entry]
        if element.name == "link":
            entry.links[element.values.get("rel", "")].append(element.values.get("href", "").rstrip("/"))
        elif element.name == "ReadingType":
            entry.reading_type = element.values
        elif element.name == "interval":
            entry.interval = element.values
        elif element.name == "LocalTimeParameters":
            if element.values.get("tzOffset") == "0" and "timezone" not in source.hints.overrides:
                source.note("the feed's zone is UTC; if its times are really local, give --timezone ZONE@FILE")
        else:
            entry.first_line = entry.first_line or element.line
    return entries


def _meters(entries: dict[int, _Entry], source: Source) -> tuple[dict[int, _Meter], list[Problem]]:
    """The meter of each entry whose readings are to be read."""
    types = {
        link: entry.reading_type for entry in entries.values() for link in entry.links["self"] if entry.reading_type
    }
    only_type = [entry.reading_type for entry in entries.values() if entry.reading_type]
    # Readings and their types may link back to the MeterReading, so its own address outranks their links.
    linking = [entry for entry in entries.values() if not (entry.first_line or entry.reading_type)]
    parents = {link: entry for rel in ("related", "self") for entry in linking for link in entry.links[rel]}
    meters, problems = {}, []
    unread: dict[str, None] = {}
    for number, entry in entries.items():
        if entry.first_line is None:
            continue
        path = next(iter(entry.links["up"] + entry.links["self"]), "")
        parent = parents.get(path.partition("/IntervalBlock")[0]) or parents.get(path) or _Entry()
        own = set(parent.links["self"])
        found = [types[link] for link in parent.links["related"] if link in types]
        found = found or [e.reading_type for e in entries.values() if e.reading_type and own & set(e.links["related"])]
        found = found or only_type or [{}]
        if len(found) != 1:
            problems.append(source.problem(entry.first_line, "no ReadingType gives the unit of these readings"))
            continue
        paths = [path, *parent.links["self"], *(parents if len(only_type) == 1 else ())]
        named = next(filter(None, map(_USAGE_POINT.search, paths)), None)
        usage_point = (named[1], named[2]) if named else ("", entry.interval.get("servicePointId", ""))
        try:
            meters[number] = _meter(usage_point, entry.interval | found[0], source)
        except ValueError as error:
            unread[str(error)] = None
    if not meters and not problems:
        causes = printable("; ".join(unread))
        raise Unreadable(f"has no readings of electricity by interval: {causes or 'it has no IntervalReading'}")
    for cause in unread:
        source.note(f"readings are left out where {cause}")
    return _finest(meters, source), problems


def _meter(usage_point: tuple[str, str], kind: dict[str, str], source: Source) -> _Meter:
    hints, written = source.hints, kind.get("uom") or kind.get("unitOfMeasure")
    stated = _UNITS.get(written) or unit_named(written) if written else None
    is_electric = kind.get("commodity", "1") in ("0", "1", "2") and kind.get("serviceType", "ELECTRIC") == "ELECTRIC"
    if not is_electric or (written and stated not in units_of(ELECTRIC)):
        raise ValueError(f"uom is {written} and commodity {kind.get('commodity') or kind.get('serviceType')}")
    given = hints.unit if hints.unit in units_of(ELECTRIC) else None
    if (name := source.choose("unit", stated, given)) is None:
        raise Unreadable("has no ReadingType to give the unit of its readings; give --unit, such as kWh")
    is_energy, is_count = UNITS[name].dimension == "energy", kind.get("accumulationBehaviour", "4") not in _PER_INTERVAL
    readings = "cumulative" if is_count and hints.readings != "interval" else "interval"
    if "readings" in hints.overrides and is_energy:
        readings = str(hints.readings)
    if readings == "cumulative" and not (hints.readings and is_energy):
        raise ValueError("they are a running count" + "; give --cumulative" * is_energy)
    # Some feeds label a register's counts as each interval's energy.
    is_in_doubt = is_energy and readings == "interval" and hints.readings != "interval"
    if (flow := _FLOWS.get(kind.get("flowDirection", "0"))) is None:
        raise ValueError(f"flowDirection is {kind['flowDirection']}")
    # A unit that is given for this file by name is that of the values as they are written.
    exponent = 0 if given and "unit" in hints.overrides else _integer(kind, "powerOfTenMultiplier", "0")
    if abs(exponent) > 12:
        raise ValueError(f"powerOfTenMultiplier is {exponent}")
    if exponent > 0:
        source.note(f"the feed multiplies its values by {10**exponent:,}; if they are {name}, give --unit {name}@FILE")
    source.understood["unit"] = f"{name} × {10.0**exponent:g}" if exponent else name
    length_s = _integer(kind, "intervalLength", kind.get("secondsPerInterval", "0")) or int(hints.interval_s or 0)
    factor = UNITS[name].factor * 10.0**exponent
    return _Meter(
        usage_point,
        flow,
        is_energy,
        length_s,
        factor,
        None if is_in_doubt else readings,
        kind.get("defaultQuality", ""),
    )


def _finest(meters: dict[int, _Meter], source: Source) -> dict[int, _Meter]:
    """A feed may give the same flow as energy and as demand, by the hour and by the day, and net as well as apart."""

    def rank(meter: _Meter) -> tuple[bool, ...]:
        return not meter.is_energy, meter.length_s > HOUR_S, meter.readings == "cumulative", meter.flow != "net"

    best: dict[tuple[str, str], tuple[bool, ...]] = {}
    for meter in meters.values():
        best[meter.usage_point] = min(rank(meter), best.get(meter.usage_point, rank(meter)))
    kept = {number: meter for number, meter in meters.items() if rank(meter) == best[meter.usage_point]}
    if len(kept) < len(meters):
        source.note("where a flow is given more than once, only the net, the energy and the finer intervals are read")
    return kept


def _point(reading: Element, meter: _Meter, clock: Clock, origin: Origin) -> Point:
    values = reading.values
    start_s, length_s = _integer(values, "start"), _integer(values, "duration", str(meter.length_s))
    if not 0 <= start_s < 1e10 or length_s < 0:
        raise ValueError(f"timePeriod: {start_s} for {length_s} seconds is not a time")
    # Some feeds count to an interval's last second, or from its second one.
    if length_s % 300 == 299:
        start_s, length_s = start_s - (start_s % 300 == 1), length_s + 1
    time_s: float = start_s
    if clock.zone is not None:
        time_s = clock.instant_s(Stamp(EPOCH + timedelta(seconds=start_s), clock.zone), meter)
    if (text := values.get("value")) and not re.fullmatch(r"-?(\d{1,18}(\.\d*)?|\.\d+)", text):
        raise ValueError(f"value: {quoted(text)} is not a number")
    value = round(float(text) * meter.factor, 15) if text else None
    quality = values.get("quality") or values.get("readingQuality") or meter.quality
    extras = {"quality": "estimated"} if quality.lower() in _ESTIMATED else {}
    if meter.readings == "cumulative":
        time_s, length_s = time_s + length_s, 0
    return Point(time_s, value, length_s or None, extras, reading.line, origin, meter.flow)


def _integer(values: dict[str, str], name: str, default: str = "") -> int:
    text = values.get(name) or default
    if not text.removeprefix("-").isdecimal() or len(text) > 18:
        raise ValueError(f"{name}: {quoted(text)} is not a whole number")
    return int(text)
