"""Reading a table that is in one of the operators' `layouts`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from bandwatch.files.chunks import Item
from bandwatch.files.hints import Hints
from bandwatch.files.source import Source, Unreadable, listed
from bandwatch.files.stamps import is_written_date, orders_that_fit, parse_stamp
from bandwatch.files.tables.header import TOP_ROWS, holds_units
from bandwatch.files.tables.layouts import LAYOUTS, Layout
from bandwatch.files.tables.qualifiers import FINAL_VERSION, PRELIMINARY
from bandwatch.files.tables.reader import read_columns
from bandwatch.files.tables.selection import chosen_rows, with_width, without_totals
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.titles import Column, key_of, market_in
from bandwatch.files.zones import zone_named
from bandwatch.records.times import HOUR_S, INTERVAL_S

#: AEMO settled by the half-hour up to this time, and by 5 minutes after it.
_LAST_HALF_HOUR = datetime(2021, 10, 1)  # noqa: DTZ001


def read_report(table: Table) -> Iterator[Item] | None:
    """None if the table is no operator's."""
    for position, row in enumerate(table.head[:TOP_ROWS]):
        indexes = {_letters(cell): index for index, cell in enumerate(row.cells[:300])}
        for layout in LAYOUTS:
            needed = [title for title in (*layout.columns.values(), *layout.marks) if not title.endswith("?")]
            if all(_index(title, indexes) is not None for title in needed):
                heading = [cell for above in table.head[:position] for cell in above.cells if cell]
                # A row of units is passed over only if it repeats the layout's own.
                has_units = any(
                    {"$/MWh", "MW"} & set(below.cells) and holds_units(below)
                    for below in table.head[position + 1 :][:1]
                )
                return _read(layout, row, indexes, heading, table.below_header(position, position + 1 + has_units))
    return None


def _letters(title: str) -> str:
    return re.sub(r"[\W_]|(?<=^he)[ _]?0", "", title.lower())


def _index(title: str, indexes: dict[str, int]) -> int | None:
    return next((indexes[each] for each in title.removesuffix("?").split("|") if each in indexes), None)


def _read(layout: Layout, header: Row, indexes: dict[str, int], heading: list[str], body: Table) -> Iterator[Item]:
    """Flags for the user's own files do not reach an operator's, unless they name it."""
    source, given = body.source, body.source.hints
    source.understood["layout"] = layout.name
    found = {name: index for name, title in layout.columns.items() if (index := _index(title, indexes)) is not None}
    for name in given.columns.keys() & ({"node", "lmp"} if "columns" in given.overrides else {"node"}) & found.keys():
        found[name] = indexes.get(_letters(given.columns[name]), found[name])
    if "where" in given.overrides:
        body = chosen_rows([Column(index, cell, "") for index, cell in enumerate(header.cells)], body)
    body = _wanted_rows(layout, indexes, body)

    constants, time = (
        {},
        next((found[name] for name in ("date", "interval_start", "interval_end") if name in found), None),
    )
    if time is None:
        constants["date"] = next(filter(is_written_date, heading), None) or given.constants.get("date", "")
        if not constants["date"]:
            raise Unreadable(f"has {layout.name} with no date above its header; give --set date=2025-07-15")
    stamps = [constants["date"]] if time is None else body.texts(time)
    orders = orders_that_fit(stamps)
    # Month first, unless a spreadsheet has saved the dates in a way that cannot be.
    order = "mdy" if "mdy" in orders else orders[0]
    length_s: float | None = layout.minutes and layout.minutes * 60
    lengths = []
    if "settlementdate" in indexes and time is not None and _leaves_half_hours(stamps, order, indexes, body):
        origin, body = Column(time, header.cells[time], ""), with_width(without_totals(body), header.width)
        column, body = body.with_column(origin, "minutes", lambda row: _aemo_minutes(row.cell(origin.index), order))
        lengths.append(column)
    elif length_s is None and not {"interval_start", "interval_end"} <= found.keys():
        length_s = _length_s(stamps, order, source)
    if layout.market in ("rt", "da"):
        constants["market"] = layout.market
    elif layout.market == "hourly_is_da":
        constants["market"] = "da" if length_s == HOUR_S else "rt"
    elif layout.market == "heading":
        constants["market"] = market_in(" ".join(heading)) or given.constants.get("market", "")
        if not constants["market"]:
            raise Unreadable(
                "is a price report whose title does not name its market; give --set market=rt or market=da"
            )
    if layout.is_revised and not PRELIMINARY.search(" ".join([*heading, source.name.rpartition("/")[2]])):
        constants["version"] = FINAL_VERSION

    known: dict[str, Any] = {
        "type": layout.market and "price",
        "unit": "$/MWh" if layout.market else "MW",
        "timezone": zone_named(layout.zone),
        "date_order": order,
        "decimal": "point" if body.delimiter == "," else given.decimal,
        "interval_s": length_s,
        "repeated_hour": given.repeated_hour,
        "stamp": None,
        **layout.hints,
    }
    known = {name: getattr(given, name) if name in given.overrides else value for name, value in known.items()}
    constants |= {path: text for path, text in given.constants.items() if path in given.overrides}
    hints = Hints(constants=constants, overrides=given.overrides, **known)
    columns = [Column(index, header.cells[index], key_of(name), name=name) for name, index in found.items()]
    return read_columns(
        columns + lengths, replace(body, source=replace(source, hints=hints)), header.width + len(lengths)
    )


def _wanted_rows(layout: Layout, indexes: dict[str, int], body: Table) -> Table:
    tests = [(indexes[title], re.compile(form, re.I)) for title, form in layout.rows.items() if title in indexes]

    def is_wanted(row: Row) -> bool:
        if row.cell(0)[:1].isalpha() and " " in row.cell(0) and row.width == 1:
            body.source.note(f"remarks are not read, such as line {row.line}", topic="remarks")
            return False
        for index, form in tests:
            if not form.fullmatch(text := row.cell(index)):
                if text.upper() not in ("MCC", "MLC", "MCE", "MCL", "C", "H", "T"):
                    body.source.note(f"rows with {listed([text])} in column {index + 1} are not read")
                return False
        return True

    return body.where(is_wanted)


def _aemo_minutes(text: str, order: str) -> str:
    with suppress(ValueError):
        return "30" if parse_stamp(text, (order,)).wall <= _LAST_HALF_HOUR else "5"
    return ""


def _leaves_half_hours(stamps: list[str], order: str, indexes: dict[str, int], body: Table) -> bool:
    """Whether AEMO's half-hour prices are followed by 5-minute ones, or may be beyond the head."""
    minutes: dict[str, set[int]] = {"30": set(), "5": set()}
    for text in stamps:
        if length := _aemo_minutes(text, order):
            minutes[length].add(parse_stamp(text, (order,)).wall.minute)
    # Dispatch prices were for 5 minutes before then too, and have no PERIODTYPE.
    has_half_hours = minutes["30"] == {0, 30} or (minutes["30"] == {0} and "periodtype" in indexes)
    return has_half_hours and bool(minutes["5"] - {0, 30} if minutes["5"] else not body.is_whole)


def _length_s(stamps: list[str], order: str, source: Source) -> float:
    minutes = set()
    for text in stamps:
        with suppress(ValueError):
            minutes.add(parse_stamp(text, (order,)).wall.minute)
    if minutes == {0, 30}:
        return HOUR_S / 2
    if any(minutes) or re.search("rtbm|(five|5)_?min", source.name.rpartition("/")[2], re.I):
        return INTERVAL_S
    if len(stamps) != 1:
        return HOUR_S
    if source.hints.interval_s is None:
        raise Unreadable("has a single time, which may be an hour's or 5 minutes'; give --interval 60 or --interval 5")
    return source.hints.interval_s
