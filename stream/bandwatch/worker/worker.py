"""A worker's life: wait for the broker, serve until told to stop or something is wrong, and drain."""

import asyncio
import logging
import signal
import tempfile
import time
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from aiohttp import web
from aiokafka.errors import KafkaError

from bandwatch.engine.settings import MAX_WINDOW_DAYS
from bandwatch.kafka.causes import refusal
from bandwatch.kafka.connection import BrokerError
from bandwatch.kafka.retry import retry
from bandwatch.kafka.shortfalls import warn_of_shortfalls
from bandwatch.kafka.topics import CHANGELOG, UNREACHABLE, ensure_topics, is_embedded, tombstones_kept_s
from bandwatch.web.listening import listening
from bandwatch.web.probes import metrics_handler, probe_routes
from bandwatch.worker.app import Application, build_application
from bandwatch.worker.data_dir import claim_folder
from bandwatch.worker.facts_route import facts_handler
from bandwatch.worker.memory import release_freed_memory
from bandwatch.worker.metrics import Metrics
from bandwatch.worker.offsets import OffsetReader
from bandwatch.worker.output_producer import OutputProducer
from bandwatch.worker.settings import WorkerSettings
from bandwatch.worker.shard import ShardContext, start_task

log = logging.getLogger(__name__)

DRAIN_TIMEOUT_S = 20
_RETRY_S = 2
#: With a broker that answers, a worker outside the group for this long is stuck, and a restart will help.
_STUCK_AFTER_S = 120


class Worker:
    def __init__(self, settings: WorkerSettings) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="bandwatch-")
        folder, self._lock = claim_folder(settings.data_dir or Path(self._scratch.name), settings.connection.prefix)
        self._settings = replace(settings, data_dir=folder)
        self._warming_up = False
        self._metrics = Metrics()
        self.registry = self._metrics.registry
        self._metrics.ready.set_function(lambda: self.unready() is None)
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._app: Application | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._healthy_at_s = time.monotonic()

    def unready(self) -> str | None:
        if self._ended.done():
            return "stopping"
        if self._app is None or not self._app.housekeeper.broker_answers:
            return self._settings.connection.trouble()
        if self._warming_up:
            return "bringing its disk up to date, before it joins the consumer group"
        if not self._app.in_group:
            return "joining the consumer group"
        troubles = [
            f"partition {shard.partition} is {shard.trouble}" for shard in self._app.shards if shard.backlog is None
        ]
        return "; ".join(troubles) or None

    def unhealthy(self) -> str | None:
        """An absent broker is no reason to restart a worker."""
        if time.monotonic() - self._healthy_at_s > _STUCK_AFTER_S:
            return f"the broker answers, but it has not been in the consumer group for {_STUCK_AFTER_S} s"
        return None

    async def run(self) -> None:
        """Returns after SIGTERM or SIGINT. On any error that is not the broker's, it raises without acknowledging."""
        settings = self._settings
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(stop_signal, self._end)
        server = web.Application()
        server.add_routes(probe_routes(lambda _: self.unready(), lambda _: self.unhealthy()))
        server.router.add_get("/facts", facts_handler(settings, lambda: self._app))
        server.router.add_get("/metrics", metrics_handler(self.registry))
        async with listening(server, settings.host, settings.port, shutdown_timeout=1):
            log.info("metrics are at http://%s:%d/metrics", settings.host, settings.port)
            self.spawn(release_freed_memory())
            self.spawn(self._start())
            self.spawn(self._watch_group_membership())
            try:
                await self._ended
                await self._drain()
            finally:
                for task in self._tasks:
                    task.cancel()
                if self._app is not None and not self._warming_up:
                    # Leaving the group hands the partitions over at once.
                    await asyncio.wait([asyncio.ensure_future(self._app.faust.stop())], timeout=5)
                self._scratch.cleanup()

    def _end(self, error: BaseException | None = None) -> None:
        # Once Faust has crashed, any task that calls it may be the first to fail.
        if error and self._app and isinstance(reason := self._app.faust.crash_reason, KafkaError):
            error = BrokerError(f"the input cannot be read: the broker {refusal(reason) or f'gives {reason!r}'}")
        if not self._ended.done():
            self._ended.set_result(None) if error is None else self._ended.set_exception(error)

    def spawn(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.append(start_task(work, self._end))

    def _report_unreachable(self, error: Exception) -> None:
        log.warning("%s; retrying in %d s", self._settings.connection.unreachable(error), _RETRY_S)

    async def _start(self) -> None:
        settings, metrics, connection = self._settings, self._metrics, self._settings.connection
        retrying = partial(retry, errors=UNREACHABLE, report=self._report_unreachable, delay_s=_RETRY_S)
        counts = await retrying(partial(ensure_topics, connection, settings.partitions))
        await retrying(partial(warn_of_shortfalls, connection, settings.engine.window_days or MAX_WINDOW_DAYS))
        if embedded := await retrying(partial(is_embedded, connection)):
            # It writes its transaction markers with a wrong checksum.
            connection = replace(connection, check_crcs=False)
            settings = replace(settings, connection=connection)
        producer = OutputProducer(connection, counts, metrics)
        offsets = OffsetReader(connection, counts[CHANGELOG], settings.skip_lost_input)
        await retrying(producer.start)
        await retrying(offsets.start)
        kept_s = await retrying(partial(tombstones_kept_s, connection))
        context = ShardContext(settings, counts[CHANGELOG], kept_s, embedded, producer, offsets, metrics, self._end)
        self._app, self._warming_up = build_application(context), True
        housekeeper = self._app.housekeeper
        self.spawn(housekeeper.watch_broker())
        self.spawn(housekeeper.watch_topic_ids())
        await self._app.shards.warm_up()
        self._warming_up = False
        await self._app.faust.start()
        for periodic in (housekeeper.keep_acknowledging, housekeeper.advance_clock, housekeeper.inspect):
            self.spawn(periodic())
        self.spawn(housekeeper.count_keys())

    async def _watch_group_membership(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self._app is None or self._warming_up or not self._app.housekeeper.broker_answers:
                self._healthy_at_s = time.monotonic()
            elif self._app.faust.crashed:
                raise RuntimeError("Faust stopped") from self._app.faust.crash_reason
            elif self._app.in_group:
                self._healthy_at_s = time.monotonic()
            else:
                await self._app.faust.consumer_thread.help_to_join()

    async def _drain(self) -> None:
        if self._app is None or self._warming_up:
            return
        log.info("stopping: finishing what has been fetched")
        if not await self._app.shards.drain(DRAIN_TIMEOUT_S):
            raise BrokerError("stopped before all that was fetched was finished; the next worker will take it up")
        with suppress(*UNREACHABLE):
            await self._app.housekeeper.acknowledge()
        log.info("stopped")
