"""A meter's running count of energy: recognising one, and taking its differences."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, log10
from statistics import median_low

from bandwatch.files.disk_sort import Point
from bandwatch.records.times import HOUR_S

#: How many rises mark a running count, and how many times its mean rise its highest value must then be.
_SIGNS = ((3, 1000), (6, 200), (10, 50), (20, 0))
_RISES_PER_FALL = 20
#: Values that stay this many times above their mean step are a register's, whichever way they move.
_LEVEL_PER_STEP = 5000
#: The same for a slow register, which never falls and mostly stands still.
_SLOW_LEVEL_PER_STEP = 100
#: In multiples of the median power. More than this beside a fall is a bad read, and not a rollover or a real load.
_MOST_BESIDE_FALL = 20
#: In multiples of the median power. More than this anywhere means that the meter was replaced.
_MOST_ANYWHERE = 1000


@dataclass
class _Trend:
    last: float
    highest: float = 0
    risen: float = 0
    rises: int = 0
    falls: int = 0
    resets: int = 0
    stills: int = 0
    fallen: float = 0

    @property
    def is_far_above_its_steps(self) -> bool:
        is_slow = not self.falls and self.stills > 2 * self.rises
        moved = (self.risen + self.fallen) * (_SLOW_LEVEL_PER_STEP if is_slow else _LEVEL_PER_STEP)
        return (is_slow or self.rises + self.falls > 1) and self.last * (self.rises + self.falls) > moved


def looks_cumulative(values: Iterable[tuple[int, float, str]]) -> bool:
    """From a series' values and their flows, in order of time."""
    trends: dict[str, _Trend] = {}
    for _, value, flow in values:
        trend = trends.get(flow) or trends.setdefault(flow, _Trend(value))
        # The return from one bad read is no rise.
        is_return = trend.resets and value > 2 * trend.last and value >= trend.highest
        if value > trend.last > 0 and not is_return:
            trend.rises, trend.risen = trend.rises + 1, trend.risen + value - trend.last
        elif value < trend.last:
            trend.falls, trend.resets = trend.falls + 1, trend.resets + (2 * value < trend.last)
            trend.fallen += trend.last - value
        trend.stills += value == trend.last
        trend.last, trend.highest = value, max(trend.highest, value)
    return any(trend.is_far_above_its_steps for trend in trends.values()) or any(
        trend.rises >= max(rises, _RISES_PER_FALL * (trend.falls - bool(multiple and trend.resets)))
        and trend.highest > multiple * trend.risen / trend.rises
        for trend in trends.values()
        for rises, multiple in _SIGNS
    )


def differences(points: list[Point], can_estimate: bool, counts: Counter[str]) -> Iterator[Point]:
    """The energy between each read and the next. `counts` takes the notes. Raises ValueError if it is no count."""
    reads = list(_good_reads(points))
    steps = [(old, new[0].time_s - old.time_s, old_mwh, new[1]) for (old, old_mwh), new in pairwise(reads)]
    falls = {position for position, (_, _, old_mwh, new_mwh) in enumerate(steps) if new_mwh < old_mwh}
    if not steps:
        raise ValueError("are too few to take a difference")
    if 4 * len(falls) > len(steps) + 4:
        raise ValueError(
            "often fall, so they are no running count that can be read; for a net register, which runs both ways, "
            "use the meter's import and export registers; only if each value is one interval's energy, "
            "give --readings interval@FILE"
        )
    usual_s = median_low(seconds for _, seconds, _, _ in steps)
    if usual_s > HOUR_S * 1.1:
        raise ValueError("are over an hour apart, which is too far to give an interval's energy")
    usual_mwh_per_s = median_low([(new - old) / seconds for _, seconds, old, new in steps if new > old] or [0])
    for position, (old, seconds, old_mwh, new_mwh) in enumerate(steps):
        mwh = new_mwh - old_mwh
        if position in falls and old_mwh > 0:
            # A register rolls over at a power of ten.
            mwh += 10.0 ** ceil(log10(old_mwh) + 1e-12)
        most = _MOST_BESIDE_FALL if falls & {position - 1, position, position + 1} else _MOST_ANYWHERE
        is_rollover = position in falls and 0 <= mwh < old_mwh / 10
        is_gap = seconds > 1.5 * usual_s
        if mwh > most * usual_mwh_per_s * seconds or (position in falls and not is_rollover):
            counts["resets and jumps of a running count, across which energy stays missing"] += 1
        elif is_gap and not (can_estimate and seconds <= HOUR_S):
            counts["gaps in a running count, across which energy stays missing"] += 1
        else:
            counts["rollovers of a running count"] += is_rollover
            counts["gaps in a running count, whose energy is spread evenly and marked as estimated"] += is_gap
            is_estimate = is_gap or reads[position + 1][0].extras.get("quality") == "estimated"
            extras = old.extras | {"quality": "estimated"} if is_estimate else old.extras
            parts = int(seconds // usual_s) if seconds % usual_s == 0 else 1
            for part in range(parts):
                time_s = old.time_s + part * usual_s
                yield old._replace(time_s=time_s, value=round(mwh, 12) / parts, length_s=seconds / parts, extras=extras)


def _good_reads(points: list[Point]) -> Iterator[tuple[Point, float]]:
    """Loggers write 0 for a failed read. It is a reset only if the count then goes on from below where it was."""
    zeros: list[tuple[Point, float]] = []
    last_mwh = 0.0
    for point in points:
        if point.value == 0 and last_mwh:
            zeros.append((point, 0))
        elif point.value is not None:
            yield from zeros if point.value < last_mwh else ()
            yield point, point.value
            zeros, last_mwh = [], point.value
