"""Which columns hold a table's times, and in what form."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import time
from typing import NamedTuple

from bandwatch.files.clock import HOUR_LABEL
from bandwatch.files.stamps import (
    DATE_ORDERS,
    is_clock,
    is_stamp,
    is_written_date,
    orders_that_fit,
    parse_clock,
    parse_stamp,
)
from bandwatch.files.tables.table import Table
from bandwatch.files.tables.titles import Column, is_time
from bandwatch.files.zones import zone_named

SAMPLE_ROWS = 300
_HOURLY = re.compile("hour|hr|^h[eb]$")
_PART = re.compile("(delivery|settlement|trading|opr)?(interval|period|quarter|int)(number|no|num|id)?")
#: By how many intervals a day of 23, 24 or 25 hours has, their length.
DAY_PARTS_S = {hours * 3600 // seconds: seconds for hours in (23, 24, 25) for seconds in (300, 900, 1800)}


class TimeSource(NamedTuple):
    """A whole stamp is a `date` alone. A time of day or an hour's number is a `clock` beside it."""

    date: Column | None
    clock: Column | None = None
    is_hour_number: bool = False

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.clock, self.date) if column is not None]


@dataclass
class TimeColumns:
    first: TimeSource | None = None
    #: The end, where a row has a start as well.
    last: TimeSource | None = None
    #: Columns such as `HE 14` or `13:15`, where a row is a day.
    across: list[Column] = field(default_factory=list)
    #: A column that gives each row's zone, such as EDT.
    zone: Column | None = None
    #: A column that numbers the intervals within each hour, or each day.
    part: Column | None = None
    #: A column that says Y in the second of a repeated hour.
    repeat: Column | None = None
    #: Whether the rows are hours: they are numbered so, or a title says so and the stamps agree.
    is_hourly: bool = False
    #: Whether part of the time was not found, so that all the rows of a day or an hour would get the same time.
    is_incomplete: bool = False

    @property
    def columns(self) -> list[Column]:
        return [column for when in (self.first, self.last) if when for column in when.columns] + self.across

    @property
    def by_hour_number(self) -> bool:
        return not is_clock(self.across[0].name) if self.across else bool(self.first and self.first.is_hour_number)

    @property
    def edge(self) -> str | None:
        """What the titles say of the first time."""
        if self.across:
            prefix = self.across[0].key.rstrip("0123456789")
            return {"he": "end", "hourending": "end", "hb": "beginning", "hourbeginning": "beginning"}.get(prefix)
        if self.last is not None:
            return "beginning"
        return next((column.edge for column in self.columns if column.edge), None)


def find_times(columns: list[Column], table: Table) -> TimeColumns:
    titled = [column for column in columns if is_time(column.key)]
    forms = {column: _form(column, table) for column in titled}
    if not {"stamp", "date"} & set(forms.values()):
        forms |= _untitled([column for column in columns if column not in forms], table)
    # A column that was named comes first, then one in a stated zone, then one that says which edge it is.
    empty = {column for column in forms if not table.texts(column.index, SAMPLE_ROWS)}
    ranked = sorted(forms, key=lambda column: (not column.chosen, column in empty, not column.zone, not column.edge))
    starts, ends = ([c for c in ranked if (c.edge == "end") == is_end and forms[c]] for is_end in (False, True))
    dates = [column for column in (*starts, *ends) if forms[column] == "date"]

    def when(side: list[Column]) -> TimeSource | None:
        if best := next((column for column in side if forms[column] != "date"), None):
            if forms[best] == "stamp":
                return TimeSource(best)
            date = next((column for column in side if column in dates), dates[0] if dates else None)
            return TimeSource(date, best, forms[best] == "hour")
        return None

    first, last = when(starts), when(ends)
    if first is None and last is None and (across := _across(columns)):
        return TimeColumns(
            TimeSource(dates[0] if dates else None), across=across, is_hourly=not is_clock(across[0].name)
        )
    if last is None:
        last = next((TimeSource(column) for column in ends if not (first and column in first.columns)), None)
    if first is None:
        first = next((TimeSource(column) for column in starts if not (last and column in last.columns)), None)
    if first and last and _names_one_edge(first, last, table):
        first, last = last, None
    if first is None:
        first, last = last, None
    found = TimeColumns(first, last, zone=_zone_column(columns, first, table))
    found.repeat = next((column for column in columns if column.key == "repeatedhourflag"), None)
    if first is not None:
        is_day = first.clock is None and first.date in dates
        parts = [column for column in columns if _PART.fullmatch(column.key) and column not in found.columns]
        for column in parts if last is None else ():
            count = highest_number(column, table)
            if (first.is_hour_number and 0 < count <= 12) or (is_day and count in DAY_PARTS_S):
                found.part = column
        found.is_hourly = not found.part and (first.is_hour_number or _is_hourly_by_title(found.columns, table))
        has_leftover = any(form is None and column not in empty for column, form in forms.items())
        has_no_clock = is_day and not any(map(_shows_a_time, table.texts(first.columns[0].index, SAMPLE_ROWS)))
        found.is_incomplete = not found.part and (has_no_clock or (has_leftover and (is_day or first.is_hour_number)))
    return found


def _is_hourly_by_title(columns: list[Column], table: Table) -> bool:
    """The stamps outrank the title, and so does --interval where a single stamp cannot confirm it."""
    if not any(_HOURLY.search(column.key) for column in columns):
        return False
    texts = table.texts(columns[0].index)
    if len(texts) == 1 and table.source.hints.interval_s:
        return False
    minutes = set()
    for text in texts[:5000]:
        with suppress(ValueError):
            since_midnight = parse_clock(text)[0] if is_clock(text) else None
            orders = orders_that_fit([text])[:1]
            minutes.add(
                parse_stamp(text, orders).wall.minute if since_midnight is None else since_midnight.seconds // 60 % 60
            )
    return len(minutes) <= 1


def highest_number(column: Column, table: Table) -> int:
    return max((int(text) for text in table.texts(column.index) if text.isdecimal() and len(text) < 4), default=0)


def _names_one_edge(first: TimeSource, last: TimeSource, table: Table) -> bool:
    """Whether a time that is not called a start is only the end again, perhaps in another zone."""
    start, end = first.columns[0], last.columns[0]
    if last.is_hour_number != first.is_hour_number:
        return last.is_hour_number
    is_same = start.zone != end.zone or table.texts(start.index, SAMPLE_ROWS) == table.texts(end.index, SAMPLE_ROWS)
    return is_same and not (start.edge or start.chosen)


def _zone_column(columns: list[Column], first: TimeSource | None, table: Table) -> Column | None:
    if first is None or first.is_hour_number or first.columns[0].zone:
        return None
    for text in table.texts(first.columns[0].index, 1):
        with suppress(ValueError):
            if (parse_clock(text) if first.clock else parse_stamp(text))[1] is not None:
                return None
    titled = (column for column in columns if column.key in ("timezone", "tz", "utcoffset", "offset"))
    return next((column for column in titled if any(map(zone_named, table.texts(column.index, SAMPLE_ROWS)))), None)


def _shows_a_time(text: str) -> bool:
    return ":" in text or (not is_written_date(text) and len(text) != 8)


def _form(column: Column, table: Table) -> str | None:
    texts = table.texts(column.index, SAMPLE_ROWS)
    is_hourly = _HOURLY.search(column.key)
    forms = Counter(
        "stamp" if is_stamp(text) else "clock" if is_clock(text) else "hour" if HOUR_LABEL.fullmatch(text) else None
        for text in texts
    )
    form = next((form for form, _ in forms.most_common() if form is not None), None)
    if form == "stamp" and all(map(_is_midnight, table.texts(column.index))):
        return "date"
    # A column of bad times is still the column of times, and each is reported.
    if form is None and column.edge and not is_hourly:
        return "stamp"
    return None if form == "hour" and not is_hourly else form


def _is_midnight(text: str) -> bool:
    for order in DATE_ORDERS:
        with suppress(ValueError):
            return parse_stamp(text, (order,)).wall.time() == time()
    return True


def _untitled(columns: list[Column], table: Table) -> dict[Column, str | None]:
    """Time columns that are known by their cells alone. Two of a kind with no titles are a start and an end."""

    def mostly(test: Callable[[str], bool], among: list[Column]) -> list[Column]:
        return [column for column in among if table.mostly(test, column.index, SAMPLE_ROWS)]

    stamps = mostly(is_written_date, columns[:20]) or mostly(_is_epoch_or_serial, columns[:1])
    clocks = mostly(is_clock, columns[:20])
    forms = {column: _form(column, table) for column in stamps + clocks}
    pair = clocks or stamps
    if len(pair) == 2 and not pair[1].title:
        forms[replace(pair[1], key="end")] = forms.pop(pair[1])
    return forms


def _is_epoch_or_serial(text: str) -> bool:
    return is_stamp(text) and (len(text) > 8 or not text.isdigit())


def _across(columns: list[Column]) -> list[Column]:
    if len(clocks := [column for column in columns if is_clock(column.name)]) > 1:
        return clocks
    hours = [column for column in columns if HOUR_LABEL.fullmatch(column.name)]
    # Bare numbers are meters, unless there is a day's worth.
    return hours if len(hours) >= 23 or not any(column.name[0].isdigit() for column in hours) else []
