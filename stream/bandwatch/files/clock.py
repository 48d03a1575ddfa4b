"""From what a wall clock showed to an instant, on days of 23, 24 and 25 hours."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo

from bandwatch.files.source import quoted
from bandwatch.files.stamps import DATE_ORDERS, EPOCH, Stamp, parse_clock, parse_stamp
from bandwatch.records.times import DAY_S, HOUR_S

#: A mark after the number, as in 02X, means the repeated hour.
HOUR_LABEL = re.compile(
    r"(?:he|hb|h|hr|hour ?ending|hour ?beginning|hour)?[ _-]?(\d\d?)(?:\.0)? ?(x|\*|r|b|dst)?", re.I
)
_SECOND, _HOUR, _DAY = timedelta(seconds=1), timedelta(hours=1), timedelta(days=1)


class SkippedTime(ValueError):
    """No clock showed it, since the clocks went forward."""


@dataclass
class _RepeatedHour:
    """How far one series has got through the hour that repeats when the clocks go back."""

    furthest: float = -DAY_S
    has_repeated: bool = False
    went_back: bool = False


@dataclass
class Clock:
    zone: tzinfo | None
    orders: tuple[str, ...] = DATE_ORDERS
    #: Whether the stamps are the ends of intervals.
    ends: bool = False
    repeated_hour: str | None = None
    hour_numbers: str | None = None
    newest_first: bool = False
    #: The hour labels seen on each day that the clocks change, in the file's order.
    labels: dict[datetime, list[str]] = field(default_factory=dict)
    _repeated_hours: dict[Hashable, _RepeatedHour] = field(default_factory=dict)

    def stamp(self, date_text: str, clock_text: str = "") -> Stamp:
        wall, zone = parse_stamp(date_text, self.orders)
        if clock_text:
            since_midnight, own_zone = parse_clock(clock_text)
            wall, zone = _midnight(wall) + since_midnight, own_zone or zone
        return Stamp(wall, zone or self.zone)

    def parse_s(self, text: str) -> float:
        """The instant that a whole date and time names."""
        return self.instant_s(self.stamp(text))

    def instant_s(self, stamp: Stamp, series: Hashable = None, fold: int | None = None) -> float:
        """In a repeated hour, `fold` says which of the two is meant, or else the order of the rows of `series` does."""
        wall, zone = stamp.wall, zone_of(stamp)
        wall_s = (wall - EPOCH).total_seconds()
        before_s, after_s = _offsets_s(wall, zone)
        closes = False
        if self.ends:
            # An interval may end at 02:00 though no clock showed it, or at the first of two.
            early_s, late_s = _offsets_s(wall - _SECOND, zone)
            closes = early_s == late_s if self.newest_first else before_s == after_s
            if before_s <= after_s and early_s >= late_s:
                before_s, after_s = early_s, late_s
        if before_s < after_s:
            raise SkippedTime(
                f"{wall:%Y-%m-%d %H:%M} was skipped when the clocks went forward in {zone}; "
                "if the file keeps standard time all year, give --timezone OFFSET@FILE"
            )
        if before_s > after_s and (self._fold(wall, series, closes) if fold is None else fold):
            return wall_s - after_s
        return wall_s - before_s

    def length_s(self, start_s: float, end: Stamp) -> float:
        """From a reading's start to the first instant that its end can mean."""
        wall_s, zone = (end.wall - EPOCH).total_seconds(), zone_of(end)
        offsets_s = {*_offsets_s(end.wall, zone), *_offsets_s(end.wall - _SECOND, zone)}
        lengths_s = [length_s for offset_s in offsets_s if (length_s := wall_s - offset_s - start_s) > 0]
        if not lengths_s:
            raise ValueError("the end is not after the start")
        # Some utilities name the last minute or second within the interval, as in 00:00 to 00:14.
        length_s = min(lengths_s)
        return next((length_s + short_s for short_s in (1, 60) if (length_s + short_s) % 300 == 0), length_s)

    def hour_start_s(self, date_text: str, label: str, series: Hashable = None) -> float:
        """The start of a numbered hour."""
        day = self.stamp(date_text)
        midnight, zone = _midnight(day.wall), zone_of(day)
        index, is_repeat = self._hour_index(label)
        hours = self.hours_in(date_text)
        if hours != 24 and self.is_counted(midnight, hours):
            if index >= hours:
                raise SkippedTime(f"{midnight:%Y-%m-%d} has only {hours} hours, so none is {quoted(label)}")
            return midnight.replace(tzinfo=zone).timestamp() + index * HOUR_S
        walls = [midnight + hour * _HOUR for hour in range(24)] if hours != 24 else []
        changed = next((wall for wall in walls if len(set(_offsets_s(wall, zone))) > 1), None)
        wall, seen = midnight + index * _HOUR, self._seen(midnight)
        fold = 0 if any(repeat or hour == 24 for hour, repeat in seen) else None
        if is_repeat or index == 24:
            if hours != 25 or changed is None or (is_repeat and wall != changed):
                raise ValueError(
                    f"hour {quoted(label)} does not repeat on {midnight:%Y-%m-%d} in {zone}; "
                    "if the zone is wrong, give --timezone ZONE@FILE"
                )
            wall, fold = changed, 1
        elif hours == 23 and wall == changed and self.ends and (index - 1, False) not in seen:
            # The hour from 01:00 ends at 03:00, and is numbered either 2 or 3.
            wall -= _HOUR
        return replace(self, ends=False).instant_s(Stamp(wall, zone), series, fold)

    def hours_in(self, date_text: str) -> int:
        day = self.stamp(date_text)
        start = _midnight(day.wall).replace(tzinfo=zone_of(day))
        return round(((start + _DAY).timestamp() - start.timestamp()) / HOUR_S)

    def is_counted(self, midnight: datetime, hours: int) -> bool:
        """Whether the day's hours are numbered on from midnight, rather than by the clock."""
        if self.hour_numbers is not None:
            return self.hour_numbers == "counted"
        indexes = [index for index, _ in self._seen(midnight)]
        if indexes and hours == 25:
            return 24 in indexes and _is_monotonic(indexes)
        if indexes and (23 in indexes or not {1, 2} <= set(indexes) or 22 in indexes):
            return {1, 2} <= set(indexes) and 23 not in indexes
        raise ValueError(
            f"{midnight:%Y-%m-%d} has {hours} hours, and how they are numbered is not clear; "
            "give --hour-numbers clock or --hour-numbers counted"
        )

    def _seen(self, midnight: datetime) -> list[tuple[int, bool]]:
        return [self._hour_index(label) for label in self.labels.get(midnight, ()) if self.is_hour(label)]

    def is_hour(self, label: str) -> bool:
        found = HOUR_LABEL.fullmatch(label)
        return found is not None and 0 <= int(found[1]) - self.ends <= 24

    def _hour_index(self, label: str) -> tuple[int, bool]:
        found = HOUR_LABEL.fullmatch(label)
        if found is None or not self.is_hour(label):
            raise ValueError(f"{quoted(label)} is not an hour {'ending, 1 to 24' if self.ends else 'from 0 to 23'}")
        return int(found[1]) - self.ends, found[2] is not None

    def _fold(self, wall: datetime, series: Hashable, closes: bool) -> int:
        """0 for the first of a repeated hour, 1 for the second. `closes` marks its last time in the file's order."""
        if self.repeated_hour is None:
            raise ValueError(
                f"{wall:%Y-%m-%d %H:%M} came twice, as the clocks went back; give --repeated-hour in-order, "
                "first or second, or --timezone OFFSET@FILE if the file keeps standard time"
            )
        if self.repeated_hour != "in-order":
            return int(self.repeated_hour == "second")
        progress = self._repeated_hours.setdefault((series, wall.date()), _RepeatedHour())
        position = (wall - EPOCH).total_seconds() % DAY_S * (-1 if self.newest_first else 1)
        progress.went_back |= position < progress.furthest
        is_later = progress.went_back or position == progress.furthest or (closes and progress.has_repeated)
        progress.furthest = max(progress.furthest, position)
        progress.has_repeated |= is_later
        return int(is_later != self.newest_first)


def is_repeated(stamp: Stamp) -> bool:
    before_s, after_s = _offsets_s(stamp.wall, zone_of(stamp))
    return before_s > after_s


def zone_of(stamp: Stamp) -> tzinfo:
    if stamp.zone is None:
        raise ValueError(f"{stamp.wall} has no time zone; give --timezone, such as America/Chicago, EST or UTC")
    return stamp.zone


def _midnight(wall: datetime) -> datetime:
    return wall.replace(hour=0, minute=0, second=0, microsecond=0)


def _offsets_s(wall: datetime, zone: tzinfo) -> tuple[float, float]:
    """Before and after a change of the clocks; the same, where there is none."""
    before, after = zone.utcoffset(wall), zone.utcoffset(wall.replace(fold=1))
    assert before is not None and after is not None
    return before.total_seconds(), after.total_seconds()


def _is_monotonic(numbers: Sequence[int]) -> bool:
    return list(numbers) in (sorted(numbers), sorted(numbers, reverse=True))
