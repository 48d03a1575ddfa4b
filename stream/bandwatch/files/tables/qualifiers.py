"""Columns that qualify a row's value and are known by their cells: its unit, length, quality, finality and flow."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bandwatch.files.clock import HOUR_LABEL
from bandwatch.files.numbers import is_missing
from bandwatch.files.source import Unreadable, listed
from bandwatch.files.stamps import is_clock
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.time_columns import SAMPLE_ROWS
from bandwatch.files.tables.titles import Column, flow_named, is_known, key_of
from bandwatch.files.units import is_foreign_unit, unit_named

#: Preliminary values have version 0, so this one replaces them in any order.
FINAL_VERSION = "1"
PRELIMINARY = re.compile("prelim|provisional|unverified|ex.?ante", re.I)
_FINAL = re.compile("final|verified|ex.?post", re.I)
_UNIT_TITLES = re.compile(
    "units?|un|uom|(usage|reading|consumption|energy|value|measurement)(units?|uom)|units?ofmeas.*"
)
_LENGTH_TITLES = re.compile("(reading|read)?(interval|duration|length|resolution|period)+(s|sec|seconds)?")
_LENGTH = re.compile(r"(?:pt)?(\d{1,4})[ -]?(m|mins?|minutes?|h|hrs?|hours?|s|secs?|seconds?|)", re.I)
_QUALITY_TITLES = re.compile("estimat|status|flag|read(ing)?type|notes?$")
_BARE_LENGTHS = {"5", "10", "15", "30", "60", "300", "600", "900", "1800", "3600"}


def with_qualifiers(columns: list[Column], table: Table) -> tuple[list[Column], Table]:
    """Such columns get the key of what they hold, and cells that can be read as that."""
    keys, found = {column.key for column in columns}, []
    has_values = any(c.measure or is_clock(c.name) or HOUR_LABEL.fullmatch(c.name) for c in columns)
    for column in columns:
        texts = [text for text in table.texts(column.index, SAMPLE_ROWS) if not is_missing(text)]
        if has_values and not column.chosen and _holds_flows(column, table):
            table = table.mapped(partial(_with_flow, column))
            continue
        if column.chosen or column.measure:
            pass
        elif holds_units(column, table):
            column = replace(column, key="uom")
        elif _holds_lengths(column, texts):
            column, table = replace(column, key="minutes"), table.rewritten(column, _minutes)
        elif not has_values:
            pass
        elif "version" not in keys and _holds_finality(column, table):
            version, table = table.with_column(column, "version", partial(_version, column.index))
            found.append(version)
            if column.key != "market":
                continue
        elif not keys & {"quality", "readingquality", "dataquality"} and (quality := _quality_reader(column, table)):
            column, table = replace(column, key="quality"), table.rewritten(column, quality)
            keys.add("quality")
        found.append(column)
    return _own_qualifiers(found), table


def electric_rows(units: Column, table: Table) -> Table:
    """Without the rows of gas, water and reactive power. No flag makes those electricity."""
    texts = [text for text in table.texts(units.index) if not is_missing(text)]
    if texts and table.is_whole and all(map(is_foreign_unit, texts)):
        raise Unreadable(f"is in {listed(texts)}, which is no unit of electric power or energy", None, units.label)

    def is_electric(row: Row) -> bool:
        if is_foreign := is_foreign_unit(text := row.cell(units.index)):
            table.source.note(f"rows in {listed([text])} are not read")
        return not is_foreign

    return table.where(is_electric)


def _own_qualifiers(columns: list[Column]) -> list[Column]:
    """Where there are several columns of units or lengths, a chosen value has the ones that follow it."""
    value = next((column for column in columns if column.chosen and column.measure), None)
    for key in ("uom", "minutes"):
        same = [column for column in columns if column.key == key]
        if value and len(same) > 1:
            own = next((column for column in same if column.index > value.index), same[-1])
            columns = [replace(c, key="unread") if c in same and c != own else c for c in columns]
    return columns


def holds_units(column: Column, table: Table) -> bool:
    texts = [text for text in table.texts(column.index, SAMPLE_ROWS) if not is_missing(text)]
    are_units = [bool(unit_named(text)) or is_foreign_unit(text) for text in texts]
    if _UNIT_TITLES.fullmatch(column.key):
        # A column called Unit may name generating units.
        return column.key not in ("unit", "un") or any(are_units)
    return bool(texts) and not is_known(column.key) and all(are_units) and all(len(text) > 1 for text in texts)


def _holds_lengths(column: Column, texts: list[str]) -> bool:
    if not texts or not (_LENGTH_TITLES.fullmatch(column.key) or column.title.casefold() == "in"):
        return False
    has_units = all((found := _LENGTH.fullmatch(text)) and found[2] for text in texts)
    return has_units or (set(texts) <= _BARE_LENGTHS and (len(texts) == 1 or column.title.casefold() == "in"))


def _minutes(text: str) -> str:
    if not (found := _LENGTH.fullmatch(text)):
        return text
    unit = found[2][:1].lower() or ("s" if text in _BARE_LENGTHS and int(text) >= 300 else "m")
    return f"{int(found[1]) * {'s': 1, 'm': 60, 'h': 3600}[unit] / 60:.10g}"


def _flow(column: Column, text: str) -> str | None:
    """Generation is export only in a column of directions. Elsewhere it may be all that was generated."""
    is_export = text.lower() == "generation" and re.search("flow|direction|surplus", column.key)
    return "export" if is_export else flow_named(key_of(text))


def _holds_flows(column: Column, table: Table) -> bool:
    if not table.mostly(lambda text: bool(_flow(column, text)), column.index, SAMPLE_ROWS):
        return False
    flows = {_flow(column, text) for text in table.texts(column.index)}
    return not table.is_whole or ("export" in flows and bool(flows & {"import", "net"}))


def _with_flow(column: Column, row: Row) -> Row:
    if flow := _flow(column, text := row.cell(column.index)):
        return row._replace(flow=flow)
    return Row(row.line, [], f"column {column.label}: {listed([text])} is neither import nor export")


def _holds_finality(column: Column, table: Table) -> bool:
    if not re.search("market|status|type|run|stage|final|prelim", column.key):
        return False
    return any(PRELIMINARY.search(text) or _FINAL.search(text) for text in table.texts(column.index))


def _version(index: int, row: Row) -> str:
    return FINAL_VERSION if _FINAL.search(row.cell(index)) and not PRELIMINARY.search(row.cell(index)) else "0"


def _quality_reader(column: Column, table: Table) -> Callable[[str], str] | None:
    if not _QUALITY_TITLES.search(column.key):
        return None
    marks = "e|est|(?!.*not est).*estimated.*" + (
        "|y|yes|true|1" if re.fullmatch("(is)?estimated?", column.key) else ""
    )

    def quality(text: str) -> str:
        return "estimated" if re.fullmatch(marks, text, re.I) else ""

    is_possible = any(map(quality, table.texts(column.index))) or "estimatedactual" in column.key
    return quality if is_possible else None
