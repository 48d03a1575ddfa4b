"""Workbooks in which text stays text: `00123` keeps its zeros, and nothing is a formula."""

import io
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from bandwatch.records.wire import BadInput

MAX_ROWS = 1_048_575
_ROWS_MEASURED, _WIDEST_CHARACTERS = 200, 60
_NOT_IN_XML = dict.fromkeys((0xFFFE, 0xFFFF), "\ufffd")


class Sheet(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


def xlsx_of(sheets: Sequence[Sheet]) -> bytes:
    # Imported here because openpyxl would slow the start of every command.
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    if any(len(sheet.rows) > MAX_ROWS for sheet in sheets):
        raise BadInput(f"a sheet holds at most {MAX_ROWS:,} lines; ask for fewer, or for CSV")
    workbook = Workbook(write_only=True)

    def cell_of(value: Any) -> Any:
        if isinstance(value, str):
            cell = WriteOnlyCell(worksheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value).translate(_NOT_IN_XML))
            cell.data_type, cell.number_format = "s", "@"
        elif isinstance(value, Decimal):
            cell = WriteOnlyCell(worksheet, value)  # type: ignore[arg-type]
            cell.number_format = "#,##0.00"
        else:
            return value
        return cell

    for title, columns, rows in sheets:
        worksheet = workbook.create_sheet(title)
        worksheet.freeze_panes = "A2"
        for number, values in enumerate(zip(columns, *rows[:_ROWS_MEASURED], strict=True), 1):
            widest = max(len(str(value)) for value in values)
            worksheet.column_dimensions[get_column_letter(number)].width = min(widest + 4, _WIDEST_CHARACTERS)
        for row in (columns, *rows):
            worksheet.append(list(map(cell_of, row)))
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
