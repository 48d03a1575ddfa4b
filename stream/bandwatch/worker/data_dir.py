"""The folder under `--data-dir` that one worker has to itself."""

import itertools
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bandwatch.worker.disk import DiskError


def claim_folder(data_dir: Path, prefix: str) -> tuple[Path, BaseFileLock]:
    """The first that no running worker holds, so that several may share a `--data-dir`. Keep the lock."""
    for number in itertools.count(1):
        folder = data_dir / f"{prefix}-{number}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / "lock", blocking=False)
            lock.acquire()
        except Timeout:
            continue
        except OSError as error:
            raise DiskError(f"--data-dir {data_dir} cannot be written: {error}") from None
        return folder, lock
    raise AssertionError
