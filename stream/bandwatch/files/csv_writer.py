"""CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TextIO

import orjson

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
#: Where a formula could start: at the cell's start, or after what another locale takes as the end of a cell.
_FORMULA_START = re.compile(r"""(?:^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@＝＋－＠]))""")
_GUARD = re.compile(r"""(?:^'(?=[\t\r])|(?:^|(?<=[;\t\r\n]))'(?=[\s"]*[-=+@＝＋－＠]))""")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def write_csv(
    stream: TextIO, columns: Sequence[str], rows: Iterable[Mapping[str, Any]], names: Collection[str] = ()
) -> None:
    """In the columns of `names`, a value that begins with a digit is quoted, which is how CSV marks text."""
    stream.write(",".join(_cell(column, False) for column in columns) + "\n")
    typed = [(column, column in names) for column in columns]
    stream.writelines(",".join([_cell(row.get(column), is_name) for column, is_name in typed]) + "\n" for row in rows)


def _cell(value: Any, is_name: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, (bool, list, tuple, dict)):
        value = orjson.dumps(value).decode()
    if not isinstance(value, str):
        return str(value)
    text = value if _NUMBER.fullmatch(value) else _FORMULA_START.sub("'", value)
    if _NEEDS_QUOTES.search(text) or (is_name and text[:1].isdigit()):
        return '"' + text.replace('"', '""') + '"'
    return text


def unguarded(cell: str) -> str:
    """A cell of our own CSV, without the apostrophes that kept it from being taken for a formula."""
    return _GUARD.sub("", cell)
