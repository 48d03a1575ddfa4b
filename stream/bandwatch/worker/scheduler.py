"""Whose turn it is to compute.

A worker's partitions share one processor and one event loop. If all computed as soon as they could, each of the
dozen waits in a commit would queue behind every other partition's step, and so would a reserve verdict.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager


class Turn:
    def __init__(self, pass_on: Callable[[], None]) -> None:
        self._pass_on: Callable[[], None] | None = pass_on

    def end(self) -> None:
        if self._pass_on is not None:
            pass_on, self._pass_on = self._pass_on, None
            pass_on()

    def end_within(self, seconds: float) -> None:
        """So that a slow broker never leaves the processor idle for long."""
        asyncio.get_running_loop().call_later(seconds, self.end)


class Turns:
    def __init__(self) -> None:
        self._taken = False
        #: Each has a way to tell whether it has become urgent while it waited.
        self._waiting: deque[tuple[asyncio.Future[None], Callable[[], bool]]] = deque()

    @asynccontextmanager
    async def take(self, is_urgent: Callable[[], bool]) -> AsyncIterator[Turn]:
        """First come, first served, but the urgent before all others."""
        if self._taken:
            granted = asyncio.get_running_loop().create_future()
            self._waiting.append((granted, is_urgent))
            try:
                await granted
            except asyncio.CancelledError:
                if not granted.cancelled():
                    self._pass_on()
                raise
        self._taken, turn = True, Turn(self._pass_on)
        try:
            yield turn
        finally:
            turn.end()

    def _pass_on(self) -> None:
        while self._waiting:
            chosen = next((waiter for waiter in self._waiting if waiter[1]()), self._waiting[0])
            self._waiting.remove(chosen)
            if not chosen[0].cancelled():
                chosen[0].set_result(None)
                return
        self._taken = False
