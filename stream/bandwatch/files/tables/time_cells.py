"""Rewriting the ways in which exports pack or mark a time, so that each cell holds one plain date or time."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial

from bandwatch.files.stamps import is_clock, is_written_date, parse_clock, split_range
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.time_columns import SAMPLE_ROWS
from bandwatch.files.tables.titles import Column, is_time

_HHMM = re.compile(r"(([01]?\d|2[0-4])?[0-5])?[05]")
_PACKED_DATE = re.compile(r"(\d\d?)([0-3]\d)(\d\d|20\d\d)")
_MARK = re.compile(r"(?<=\d:\d\d)(.{0,6}?) ?(?:\*|x|(?<=02:00 )dst)$", re.I)


def with_plain_times(columns: list[Column], table: Table) -> tuple[list[Column], Table]:
    columns = list(columns)
    for column in columns[:20]:
        # A data frame writes whole numbers as 15.0.
        if (is_time(column.key) or column.title.casefold() == "in") and table.mostly(_has_point_zero, column.index, 20):
            table = table.rewritten(column, lambda text: text.removesuffix(".0"))
    has_dates = any(table.mostly(_is_date, column.index, 20) for column in columns[:20])
    clocks = (column for column in columns[:20] if has_dates and re.search("time|hour|hr|start|end", column.key))
    hhmm = [column for column in clocks if is_time(column.key) and _holds_hhmm(table.texts(column.index, SAMPLE_ROWS))]
    is_packed_date = partial(_is_packed_date, may_be_serial=not hhmm)
    is_mv90 = {"recorder id", "in"} <= {column.title.casefold() for column in columns}
    minute = next((column for column in columns if column.key in ("minute", "min")), None)
    for position, column in enumerate(columns[:20]):
        texts = table.texts(column.index, SAMPLE_ROWS)
        if _holds_ranges(texts):
            columns[position] = replace(column, key="start")
            end, table = table.with_column(column, "end", partial(_end, column.index))
            table = table.rewritten(column, lambda text: (split_range(text) or [text])[0])
            columns.append(end)
        elif not is_time(column.key):
            continue
        elif re.search("date|day", column.key) and table.mostly(is_packed_date, column.index, SAMPLE_ROWS):
            table = table.rewritten(column, _unpacked_date)
        elif column in hhmm:
            table = table.rewritten(column, _unpacked_clock)
            columns[position] = replace(column, key="hourending") if is_mv90 else column
        elif minute and column.key in ("hour", "hr") and table.mostly(str.isdecimal, column.index):
            columns[position] = replace(column, key="time")
            table = table.mapped(partial(_with_minute, column.index, minute.index))
        elif any(map(_MARK.search, table.texts(column.index))):
            repeat, table = table.with_column(column, "repeatedhourflag", partial(_is_marked, column.index))
            table = table.rewritten(column, partial(_MARK.sub, r"\1"))
            columns.append(repeat)
    is_joined = minute and any(column.key == "time" and column.name.lower() in ("hour", "hr") for column in columns)
    return [column for column in columns if not (is_joined and column == minute)], table


def _with_minute(hour: int, minute: int, row: Row) -> Row:
    clock = f"{row.cell(hour)}:{row.cell(minute).rjust(2, '0') if row.cell(minute) else ''}"
    return row._replace(cells=[*row.cells[:hour], clock, *row.cells[hour + 1 :]])


def _has_point_zero(text: str) -> bool:
    return text.endswith(".0") and text[:-2].isdigit()


def _is_date(text: str) -> bool:
    return is_written_date(text) or (text.isdigit() and 5 <= len(text) <= 8)


def _holds_ranges(texts: list[str]) -> bool:
    """04:00-05:00 may be a time with an offset. In a column of ranges, each end is soon after its start."""
    ranges = 0
    for start, end in filter(None, map(split_range, texts)):
        if is_written_date(end) or f"{start}-{end}" not in texts:
            ranges += 1
        elif len(texts) > 1 or "T" not in start:
            with suppress(ValueError):
                length = parse_clock(end)[0] - parse_clock(re.split(r"[ T](?=\d\d?:)", start)[-1])[0]
                ranges += timedelta() < length % timedelta(days=1) <= timedelta(hours=1)
    ends = {pair[1] for pair in map(split_range, texts) if pair}
    return 4 * ranges > 3 * len(texts) and (len(ends) > 1 or len(texts) == 1)


def _end(index: int, row: Row) -> str:
    start, end = split_range(row.cell(index)) or ("", "")
    if is_clock(end) and not is_clock(start):
        date = re.split(r"[ T](?=\d\d?:)", start)[0]
        return f"{date} {'24:00' if parse_clock(end)[0] == timedelta() else end}"
    return end


def _is_packed_date(text: str, may_be_serial: bool) -> bool:
    """As MV-90's 071525. 41525 is a spreadsheet's serial, unless the times beside it are packed too."""
    is_year_first = len(text) == 8 and text.startswith(("19", "20")) and text[4] in "01"
    is_serial = len(text) == 5 and "32874" < text < "55000" and (may_be_serial or text[3:] > "40")
    return not (is_year_first or is_serial) and len(text) != 7 and is_written_date(_unpacked_date(text))


def _unpacked_date(text: str) -> str:
    return "/".join(found.groups()) if (found := _PACKED_DATE.fullmatch(text)) else text


def _holds_hhmm(texts: list[str]) -> bool:
    fitting = [text for text in texts if _HHMM.fullmatch(text)]
    return 4 * len(fitting) > 3 * len(texts) and any(int(text) > 25 or len(text) == 4 for text in fitting)


def _unpacked_clock(text: str) -> str:
    return f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}" if text.isdigit() else text


def _is_marked(index: int, row: Row) -> str:
    return "Y" if _MARK.search(row.cell(index)) else "N"
