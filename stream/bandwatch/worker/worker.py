"""A worker's life: wait for the broker, serve until told to stop or something is wrong, and drain."""

import asyncio
import logging
import signal
import tempfile
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from bandwatch.kafka.connection import BrokerError
from bandwatch.kafka.topics import CHANGELOG, UNREACHABLE, ensure_topics, is_embedded
from bandwatch.worker.app import Application, build_application
from bandwatch.worker.housekeeping import Housekeeper
from bandwatch.worker.http import status_server
from bandwatch.worker.metrics import Metrics
from bandwatch.worker.offsets import OffsetReader
from bandwatch.worker.output_producer import Outlet
from bandwatch.worker.settings import WorkerSettings

log = logging.getLogger(__name__)
T = TypeVar("T")

DRAIN_TIMEOUT_S = 20
_RETRY_S = 2
#: With a broker that answers, a worker outside the group for this long is wedged, and a restart will help.
_WEDGED_AFTER_S = 120


class Worker:
    def __init__(self, settings: WorkerSettings) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="bandwatch-")
        self._settings = replace(settings, data_dir=settings.data_dir or Path(self._scratch.name))
        self._metrics = Metrics()
        self.registry = self._metrics.registry
        self._metrics.ready.set_function(lambda: self.unready() is None)
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._running: tuple[Application, Housekeeper] | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._sound_at_s = time.monotonic()

    def unready(self) -> str | None:
        if self._ended.done():
            return "stopping"
        if self._running is None or not self._running[1].broker_answers:
            return f"the broker at {self._settings.connection.broker} does not answer"
        application = self._running[0]
        if application.faust.rebalancing or not application.shards.assigned:
            return "joining the consumer group"
        troubles = [
            f"partition {shard.partition} is {shard.trouble}" for shard in application.shards if shard.backlog is None
        ]
        return "; ".join(troubles) or None

    def unhealthy(self) -> str | None:
        """An absent broker is no reason to restart a worker."""
        if time.monotonic() - self._sound_at_s > _WEDGED_AFTER_S:
            return f"the broker answers, but it has not been in the consumer group for {_WEDGED_AFTER_S} s"
        return None

    async def run(self) -> None:
        """Returns after SIGTERM or SIGINT. On any error that is not the broker's, it raises without acknowledging."""
        settings = self._settings
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(stop_signal, self._end)
        async with status_server(settings.host, settings.port, self.registry, self.unhealthy, self.unready):
            log.info("metrics are at http://%s:%d/metrics", settings.host, settings.port)
            self.spawn(self._start())
            self.spawn(self._keep_watch())
            try:
                await self._ended
                await self._drain()
            finally:
                for task in self._tasks:
                    task.cancel()
                if self._running is not None:
                    # Leaving the group hands the partitions over at once.
                    await asyncio.wait([asyncio.ensure_future(self._running[0].faust.stop())], timeout=5)
                self._scratch.cleanup()

    def _end(self, error: BaseException | None = None) -> None:
        if not self._ended.done():
            self._ended.set_result(None) if error is None else self._ended.set_exception(error)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        def on_done(task: "asyncio.Task[None]") -> None:
            if not task.cancelled() and task.exception() is not None:
                self._end(task.exception())

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(on_done)

    async def _until_it_answers(self, attempt: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await attempt()
            except UNREACHABLE as error:
                log.warning("%s; retrying in %d s", self._settings.connection.unreachable(error), _RETRY_S)
                await asyncio.sleep(_RETRY_S)

    async def _start(self) -> None:
        settings, metrics, connection = self._settings, self._metrics, self._settings.connection
        counts = await self._until_it_answers(lambda: ensure_topics(connection, settings.partitions))
        if await self._until_it_answers(lambda: is_embedded(self._settings.connection)):
            # It writes its transaction markers with a wrong checksum.
            connection = replace(connection, check_crcs=False)
            settings = replace(settings, connection=connection)
        outlet = Outlet(connection, counts, metrics)
        offsets = OffsetReader(connection, counts[CHANGELOG], settings.skip_lost_input)
        await self._until_it_answers(outlet.start)
        await self._until_it_answers(offsets.start)
        application = build_application(settings, counts[CHANGELOG], outlet, offsets, metrics, self._end)
        shards = application.shards
        housekeeper = Housekeeper(shards, offsets, application.surroundings, application.faust.commit_group)
        self._running = application, housekeeper
        metrics.state_keys.set_function(application.table.key_count)
        metrics.partitions.set_function(lambda: sum(shard.backlog is not None for shard in shards))
        metrics.resources.set_function(
            lambda: sum(len(shard.processor.engine.resources) for shard in shards if shard.processor)
        )
        self.spawn(housekeeper.watch_broker())
        await application.faust.start()
        for beat in (housekeeper.keep_acknowledging, housekeeper.keep_time, housekeeper.inspect):
            self.spawn(beat())

    async def _keep_watch(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self._running is None or not self._running[1].broker_answers:
                self._sound_at_s = time.monotonic()
                continue
            application = self._running[0]
            if application.faust.crashed:
                raise RuntimeError("Faust stopped") from application.faust.crash_reason
            if application.shards.assigned and not application.faust.rebalancing:
                self._sound_at_s = time.monotonic()
            else:
                await application.faust.clear_group_error()

    async def _drain(self) -> None:
        if self._running is None:
            return
        application, housekeeper = self._running
        log.info("stopping: finishing what has been fetched")
        if not await application.shards.drain(DRAIN_TIMEOUT_S):
            raise BrokerError("stopped before all that was fetched was finished; the next worker will take it up")
        with suppress(*UNREACHABLE):
            await housekeeper.acknowledge()
        log.info("stopped")
