"""Waiting for a server that is away."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

T = TypeVar("T")


async def retry(
    attempt: Callable[[], Awaitable[T]],
    errors: tuple[type[Exception], ...],
    report: Callable[[Exception], None],
    delay_s: float,
) -> T:
    """Repeat `attempt` until it raises none of `errors`, reporting each failure."""
    while True:
        try:
            return await attempt()
        except errors as error:
            report(error)
            await asyncio.sleep(delay_s)
