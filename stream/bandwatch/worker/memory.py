"""Giving freed memory back to the operating system.

glibc keeps a heap for each thread, and shrinks one only from its end. What a backfill's steps and RocksDB's
compactions free would so stay with the worker, and be as much again as it uses. Other C libraries lack these calls.
"""

import asyncio
import ctypes
import platform

_M_ARENA_MAX = -8
#: A busy worker takes the pages back at once, at a cost.
_TRIM_EVERY_S = 15


async def release_freed_memory() -> None:
    """Start it before any thread."""
    if platform.libc_ver()[0] != "glibc":
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_ARENA_MAX, 1)
    while True:
        await asyncio.sleep(_TRIM_EVERY_S)
        libc.malloc_trim(0)
