"""`--register`: registrations for the resources that the files do not register."""

from collections.abc import Iterator, Sequence

from bandwatch.files.chunks import Chunk
from bandwatch.files.clock import Clock
from bandwatch.files.fields import flag_values, nested
from bandwatch.files.hints import Flag, hints_for
from bandwatch.files.source import Unreadable, problem_of

_NAME = "--register"


def with_registrations(chunks: Iterator[Chunk], flags: Sequence[Flag]) -> Iterator[Chunk]:
    """The chunks, and then the registrations that they lack. The file that first names a resource picks the flags."""
    if not any(flag.name == "register" for flag in flags):
        yield from chunks
        return
    first_files: dict[str, str] = {}
    registered: set[str] = set()
    for chunk in chunks:
        for position, record in enumerate(chunk.records):
            if isinstance(record, dict) and isinstance(name := record.get("resource_id"), str):
                if record.get("type") == "resource":
                    registered.add(name)
                elif name not in first_files:
                    first_files[name] = chunk.origin_at(position).file
        yield chunk
    try:
        files = set(first_files.values())
        fields = {file: flag_values("resource", hints_for(file, flags).register, Clock(None)) for file in files}
    except Unreadable as error:
        yield Chunk.of_problem(problem_of(_NAME, error))
        return
    records = [
        nested({"type": "resource", "resource_id": name} | fields[file])
        for name, file in first_files.items()
        if name not in registered and fields[file]
    ]
    yield Chunk(_NAME, records, [None] * len(records))
