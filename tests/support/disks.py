"""What can happen to a worker's disk while it is stopped."""

import shutil


def copy_of(data_dir):
    return shutil.copytree(data_dir, data_dir.with_name(f"{data_dir.name}-copy"), dirs_exist_ok=False)


def put_back(copy, data_dir):
    shutil.rmtree(data_dir, ignore_errors=True)
    copy.rename(data_dir)


def damage(data_dir, rng, patterns=("*.sst", "*.log", "MANIFEST-*", "CURRENT")):
    """Overwrite some bytes of a file, cut it short or delete it, for several of RocksDB's files."""
    files = sorted(path for pattern in patterns for path in data_dir.rglob(pattern) if path.stat().st_size)
    for path in rng.sample(files, min(len(files), 3)):
        content = path.read_bytes()
        at, how = rng.randrange(len(content)), rng.choice(["overwrite", "overwrite", "cut", "delete"])
        if how == "delete":
            path.unlink()
        else:
            path.write_bytes(content[:at] + (rng.randbytes(8) + content[at + 8 :] if how == "overwrite" else b""))
