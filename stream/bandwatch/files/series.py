"""Putting readings of any length, on or off the grid, into the contract's intervals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import chain, groupby
from math import inf
from operator import attrgetter
from typing import NamedTuple

from bandwatch.files.chunks import Item, Located
from bandwatch.files.cumulative import differences, looks_cumulative
from bandwatch.files.disagreements import second_reading
from bandwatch.files.disk_sort import DiskSorter, Point
from bandwatch.files.fields import VALUE_FIELDS, owner_field
from bandwatch.files.source import Source, quoted
from bandwatch.files.spacing import Spacing, duration_text, spacing_of
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import DAY_S, EARLIEST_YEAR, HOUR_S, INTERVAL_S, LATEST_YEAR, format_instant
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import Raw

#: A reading this short counts wholly in the interval that holds its stamp. A longer one is shared out by time.
LONGEST_SAMPLE_S = 60
#: Telemetry averaged from less of its interval than this is marked as estimated.
ACTUAL_COVERAGE = 0.9
_LATEST_S = (LATEST_YEAR - 1968) * 365 * DAY_S
CUMULATIVE = (
    "look like a meter's running count; give --cumulative, or --readings interval if each is one interval's energy"
)
_ACTUAL = ("quality", "actual")


#: The types that are series, and the lengths that a record can have. Readings of any other are averaged into the first.
GRIDS = {
    **dict.fromkeys(("telemetry", "generation", "baseline"), (INTERVAL_S, 900, HOUR_S)),
    **dict.fromkeys(("meter", "temperature"), (HOUR_S,)),
    "price": (INTERVAL_S, HOUR_S),
}


class Series(NamedTuple):
    """One series of readings. Its values are already in MW, MWh, $/MWh or °F."""

    type: str
    owner: str
    is_energy: bool = False
    #: Whether its stamps are the ends of intervals.
    ends: bool = False
    market: str | None = None
    #: Of energy: `interval`, `cumulative`, or None if nothing says which it is.
    readings: str | None = "interval"
    #: Whether an actual reading outranks an estimate of the same version, in any order.
    prefers_actual: bool = False
    product: str | None = None


@dataclass
class _Sum:
    first: Point
    extras: Raw
    weighted: float = 0
    covered_s: float = 0


class Resampler:
    """Turns readings into records. One that fills a whole interval passes straight through; `finish` gives the rest."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._sorter: DiskSorter[Series] = DiskSorter()
        self._flows: dict[Series, set[str]] = defaultdict(set)
        self._repeats: list[tuple[str, int | None]] = []
        #: By the text of a note, how many times it applies.
        self._counts: Counter[str] = Counter()
        self.missing = 0

    def add(self, series: Series, point: Point) -> Item | None:
        length_s = point.length_s
        if length_s is not None and not 0 < length_s <= HOUR_S:
            return self._source.problem(
                point.line, f"a reading lasts {duration_text(length_s)}; the longest is an hour"
            )
        if not 0 < point.time_s < _LATEST_S:
            return self._source.problem(point.line, f"the time is not between {EARLIEST_YEAR} and {LATEST_YEAR}")
        self.missing += point.is_missing
        must_wait = series.readings != "interval" or point.flow or series.prefers_actual
        if not must_wait and _fills_an_interval(series, point):
            return self._as_record(series, point, length_s or 0)
        self._flows[series].add(point.flow)
        self._sorter.add(series, point)
        return None

    def finish(self) -> Iterator[Item]:
        spacings = {series: spacing_of(rows) for series, rows in self._sorter.times()}
        common = sorted({spacing.seconds for spacing in spacings.values() if spacing.seconds})
        unknown = self._sorter.values({series for series in self._flows if series.readings is None})
        counting = {series for series, values in unknown if looks_cumulative(values)}
        for series, unread in self._sorter.by_series():
            first, spacing = next(unread), spacings.get(series)
            points: Iterator[Point] = chain([first], unread)
            try:
                if series in counting:
                    if self._source.hints.readings != "cumulative":
                        raise ValueError(CUMULATIVE)
                    # The file calls them intervals, so each holds the count at its end.
                    points = (p._replace(time_s=p.time_s + (p.length_s or 0), length_s=None) for p in points)
                yield from self._records(series, points, spacing, common, series in counting)
            except ValueError as error:
                line = spacing.change.line if spacing and spacing.change else first.line
                yield self._source.problem(line, f"the readings of {quoted(series.owner)} {error}")
        if self._repeats:
            self._source.note(second_reading(*self._repeats[0], len(self._repeats)))
        self._counts["values that are empty or not available, and stay missing"] = self.missing
        for text, count in (+self._counts).items():
            self._source.note(text.format(f"{count:,}") if "{}" in text else f"{text}: {count:,}")

    def _records(
        self, series: Series, points: Iterator[Point], spacing: Spacing | None, common: list[float], is_count: bool
    ) -> Iterator[Located]:
        flows, length_s = self._flows[series], 0.0
        if is_count or series.readings == "cumulative":
            reads = list(self._winners(series, points))
            by_flow = ([read for read in reads if read.flow == flow] for flow in flows)
            energies = (differences(own, series.type == "telemetry", self._counts) for own in by_flow)
            points, series = merge(*energies, key=attrgetter("time_s")), series._replace(ends=False)
        elif spacing is not None:
            length_s = self._inferred_s(series, spacing, common)
            if length_s in GRIDS[series.type] and spacing.grid_s % length_s == 0:
                points = (point._replace(length_s=point.length_s or length_s) for point in points)
        points = self._winners(series, points)
        return self._averaged(series, self._netted(points, flows) if any(flows) else points, length_s)

    def _netted(self, points: Iterator[Point], flows: set[str]) -> Iterator[Point]:
        """Import less export. It is missing unless every flow of the series is there for the same length of time."""
        flows = {"net"} if "net" in flows else flows
        if "export" in flows:
            self._source.note("the load is what was taken from the grid, less what was sent to it")
        for _, same in groupby((point for point in points if point.flow in flows), attrgetter("time_s")):
            first, *_ = together = list(same)
            values = [
                # Some files write export as a negative number already.
                -abs(point.value) if point.flow == "export" else point.value
                for point in together
                if point.value is not None and point.length_s == first.length_s
            ]
            if len(values) == len(flows):
                extras: Raw = {}
                for point in together:
                    _merge(extras, point.extras)
                yield first._replace(value=round(sum(values), 12), extras=extras)
            elif values:
                self._counts["intervals with only one of import and export, which stay missing"] += 1

    def _inferred_s(self, series: Series, spacing: Spacing, common: list[float]) -> float:
        if change := spacing.change:
            raise ValueError(
                f"are {duration_text(change.old_s)} apart in one part and {duration_text(change.new_s)} in "
                "another; add a minutes column, or give --interval if the wider steps are gaps"
            )
        seconds = spacing.seconds or (common[0] if len(common) == 1 else None)
        if seconds and not spacing.is_confirmed:
            # One gap may be a missing row, which the file's other series show.
            seconds = next(other_s for other_s in common if seconds % other_s == 0)
        if seconds is None:
            if series.is_energy or series.ends:
                raise ValueError("are too few to show the length of an interval; give --interval")
            seconds = GRIDS[series.type][0]
            self._source.note(f"a single reading is taken to last {duration_text(seconds)} (--interval)")
        elif seconds > HOUR_S or (seconds > INTERVAL_S and seconds % INTERVAL_S == 0 and HOUR_S % seconds):
            raise ValueError(f"are {duration_text(seconds)} apart, which does not divide an hour; give --interval")
        else:
            self._source.note(
                f"readings are {duration_text(seconds)} apart, so each is taken to last that long (--interval)"
            )
        return seconds

    def _as_record(self, series: Series, point: Point, length_s: float) -> Located | None:
        if point.is_missing:
            return None
        value = point.value
        if value is not None and series.is_energy and length_s != HOUR_S:
            value = round(value * HOUR_S / length_s, 12)
        start_s = point.time_s - length_s if series.ends else point.time_s
        return Located(_record(series, start_s, length_s, value, point.extras), point.line, point.origin)

    def _winners(self, series: Series, points: Iterable[Point]) -> Iterator[Point]:
        """Of the readings with one stamp and flow, the shortest, and then the one that corrections would leave."""
        for _, same in groupby(points, attrgetter("time_s")):
            winners: dict[str, Point] = {}
            for point in same:
                old = winners.setdefault(point.flow, point)
                if old is point or point.is_missing:
                    continue
                version, old_version = point.extras.get("version", 0), old.extras.get("version", 0)
                if (point.length_s or 0) != (old.length_s or 0) and not old.is_missing:
                    self._counts["times with readings of two lengths, of which the shorter is used"] += 1
                    winners[point.flow] = min(point, old, key=lambda each: each.length_s or 0)
                elif (
                    series.prefers_actual
                    and version == old_version
                    and not (old.is_missing or old.extras.get("cancelled") or point.extras.get("cancelled"))
                    and _is_estimate(old) != _is_estimate(point)
                ):
                    self._counts["times with an estimate and an actual reading, of which the actual is used"] += 1
                    winners[point.flow] = min(old, point, key=_is_estimate)
                elif old.is_missing or supersedes(version, old_version):
                    winners[point.flow] = point
                    if old.value not in (None, point.value) and version == old_version:
                        self._repeats.append((series.owner, point.line))
            yield from winners.values()

    def _averaged(self, series: Series, points: Iterable[Point], usual_s: float) -> Iterator[Located]:
        grid_s = GRIDS[series.type][0]
        sums: dict[float, _Sum] = {}
        last_s = -inf
        for point in points:
            if point.length_s and point.time_s - last_s < point.length_s / 2:
                self._counts["readings that are said to last far longer than the time since the one before"] += 1
            last_s = point.time_s
            if _fills_an_interval(series, point):
                yield from filter(None, [self._as_record(series, point, point.length_s or 0)])
                continue
            if point.value is None or point.extras.get("cancelled"):
                continue
            length_s = point.length_s or usual_s
            value = point.value * HOUR_S / length_s if series.is_energy else point.value
            for start_s, seconds in _overlaps(point.time_s, length_s, series.ends, grid_s):
                if start_s not in sums:
                    yield from self._close(series, sums, before_s=point.time_s - 2 * HOUR_S)
                    sums[start_s] = _Sum(point, {})
                total = sums[start_s]
                total.weighted += value * seconds
                total.covered_s += seconds
                if point.extras:
                    _merge(total.extras, point.extras)
        yield from self._close(series, sums, before_s=inf)

    def _close(self, series: Series, sums: dict[float, _Sum], before_s: float) -> Iterator[Located]:
        grid_s = GRIDS[series.type][0]
        # A revenue meter's hour is a sum, so no part of it may be made up.
        needed = 1 if series.type == "meter" else self._source.hints.min_coverage
        for start_s in sorted(start_s for start_s in sums if start_s < before_s):
            total = sums.pop(start_s)
            coverage = round(total.covered_s / grid_s, 6)
            if coverage < needed:
                self._counts["intervals with too few readings, which stay missing: {} (--min-coverage)"] += 1
                continue
            if coverage < ACTUAL_COVERAGE and series.type == "telemetry":
                total.extras["quality"] = "estimated"
            record = _record(series, start_s, grid_s, round(total.weighted / total.covered_s, 12), total.extras)
            yield Located(record, total.first.line, total.first.origin)


def _is_estimate(point: Point) -> bool:
    return point.extras.get("quality") == "estimated"


def _fills_an_interval(series: Series, point: Point) -> bool:
    return point.length_s in GRIDS[series.type] and point.time_s % point.length_s == 0


def _overlaps(stamp_s: float, length_s: float, ends: bool, grid_s: int) -> Iterator[tuple[float, float]]:
    """The intervals that a reading counts in, and for how many seconds."""
    if length_s <= LONGEST_SAMPLE_S:
        yield (-(-stamp_s // grid_s) - 1 if ends else stamp_s // grid_s) * grid_s, length_s
        return
    from_s, to_s = (stamp_s - length_s, stamp_s) if ends else (stamp_s, stamp_s + length_s)
    start_s = from_s // grid_s * grid_s
    while start_s < to_s:
        yield start_s, min(to_s, start_s + grid_s) - max(from_s, start_s)
        start_s += grid_s


def _merge(total: Raw, extras: Raw) -> None:
    """An average has the highest version and the worst quality of its readings."""
    for name, value in extras.items():
        if (
            name not in total
            or (name == "version" and supersedes(value, total[name]))
            or (name, total[name]) == _ACTUAL
        ):
            total[name] = value


def _record(series: Series, start_s: float, length_s: float, value: float | None, extras: Raw) -> Raw:
    record: Raw = {"type": series.type, owner_field(series.type): series.owner}
    record[INPUTS[series.type].time_field] = format_instant(start_s)
    if length_s != GRIDS[series.type][0]:
        record["minutes"] = round(length_s / 60)
    if series.market is not None:
        record["market"] = series.market
    if series.product is not None:
        record["product"] = series.product
    if value is not None:
        record[VALUE_FIELDS[series.type]] = value
    return record | extras if extras else record
