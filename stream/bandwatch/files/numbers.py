"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite

from bandwatch.files.source import quoted

AMBIGUOUS = "may be thousands or a fraction; give --decimal point or --decimal comma"
_MISSING = frozenset(
    {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "--", "---", "–", "—", "missing"}
    | {"no data", "nodata", "no_data", "no read", "no reading", "no value", "not available", "unavailable", "n/e"}
)
_PLAIN = re.compile(r"[-+]?\d+(\.\d+)?", re.ASCII)
#: Either a whole number in thousands, or a fraction to three places.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    "point": re.compile(r"[-+]?(\d+|[1-9]\d{0,2}([, ']\d{3})+|(?=\.\d))(\.\d*)?(e[-+]?\d+)?", re.ASCII),
    "comma": re.compile(r"[-+]?(\d+|[1-9]\d{0,2}([. ']\d{3})+|(?=,\d))(,\d*)?(e[-+]?\d+)?", re.ASCII),
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


class WorkbookNumber(str):
    """The text of a cell that a workbook holds as a number, so that no locale applies."""

    __slots__ = ()


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    return bool(_marks_that_fit(_tidied(text)))


def is_ambiguous(text: str) -> bool:
    return type(text) is not WorkbookNumber and _EITHER.fullmatch(_tidied(text)) is not None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some text can only be read with."""
    fits = (_marks_that_fit(_tidied(text)) for text in texts if type(text) is not WorkbookNumber)
    return {marks[0] for marks in fits if len(marks) == 1}


def parse_number(text: str, mark: str | None) -> float | None:
    """None if the value is missing. With no `mark`, the text itself has to show which it uses.

    >>> [parse_number(text, None) for text in ("1.234,5", "(1,234.5)", "−2,5", "3-", "n/a")]
    [1234.5, -1234.5, -2.5, -3.0, None]
    """
    if type(text) is WorkbookNumber or (mark == "point" and _PLAIN.fullmatch(text)):
        number = float(text)
    elif is_missing(text):
        return None
    else:
        tidy = _tidied(text)
        marks = _marks_that_fit(tidy)
        if not marks:
            raise ValueError(f"{quoted(text)} is not a number")
        if mark is None and _EITHER.fullmatch(tidy):
            raise ValueError(f"{quoted(text)} {AMBIGUOUS}")
        if mark is not None and mark not in marks:
            raise ValueError(
                f"{quoted(text)} is not a number with a decimal {mark}; if that mark is wrong, give --decimal MARK@FILE"
            )
        number = float(tidy.translate(_TO_PYTHON[mark or marks[0]]))
    if not isfinite(number):
        raise ValueError(f"{quoted(text)} is too large")
    return number


def _marks_that_fit(tidy: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if len(tidy) <= 64 and form.fullmatch(tidy)]


def _tidied(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    text = text.replace("$", "").strip().lower()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") else text
