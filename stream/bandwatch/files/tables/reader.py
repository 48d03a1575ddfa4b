"""A table of any input type, long or wide."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from bandwatch.files.chunks import Item
from bandwatch.files.numbers import AMBIGUOUS, is_ambiguous, marks_shown
from bandwatch.files.series import Resampler
from bandwatch.files.source import READ_ERRORS, Unreadable, problem_of, quoted
from bandwatch.files.tables.plan import Plan, plan_for
from bandwatch.files.tables.qualifiers import electric_rows, holds_units, with_qualifiers
from bandwatch.files.tables.row_reader import RowReader
from bandwatch.files.tables.selection import require_one_series, with_width, without_totals
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.time_cells import with_plain_times
from bandwatch.files.tables.titles import Column, flow_named, key_of, listed_titles
from bandwatch.records.inputs import INPUTS

_DECIMAL_SAMPLE_CELLS = 10_000


def read_columns(columns: list[Column], table: Table, width: int | None = None) -> Iterator[Item]:
    """`width` is the header's, where `columns` are only some of them."""
    source, resampler = table.source, Resampler(table.source)
    table = with_width(without_totals(table), width or len(columns))
    if not any(row.cells for row in table.head):
        source.note("has a header and no rows that can be read")
        yield from (source.problem(row.line, row.fault or "is below too many bad rows") for row in table.rows())
        return
    types = next((column for column in columns if _holds_types(column, table)), None)
    columns = [column for column in columns if column != types]
    if types is None:
        columns, table = with_qualifiers(*with_plain_times(columns, table))
        if units := next((column for column in columns if column.key == "uom"), None):
            table = electric_rows(units, table)
    else:
        columns = [replace(column, key="uom") if holds_units(column, table) else column for column in columns]
    readers: dict[str | None, list[RowReader] | str] = {}
    # By type, the columns that are not read and have had no value so far.
    unnoted: dict[str | None, list[Column]] = {}

    def note_unread(type_: str | None, filled: list[Column]) -> None:
        if filled:
            unread = {column.index for column in filled}
            source.note(f"columns that are not read{f' for {type_}' if type_ else ''}: {listed_titles(filled)}")
            unnoted[type_] = [column for column in unnoted[type_] if column.index not in unread]

    def readers_of(type_: str | None, rows: Table) -> list[RowReader]:
        plan = plan_for(columns, rows, type_)
        if type_ is None:
            require_one_series(plan, columns, rows)
        unnoted[type_] = [column for column in columns if column.index not in plan.used]
        note_unread(type_, [column for column in unnoted[type_] if rows.texts(column.index, 1000)])
        return [RowReader(part, plan, rows, decimal_mark(rows, _numeric(plan)), resampler) for part in plan.parts]

    if types is None:
        readers[None] = readers_of(None, table)
    try:
        for row in table.rows():
            fault, type_ = row.fault, None
            if fault is None and types is not None:
                type_ = row.cell(types.index).lower()
                if type_ not in readers and type_ in INPUTS:
                    try:
                        readers[type_] = readers_of(type_, _rows_of_type(table, types, row))
                    except Unreadable as error:
                        readers[type_] = f"column {error.column}: {error}" if error.column else str(error)
                found = readers.get(type_, f"type: {quoted(type_)} is not known; use one of {', '.join(INPUTS)}")
            else:
                found = fault or readers[None]
            if isinstance(found, str):
                yield source.problem(row.line, found)
            else:
                if unnoted[type_]:
                    note_unread(type_, [column for column in unnoted[type_] if row.cell(column.index)])
                for reader in found:
                    yield from reader.read(row)
    except READ_ERRORS as error:
        yield problem_of(source.name, error)
    yield from resampler.finish()


def decimal_mark(table: Table, columns: list[Column]) -> str | None:
    """None if each number has to show its own. Raises Unreadable if none does and some need it."""
    if table.source.hints.decimal is not None:
        return table.source.hints.decimal
    cells = ((row, column) for row in table.head for column in columns if not row.cell(column.index).isdigit())
    sample = {row.cell(column.index): (row, column) for row, column in islice(cells, _DECIMAL_SAMPLE_CELLS)}
    marks = marks_shown(sample)
    if len(marks) == 1:
        return marks.pop()
    ambiguous = [] if marks else [text for text in sample if is_ambiguous(text)]
    # Where the comma is the decimal mark, fields are not separated by it.
    if table.delimiter in (",", "\t") and not marks and not any("," in text for text in ambiguous):
        if table.delimiter == "\t" and ambiguous:
            table.source.note(f"the point in {quoted(ambiguous[0])} is taken as a decimal point (--decimal)")
        return "point" if ambiguous else None
    if ambiguous:
        row, column = sample[ambiguous[0]]
        raise Unreadable(f"{quoted(ambiguous[0])} {AMBIGUOUS}", row.line, column.label)
    return None


def _numeric(plan: Plan) -> list[Column]:
    fields = [column for part in plan.parts for field, column in part.fields.items() if field.kind == "number"]
    return fields + [value.column for part in plan.parts for value in part.values]


def _holds_types(column: Column, table: Table) -> bool:
    """A column of the contract's own types. Other columns called Type say other things."""
    if column.key not in ("type", "recordtype") or any(flow_named(key_of(text)) for text in table.texts(column.index)):
        return False
    return table.mostly(lambda text: text.lower() in INPUTS, column.index)


def _rows_of_type(table: Table, types: Column, row: Row) -> Table:
    type_ = row.cell(types.index).lower()
    head = [other for other in table.head if other.cell(types.index).lower() == type_]
    return Table(table.source, head or [row], iter(()), table.is_whole, table.delimiter)
