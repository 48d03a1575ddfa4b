"""Which rows of a table are data: not totals, not of another commodity, and not those that --where leaves out."""

import re
from collections import defaultdict

from bandwatch.files.fields import PRICE_SERIES
from bandwatch.files.source import Unreadable, listed, quoted
from bandwatch.files.tables.header import column_named
from bandwatch.files.tables.plan import Plan
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.titles import Column, column_of

_TOTALS = frozenset({"total", "totals", "grand total", "subtotal", "sum", "average"})
_SAMPLE_ROWS = 50_000


def without_totals(table: Table) -> Table:
    def is_data(row: Row) -> bool:
        if is_total := next(filter(None, row.cells), "").lower().rstrip(":") in _TOTALS:
            table.source.note(f"rows of totals are not read, such as line {row.line}", topic="totals")
        return not is_total

    return table.where(is_data)


def with_width(table: Table, width: int) -> Table:
    """Every row has `width` cells, or else a fault."""
    # Some programs leave out empty cells at the end of a row. In any other file, a short row has lost a cell.
    is_ragged = table.delimiter is None or 4 * sum(len(row.cells) < width for row in table.head) > len(table.head) + 3
    hint = "; a number with a comma in it needs quotation marks" if table.delimiter == "," else ""

    def fitted(row: Row) -> Row:
        if len(row.cells) == width:
            return row
        if row.width > width and table.delimiter is not None:
            return Row(row.line, [], f"the row has {row.width} cells where {width} are expected{hint}")
        if len(row.cells) < width and not is_ragged:
            return Row(row.line, [], f"the row has only {len(row.cells)} of {width} cells")
        return row._replace(cells=[row.cell(index) for index in range(width)])

    return table.mapped(fitted)


def chosen_rows(columns: list[Column], table: Table) -> Table:
    """The rows that --where asks for."""
    wanted = {}
    for title, text in table.source.hints.where.items():
        if column := column_named(title, columns, table.source, "where"):
            wanted[column.index] = text.casefold()
    if not wanted:
        return table
    kept = table.where(lambda row: all(row.cell(index).casefold() == text for index, text in wanted.items()))
    if table.is_whole and not kept.head:
        found = (text for index in wanted for text in table.texts(index))
        raise Unreadable(f"has no row that --where asks for, only {listed(found)}")
    return kept


def _are_unlike(labels: list[str]) -> bool:
    """Whether rows with these labels are not corrections of each other. F and P may be final, or may be fail."""
    kinds = {label.casefold() for label in labels}
    return kinds == {"f", "p"} or len({column_of(0, kind).measure for kind in kinds if kind} - {None, "value"}) > 1


def require_one_series(plan: Plan, columns: list[Column], table: Table) -> None:
    """Raises Unreadable if most times have several values, which a column that is not read tells apart."""
    values = [value.column.index for part in plan.parts for value in part.values]
    naming = [*plan.times.columns, *filter(None, [plan.times.zone, plan.times.part, plan.times.repeat])]
    naming += [
        column
        for part in plan.parts
        for field, column in part.fields.items()
        if field.path in ("resource_id", "node", *PRICE_SERIES, "version")
    ]
    naming = [column for column in naming if column.index not in values]
    groups = defaultdict(list)
    for row in table.head[:_SAMPLE_ROWS] if values else ():
        groups[row.flow, *(row.cell(column.index) for column in naming)].append(row)
    clashes = [
        rows for rows in groups.values() if len(rows) > 1 and len({tuple(map(row.cell, values)) for row in rows}) > 1
    ]
    if not clashes:
        return
    are_common = len(clashes) >= 2 and 4 * len(clashes) >= len(groups)
    for column in columns:
        if (column.index in plan.used and column != plan.units) or re.search("dst|daylight", column.key):
            continue
        texts = [[row.cell(column.index) for row in rows] for rows in clashes]
        kinds = sorted(set().union(*texts))
        sets_apart = are_common and all(len(set(each)) > 1 for each in texts) and len(kinds) <= max(map(len, texts))
        if sets_apart or any(map(_are_unlike, texts)):
            name, example = column.index + 1, next(filter(None, kinds))
            raise Unreadable(
                f"sets apart rows that have the same time and different values: {listed(kinds)}; give --where "
                f"{quoted(f'{name}={example}')} to read one kind, or --column resource_id={name} if each is a resource",
                clashes[0][1].line,
                column.label,
            )
    # A time can come twice as a correction, or as the clocks go back.
    if (
        are_common
        and sum(len({tuple(map(row.cell, values)) for row in rows}) > 2 for rows in clashes) > len(groups) / 2
    ):
        raise Unreadable("has three or more values for most times, and no column tells them apart", clashes[0][1].line)
