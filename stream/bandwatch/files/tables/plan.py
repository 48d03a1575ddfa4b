"""How a table's columns become records."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from bandwatch.files.fields import VALUE_FIELDS, Field, fields_of, lacking_fields, name_from, owner_field
from bandwatch.files.numbers import is_missing, is_number
from bandwatch.files.series import GRIDS
from bandwatch.files.source import Unreadable, listed
from bandwatch.files.tables.record_types import match_fields, record_type, span_fields, unnamed_type, value_types
from bandwatch.files.tables.table import Table
from bandwatch.files.tables.time_columns import SAMPLE_ROWS, TimeColumns, find_times
from bandwatch.files.tables.titles import REGISTER, Column, flow_named, is_time, listed_titles
from bandwatch.files.units import ELECTRIC
from bandwatch.records.inputs import INPUTS

_TOTALS = ("total", "sum", "grandtotal", "totals")


class Value(NamedTuple):
    column: Column
    #: The resource or node that the title names, in a wide table.
    owner: str | None = None
    #: `import` or `export`, where the two are netted.
    flow: str = ""


@dataclass
class Part:
    """The records of one type that a row gives: one for each of `values`, or just one if there are none."""

    type: str
    fields: dict[Field, Column]
    values: list[Value] = field(default_factory=list)


@dataclass
class Plan:
    parts: list[Part]
    times: TimeColumns
    #: The column that gives each row's unit.
    units: Column | None
    #: Whether the rows name their own types, and so are the contract's records with the contract's defaults.
    is_typed: bool

    @cached_property
    def used(self) -> set[int]:
        columns = [
            *self.times.columns,
            *filter(None, [self.units, self.times.zone, self.times.part, self.times.repeat]),
        ]
        for part in self.parts:
            columns += [*part.fields.values(), *(value.column for value in part.values)]
        return {column.index for column in columns}


def plan_for(columns: list[Column], table: Table, stated_type: str | None = None) -> Plan:
    """`stated_type` is from the rows' own `type` column. Raises Unreadable if the titles and flags are ambiguous."""
    source, hints = table.source, table.source.hints
    units = next((column for column in columns if column.key == "uom"), None)
    columns = [column for column in columns if column != units]
    if stated_type is not None:
        # The table has the columns of other types too.
        names = {type_: INPUTS[type_].model_fields.keys() for type_ in INPUTS}
        foreign = set().union(*names.values()) - names[stated_type]
        if stated_type == "price" and all(column.title.casefold() != "lmp" for column in columns):
            foreign.discard("price")
        own = [column for column in columns if column.title.casefold() not in foreign]
        columns = own if span_fields(stated_type)[0] in {None, *(c.title.casefold() for c in own)} else columns
    times = find_times(columns, table)
    type_ = stated_type or _whole_row_type(columns, times, table)
    if type_ is not None and span_fields(type_)[0] is None:
        times = TimeColumns()
    elif times.first is None:
        raise Unreadable(f"has no column of times among {listed_titles(columns)}; give --column time=COLUMN, or --type")
    taken = {column.index for column in times.columns}
    others = [column for column in columns if column.index not in taken]

    if type_ is not None and type_ not in VALUE_FIELDS:
        parts = [Part(type_, match_fields(type_, others))]
    elif type_ is not None:
        named = [column for column in others if column.title.casefold().replace(" ", "_") == VALUE_FIELDS[type_]]
        values = named or [column for column in others if column.measure][:1]
        parts = [Part(type_, match_fields(type_, others), [Value(column) for column in values])]
    else:
        parts = _value_parts(others, times, table)
    for part in parts:
        if (path := owner_field(part.type)) and (column := _untitled_owner(others, table)):
            part.fields.setdefault(fields_of(part.type)[path], column)
        if part.type in GRIDS and times.is_incomplete:
            raise Unreadable("does not give each reading's time of day; give --column time=COLUMN or hour=COLUMN")
        if stated_type is None:
            _require_fields(part, times, hints.constants)
    if stated_type is None and hints.type not in (None, *(part.type for part in parts)):
        source.choose("type", parts[0].type, hints.type)
    return Plan(parts, times, units, stated_type is not None)


def _whole_row_type(columns: list[Column], times: TimeColumns, table: Table) -> str | None:
    hints = table.source.hints
    has_values = times.across or any(column.measure for column in columns)
    if "type" in hints.overrides:
        type_ = hints.type
    else:
        type_ = (None if times.across else record_type(columns, times)) or hints.type
        if type_ is not None and type_ not in VALUE_FIELDS and type_ == hints.type:
            takes_values = any(column.measure for column in match_fields(type_, columns).values())
            type_ = None if has_values and times.first and not takes_values else type_
    return None if type_ in VALUE_FIELDS else type_


def _value_parts(columns: list[Column], times: TimeColumns, table: Table) -> list[Part]:
    source, hints = table.source, table.source.hints
    if times.across:
        type_ = unnamed_type(times.across[0], times.columns, source)
        return [Part(type_, match_fields(type_, columns), [Value(column) for column in times.across])]

    numeric = {column: None for column in columns if not is_time(column.key) and _holds_numbers(column, table)}
    named = [column for column in columns if column.measure]
    if any(column.measure == "price" and column.key != "energyprice" for column in named):
        # Beside a price, Energy is one of its parts, unless a unit or a flag says otherwise.
        named = [c for c in named if c.key not in ("energy", "energyprice") or c.chosen or c.dimension in ELECTRIC]
    likely = [column for column in named if column in numeric or not column.key or column.unit]
    measures = [column for column in named if column.chosen] or likely or named
    if hints.readings == "cumulative" and not any(column.chosen for column in named):
        measures = _with_registers(measures, numeric)
    usual = hints.type if hints.type in VALUE_FIELDS else "telemetry"
    fields = match_fields(usual, [column for column in columns if column not in measures])
    unmatched = [column for column in numeric if column not in fields.values() and column.dimension != "other"]
    has_owner = any(field.path == owner_field(usual) for field in fields)
    has_owner |= _untitled_owner(columns, table) is not None
    is_unowned = not has_owner and owner_field(usual) not in hints.constants
    totals = [column for column in unmatched if column.key in _TOTALS]
    measures = [column for column in measures if column not in totals or len(unmatched) == 1]
    words = [column for column in columns if column not in numeric and column not in fields.values()]
    looks_wide = is_unowned and not measures and len(unmatched) > bool(words) and not _times_repeat(times, table)
    if not has_owner and (hints.layout == "wide" or (hints.layout is None and looks_wide)):
        return _wide_parts([column for column in unmatched if column not in totals], columns, times, table)

    value_flags = "--column value=COLUMN" + ", or --layout wide if each is a resource" * (not has_owner)
    if not measures:
        with_units = [column for column in unmatched if column.unit]
        measures = with_units or unmatched
        if len(measures) > 1 or (not measures and VALUE_FIELDS[usual] not in hints.constants):
            raise Unreadable(
                f"does not show which of {listed_titles(measures or columns)} holds the values; give {value_flags}"
                if columns
                else "has times but no values; for events, give --type instruction --set target_mw=MW"
            )
        if not measures:
            return [Part(usual, fields)]
        if measures[0].title:
            source.note(f"the values are taken from {listed_titles(measures)} (--column value=COLUMN)")
    others = [column for column in columns if column not in measures]
    flows = {
        flow: [column for column in measures if flow_named(column.key) == flow] for flow in ("import", "export", "net")
    }
    generated = [column for column in measures if column.measure == "generation"]
    pair = {}
    if len(flows["net"]) == 1 and flows["import"] and (flows["export"] or generated):
        measures = [column for column in measures if column not in flows["import"] + flows["export"] + generated]
    elif len(flows["import"]) == len(flows["export"]) == 1:
        (taken,), (sent,) = flows["import"], flows["export"]
        if table.is_whole and all(map(is_missing, table.texts(sent.index))):
            source.note(f"{listed_titles([sent])} is empty throughout, so import is read alone")
            measures.remove(sent)
        elif (taken.dimension == "power") == (sent.dimension == "power"):
            measures.remove(sent)
            pair[taken] = [Value(taken, flow="import"), Value(sent, flow="export")]
    types = value_types(measures, times.columns, source, value_flags)
    return [
        Part(type_, match_fields(type_, others), pair.get(column, [Value(column)])) for column, type_ in types.items()
    ]


def _with_registers(measures: list[Column], numeric: Iterable[Column]) -> list[Column]:
    """Beside a register, a column of usage holds its differences already."""
    registers = [
        column
        for column in numeric
        if (REGISTER.search(column.key) or column.key.endswith(("reading", "read", "index")))
        and (column.dimension == "energy" or (column.dimension is None and column.key.startswith("meterread")))
    ]
    usage = [c for c in measures if c.measure in ("telemetry", "value") and flow_named(c.key) != "export"]
    if not (registers and usage):
        return measures
    return registers + [column for column in measures if column not in usage + registers]


def _times_repeat(times: TimeColumns, table: Table) -> bool:
    """Whether most times repeat, as in a long table whose column of ids was not recognised."""
    rows = table.head[:SAMPLE_ROWS]
    return 2 * len({tuple(row.cell(column.index) for column in times.columns) for row in rows}) <= len(rows)


def _wide_parts(meters: list[Column], columns: list[Column], times: TimeColumns, table: Table) -> list[Part]:
    names = [column.name for column in meters]
    if not names:
        raise Unreadable(f"has no column of numbers among {listed_titles(columns)}")
    if not all(names):
        flags = (
            "--resource-id"
            if len(meters) == 1 and table.source.hints.layout is None
            else "--header TITLES@FILE, with a title for each column"
        )
        raise Unreadable(f"does not say whose readings it holds; give {flags}")
    parts: dict[str, Part] = {}
    others = sorted(set(columns) - set(meters), key=lambda column: column.index)
    for column in meters:
        try:
            owner = name_from(column.name)
        except ValueError as error:
            raise Unreadable(str(error), None, column.label) from None
        # Only a unit at the end of a meter's name is a unit.
        titled = Column(column.index, column.title, "value", column.unit if column.name != column.title else None)
        type_ = unnamed_type(titled, times.columns, table.source)
        if type_ not in parts:
            parts[type_] = Part(type_, match_fields(type_, others))
        parts[type_].values.append(Value(titled, owner))
    for part in parts.values():
        if len({value.owner for value in part.values}) < len(part.values):
            raise Unreadable(
                f"has two columns for one resource among {listed_titles(meters)}; give --header TITLES@FILE"
            )
    table.source.note(f"each column is taken as a resource or node of its own: {listed(names)} (--layout)")
    return list(parts.values())


def _untitled_owner(columns: list[Column], table: Table) -> Column | None:
    """With no header and no flag for it, the one column of text says whose a row is."""
    if any(column.title for column in columns) or "resource_id" in table.source.hints.constants:
        return None
    texts = [column for column in columns if not column.chosen and not _holds_numbers(column, table)]
    return texts[0] if len(texts) == 1 else None


def _require_fields(part: Part, times: TimeColumns, constants: Iterable[str]) -> None:
    start, end = span_fields(part.type)
    given = {start, *constants, *(field.path for field in part.fields)}
    given |= {end} if times.last else set()
    given |= {VALUE_FIELDS[part.type]} if part.values else set()
    given |= {owner_field(part.type)} if part.values and part.values[0].owner else set()
    if any(field.path == "cancelled" for field in part.fields):
        return
    for path, *_ in lacking_fields(part.type, given):
        wide = ", or --layout wide if each column is a resource" * any(value.column.name for value in part.values)
        flag = f"--resource-id ID{wide}" if path == "resource_id" else f"--set {path}=VALUE"
        cause = f"looks like {part.type} records, but has no {path}"
        raise Unreadable(f"{cause}; give --column {path}=COLUMN or {flag}")


def _holds_numbers(column: Column, table: Table) -> bool:
    """A column with a unit, or with nothing in it yet, is a meter's too."""
    if column.unit and column.name != column.title:
        return True
    texts = [text for text in table.texts(column.index, SAMPLE_ROWS) if not is_missing(text)][:20]
    return 2 * sum(map(is_number, texts)) >= len(texts) and bool(texts or column.title)
