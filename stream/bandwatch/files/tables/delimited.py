"""CSV, TSV and their like, from lines to rows."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

from bandwatch.files.source import Source
from bandwatch.files.tables.table import MAX_COLUMNS, Row, Table
from bandwatch.files.tables.titles import is_known, key_of
from bandwatch.files.text import MAX_LINE_CHARACTERS

MAX_LINES_PER_CELL = 20
_DELIMITERS = ",\t;|"
_FIGURES = re.compile(r"[-+]?\d[\d.,]*|\d[\d./-]+[ T][\d:.]+ ?[\w+:-]*")
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 2000


def delimited_table(lines: Iterator[str], source: Source) -> Table:
    sample = list(islice(lines, _SAMPLE_LINES))
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\n?', sample[0], re.I)):
        delimiter, sample[0] = declared[1], ""
    else:
        delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(sample, delimiter))
    return Table.of(source, _rows(enumerate(chain(sample, lines), 1), delimiter), delimiter)


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many whole figures and known titles the delimiter sets apart, and then how many cells."""
    rows = (next(csv.reader([line[:_SAMPLE_CHARACTERS].replace("\0", "")], delimiter=delimiter), []) for line in lines)
    cells = [cell.strip(' "') for row in rows if len(row) > 1 for cell in row]
    return sum(bool(cell and (_FIGURES.fullmatch(cell) or is_known(key_of(cell)))) for cell in cells), len(cells)


def _rows(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    ahead: deque[tuple[int, str]] = deque()
    while numbered := ahead.popleft() if ahead else next(lines, None):
        number, line = numbered
        try:
            if len(line) > MAX_LINE_CHARACTERS:
                raise csv.Error(f"is longer than {MAX_LINE_CHARACTERS:,} characters")
            cells = _quoted_cells(line, delimiter, ahead, lines) if '"' in line else line.split(delimiter)
            if len(cells) > MAX_COLUMNS:
                raise csv.Error(f"has over {MAX_COLUMNS:,} columns")
        except csv.Error as error:
            yield Row(number, [], f"the row cannot be read: {error}")
            continue
        cells = [cell.strip() for cell in cells]
        if "\0" in line or "\x1a" in line:
            cells = [cell.strip("\0\x1a ") for cell in cells]
        if any(cells) and not (len(cells) == 1 and cells[0].startswith(("#", "```"))):
            yield Row(number, cells)


def _quoted_cells(
    line: str, delimiter: str, ahead: deque[tuple[int, str]], lines: Iterator[tuple[int, str]]
) -> list[str]:
    """A quote that never closes costs its own line, and not those after it."""
    text = line
    for taken in range(MAX_LINES_PER_CELL):
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error as error:
            if "end of data" not in str(error):
                if taken:
                    break
                return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        else:
            for _ in range(taken):
                ahead.popleft()
            return cells
        if taken == len(ahead):
            ahead.extend(islice(lines, 1))
        if taken == len(ahead):
            break
        text += ahead[taken][1]
    raise csv.Error("a quotation mark is never closed")
