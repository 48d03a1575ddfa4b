"""The price reports of MISO, PJM, ISO New England and SPP, as they are published."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from bandwatch.files.chunks import Item
from bandwatch.files.clock import HOUR_LABEL
from bandwatch.files.hints import Hints
from bandwatch.files.source import Source, Unreadable, listed
from bandwatch.files.stamps import is_written_date, orders_that_fit, parse_stamp
from bandwatch.files.tables.header import TOP_ROWS
from bandwatch.files.tables.reader import read_columns
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.titles import Column, key_of, market_in
from bandwatch.files.zones import zone_named
from bandwatch.records.times import HOUR_S, INTERVAL_S


class _Report(NamedTuple):
    header: Row
    #: Each title's column, by its letters and digits in lower case.
    indexes: dict[str, int]
    heading: list[str]
    body: Table


def read_price_report(table: Table) -> Iterator[Item] | None:
    """None if the table is no operator's."""
    for position, row in enumerate(table.head[:TOP_ROWS]):
        indexes = {_letters(cell): index for index, cell in enumerate(row.cells[:100])}
        for titles, read in _LAYOUTS:
            if titles <= indexes.keys():
                heading = [cell for above in table.head[:position] for cell in above.cells if cell]
                return read(_Report(row, indexes, heading, table.below_header(position, position + 1)))
    return None


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())


def _miso(report: _Report) -> Iterator[Item]:
    source, components = report.body.source, report.indexes["value"]
    date = next(filter(is_written_date, report.heading), None) or source.hints.constants.get("date")
    if date is None:
        raise Unreadable("is a MISO price report with no date above its header; give --set date=2025-07-15")
    if others := [text for text in report.body.texts(components) if text.upper() not in ("LMP", "MCC", "MLC")]:
        source.note(f"only the LMP rows are read, and not {listed(others)}")
    body = report.body.where(lambda row: row.cell(components).upper() == "LMP")
    hours = {cell: index for index, cell in enumerate(report.header.cells) if HOUR_LABEL.fullmatch(cell)}
    constants = {"market": _market(" ".join(report.heading), source), "date": date}
    meanings = {"node": report.indexes["node"], **hours}
    return _read(report._replace(body=body), meanings, [date], constants, timezone=zone_named("EST"))


def _pjm(report: _Report) -> Iterator[Item]:
    indexes, body = report.indexes, report.body
    market = "rt" if "totallmprt" in indexes else "da"
    meanings = {"interval_start": indexes["datetimebeginningutc"], "lmp": indexes[f"totallmp{market}"]}
    # One name can stand for several buses, so the node is the id.
    meanings["node"] = indexes["pnodeid"]
    if "versionnbr" in indexes:
        meanings["version"] = indexes["versionnbr"]
    if "rowiscurrent" in indexes:
        body = body.where(lambda row: row.cell(indexes["rowiscurrent"]).lower() not in ("false", "0"))
    stamps = body.texts(meanings["interval_start"])
    length_s = HOUR_S if market == "da" else _length_s(stamps, body.source)
    report = report._replace(body=body)
    return _read(report, meanings, stamps, {"market": market}, timezone=zone_named("UTC"), interval_s=length_s)


def _iso_new_england(report: _Report) -> Iterator[Item]:
    indexes = report.indexes
    body = report.body.where(lambda row: row.cell(indexes["h"]).upper() not in ("C", "H", "T"))
    names = {"date": "date", "hour_ending": "hourending", "node": "locationname", "lmp": "locationalmarginalprice"}
    return _read(
        report._replace(body=body),
        {meaning: indexes[name] for meaning, name in names.items()},
        body.texts(indexes["date"]),
        {"market": _market(" ".join(report.heading), body.source)},
        timezone=zone_named("EPT"),
        hour_numbers="clock",
        # The second of the two is 02X.
        repeated_hour="first",
    )


def _spp(report: _Report) -> Iterator[Item]:
    """Nothing inside says which market it is, but only the day-ahead one is hourly."""
    indexes, source = report.indexes, report.body.source
    names = {"interval_end": "gmtintervalend", "node": "settlementlocation", "lmp": "lmp"}
    stamps = report.body.texts(indexes["gmtintervalend"])
    length_s = _length_s(stamps, source)
    constants = {"market": "da" if length_s == HOUR_S else "rt"}
    meanings = {meaning: indexes[name] for meaning, name in names.items()}
    return _read(report, meanings, stamps, constants, timezone=zone_named("UTC"), interval_s=length_s)


_LAYOUTS = (
    ({"node", "value", "he1"}, _miso),
    ({"datetimebeginningutc", "pnodeid", "totallmprt"}, _pjm),
    ({"datetimebeginningutc", "pnodeid", "totallmpda"}, _pjm),
    ({"h", "date", "hourending", "locationname", "locationalmarginalprice"}, _iso_new_england),
    ({"gmtintervalend", "settlementlocation", "lmp"}, _spp),
)


def _market(heading: str, source: Source) -> str:
    market = market_in(heading) or source.hints.constants.get("market")
    if market is None:
        raise Unreadable("is a price report whose title does not name its market; give --set market=rt or market=da")
    return market


def _length_s(stamps: list[str], source: Source) -> float:
    minutes, order = [], _usual_order(stamps)
    for text in stamps:
        with suppress(ValueError):
            minutes.append(parse_stamp(text, (order,)).wall.minute)
    if any(minutes) or re.search("rtbm|five_?min", source.name.rpartition("/")[2], re.I):
        return INTERVAL_S
    if len(stamps) != 1:
        return HOUR_S
    if source.hints.interval_s is None:
        raise Unreadable("has a single time, which may be an hour's or 5 minutes'; give --interval 60 or --interval 5")
    return source.hints.interval_s


def _usual_order(dates: list[str]) -> str:
    """Month first, unless a spreadsheet has saved the dates in a way that cannot be."""
    orders = orders_that_fit(dates)
    return "mdy" if "mdy" in orders else orders[0]


def _read(
    report: _Report, meanings: Mapping[str, int], dates: list[str], constants: dict[str, str], **known: Any
) -> Iterator[Item]:
    """Flags for the user's own files do not reach an operator's, unless they name it."""
    table, cells = report.body, report.header.cells
    given = table.source.hints
    if (node := report.indexes.get(_letters(given.columns.get("node", "node")))) is not None:
        meanings = {**meanings, "node": node}
    known |= {"type": "price", "unit": "$/MWh", "date_order": _usual_order(dates)}
    known = {"decimal": "point" if table.delimiter == "," else given.decimal, "interval_s": None, **known}
    known = {name: getattr(given, name) if name in given.overrides else value for name, value in known.items()}
    constants = constants | {path: text for path, text in given.constants.items() if path in given.overrides}
    hints = Hints(constants=constants, overrides=given.overrides, **known)
    columns = [Column(index, cells[index], key_of(meaning), name=cells[index]) for meaning, index in meanings.items()]
    return read_columns(columns, replace(table, source=replace(table.source, hints=hints)), report.header.width)
