"""AEMO's dispatch and price files: a `C` title, then for each table an `I` header and its `D` rows.

A unit's table may also come plain, with one header and no such letters.
"""

from collections.abc import Callable, Iterator
from itertools import groupby
from operator import attrgetter

from bandwatch.files.chunks import Item, Located, Origin
from bandwatch.files.clock import Clock
from bandwatch.files.disk_sort import DiskSorter, Point
from bandwatch.files.fields import flag_values, name_from
from bandwatch.files.numbers import parse_number
from bandwatch.files.source import Unreadable
from bandwatch.files.tables.header import TOP_ROWS
from bandwatch.files.tables.reader import decimal_mark
from bandwatch.files.tables.row_times import clock_for
from bandwatch.files.tables.selection import without_totals
from bandwatch.files.tables.table import BadCell, Row, Table, parse_cell
from bandwatch.files.tables.titles import Column
from bandwatch.files.zones import zone_named
from bandwatch.records.times import INTERVAL_S, format_instant

_MARKET_TIME = zone_named("+10:00")
#: The tables that are read, and the column behind each field.
_TABLES = {
    ("DISPATCH", "UNIT_SOLUTION"): {"resource_id": "DUID", "target_mw": "TOTALCLEARED", "mw": "INITIALMW"},
    ("DISPATCH", "UNIT_SCADA"): {"resource_id": "DUID", "mw": "SCADAVALUE"},
    ("DISPATCH", "PRICE"): {"node": "REGIONID", "lmp": "RRP"},
}


class Aemo:
    """An interval's mean output needs the next row too, which may be anywhere, or in the next month's file."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._rows: DiskSorter[tuple[str, str]] = DiskSorter()

    def read(self, table: Table) -> Iterator[Item] | None:
        """None if the table is not AEMO's."""
        for position, row in enumerate(table.head[:TOP_ROWS]):
            titles = set(map(str.upper, row.cells))
            if row.cell(0).upper() == "I" and (row.cell(3).isdigit() or "SETTLEMENTDATE" in titles):
                return self._sections(without_totals(table))
            if {"SETTLEMENTDATE", "DUID"} <= titles:
                names = {path: name for each in _TABLES.values() for path, name in each.items() if name in titles}
                if names.keys() & {"mw", "target_mw"}:
                    body = without_totals(table.below_header(position, position + 1))
                    section = _Section(
                        row, {path: names[path] for path in names.keys() - {"node", "lmp"}}, body, self._rows
                    )
                    return (item for each in body.rows() for item in section.read(each))
        return None

    def _sections(self, table: Table) -> Iterator[Item]:
        source, section, last = table.source, None, ""
        has_section = is_skipping = False
        for row in table.rows():
            last = row.cell(1).upper()
            kind, name = row.cell(0).upper(), (row.cell(1).upper(), row.cell(2).upper())
            if kind == "I":
                is_skipping, has_section = name not in _TABLES, has_section or name in _TABLES
                section = None if is_skipping else _Section(row, _TABLES[name], table, self._rows)
                if is_skipping:
                    source.note(f"AEMO's table {' '.join(name)!a} is not read")
            elif kind == "D" and section is not None:
                yield from section.read(row)
            elif kind != "C" and not (kind == "D" and is_skipping) and (section or is_skipping or row.fault):
                yield source.problem(row.line, row.fault or "an AEMO row starts with C, I or D")
        if not has_section:
            raise Unreadable(f"holds none of the AEMO tables that are read: {', '.join(map(' '.join, _TABLES))}")
        if last != "END OF REPORT":
            source.note("has no END OF REPORT line, so it may have been cut short")

    def finish(self) -> Iterator[Located]:
        """The units' records, after the last file. With no reading at its end, an interval stays missing."""
        disagreements = 0
        for (type_, unit), points in self._rows.by_series():
            start = None
            for _, same in groupby(points, attrgetter("time_s")):
                runs = list(same)
                # Where AEMO intervened, the run marked 1 is the one that units followed.
                physical = [point for point in runs if point.extras["intervention"]] or runs
                end = next((point for point in reversed(physical) if point.value is not None), None)
                disagreements += len({point.value for point in physical} - {None}) > 1
                if end and type_ == "instruction":
                    yield Located(end.extras["record"], end.line, end.origin)
                elif start and end and end.time_s - start.time_s == INTERVAL_S:
                    assert start.value is not None and end.value is not None
                    record = {"type": "telemetry", "resource_id": unit, "interval_start": format_instant(start.time_s)}
                    yield Located(record | {"mw": round((start.value + end.value) / 2, 9)}, start.line, start.origin)
                start = end
        if disagreements:
            self._warn(f"AEMO: note: values on which rows disagree, and the later row is used: {disagreements:,}")


class _Section:
    def __init__(self, header: Row, names: dict[str, str], table: Table, rows: DiskSorter[tuple[str, str]]) -> None:
        self._source, self._rows, self._width = table.source, rows, header.width
        self._columns = {cell.upper(): Column(index, cell, "") for index, cell in enumerate(header.cells)}
        self._names = names = names | {"interval_start": "SETTLEMENTDATE"}
        if absent := [name for name in names.values() if name not in self._columns]:
            raise Unreadable(f"the header has no {' or '.join(absent)}", header.line)
        own = table
        if header.cell(0).upper() == "I":
            own = table.where(lambda row: row.cell(0).upper() == "D" and row.cell(2).upper() == header.cell(2).upper())
        table.source.understood |= {"layout": "AEMO's dispatch", "zone": str(_MARKET_TIME), "stamps": "end intervals"}
        table.source.understood["columns"] = ", ".join(f"{path} from {name}" for path, name in names.items())
        self._clock = Clock(_MARKET_TIME, clock_for(own, [self._columns["SETTLEMENTDATE"]], []).orders)
        numeric = [self._columns[names[path]] for path in ("target_mw", "mw", "lmp") if path in names]
        self._decimal = "point" if table.delimiter == "," else decimal_mark(own, numeric)
        self._is_sheet = table.delimiter is None
        self._origin = Origin(table.source.name, {path: self._columns[name].label for path, name in names.items()})
        hints = table.source.hints
        overrides = {path: text for path, text in hints.constants.items() if path in hints.overrides}
        self._overruled = flag_values("price" if "lmp" in names else "instruction", overrides, self._clock)
        if "target_mw" in names and "ramp_mw_per_min" in hints.constants.keys() - overrides.keys():
            self._source.note("the file gives its own ramps; to overrule them, end the flag's value with @FILE")

    def read(self, row: Row) -> Iterator[Item]:
        try:
            if row.fault or row.width > self._width or (len(row.cells) < self._width and not self._is_sheet):
                raise BadCell(None, row.fault or f"the row has {len(row.cells)} cells where {self._width} are expected")
            yield from self._records(row)
        except BadCell as error:
            yield self._source.problem(row.line, error, error.column)

    def _records(self, row: Row) -> Iterator[Located]:
        names = self._names
        start_s = parse_cell(row, self._columns["SETTLEMENTDATE"], self._clock.parse_s) - INTERVAL_S
        owner = parse_cell(row, self._columns[names.get("node") or names["resource_id"]], name_from)
        values = {path: self._number(row, names[path]) for path in ("lmp", "target_mw", "mw") if path in names}
        start, run = format_instant(start_s), {"intervention": bool(self._number(row, "INTERVENTION"))}
        if "mw" in values:
            self._rows.add(("telemetry", owner), Point(start_s, values["mw"], None, run, row.line, self._origin))
        # Prices come from the run without the intervention.
        if values.get("lmp") is not None and not run["intervention"]:
            record = {"type": "price", "node": owner, "interval_start": start, "lmp": values["lmp"]}
            yield Located(record | self._overruled, row.line, self._origin)
        if "target_mw" in values:
            target_mw, initial_mw = values["target_mw"], values.get("mw")
            record = {"type": "instruction", "resource_id": owner, "interval_start": start, "target_mw": target_mw}
            is_falling = target_mw is not None and initial_mw is not None and target_mw < initial_mw
            if (mw_per_hour := self._number(row, "RAMPDOWNRATE" if is_falling else "RAMPUPRATE")) is not None:
                record["ramp_mw_per_min"] = round(mw_per_hour / 60, 9)
            extras = run | {"record": record | self._overruled}
            self._rows.add(("instruction", owner), Point(start_s, target_mw, None, extras, row.line, self._origin))
        if None in values.values():
            self._source.note(f"empty values stay missing, such as on line {row.line}", topic="missing")

    def _number(self, row: Row, name: str) -> float | None:
        column = self._columns.get(name)
        return None if column is None else parse_cell(row, column, lambda text: parse_number(text, self._decimal))
