"""JSON Lines in the contract's own form."""

import codecs
from collections.abc import Iterator
from itertools import islice, repeat
from typing import IO, Any

import orjson

from bandwatch.files.chunks import Chunk, Problem
from bandwatch.files.source import READ_ERRORS, problem_of
from bandwatch.files.text import bounded_lines
from bandwatch.records.wire import MAX_MESSAGE_BYTES, MAX_RECORD_BYTES, BadInput, decode_message

_ENCODING = "; for a file in a code page, give --encoding"
#: Few, since each may be an array of a megabyte.
_LINES_PER_RUN = 50


def read_jsonl(stream: IO[bytes], name: str) -> Iterator[Chunk]:
    """From UTF-8."""
    return decode_lines(bounded_lines(stream, MAX_MESSAGE_BYTES, b"\n"), name)


def decode_lines(texts: Iterator[bytes], name: str) -> Iterator[Chunk]:
    chunk, first = Chunk(name), 1
    for run in _runs(texts, name):
        if isinstance(run, Problem):
            chunk.problems.append(run)
            break
        if (records := _plain_records(run)) is not None:
            chunk.records += records
            chunk.lines += range(first, first + len(run))
        else:
            _decode_each(run, first, chunk)
        first += len(run)
        if chunk.is_full:
            yield chunk
            chunk = Chunk(name)
    yield chunk


def _runs(texts: Iterator[bytes], name: str) -> Iterator[list[bytes] | Problem]:
    """A few lines at a time, and then whatever cut the file short."""
    while True:
        run: list[bytes] = []
        try:
            run.extend(islice(texts, _LINES_PER_RUN))
        except READ_ERRORS as error:
            yield from (run, problem_of(name, error))
            return
        if not run:
            return
        yield run


def _plain_records(run: list[bytes]) -> list[Any] | None:
    """The usual case, with no Python call for each line: one object in each."""
    if max(map(len, run), default=0) > MAX_RECORD_BYTES or not all(map(bytes.startswith, run, repeat(b"{"))):
        return None
    try:
        return list(map(orjson.loads, run))
    except orjson.JSONDecodeError:
        return None


def _decode_each(run: list[bytes], first: int, chunk: Chunk) -> None:
    for number, line in enumerate(run, start=first):
        try:
            decoded = decode_message(line)
        except BadInput as error:
            if line.removeprefix(codecs.BOM_UTF8).strip() or len(line) > MAX_MESSAGE_BYTES:
                chunk.problems.append(Problem(chunk.file, number, str(error) + _ENCODING * ("not UTF-8" in str(error))))
        else:
            chunk.records += decoded
            chunk.lines += [number] * len(decoded)
