"""Finding a table's header among titles and notes, or finding that it has none."""

import re
from collections import Counter
from dataclasses import replace
from statistics import mode

from bandwatch.files.numbers import is_missing, is_number
from bandwatch.files.source import Source, Unreadable, listed, quoted
from bandwatch.files.stamps import is_stamp, is_written_date, split_range
from bandwatch.files.tables.table import Row, Table
from bandwatch.files.tables.titles import Column, column_of, flow_named, is_known, is_time, key_of

#: The header is looked for among this many rows.
TOP_ROWS = 50


class NoTable(Unreadable):
    pass


def split_header(table: Table) -> tuple[list[Column], Table]:
    """The columns, and the table from its first row of data."""
    source, top = table.source, table.head[:TOP_ROWS]
    position = _named_header(top)
    start = _first_data_row(top) if position is None else position + 1
    if position is None:
        before = start - 1 - (start > 1 and holds_units(top[start - 1]))
        if before >= 0 and _could_be_titles(top[before], top[start]):
            position, start = before, before + 1
    above = top[: start if position is None else position]
    titles = [] if position is None else _titles(top, position)
    if position is not None and start < len(top) and holds_units(top[start]):
        titles = with_units(titles, top[start])
        start += 1
    if source.hints.header is not None and (position is None or "header" in source.hints.overrides):
        titles = list(source.hints.header)
    body = (table if position is None else _in_sections(table, position)).below_header(position, start)
    body = _without_headings(body, above)
    if not (titles or any(row.cells for row in body.head[:1000])):
        raise NoTable("has no row that can be read")
    if above:
        source.note(f"the rows above line {top[len(above)].line} are taken as a heading, and not read")
    width = len(titles) or mode(row.width for row in body.head[:1000] if row.cells)
    return [column_of(index, titles[index] if titles else "") for index in range(width)], body


def with_choices(columns: list[Column], table: Table) -> list[Column]:
    """The columns, with the meanings that --column gives."""
    chosen = list(columns)
    for field, wanted in table.source.hints.columns.items():
        if found := column_named(wanted, columns, table.source, "columns"):
            chosen[found.index] = replace(found, key=key_of(field) or "value", chosen=True)
    return chosen


def column_named(wanted: str, columns: list[Column], source: Source, hint: str) -> Column | None:
    """The column that a flag gives by title or number."""
    named = [column for column in columns if wanted.casefold() in (column.title.casefold(), column.name.casefold())]
    if found := named or [column for column in columns if wanted == str(column.index + 1)]:
        return found[0]
    cause = f"has no column {quoted(wanted)} for --{hint.removesuffix('s')}, only {listed(c.title for c in columns)}"
    if hint in source.hints.overrides:
        raise Unreadable(cause)
    source.note(cause)
    return None


def with_units(titles: list[str], units: Row) -> list[str]:
    return [f"{title} {_as_suffix(units.cell(index))}".strip() for index, title in enumerate(titles)]


def _in_sections(table: Table, position: int) -> Table:
    """Import and export may each have a section under a header of its own. Each row then gets its section's flow."""
    header = table.head[position]
    indexes = [index for index, cell in enumerate(header.cells[:200]) if flow_named(key_of(cell))]

    def flow_in(row: Row) -> str | None:
        return flow_named(key_of(text)) if (text := row.cell(indexes[0]))[:1].isalpha() else None

    if len(indexes) != 1 or len(set(map(flow_in, table.head[position:])) - {None}) < 2:
        return table
    flow, unit = "", column_of(0, header.cell(indexes[0])).unit

    def in_section(row: Row) -> Row:
        nonlocal flow
        if stated := flow_in(row):
            flow = stated
            if column_of(0, row.cell(indexes[0])).unit != unit and row.line > header.line:
                raise Unreadable("has sections in different units; save each in a file of its own", row.line)
            return row._replace(cells=header.cells)
        return row._replace(flow=flow)

    return table.mapped(in_section)


def _without_headings(body: Table, above: list[Row]) -> Table:
    """A heading may come again above each day's rows, with another date in it."""
    headings = {re.sub(r"\d", "", row.cell(0)) for row in above if row.width == 1 and row.cell(0)[0].isalpha()}
    return body.where(lambda row: row.width > 1 or re.sub(r"\d", "", row.cell(0)) not in headings) if headings else body


def _named_header(top: list[Row]) -> int | None:
    """The row with the most titles that we know; of equals, the last before the data."""
    best, best_count, section_width = None, 0.0, 0
    for position, row in enumerate(top):
        if any(is_written_date(cell) or split_range(cell) for cell in row.cells[:20]):
            if best is not None and _is_data(row) and row.width >= top[best].width > 1:
                break
            # A later header like this one starts another section.
            section_width = top[best].width if best is not None and _is_data(row) else section_width
            continue
        known = {key for cell in row.cells[:200] if is_known(key := key_of(cell))}
        below = top[position + 1 : position + 4]
        is_wide_enough = row.width > 1 and 2 * row.width > min((other.width for other in below), default=0)
        is_detail = row.width == 2 and len(known) == 1 and not any(map(_is_data, below[:2]))
        count = len(known) + any(map(is_time, known)) * 0.5
        if (count, row.width) == (best_count, section_width):
            break
        if known and is_wide_enough and not is_detail and count >= best_count and not _is_bare_data(row):
            best, best_count = position, count
    return best


def _is_data(row: Row) -> bool:
    cells = [(split_range(cell) or [cell])[0] for cell in row.cells[:50]]
    return any(map(is_stamp, cells)) and sum(map(_is_figure, filter(None, cells))) > 1


def _is_bare_data(row: Row) -> bool:
    return bool(row.cells) and is_stamp(row.cells[0])


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or is_missing(cell)


def _first_data_row(top: list[Row]) -> int:
    first = next((position for position, row in enumerate(top) if _is_data(row)), None)
    if first is None:
        if faulty := next((row for row in top if row.fault), None):
            raise Unreadable(str(faulty.fault), faulty.line)
        raise NoTable(
            f"has neither a known header nor a row with a time and a number in its first {TOP_ROWS} rows, "
            "and is not JSON, TOML or Green Button XML"
        )
    # Rows of data whose time or value is bad are not a heading.
    while first and (top[first - 1].fault or _is_damaged_data(top[first - 1], top[first])):
        first -= 1
    return first


def _is_damaged_data(row: Row, data: Row) -> bool:
    pairs = [(cell, model) for cell, model in zip(row.cells, data.cells, strict=False) if _is_figure(model)]
    has_digits = all(any(map(str.isdigit, cell)) for cell, model in pairs if is_stamp(model))
    return has_digits and any(cell and _is_figure(cell) for cell, _ in pairs)


def _could_be_titles(row: Row, data: Row) -> bool:
    return row.width >= max(data.width, 2) and not any(map(is_written_date, row.cells))


def _titles(top: list[Row], position: int) -> list[str]:
    """Where titles repeat, as kW over each meter does, the row above tells them apart."""
    titles = top[position].cells[: top[position].width]
    counts = Counter(titles)
    if position == 0:
        return titles
    above = top[position - 1]
    return [
        f"{above.cell(index)} {_as_suffix(title) or title}".strip() if title and counts[title] > 1 else title
        for index, title in enumerate(titles)
    ]


def holds_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    has_unit = any(column_of(0, _as_suffix(cell)).unit and not key_of(_as_suffix(cell)) for cell in cells)
    return has_unit and not any(is_number(cell) or is_stamp(cell) for cell in cells)


def _as_suffix(cell: str) -> str:
    """A unit or zone, as it would stand in a title. Nothing else under a title changes its meaning."""
    suffix = f"({cell.strip('()[] ')})"
    column = column_of(0, f"time {suffix}")
    return suffix if column.key == "time" and (column.unit or column.zone) else ""
