"""JSON Lines in the contract's own form."""

import codecs
import io
from collections.abc import Iterator
from typing import IO, Any

from bandwatch.files.chunks import Chunk, Problem
from bandwatch.records.wire import MAX_MESSAGE_BYTES, BadInput, decode_message

CHUNK_RECORDS = 50_000


def read_jsonl(stream: IO[bytes], name: str) -> Iterator[Chunk]:
    records: list[Any] = []
    lines: list[int] = []
    problems: list[Problem] = []
    for number, line in enumerate(_bounded_lines(stream), start=1):
        try:
            decoded = decode_message(line)
        except BadInput as error:
            if line.removeprefix(codecs.BOM_UTF8).strip() or len(line) > MAX_MESSAGE_BYTES:
                problems.append(Problem(name, number, str(error)))
        else:
            records += decoded
            lines += [number] * len(decoded)
        if len(records) + len(problems) >= CHUNK_RECORDS:
            yield Chunk(name, records, lines, problems)
            records, lines, problems = [], [], []
    yield Chunk(name, records, lines, problems)


def _bounded_lines(stream: IO[bytes]) -> Iterator[bytes]:
    """Lines, with an oversized one cut just past the limit so that it never fills memory."""
    buffered = io.BufferedReader(stream)  # type: ignore[type-var]
    readline = buffered.readline
    # Windows PowerShell redirects to UTF-16.
    if buffered.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        text = io.TextIOWrapper(buffered, "utf-16", errors="surrogatepass")

        def readline(size: int | None = -1, /) -> bytes:
            return text.readline(size or -1).encode(errors="surrogatepass")

    while line := readline(MAX_MESSAGE_BYTES + 1):
        yield line
        while len(line) > MAX_MESSAGE_BYTES and not line.endswith(b"\n"):
            line = readline(MAX_MESSAGE_BYTES + 1)
