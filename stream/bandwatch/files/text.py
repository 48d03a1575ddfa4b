"""From bytes to lines of text."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO, AnyStr

from bandwatch.files.source import Source, Unreadable

MAX_LINE_CHARACTERS = 1 << 20
MAX_DOCUMENT_CHARACTERS = 32 << 20
NOT_UTF8 = "is not UTF-8; name the file's code page with --encoding, such as --encoding cp1251"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: A byte that could not be decoded stands as one of these.
UNDECODED = re.compile("[\udc80-\udcff]")
_FOREIGN = re.compile(r"[^\x00-\x7f]{3}")


def encoding_of(head: bytes, given: str | None) -> str:
    """What the file's first bytes show, else what was given, else UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for nulls, encoding in ((head[1:16:2], "utf-16-le"), (head[0:16:2], "utf-16-be")):
        if nulls == bytes(8) and any(head[:16]):
            return encoding
    return given or "utf-8-sig"


def bounded_lines(stream: IO[AnyStr], longest: int, newline: AnyStr) -> Iterator[AnyStr]:
    """Lines with their ends. One that is too long is cut just past the limit, so that it never fills memory."""
    readline = stream.readline
    while line := readline(longest + 1):
        yield line
        while len(line) > longest and not line.endswith(newline):
            line = readline(longest + 1)


def lines_of(stream: IO[bytes], encoding: str, source: Source) -> Iterator[str]:
    for line in bounded_lines(io.TextIOWrapper(stream, encoding, "surrogateescape"), MAX_LINE_CHARACTERS, "\n"):
        yield line if line.isascii() else _repaired(line, encoding, source)


def whole_text(stream: IO[bytes], encoding: str, source: Source) -> str:
    text = io.TextIOWrapper(stream, encoding, "surrogateescape").read(MAX_DOCUMENT_CHARACTERS + 1)
    if len(text) > MAX_DOCUMENT_CHARACTERS:
        raise Unreadable(f"is too large for one document, at over {MAX_DOCUMENT_CHARACTERS >> 20} MiB; use JSON Lines")
    text = _repaired(text, encoding, source)
    if undecoded := UNDECODED.search(text):
        raise Unreadable(NOT_UTF8, text.count("\n", 0, undecoded.start()) + 1)
    return text


def _repaired(text: str, encoding: str, source: Source) -> str:
    """Stray bytes among ASCII are Western accents. Runs of them are another script, which only the user can name."""
    text = text.removeprefix("\ufeff")
    if encoding != "utf-8-sig" or not UNDECODED.search(text):
        return text
    if any(UNDECODED.search(run) for run in _FOREIGN.findall(text)):
        return text
    source.note("not UTF-8, so accents are read as Windows-1252; for another code page, give --encoding")
    return UNDECODED.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "surrogateescape"), text)
