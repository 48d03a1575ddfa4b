"""Reading the files that come in a request's body."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from bandwatch.console.api.desk_requests import OfTable, Reading, Resettle, Upload
from bandwatch.engine.replay import Replay
from bandwatch.files.chunks import Chunk
from bandwatch.files.formats import FileReader
from bandwatch.files.hints import Flag
from bandwatch.files.named_columns import BadTable, TableReader
from bandwatch.files.source import quoted
from bandwatch.files.units import unit_named
from bandwatch.files.zones import zone_named
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.unknown_fields import UnknownFields
from bandwatch.records.wire import BadInput

T = TypeVar("T")

#: The console replays them beside its live work.
MAX_RECORDS = 250_000
_NOTES_KEPT = 20


def _flags(request: Reading) -> list[Flag]:
    given = {name: getattr(request, name, None) for name in ("encoding", "decimal", "date_order", "stamp")}
    try:
        io.TextIOWrapper(io.BytesIO(), request.encoding or "utf-8")
    except LookupError:
        raise BadInput(f"encoding: {quoted(request.encoding)} is not one such as cp1252 or mac-roman") from None
    for name, named, example in (("timezone", zone_named, "America/Chicago or EST"), ("unit", unit_named, "kW or MWh")):
        if text := getattr(request, name, None):
            if (value := named(text)) is None:
                raise BadInput(f"{name}: {quoted(text)} is not one such as {example}")
            given[name] = value
    return [Flag(name, value) for name, value in given.items() if value is not None]


def read_table(request: OfTable, read: Callable[[Path, TableReader], T]) -> tuple[T, list[str]]:
    """What `read` makes of the file, and the notes on how it was read."""
    with tempfile.TemporaryDirectory(prefix="bandwatch-") as folder:
        path, notes = Path(folder, "upload"), list[str]()
        path.write_bytes(request.file.content)
        try:
            found = read(path, TableReader(_flags(request), notes.append))
        except BadTable as error:
            raise BadInput(str(error).replace(str(path), request.file.name)) from None
    return found, [note.replace(str(path), request.file.name) for note in notes[:_NOTES_KEPT]]


def replay_uploads(request: Resettle, rulebook: RuleBook) -> tuple[Iterator[bytes], list[str]]:
    """The results, and the notes on how the files were read. Any rejected record stops it."""
    run, notes, count, unknown = Replay(rulebook, time.time()), list[str](), 0, UnknownFields()
    for chunk in _chunks(request.files, FileReader(_flags(request), notes.append)):
        if (count := count + len(chunk.records)) > MAX_RECORDS:
            raise BadInput(f"files: hold over {MAX_RECORDS:,} records; use `bandwatch statement resettle`")
        unknown.add(chunk.records)
        if problems := [*chunk.problems, *(chunk.problem_at(*rejection) for rejection in run.add(chunk.records))]:
            raise BadInput(f"{problems[0]} (for more ways of reading files, use `bandwatch statement resettle`)")
    notes += (f"unknown field {field!r} in {type_} records is not read" for type_, field, _, _ in unknown.named())
    return (result for block in run.results() for result in block), notes[:_NOTES_KEPT]


def _chunks(uploads: Sequence[Upload], reader: FileReader) -> Iterator[Chunk]:
    for upload in uploads:
        yield from reader.read(upload.name, io.BufferedReader(io.BytesIO(upload.content)))
    yield from reader.finish()
