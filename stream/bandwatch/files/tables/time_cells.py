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
    has_dates = any(table.mostly(_is_date, column.index, 20) for column in columns[:20])
    is_mv90 = {"recorder id", "in"} <= {column.title.casefold() for column in columns}
    for position, column in enumerate(columns[:20]):
        texts = table.texts(column.index, SAMPLE_ROWS)
        if _holds_ranges(texts):
            columns[position] = replace(column, key="start")
            end, table = table.with_column(column, "end", partial(_end, column.index))
            table = table.rewritten(column, lambda text: (split_range(text) or [text])[0])
            columns.append(end)
        elif not is_time(column.key):
            continue
        elif re.search("date|day", column.key) and table.mostly(_is_packed_date, column.index, SAMPLE_ROWS):
            table = table.rewritten(column, _unpacked_date)
        elif has_dates and re.search("time|hour|hr|start|end", column.key) and _holds_hhmm(texts):
            table = table.rewritten(column, _unpacked_clock)
            columns[position] = replace(column, key="hourending") if is_mv90 else column
        elif any(map(_MARK.search, table.texts(column.index))):
            repeat, table = table.with_column(column, "repeatedhourflag", partial(_is_marked, column.index))
            table = table.rewritten(column, partial(_MARK.sub, r"\1"))
            columns.append(repeat)
    return columns, table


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


def _is_packed_date(text: str) -> bool:
    """As MV-90's 071525. No spreadsheet serial since 2019 is also such a date."""
    is_year_first = len(text) == 8 and text.startswith(("19", "20")) and text[4] in "01"
    is_serial = len(text) == 5 and "40000" < text < "50000" and text[3:] > "40"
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
