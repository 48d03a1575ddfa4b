"""The gateway's connection to the broker, made afresh after any failure."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import AsyncExitStack
from typing import Any

from bandwatch.kafka.causes import refusal
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.publisher import Publisher, open_publisher
from bandwatch.kafka.topics import UNREACHABLE, admin_client

log = logging.getLogger("bandwatch.gateway")

#: Under the 30 seconds after which most clients and proxies give up.
PUBLISH_TIMEOUT_S = 20
_PROBE_TIMEOUT_S = 3


class ReconnectingPublisher:
    def __init__(self, connection: Connection, partitions: int | None = None, timeout_s: float = PUBLISH_TIMEOUT_S):
        self.connection, self._partitions, self._timeout_s = connection, partitions, timeout_s
        self._publisher: Publisher | None = None
        self._exits = AsyncExitStack()
        self._connection_lock = asyncio.Lock()
        self._probe: asyncio.Task[str | None] | None = None
        self._logged: str | None = None

    async def connect(self) -> Publisher:
        async with self._connection_lock:
            if self._publisher is None:
                opening = open_publisher(self.connection, self._partitions)
                self._publisher = await self._exits.enter_async_context(opening)
            return self._publisher

    async def close(self) -> None:
        async with self._connection_lock:
            self._publisher = None
            await self._exits.aclose()

    async def publish(self, records: Sequence[Any]) -> list[tuple[int, str]]:
        """As Publisher.publish, but within the timeout."""
        publisher = None
        try:
            async with asyncio.timeout(self._timeout_s):
                publisher = await self.connect()
                return await publisher.publish(records)
        except (BrokerError, TimeoutError) as error:
            # The old producer would go on retrying, and might deliver a record after its sender's correction of it.
            if publisher is not None and publisher is self._publisher:
                await self.close()
            late = f"not delivered in {self._timeout_s:g} s: {self.connection.trouble()}"
            raise BrokerError(str(error) or late) from None

    async def trouble(self) -> str | None:
        """Callers share one probe, so that they cannot flood the broker."""
        if self._probe is None or self._probe.done():
            self._probe = asyncio.create_task(self._ask_broker())
        return await asyncio.shield(self._probe)

    async def _ask_broker(self) -> str | None:
        try:
            async with asyncio.timeout(_PROBE_TIMEOUT_S), admin_client(self.connection):
                self._logged = None
                return None
        except UNREACHABLE as error:
            # The probe needs no token, so only the log has the broker's address and its own words.
            if (trouble := self.connection.trouble(error)) != self._logged:
                log.warning("%s", trouble)
            self._logged = trouble
            return "the broker refuses the gateway; see the log" if refusal(error) else "the broker does not answer"
