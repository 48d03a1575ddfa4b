"""Which shard may compute next.

A worker's partitions share one processor and one event loop. If all computed as soon as they could, each of the
dozen waits in a commit would queue behind every other partition's step, and so would a reserve verdict.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

#: From a broker's reply to the next request, aiokafka takes up to this many iterations of the event loop.
_ITERATIONS_PER_REPLY = 16


class TimeSlice:
    def __init__(self, release: Callable[[], None]) -> None:
        self._release: Callable[[], None] | None = release

    def end(self) -> None:
        if self._release is not None:
            release, self._release = self._release, None
            release()

    def end_within(self, seconds: float) -> None:
        """So that a slow broker never leaves the processor idle for long."""
        loop = asyncio.get_running_loop()

        def end_after(iterations: int) -> None:
            if iterations:
                loop.call_soon(end_after, iterations - 1)
            else:
                self.end()

        loop.call_later(seconds, end_after, _ITERATIONS_PER_REPLY)


class _Waiter(NamedTuple):
    granted: asyncio.Future[None]
    #: A shard may become urgent while it waits.
    is_urgent: Callable[[], bool]


class Scheduler:
    def __init__(self) -> None:
        self._taken = False
        self._waiting: deque[_Waiter] = deque()

    @asynccontextmanager
    async def take(self, is_urgent: Callable[[], bool]) -> AsyncIterator[TimeSlice]:
        """Wait for the processor. Urgent shards go first, and the rest in the order in which they asked."""
        if self._taken:
            granted = asyncio.get_running_loop().create_future()
            self._waiting.append(_Waiter(granted, is_urgent))
            try:
                await granted
            except asyncio.CancelledError:
                if not granted.cancelled():
                    self._grant_next()
                raise
        self._taken, time_slice = True, TimeSlice(self._grant_next)
        try:
            yield time_slice
        finally:
            time_slice.end()

    def _grant_next(self) -> None:
        while self._waiting:
            chosen = next((waiter for waiter in self._waiting if waiter.is_urgent()), self._waiting[0])
            self._waiting.remove(chosen)
            if not chosen.granted.cancelled():
                chosen.granted.set_result(None)
                return
        self._taken = False
