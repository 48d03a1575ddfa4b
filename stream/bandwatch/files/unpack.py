"""Opening gzip and zip, within limits."""

import gzip
import io
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from bandwatch.files.chunks import Problem
from bandwatch.files.source import IO_ERRORS, READ_ERRORS, Unreadable, printable, problem_of
from bandwatch.records.wire import MAX_MESSAGE_BYTES

#: Formats are told from this much, which holds the longest line that is allowed.
HEAD_BYTES = MAX_MESSAGE_BYTES + 4096
FREE_EXPANSION_BYTES = 16 << 20
MAX_EXPANSION = 250
MAX_NESTING = 3
MAX_MEMBERS = 10_000
MAX_WORKBOOK_PART_BYTES = 128 << 20
MAX_SHEET_ROW_MIB = 4


class Content(NamedTuple):
    """`stream` starts at the beginning, and `head` is a copy of its start."""

    name: str
    head: bytes
    stream: IO[bytes]
    is_workbook: bool = False


class _PeekedStream(io.RawIOBase):
    """A stream whose start has been looked at, and which tells `count` how much has been read."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile, count: Callable[[int], None]) -> None:
        self._stream, self._count = stream, count
        self._head = io.BytesIO()
        self._damage: Exception | None = None
        try:
            while self._head.tell() < HEAD_BYTES and self._head.write(self._take(HEAD_BYTES - self._head.tell())):
                pass
        except IO_ERRORS as error:
            if not self._head.tell():
                raise
            self._damage = error
        self.head = self._head.getvalue()
        self._head.seek(0)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := self._head.readinto(buffer):
            return size
        if self._damage is not None:
            raise self._damage
        data = self._take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _take(self, size: int) -> bytes:
        """One read at a time, so that what precedes damage is not lost with it."""
        data: bytes = getattr(self._stream, "read1", self._stream.read)(size)
        self._count(len(data))
        return data


@contextmanager
def rewindable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


class Unpacker:
    """For one file. Its limits on size and members count all that the file holds, however deeply packed."""

    def __init__(self) -> None:
        self._packed_bytes = self._unpacked_bytes = self._members = 0

    def contents(self, name: str, stream: IO[bytes]) -> Iterator[Content | Problem]:
        return self._open(name, stream, self._count_packed, 0)

    def _count_packed(self, size: int) -> None:
        self._packed_bytes += size

    def _count_unpacked(self, size: int) -> None:
        self._unpacked_bytes += size
        if self._is_over_limit():
            raise Unreadable(f"unpacks to over {MAX_EXPANSION} times its size; if that is right, unpack it first")

    def _is_over_limit(self) -> bool:
        return self._unpacked_bytes > FREE_EXPANSION_BYTES + MAX_EXPANSION * self._packed_bytes

    def _open(
        self, name: str, packed: IO[bytes] | gzip.GzipFile, count: Callable[[int], None], depth: int
    ) -> Iterator[Content | Problem]:
        try:
            if depth > MAX_NESTING:
                raise Unreadable(f"is packed more than {MAX_NESTING} deep")
            peeked = _PeekedStream(packed, count)
            head, stream = peeked.head, io.BufferedReader(peeked, 1 << 16)
            if head.startswith(b"\x1f\x8b"):
                yield from self._open(name, gzip.GzipFile(fileobj=stream), self._count_unpacked, depth + 1)
            elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                with rewindable(stream) as copy:
                    yield from self._open_zip(name, copy, depth)
            else:
                yield Content(name, head, stream)
        except READ_ERRORS as error:
            yield problem_of(name, error)

    def _open_zip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Content | Problem]:
        with ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if member.filename[-1:] not in ("/", "")]
            self._check(members)
            paths = {member.filename for member in members}
            if "xl/workbook.xml" in paths:
                self._check_workbook(archive, members)
                yield Content(name, b"", stream, is_workbook=True)
                return
            if paths & {"xl/workbook.bin", "content.xml", "Index/Document.iwa", "word/document.xml"}:
                raise Unreadable("is an office document other than xlsx; save it as xlsx or CSV")
            for member in members:
                path = PurePosixPath(printable(member.filename))
                if not (path.name.startswith(".") or "__MACOSX" in path.parts or self._is_over_limit()):
                    with archive.open(member) as packed:
                        yield from self._open(f"{name}/{path}", packed, self._count_unpacked, depth + 1)

    def _check(self, members: list[ZipInfo]) -> None:
        self._members += len(members)
        if self._members > MAX_MEMBERS:
            raise Unreadable(f"holds over {MAX_MEMBERS:,} files; unpack it first")
        if not members:
            raise Unreadable("is a zip with no files in it")
        for member in members:
            if member.flag_bits & 1:
                raise Unreadable("needs a password; unpack it first")
            # Python unpacks the other methods with no bound on memory.
            if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise Unreadable("is compressed by a method other than deflate; unpack it first")

    def _check_workbook(self, archive: ZipFile, members: list[ZipInfo]) -> None:
        """zipfile never gives more than a member's declared size. A row, and all but the sheets, is held whole."""
        self._count_unpacked(sum(member.file_size for member in members))
        held = (member for member in members if not member.filename.startswith(("xl/worksheets/", "xl/media/")))
        if sum(member.file_size for member in held) > MAX_WORKBOOK_PART_BYTES:
            raise Unreadable(f"has over {MAX_WORKBOOK_PART_BYTES >> 20} MiB of text and styles; save it as CSV")
        for member in members:
            if member.filename.startswith("xl/worksheets/") and member.filename.endswith(".xml"):
                with archive.open(member) as sheet:
                    rowless_mib = 0
                    while block := sheet.read(1 << 20):
                        rowless_mib = 0 if b"row>" in block else rowless_mib + 1
                        if rowless_mib > MAX_SHEET_ROW_MIB:
                            raise Unreadable(f"has a row of over {MAX_SHEET_ROW_MIB} MiB")
