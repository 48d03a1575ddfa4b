"""A rebuild's own databases, which last only as long as it does."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from faust.stores.rocksdb import RocksDBOptions

from bandwatch.worker.disk import PartitionDisk
from bandwatch.worker.table import ROCKSDB_OPTIONS

_PAGE_ENTRIES = 2000


def scratch_disk(path: Path) -> PartitionDisk:
    options = RocksDBOptions(**ROCKSDB_OPTIONS, use_rocksdict=True)  # type: ignore[arg-type]
    return PartitionDisk(path, lambda: options.open(path), lambda: None)


def pages(disk: PartitionDisk) -> Iterator[list[tuple[bytes, bytes]]]:
    """All that it holds, a little at a time. Keys are UTF-8, which has no byte 255."""
    entries = disk.scan(b"", b"\xff")
    while page := list(islice(entries, _PAGE_ENTRIES)):
        yield page
