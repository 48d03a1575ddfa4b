"""The times of a table's rows, once the head has shown how they are written."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import cache, cached_property
from itertools import pairwise
from statistics import median_low

from bandwatch.files.clock import HOUR_LABEL, Clock, SkippedTime, is_repeated, zone_of
from bandwatch.files.numbers import is_missing
from bandwatch.files.source import Unreadable, quoted
from bandwatch.files.stamps import EPOCH, AmbiguousDate, Stamp, has_date_order, orders_that_fit, parse_clock
from bandwatch.files.tables.table import BadCell, Row, Table
from bandwatch.files.tables.time_columns import DAY_PARTS_S, TimeColumns, TimeSource, highest_number
from bandwatch.files.tables.titles import Column
from bandwatch.records.times import HOUR_S, INTERVAL_S

_REMEMBERED_STAMPS = 100_000
#: How far before and after an interval's edge a stamp may be, and still stand for it.
_EARLY_S, _LATE_S = 10, 60


def clock_for(table: Table, dates: list[Column], titled: list[Column]) -> Clock:
    """Raises Unreadable if the columns' dates cannot be read without a flag."""
    source, hints = table.source, table.source.hints
    zone = source.choose("timezone", next((column.zone for column in titled if column.zone), None), hints.timezone)
    texts = [(column, text) for column in dates for text in table.texts(column.index) if has_date_order(text)]
    orders = (hints.date_order,) if hints.date_order else orders_that_fit(text for _, text in texts)
    clock = Clock(zone, orders, repeated_hour=hints.repeated_hour, hour_numbers=hints.hour_numbers)
    for column, text in texts if len(orders) > 1 else ():
        try:
            clock.stamp(text)
        except AmbiguousDate as error:
            line = next(row.line for row in table.head if row.cell(column.index) == text)
            raise Unreadable(str(error), line, column.label) from None
        except ValueError:
            continue
    return clock


class RowTimes:
    def __init__(self, table: Table, columns: TimeColumns, first: TimeSource, *, names_interval: bool) -> None:
        """`names_interval` is false where a time is an instant, and so neither a beginning nor an end."""
        self._table, self._columns, self._first = table, columns, first
        self._date_text = table.source.hints.constants.get("date", "")
        self._known_s: dict[tuple[str, str, bool | None], float] = {}
        self._by_hour_number = columns.by_hour_number
        if first.date is None and not self._date_text:
            raise Unreadable("has times of day but no dates; give --column date=COLUMN or --set date=2025-07-15")
        dates = [when.date for when in (first, columns.last) if when and when.date]
        self.clock = clock_for(table, dates, columns.columns)
        self._is_jittered = self._midnight_closes = False
        self._require_zone()
        self._is_jittered = names_interval and self._has_jitter()
        #: The length of the intervals that are numbered within each hour or day.
        self.part_s = self._part_s(columns.part) if columns.part else None
        self.clock.ends = (names_interval or self._by_hour_number) and self._edge() == "end"
        if self.clock.ends or table.source.hints.readings == "cumulative":
            self._midnight_closes = self._has_closing_midnights()
        self.clock.newest_first = self._runs_backwards()
        if self._by_hour_number:
            self._gather_hour_labels()
        #: Whether `time_s` gives the ends of intervals. A numbered hour is always given by its start.
        self.ends = self.clock.ends and not self._by_hour_number
        zones = (str(stamp.zone) for _, stamp in self._stamps(table.head[:1000]))
        table.source.understood["zone"] = ", ".join(dict.fromkeys(zones))
        edge = "end intervals" if self.clock.ends else "begin intervals"
        table.source.understood["stamps"] = edge if names_interval else "are instants"

    def time_s(self, row: Row, series: Hashable, across: Column | None = None) -> float:
        time_s, part = 0.0, self._columns.part
        if part and self.part_s:
            text = row.cell(part.index)
            whole_s = HOUR_S
            if not self._by_hour_number:
                with suppress(ValueError):
                    whole_s *= self.clock.hours_in(self._texts(row, self._first)[0])
            if not (text.isdecimal() and len(text) < 4 and 0 < int(text) * self.part_s <= whole_s):
                raise BadCell(part, f"{quoted(text)} is not the number of one of the intervals")
            time_s, series = (int(text) - 1) * self.part_s, (series, text)
        if self._starts_at_the_change(row):
            time_s -= HOUR_S
        return time_s + self._stamped_s(row, series, across)

    def _stamped_s(self, row: Row, series: Hashable, across: Column | None) -> float:
        texts, clock, repeat = self._texts(row, self._first, across), self.clock, self._columns.repeat
        is_second = None if repeat is None else row.cell(repeat.index).lower() in ("y", "yes", "true", "1")
        if (known_s := self._known_s.get((*texts, is_second))) is not None:
            return known_s
        if repeat is not None:
            clock = replace(clock, repeated_hour="second" if is_second else "first")
        try:
            if not texts[0] or (self._first.clock and not texts[1]):
                raise ValueError("the time is missing")
            if self._by_hour_number:
                time_s = clock.hour_start_s(*texts, series)
            else:
                time_s = self._instant_s(clock, self._on_grid(clock.stamp(*texts)), series, row)
        except ValueError as error:
            raise BadCell(self._at_fault(self._first, texts[0], across), error) from None
        # In a repeated hour the same text means two instants.
        if clock.repeated_hour != "in-order":
            if len(self._known_s) > _REMEMBERED_STAMPS:
                self._known_s.clear()
            self._known_s[*texts, is_second] = time_s
        return time_s

    def _instant_s(self, clock: Clock, stamp: Stamp, series: Hashable, row: Row) -> float:
        """A time in the skipped hour is the one after the change, if the rows go on from there and lack that one."""
        try:
            return clock.instant_s(stamp, series)
        except SkippedTime:
            later = stamp._replace(wall=stamp.wall + timedelta(hours=1))
            if self._columns.across or later.wall in self._walls or row.line >= self._table.head[-1].line:
                raise
            self._table.source.note(f"{stamp.wall} was skipped by the clocks, and is read as {later.wall}", "skipped")
            return clock.instant_s(later, series)

    @cached_property
    def _walls(self) -> set[datetime]:
        return {stamp.wall for _, stamp in self._stamps(self._table.head)}

    def _starts_at_the_change(self, row: Row) -> bool:
        """As 02:00 to 01:15 does: its start is by the clock before it went back."""
        if (last := self._columns.last) and not last.is_hour_number and "1:" in "".join(self._texts(row, last)):
            with suppress(ValueError):
                start, end = (self.clock.stamp(*self._texts(row, when)) for when in (self._first, last))
                is_backwards = timedelta() <= start.wall - end.wall < timedelta(hours=1)
                return is_backwards and is_repeated(end) and not is_repeated(start)
        return False

    def _has_jitter(self) -> bool:
        """Whether each interval has one row, stamped some seconds from its edge."""
        walls = {stamp.wall for _, stamp in self._stamps(self._table.head[:5000])}
        if not any(wall.second for wall in walls):
            return False
        seconds = sorted((wall - EPOCH).total_seconds() for wall in self._walls)
        near = sum((second + _EARLY_S) % INTERVAL_S < _EARLY_S + _LATE_S for second in seconds)
        gap_s = median_low([new - old for old, new in pairwise(seconds)] or [INTERVAL_S])
        # ERCOT's dispatch may run again within an interval, so its runs have no one length.
        is_dispatch = "ERCOT's dispatch" in self._table.source.understood.get("layout", "")
        if is_jittered := is_dispatch or (3 * near >= 2 * len(seconds) and gap_s > INTERVAL_S - _LATE_S):
            self._table.source.note("times are some seconds off the 5-minute grid, and are moved onto it")
        return is_jittered

    def _on_grid(self, stamp: Stamp) -> Stamp:
        if self._is_jittered:
            seconds = ((stamp.wall - EPOCH).total_seconds() + _EARLY_S) // INTERVAL_S * INTERVAL_S
            stamp = stamp._replace(wall=EPOCH + timedelta(seconds=seconds))
        if self._midnight_closes and stamp.wall.time() == time():
            return stamp._replace(wall=stamp.wall + timedelta(days=1))
        return stamp

    def _has_closing_midnights(self) -> bool:
        """Whether 00:00 stands for 24:00, since the times next to it are mostly near the end of its date."""
        if self._by_hour_number or self._columns.last or self._columns.part:
            return False
        if across := self._columns.across:
            clocks = [parse_clock(column.name)[0] for column in across]
            votes = int(clocks[-1] == timedelta() and clocks[0] < clocks[-2])
        else:
            votes = 0
            for pair in pairwise(stamp.wall for _, stamp in self._stamps(self._table.head[:20_000])):
                for midnight, other in (pair, pair[::-1]):
                    if midnight.time() == time() != other.time():
                        hours = (other - midnight) / timedelta(hours=1)
                        votes += (abs(hours - 24) <= 1) - (abs(hours) <= 1)
        if votes > 0:
            self._table.source.note("midnight follows its date's other times, so it is taken as the end of that date")
        return votes > 0

    def _part_s(self, part: Column) -> float:
        count = highest_number(part, self._table)
        if not self._by_hour_number:
            return DAY_PARTS_S[count]
        stated_s = HOUR_S / count if count in (4, 12) and len(self._table.head) > count else None
        length_s = self._table.source.choose("interval_s", stated_s, self._table.source.hints.interval_s)
        if length_s is None and count in (4, 12):
            return HOUR_S / count
        if length_s is None or length_s < 60:
            raise Unreadable("does not show how many intervals an hour has; give --interval", None, part.label)
        return length_s

    def end_s(self, row: Row, start_s: float, series: Hashable, *, of_reading: bool) -> float | None:
        """None if the row gives no end."""
        last = self._columns.last
        if last is None or is_missing(row.cell(last.columns[0].index)):
            return None
        date_text, clock_text = self._texts(row, last)
        try:
            if last.is_hour_number:
                return replace(self.clock, ends=True).hour_start_s(date_text, clock_text, (series, "end")) + HOUR_S
            end = self._on_grid(self.clock.stamp(date_text, clock_text))
            if last.clock and last.date == self._first.date and self._is_next_day(end, start_s):
                end = end._replace(wall=end.wall + timedelta(days=1))
            if of_reading:
                return start_s + self.clock.length_s(start_s, end)
            return self.clock.instant_s(end, (series, "end"))
        except ValueError as error:
            raise BadCell(self._at_fault(last, date_text), error) from None

    def step_s(self) -> float | None:
        """The least time between two rows of the head, if that could be the length of an interval."""
        step_s = min(self.gaps_s(self._table.head), default=0)
        return step_s if INTERVAL_S <= step_s <= HOUR_S else None

    def gaps_s(self, rows: list[Row]) -> list[float]:
        walls = sorted({stamp.wall for _, stamp in self._stamps(rows)})
        return [(new - old).total_seconds() for old, new in pairwise(walls)]

    def _is_next_day(self, end: Stamp, start_s: float) -> bool:
        """An end that is only a time of day may be past midnight, or in a repeated hour."""
        latest = replace(self.clock, repeated_hour="second", ends=True)
        with suppress(ValueError):
            return latest.instant_s(end) <= start_s
        return False

    def _texts(self, row: Row, when: TimeSource, across: Column | None = None) -> tuple[str, str]:
        date_text = self._date_text if when.date is None else row.cell(when.date.index)
        clock_text = across.name if across else row.cell(when.clock.index) if when.clock else ""
        if self._columns.zone is not None and (zone := row.cell(self._columns.zone.index)):
            return (date_text, f"{clock_text} {zone}") if clock_text else (f"{date_text} {zone}", "")
        return date_text, clock_text

    def _at_fault(self, when: TimeSource, date_text: str, across: Column | None = None) -> Column | None:
        with suppress(ValueError):
            self.clock.stamp(date_text)
            return across or when.clock or when.date
        return when.date

    def _stamps(self, rows: list[Row]) -> list[tuple[Row, Stamp]]:
        stamps = []
        for row in rows:
            date_text, clock_text = self._texts(row, self._first)
            with suppress(ValueError):
                stamp = self.clock.stamp(date_text, "" if self._by_hour_number else clock_text)
                stamps.append((row, self._on_grid(stamp)))
        return stamps

    def _require_zone(self) -> None:
        stamps = self._stamps(self._table.head[:1000])
        if stamps and all(stamp.zone is None for _, stamp in stamps):
            row, stamp = stamps[0]
            try:
                zone_of(stamp)
            except ValueError as error:
                raise Unreadable(str(error), row.line, self._first.date.label if self._first.date else None) from None

    def _runs_backwards(self) -> bool:
        stamps = self._stamps(self._table.head[:5000])
        keys = [(stamp.wall, _number(self._texts(row, self._first)[1]) * self._by_hour_number) for row, stamp in stamps]
        return not self._columns.across and sum((old > new) - (old < new) for old, new in pairwise(keys)) > 0

    def _edge(self) -> str:
        source, column = self._table.source, self._first.clock or self._first.date
        if self._columns.part and not self._by_hour_number:
            return "beginning"
        edge = source.choose("stamp", self._columns.edge, source.hints.stamp)
        if edge is not None:
            return edge
        if source.hints.readings == "cumulative" and not self._by_hour_number:
            # A register is read at an instant.
            return "beginning"
        texts = [across.name for across in self._columns.across] or (self._table.texts(column.index) if column else [])
        if self._by_hour_number:
            numbers = set(map(_number, texts))
            if (0 in numbers) != (24 in numbers):
                number, edge = (0, "beginning") if 0 in numbers else (24, "end")
                source.note(f"an hour is numbered {number}, so each is named by its {edge} (--stamp)")
                return edge
        elif not any(text.startswith("24:00") or " 24:00" in text or "T24:00" in text for text in texts):
            source.note("times are taken as the beginnings of intervals; if they are the ends, give --stamp end")
            return "beginning"
        raise Unreadable("does not say whether its times begin or end their intervals; give --stamp beginning or end")

    def _gather_hour_labels(self) -> None:
        table, across, labels = self._table, self._columns.across, self.clock.labels
        stamps, hours_in = self._stamps(table.head), cache(self.clock.hours_in)
        for row, stamp in stamps:
            date_text, label = self._texts(row, self._first)
            if stamp.zone and hours_in(date_text) != 24:
                seen = labels.setdefault(stamp.wall.replace(hour=0, minute=0, second=0), [])
                given = [column.name for column in across if not is_missing(row.cell(column.index))] or [label]
                seen += [label for label in given if label not in seen and self.clock.is_hour(label)]
        if stamps and not table.is_whole and not across:
            labels.pop(stamps[-1][1].wall, None)
        for day, seen in labels.items():
            with suppress(ValueError):
                hours = self.clock.hours_in(f"{day:%Y-%m-%d}")
                if seen and not self.clock.hour_numbers and self.clock.is_counted(day, hours):
                    table.source.note(f"the {hours} hours of {day:%Y-%m-%d} are counted from midnight (--hour-numbers)")


def _number(label: str) -> int:
    found = HOUR_LABEL.fullmatch(label)
    return -1 if found is None else int(found[1])
