"""Telling a file's format from its first bytes."""

import re
from typing import Literal

import orjson

from bandwatch.files.source import Unreadable

Format = Literal["empty", "jsonl", "json", "toml", "xml", "parquet", "delimited"]

OPENADR_KEYS = frozenset({"objectType", "programID", "eventID", "clientName", "intervals"})

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password; save it as xlsx or CSV",
    b"%PDF": "a PDF; export the data as CSV or xlsx",
    b"SQLite format": "a SQLite database; export it as CSV",
    **dict.fromkeys(
        (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"),
        "packed, but not as gzip or zip; unpack it",
    ),
}
_METER_FORMATS = {
    r"100[,;\t] ?NEM13": "NEM13, Australia's format for accumulation meters",
    r"100[,;\t] ?NEM12|200[,;\t]\w{10}[,;\t]([A-Z]\d)+[,;\t]": "NEM12, Australia's format for interval meters",
    r"ISA([^\w\s,;])\d\d\1|GS\WPT\W|ST\W867\W": "X12 EDI, such as an EDI 867 usage report",
}
_SAMPLE_LINES = 200
_TOML_HEADING = re.compile(r"(?m)^[ \t]*(\[\[?[\w.\"' -]+\]\]?[ \t]*(#.*)?|\w+ *= *\[.*)$")
_TOML_PAIR = re.compile(r"(?m)^[ \t{]*[\w.\"-]+ *= *\S")


def format_of(head: bytes, encoding: str) -> Format:
    """Raises Unreadable for a format that is known and not read."""
    for mark, what in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise Unreadable(f"is {what}")
    if head.startswith(b"PAR1"):
        return "parquet"
    if head[257:262] == b"ustar":
        raise Unreadable("is a tar archive; unpack it")
    text = head.decode(encoding, "replace").lstrip("\ufeff")
    lines = [line for line in re.split("\r\n?|\n", text, maxsplit=_SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    if not lines:
        return "jsonl" if len(text) > _SAMPLE_LINES else "empty"
    first, top = lines[0].strip(), "\n".join(line[:1000] for line in lines)
    for form, what in _METER_FORMATS.items():
        if re.match(form, first.replace('"', ""), re.I):
            raise Unreadable(f"is {what}, which is not read; ask for the readings as CSV or Green Button")
    if first.startswith("<"):
        return "xml"
    # One whole record at the start of a line is enough, so that bad lines around it cost only themselves.
    if first not in ("[", "{") and (record := next(filter(None, map(_whole_object, [first, *lines])), None)):
        return "json" if "type" not in record and record.keys() & OPENADR_KEYS else "jsonl"
    if _TOML_HEADING.search(top) and _TOML_PAIR.search(top):
        return "toml"
    if re.match(r"\{|\[\s*([\[\]{]|$)", first):
        return "json"
    if len(re.findall("[\0-\x08\x0e-\x19]", text[:4096])) > 40:
        raise Unreadable("is not text, nor xlsx, gzip or zip")
    return "delimited"


def _whole_object(line: str) -> dict[str, object] | None:
    try:
        value = orjson.loads(line) if line.startswith(("{", "[")) else None
    except orjson.JSONDecodeError:
        # It may have a NaN, or be followed on its line by something else.
        return (
            {"type": None} if re.fullmatch(r'\{.*"type" *:.*\}\s*', line[:10_000]) and "payloads" not in line else None
        )
    value = value[0] if isinstance(value, list) and value else value
    return value if isinstance(value, dict) else None
