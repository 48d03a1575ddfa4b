"""Giving freed memory back to the operating system.

glibc keeps a heap for each thread, and shrinks one only from its end. So the memory that a backfill frees would
stay with the worker. Other C libraries lack these calls.
"""

import asyncio
import ctypes
import platform

_M_ARENA_MAX = -8
#: Not more often, as a busy worker must then ask for the same pages again.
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
