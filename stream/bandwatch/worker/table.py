"""The Faust table that holds every resource's state, in Faust's RocksDB store with a database for each partition."""

from functools import partial
from pathlib import Path
from typing import Any

import faust
from faust.stores.rocksdb import Store
from faust.types import TP

from bandwatch.worker.disk import PartitionDisk

#: For each partition. The operating system caches the files too, so RocksDB's own memory can be small.
ROCKSDB_OPTIONS = {
    "driver": "rocksdict",
    "write_buffer_size": 2 << 20,
    "max_write_buffer_number": 2,
    "block_cache_size": 1 << 20,
    "bloom_filter_size": 10,
    "max_open_files": 200,
}


class StateTable(faust.Table):  # type: ignore[type-arg]
    """A shard reads and writes its partition in batches, through `disk`. `table[key]` reads one entry."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._disks: dict[int, PartitionDisk] = {}

    @property
    def folder(self) -> Path:
        return Path(self.app.conf.datadir)

    def disk(self, partition: int) -> PartitionDisk:
        if partition not in self._disks:
            store = self.data
            assert isinstance(store, Store)
            store.path.mkdir(parents=True, exist_ok=True)
            forget = partial(store.revoke_partitions, self, {TP(self.changelog_topic_name, partition)})
            open_db = partial(store._db_for_partition, partition)
            self._disks[partition] = PartitionDisk(store.partition_path(partition), open_db, forget)
        return self._disks[partition]

    async def on_rebalance(
        self, assigned: set[TP], revoked: set[TP], newly_assigned: set[TP], generation_id: int = 0
    ) -> None:
        """Faust would close a database that a shard or a standby is still using."""
