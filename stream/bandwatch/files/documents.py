"""JSON that is not a record a line, and TOML: whole documents of contract records."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime, time
from typing import Any

from bandwatch.files.chunks import Item, Located, Origin
from bandwatch.files.clock import Clock
from bandwatch.files.detection import OPENADR_KEYS
from bandwatch.files.fields import fields_of, name_from
from bandwatch.files.openadr.reader import read_openadr
from bandwatch.files.series import Resampler
from bandwatch.files.source import Source, Unreadable, listed, problem_of, quoted
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import format_instant
from bandwatch.records.unknown_fields import nearest_field
from bandwatch.records.wire import MAX_DEPTH

_BETWEEN_VALUES = re.compile(r"[\s,\[\]]*")
#: The most unknown keys of one table whose nearest field is looked for.
_HINTS = 5


def read_json(text: str, source: Source) -> Iterator[Item]:
    """Contract records or OpenADR objects, alone or in arrays, one after another."""
    origin, resampler = Origin(source.name), Resampler(source)
    try:
        for line, value in _json_values(text):
            if isinstance(value, dict) and "type" not in value and value.keys() & OPENADR_KEYS:
                yield from read_openadr(value, line, source, resampler)
            else:
                yield Located(value, line, origin)
    except Unreadable as error:
        yield problem_of(source.name, error)
    yield from resampler.finish()


def _json_values(text: str) -> Iterator[tuple[int, Any]]:
    """Each with its line, which decoding the whole would lose."""
    decoder, position, line, depth = json.JSONDecoder(), 0, 1, 0
    while (between := _BETWEEN_VALUES.match(text, position)) is not None:
        depth += between[0].count("[") - between[0].count("]")
        line += between[0].count("\n")
        if between.end() == len(text):
            break
        try:
            value, position = decoder.raw_decode(text, between.end())
        except json.JSONDecodeError as error:
            raise Unreadable(f"is not valid JSON: {error.msg}", error.lineno, str(error.colno)) from None
        except (RecursionError, ValueError):
            raise Unreadable(f"is nested deeper than {MAX_DEPTH} levels, or has a huge number", line) from None
        yield line, value
        line += text.count("\n", between.end(), position)
    if depth:
        raise Unreadable("is not valid JSON: its square brackets do not match, so it may have been cut short", line)


def read_toml(text: str, source: Source) -> Iterator[Item]:
    """Records of any type, as `[[resource]]` or `[resource.ID]` tables, with `[defaults]` for what they share."""
    try:
        document = {name.lower(): value for name, value in tomllib.loads(text).items()}
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"is not valid TOML: {error}") from None
    defaults, origin = document.pop("defaults", {}), Origin(source.name)
    if not isinstance(defaults, dict):
        raise Unreadable("defaults: must be a table")
    known_by_type: dict[str, set[str]] = {}
    noted: set[tuple[str, tuple[str, ...]]] = set()
    for name, entries in document.items():
        type_ = name if name in INPUTS else name.removesuffix("s")
        headings = re.finditer(
            rf"(?im)^[ \t]*(\[\[ *{re.escape(name)} *\]\]|\[ *{re.escape(name)}\.(\"[^\"]*\"|[\w-]+) *\])", text
        )
        lines = _lines_at(text, (heading.start() for heading in headings))
        if type_ not in INPUTS or not isinstance(entries, (list, dict)):
            yield source.problem(next(lines, None), f"{quoted(name)} is not a table of records, such as [[resource]]")
            continue
        if isinstance(entries, dict):
            by_id = all(isinstance(entry, dict) for entry in entries.values())
            entries = [{"resource_id": id_} | entry for id_, entry in entries.items()] if by_id else [entries]
        known = known_by_type[type_] = {path.partition(".")[0] for path in fields_of(type_)}
        shared = {key: value for key, value in defaults.items() if key in known}
        for entry in entries:
            line = next(lines, None)
            try:
                if not isinstance(entry, dict):
                    raise ValueError(f"{name}: each entry must be a table")
                entry = {("resource_id" if key == "id" else key): value for key, value in entry.items()}
                if (unknown := tuple(sorted(entry.keys() - known - {"type"}))) and (type_, unknown) not in noted:
                    noted.add((type_, unknown))
                    source.note(f"unknown keys of a {type_} are not read: {_with_nearest(unknown, [type_])}")
                fields = {
                    key: _as_json(key, value, type_, source) for key, value in (shared | entry).items() if key in known
                }
            except ValueError as error:
                yield source.problem(line, error)
            else:
                yield Located({"type": type_} | fields, line, origin)
    if unused := sorted(set(defaults).difference(*known_by_type.values())):
        source.note(f"defaults that no record has are not read: {_with_nearest(unused, known_by_type)}")


def _with_nearest(keys: Sequence[str], types: Collection[str]) -> str:
    nearest = sorted({field for key in keys[:_HINTS] for type_ in types if (field := nearest_field(type_, key))})
    return listed(keys) + (f"; the nearest known: {', '.join(nearest)}" if nearest else "")


def _lines_at(text: str, positions: Iterator[int]) -> Iterator[int]:
    line, last = 1, 0
    for position in positions:
        line, last = line + text.count("\n", last, position), position
        yield line


def _as_json(key: str, value: Any, type_: str, source: Source) -> Any:
    fields = fields_of(type_)
    field = fields.get(key)
    if field is None:
        # `program = "spp"` is short for `program = { name = "spp" }`.
        first = next(path for path in fields if path.startswith(f"{key}."))
        return {first.partition(".")[2]: fields[first].parse(value)} if isinstance(value, str) else value
    if field.kind == "time" and isinstance(value, (str, date, datetime)):
        clock = Clock(source.hints.timezone, repeated_hour=source.hints.repeated_hour)
        try:
            return format_instant(clock.parse_s(str(value)))
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    if field.kind == "text" and type(value) in (str, int):
        return name_from(str(value).strip())
    if field.kind == "choice" and isinstance(value, str):
        return field.parse(value)
    return str(value) if isinstance(value, (date, time)) else value
