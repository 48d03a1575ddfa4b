"""One partition of the state table on disk: a RocksDB that holds only what the changelog has committed.

RocksDB opens without complaint if its manifest is cut short, and then lacks some older writes but has the newest. So
each write leaves a numbered mark and deletes the one before. A whole disk has two marks: number 0, and the last.
"""

import shutil
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from weakref import WeakSet

from rocksdict import Rdict, WriteBatch

from bandwatch.worker.manifest import has_recycled_record

#: No other key has this byte, since they are UTF-8.
_MARK = b"\xff"


class DiskError(Exception):
    """The disk cannot be used, and the worker must stop."""


class DamagedDisk(DiskError):
    """What is stored cannot be read. Clearing it, and reading the changelog again, mends that."""


class _AsDiskErrors:
    """Turns RocksDB's errors into ours. It is a class because `contextmanager` takes longer than a read does."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _traceback: object) -> None:
        # rocksdict raises a bare Exception, whose text starts with RocksDB's status.
        if kind is not Exception:
            return
        if str(error).startswith("IO error") and "No such file" not in str(error):
            raise DiskError(
                f"the state in {self._path} cannot be read or written: {error}. Give --data-dir more space, or "
                "another disk. Nothing is lost, as the changelog has all the state"
            ) from None
        raise DamagedDisk(f"the state in {self._path} is damaged: {error}") from None


class PartitionDisk:
    def __init__(self, path: Path, open_db: Callable[[], Rdict], forget_db: Callable[[], None]) -> None:
        """The two functions are the Faust store's, which opens the database on first use and then remembers it."""
        self.path, self._open_db, self._forget_db = path, open_db, forget_db
        self._as_disk_errors = _AsDiskErrors(path)
        self._db: Rdict | None = None
        self._scans = WeakSet[Generator[tuple[bytes, bytes], None, None]]()
        #: None until the marks have been checked.
        self._last_mark: int | None = None

    def _database(self) -> Rdict:
        if self._db is None:
            # RocksDB names the cause if a file cannot be read.
            with suppress(OSError):
                if any(map(has_recycled_record, self.path.glob("MANIFEST-*"))):
                    raise DamagedDisk(f"the state in {self.path} is damaged: its manifest has a record of a wrong type")
            self._db = self._open_db()
        if self._last_mark is None:
            self._last_mark = self._checked_last_mark(self._db)
        return self._db

    def _checked_last_mark(self, db: Rdict) -> int:
        marks = [int.from_bytes(key[1:]) for key, _ in _entries(db, _MARK, _MARK * 2)]
        if len(marks) == 2 and marks[0] == 0:
            return marks[1]
        if next(_entries(db, b"", _MARK * 2), None) is None:
            return 0
        raise DamagedDisk(f"the state in {self.path} is damaged: some of its writes are missing")

    def get(self, key: bytes) -> bytes | None:
        with self._as_disk_errors:
            value: bytes | None = self._database().get(key)
        return value

    def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        with self._as_disk_errors:
            values: list[bytes | None] = self._database().get(keys)  # type: ignore[assignment,arg-type]
        return values

    def scan(self, first: bytes, end: bytes) -> Iterator[tuple[bytes, bytes]]:
        self._scans.add(entries := self._scan(first, end))
        return entries

    def _scan(self, first: bytes, end: bytes) -> Generator[tuple[bytes, bytes], None, None]:
        with self._as_disk_errors:
            yield from _entries(self._database(), first, end)

    def write(self, changes: Iterable[tuple[bytes, bytes | None]]) -> None:
        """All of them or none, even if the process is killed. None deletes."""
        batch = WriteBatch(raw_mode=True)
        for key, value in changes:
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        with self._as_disk_errors:
            db, last = self._database(), self._last_mark or 0
            batch.delete(_mark(last)) if last else batch.put(_mark(0), b"")
            batch.put(_mark(last + 1), b"")
            db.write(batch)
            self._last_mark = last + 1

    def size_bytes(self) -> int:
        """In its files, and waiting to be written to them."""
        sizes = ("rocksdb.total-sst-files-size", "rocksdb.cur-size-all-mem-tables")
        return sum(self._db.property_int_value(name) or 0 for name in sizes) if self._db is not None else 0

    def close(self) -> None:
        for unfinished in self._scans:
            unfinished.close()
        if self._db is not None:
            # Closing flushes, which a damaged database refuses.
            with suppress(Exception):
                self._db.close()
        self._db = self._last_mark = None
        self._forget_db()

    def clear(self) -> None:
        self.close()
        try:
            if self.path.exists():
                shutil.rmtree(self.path)
        except OSError as error:
            raise DiskError(f"the state in {self.path} must be cleared, and cannot be: {error}. Delete it") from None


def _mark(number: int) -> bytes:
    return _MARK + number.to_bytes(8)


def _entries(db: Rdict, first: bytes, end: bytes) -> Iterator[tuple[bytes, bytes]]:
    entries = db.iter()
    try:
        entries.seek(first)
        while entries.valid() and (key := entries.key()) < end:
            yield key, entries.value()
            entries.next()
        # A damaged block ends the iteration as the last entry does.
        entries.status()
    finally:
        # An iterator keeps its database open and locked, and an error's traceback would keep the iterator.
        del entries
