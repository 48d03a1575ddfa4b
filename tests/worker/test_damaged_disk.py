"""A damaged disk is refused, or holds all the writes up to some point. RocksDB alone may drop some from the middle."""

import shutil

import pytest

from bandwatch.worker.disk import DamagedDisk
from bandwatch.worker.rebuild.scratch import scratch_disk

KEYS = [b"key-%d" % number for number in range(6)]


@pytest.fixture
def killed(tmp_path):
    """A disk as a kill leaves it: two writes in each of two files, and two in the log. Also the manifest's sizes."""
    disk, manifest_bytes = scratch_disk(tmp_path / "open"), []
    for number, key in enumerate(KEYS):
        disk.write([(key, b"1")])
        if number in (1, 3):
            (manifest,) = disk.path.glob("MANIFEST-*")
            manifest_bytes.append(manifest.stat().st_size)
            disk._db.flush()
    yield shutil.copytree(disk.path, tmp_path / "killed"), manifest_bytes
    disk.close()


def stored_keys(path):
    disk = scratch_disk(path)
    try:
        return [key for key, _ in disk.scan(b"", b"\xff")]
    finally:
        disk.close()


def test_a_whole_disk_opens_again_and_again(killed):
    path, _ = killed
    disk = scratch_disk(path)
    disk.write([(KEYS[0], None)])
    disk.close()
    assert stored_keys(path) == stored_keys(path) == KEYS[1:]


@pytest.mark.parametrize("files_kept", [0, 1])
def test_a_manifest_that_is_cut_short_is_noticed(killed, files_kept):
    path, manifest_bytes = killed
    (manifest,) = path.glob("MANIFEST-*")
    manifest.write_bytes(manifest.read_bytes()[: manifest_bytes[files_kept]])
    with pytest.raises(DamagedDisk, match="some of its writes are missing"):
        stored_keys(path)


def test_a_record_type_that_would_make_rocksdb_loop_is_noticed(killed):
    path, manifest_bytes = killed
    (manifest,) = path.glob("MANIFEST-*")
    content = bytearray(manifest.read_bytes())
    # A record starts where the file once ended, and its seventh byte is its type.
    content[manifest_bytes[1] + 6] = 5
    manifest.write_bytes(content)
    with pytest.raises(DamagedDisk, match="its manifest has a record of a wrong type"):
        stored_keys(path)


def test_it_opens_anew_while_the_error_of_a_damaged_block_is_still_held(killed):
    path, _ = killed
    table = min(path.glob("*.sst"))
    table.write_bytes(b"damage" + table.read_bytes()[6:])
    disk = scratch_disk(path)
    with pytest.raises(DamagedDisk, match="checksum") as held:
        disk.get(KEYS[0])
    disk.clear()
    assert (disk.get(KEYS[0]), held.type) == (None, DamagedDisk)
    disk.close()


def test_it_opens_anew_while_a_scan_is_unfinished(killed):
    disk = scratch_disk(killed[0])
    entries = disk.scan(b"", b"\xff")
    assert next(entries) == (KEYS[0], b"1")
    disk.clear()
    assert disk.get(KEYS[0]) is None
    disk.close()


def test_a_damaged_block_is_an_error_for_every_kind_of_read(tmp_path):
    keys, disk = [b"key-%04d" % number for number in range(2000)], scratch_disk(tmp_path / "disk")
    disk.write((key, key * 9) for key in keys)
    disk.close()
    (table,) = disk.path.glob("*.sst")
    table.write_bytes(b"damage" + table.read_bytes()[6:])
    assert disk.get(keys[-1]) == keys[-1] * 9
    for read in (lambda: disk.get(keys[0]), lambda: disk.get_many(keys[:2]), lambda: list(disk.scan(b"", b"\xff"))):
        with pytest.raises(DamagedDisk, match="checksum"):
            read()
    disk.close()
