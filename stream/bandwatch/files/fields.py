"""The fields of each input type, read from its model, and their values from text."""

import re
import unicodedata
from collections.abc import Container, Iterator, Mapping
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import orjson

from bandwatch.files.clock import Clock
from bandwatch.files.numbers import is_missing, parse_number
from bandwatch.files.source import Unreadable, quoted
from bandwatch.files.text import NOT_UTF8, UNDECODED
from bandwatch.records.annotations import Model, allowed_in, nested_models
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import format_instant
from bandwatch.records.wire import Raw

#: The types whose records hold one value, so that a column of values is enough to make them, and that field.
VALUE_FIELDS = {
    "telemetry": "mw",
    "generation": "mw",
    "baseline": "mw",
    "sample": "mw",
    "meter": "mwh",
    "temperature": "degrees_f",
    "instruction": "target_mw",
    "price": "lmp",
}
#: The fields that tell one series of a node's prices from another.
PRICE_SERIES = ("market", "product")
#: How people write the name of each reserve product, in lower case and with only its letters.
RESERVE_SPELLINGS = {
    "regulation": "reg(ulation|ulating)?(reserves?)?",
    "spinning": "spin(ning)?(reserves?)?",
    "supplemental": "supp(lemental)?(reserves?)?",
}

_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "f", "0"), False)
_CHOICE_SPELLINGS = {
    "da": "dayahead.*|dam",
    "rt": "realtime.*|rtm",
    "actual": "a|act|valid|good|measured",
    "estimated": "e|est|estimate|s|substituted?|interpolated",
    **RESERVE_SPELLINGS,
}
_DIMENSIONS = {"mw": "power", "mwh": "energy", "f": "temperature", "lmp": "price", "price": "price", "rate": "price"}
_KINDS = ((datetime, "time"), (tuple, "list"), (list, "list"), (bool, "flag"), (float, "number"), (int, "integer"))


class Field(NamedTuple):
    #: With a dot, if it is nested: `baseline.method`.
    path: str
    kind: str
    choices: tuple[str, ...]
    is_required: bool

    @property
    def dimension(self) -> str | None:
        words = re.split("[._]", self.path.partition("_per_")[0])
        return _DIMENSIONS.get(words[-1]) if self.kind == "number" else None

    @property
    def is_ratio(self) -> bool:
        """It may be written as a percentage."""
        return self.path.endswith("_ratio")

    def parse(self, text: str, decimal: str | None = "point") -> Any:
        """The value of any field but a time; None if the text gives none."""
        if self.kind == "text":
            # A spreadsheet's cell often has a contact on several lines.
            return name_from(" ".join(text.split()) if self.path in ("name", "contact") else text) or None
        if self.kind == "choice":
            word = re.sub(r"[\W_]", "", text.lower())
            forms = {choice: _CHOICE_SPELLINGS.get(choice, "") for choice in self.choices if word}
            choice = next((c for c in forms if word == c.replace("_", "") or re.fullmatch(forms[c], word)), None)
            return choice or (None if is_missing(text) else name_from(text))
        if is_missing(text):
            return None
        if self.kind == "flag":
            if text.lower() not in _FLAGS:
                raise ValueError(f"{quoted(text)} is neither true nor false")
            return _FLAGS[text.lower()]
        if self.kind == "list":
            return _list_from(text, decimal)
        if self.is_ratio and text.endswith("%") and (percent := parse_number(text[:-1].strip(), decimal)) is not None:
            return round(percent / 100, 12)
        number = parse_number(text, decimal)
        if self.kind == "integer" and number is not None:
            if number % 1 or abs(number) > 2**53:
                raise ValueError(f"{quoted(text)} is not a whole number that {self.path} can be")
            return int(number)
        return number


@cache
def fields_of(type_: str) -> dict[str, Field]:
    """By path. A field that several forms of a part have, such as `program.name`, has the choices of them all."""
    fields: dict[str, Field] = {}
    for field in _fields(INPUTS[type_], ""):
        known = fields.get(field.path)
        fields[field.path] = known._replace(choices=known.choices + field.choices) if known else field
    del fields["type"]
    return fields


def lacking_fields(type_: str, given: Container[str | None]) -> list[Field]:
    """Those that a table of such records needs and does not give. A table of sites needs no kind and no node."""
    fields = fields_of(type_)
    needed = {path for path, field in fields.items() if field.is_required}
    if type_ == "resource":
        needed = needed - {"kind"} if "aggregate" in given else needed | {"node"}
    return [field for path, field in fields.items() if path in needed and path not in given]


@cache
def owner_field(type_: str) -> str:
    """The field that says whose record it is: `resource_id`, `node` or `participant`. Empty if there is none."""
    return next((path for path in INPUTS[type_].identity if fields_of(type_)[path].kind == "text"), "")


def name_from(text: str) -> str:
    """An id, in the one Unicode form, so that it is the same from every system."""
    # Exports write '123 or ="123" so that a spreadsheet keeps a long id as text.
    if text.startswith(("'", '="')):
        text = text.removeprefix("=").strip("'\"")
    if text.isascii():
        return str(text)
    if UNDECODED.search(text):
        raise ValueError(NOT_UTF8)
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def flag_values(type_: str, texts: Mapping[str, str], clock: Clock) -> Raw:
    """The values of the fields that flags give as text. Fields that the type does not have are left out."""
    values = {}
    for path, text in texts.items():
        if field := fields_of(type_).get(path):
            try:
                values[path] = format_instant(clock.parse_s(text)) if field.kind == "time" else field.parse(text)
            except ValueError as error:
                raise Unreadable(f"the flag's {path}: {error}") from None
    return values


def nested(flat: Mapping[str, Any]) -> Raw:
    """
    >>> nested({"kind": "drr1", "baseline.method": "forecast"})
    {'kind': 'drr1', 'baseline': {'method': 'forecast'}}
    """
    record: Raw = {}
    for path, value in flat.items():
        parent, dot, name = path.partition(".")
        if dot:
            record.setdefault(parent, {})[name] = value
        else:
            record[path] = value
    return record


def flattened(parent: str, text: str) -> Raw:
    """The fields of a nested part that is written as JSON."""
    return {f"{parent}.{name}": value for name, value in _from_json(text).items()}


def _from_json(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        raise ValueError(f"{quoted(text)} is not valid JSON") from None


def _fields(model: Model, prefix: str) -> Iterator[Field]:
    """A field comes once for each form of a nested part that has it."""
    for name, parts in nested_models(model).items():
        for part in parts:
            yield from _fields(part, f"{prefix}{name}.")
        if not parts:
            allowed = allowed_in(model, name)
            choices = tuple(value for value in allowed if isinstance(value, str))
            types = {value if isinstance(value, type) else type(value) for value in allowed}
            kind = "choice" if choices else next((kind for type_, kind in _KINDS if type_ in types), "text")
            yield Field(prefix + name, kind, choices, model.model_fields[name].is_required() and not prefix)


def _list_from(text: str, decimal: str | None) -> Any:
    """JSON, or entries such as `60:1.5 75:4`."""
    if text.startswith("["):
        return _from_json(text)
    entries = ([parse_number(part, decimal) for part in entry.split(":")] for entry in re.split(r"[;\s]+", text))
    return [entry[0] if len(entry) == 1 else entry for entry in entries]
