"""Running the console: readers fill the ledger and the fleet view, and senders deliver alerts from the ledger."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any, TypeVar

from bandwatch.console import desk_tasks
from bandwatch.console.alerts import resource_of
from bandwatch.console.delivery.receivers import Alertmanager
from bandwatch.console.delivery.sender import AlertSender
from bandwatch.console.delivery.silence_sync import SilenceSync
from bandwatch.console.fleet_view import SHOWN_AT_ONCE, FleetView
from bandwatch.console.own_alerts import own_alert_id, own_alert_row
from bandwatch.console.settings import ConsoleSettings
from bandwatch.console.topic_reader import TOPICS_BY_READER, TopicReader
from bandwatch.console.worker_watch import WorkerWatch
from bandwatch.kafka.retry import retry
from bandwatch.ledger import following, writing
from bandwatch.ledger.alerts import load_open_alerts
from bandwatch.ledger.database import Database, LedgerUnavailable
from bandwatch.ledger.deliveries import stored_progress
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, BULK_TYPES, Entry, Row
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S
from bandwatch.tariff.alerts import alert

log = logging.getLogger(__name__)
T = TypeVar("T")

_RETRY_S = 1
#: How often to read the ledger unprompted: intervals may have been written, or another console may be writing.
_FOLLOW_EVERY_S = 0.4
#: Time to store, send and show a reserve failure, with no burst of intervals competing for the processor.
_PAUSE_FOR_FAILURE_S = 0.15
_PRUNE_EVERY_S = 60
_RESOURCES_PER_RELOAD = 1000


class Console:
    def __init__(self, settings: ConsoleSettings) -> None:
        self.settings, self.database = settings, settings.database
        self.fleet_view = FleetView(settings.rulebook, settings.stale_after_s, settings.history_after_s)
        #: The ledger's row that the fleet view has come to; None until it is loaded.
        self.cursor: int | None = None
        #: Counts the changes that a page should show.
        self.version = 0
        self._changed = asyncio.Event()
        #: Resources whose newest interval may have been retracted.
        self._to_reload: set[str] = set()
        self.ledger_trouble: str | None = "opening the ledger"
        self._written = asyncio.Event()
        self.readers = {
            name: TopicReader(settings, topics, partial(self._on_read, name), self._on_written)
            for name, topics in TOPICS_BY_READER.items()
        }
        #: By reader, when it last read a result that is history, by the monotonic clock.
        self.history_read_at_s = dict.fromkeys(self.readers, -inf)
        self.workers, open_alerts = WorkerWatch(settings.connection), self.fleet_view.alerts
        self._alerts_loaded = asyncio.Event()
        self.senders = [
            AlertSender(each, self.database, open_alerts, lambda: self.cursor) for each in settings.receivers
        ]
        for sender in self.senders:
            if isinstance(sender.receiver, Alertmanager):
                sender.silence_sync = SilenceSync(sender.receiver, open_alerts.silences, self.write)
        self.silence_syncs = [sender.silence_sync for sender in self.senders if sender.silence_sync]

    async def run(self) -> None:
        """Until cancelled. An absent broker, database or receiver is waited for."""
        await self._query(Database.migrate)
        works = [self._follow(), self._prune(), *map(self._read, self.readers), *map(self._deliver, self.senders)]
        works += [self.workers.run(), self._alert_on_workers(), *map(self._sync_silences, self.silence_syncs)]
        works += [desk_tasks.note_backlogs(self.database, self.readers, self.workers), self._alert_on_reviews()]
        works += [desk_tasks.vacuum(self.database, lambda: self.cursor)]
        tasks = list(map(asyncio.create_task, works))
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=3)

    async def write(self, rows: Sequence[Row]) -> None:
        """Add the console's own rows, and return once the fleet view shows them."""
        await self.database.queue_write(writing.record, rows)
        head = await asyncio.to_thread(following.newest_seq, self.database)
        self._written.set()
        async with asyncio.timeout(30):
            while (self.cursor or 0) < head:
                await self.until_changed(self.version)
        for wake in [sender.wake for sender in self.senders] + [sync.wake for sync in self.silence_syncs]:
            wake.set()

    async def until_changed(self, version: int) -> None:
        if self.version == version:
            await self._changed.wait()

    def _notify_change(self) -> None:
        self.version += 1
        self._changed.set()
        self._changed = asyncio.Event()

    def _on_read(self, reader: str, entries: Sequence[Entry]) -> None:
        # A revision is the time at which the result was given, and an hour's results are dated at its start.
        late_s = self.settings.history_after_s + HOUR_S
        if any(entry.revision / 1000 - (entry.time_s or inf) > late_s for entry in entries[:: len(entries) // 8 + 1]):
            self.history_read_at_s[reader] = time.monotonic()
        if any(entry.firing and AlertTrait.FAILURE in traits_of(entry.kind) for entry in entries):
            self.readers["bulk"].pause(_PAUSE_FOR_FAILURE_S)
        if bulk := [entry for entry in entries if entry.type in SHOWN_AT_ONCE]:
            self.fleet_view.show(bulk, self.settings.clock())
            self._notify_change()

    def _on_written(self, rows: Sequence[Row]) -> None:
        for row in rows:
            if row.type in ("alert", ACKNOWLEDGEMENT):
                for sender in self.senders:
                    sender.wake.set()
            elif row.type == "interval" and row.status == "retracted" and row.resource_id:
                self._to_reload.add(row.resource_id)
        if not rows or any(row.type not in BULK_TYPES for row in rows):
            self._written.set()

    async def _query(self, work: Callable[..., T], *arguments: Any) -> T:
        """Run `work(database, …)` in a thread, again and again until the ledger answers."""
        attempt = partial(asyncio.to_thread, work, self.database, *arguments)
        return await retry(attempt, (LedgerUnavailable,), self._report, _RETRY_S)

    def _report(self, error: Exception) -> None:
        if str(error) != self.ledger_trouble:
            log.error("%s; retrying", error)
        self.ledger_trouble = str(error)

    async def _read(self, name: str) -> None:
        while name == "bulk" and self.cursor is None:
            await self.until_changed(self.version)
        await self.readers[name].run()

    async def _reload(self, resource_ids: list[str] | None) -> None:
        now_s = self.settings.clock()
        entries = await self._query(following.newest_hours, now_s + INTERVAL_S, resource_ids)
        self.fleet_view.show(entries, now_s)

    async def _follow(self) -> None:
        fleet_view, clock = self.fleet_view, self.settings.clock
        alerts, cursor = await self._query(load_open_alerts)
        for stored in alerts:
            fleet_view.alerts.apply(stored)
        self._alerts_loaded.set()
        fleet_view.show(await self._query(following.enrolments_and_events, clock()), clock())
        await self._reload(None)
        fleet_view.show(filter(resource_of, fleet_view.alerts.entries()), clock())
        while True:
            self._written.clear()
            added, cursor = await self._query(following.entries_after, cursor)
            fleet_view.follow(added, clock())
            # A retraction may have left an earlier interval as the newest.
            if to_reload := [self._to_reload.pop() for _ in range(min(len(self._to_reload), _RESOURCES_PER_RELOAD))]:
                await self._reload(to_reload)
            repriced = fleet_view.set_rates(await self._query(following.recent_rates, clock()))
            self.ledger_trouble = None
            if cursor != self.cursor or repriced or to_reload:
                self.cursor = cursor
                self._notify_change()
            if len(added) < following.ROWS_PER_READ and not self._to_reload:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._written.wait(), _FOLLOW_EVERY_S)

    async def _deliver(self, sender: AlertSender) -> None:
        # A new ledger first takes in the topic's history, which nobody should be paged for.
        if await self._query(stored_progress, sender.receiver.key) is None:
            while self.readers["alerts"].caught_up_at_s is None:
                await asyncio.sleep(0.05)
        await self._alerts_loaded.wait()
        await sender.run()

    async def _sync_silences(self, sync: SilenceSync) -> None:
        await self._alerts_loaded.wait()
        await sync.run()

    async def _alert_on_workers(self) -> None:
        """Only when its own view changes, so that two consoles which disagree do not take turns."""
        await self._alerts_loaded.wait()
        open_alerts, written = self.fleet_view.alerts, None
        while True:
            await asyncio.sleep(_RETRY_S)
            stopped, held = self.workers.stopped, open_alerts.firing.get(own_alert_id("workers_stopped"))
            with suppress(LedgerUnavailable, TimeoutError):
                if stopped not in (None, written) and stopped != bool(held):
                    message = f"Bandwatch: {self.workers.trouble if stopped else 'the workers are running again'}"
                    at_s = held.entry.time_s or 0 if held else int(self.settings.clock())
                    found = alert("workers_stopped", "critical", at_s, message, firing=bool(stopped), current=True)
                    await self.write([own_alert_row(open_alerts, found, "#/alerts")])
                written = stopped

    async def _alert_on_reviews(self) -> None:
        await self._alerts_loaded.wait()
        await desk_tasks.alert_on_reviews(self.database, self.fleet_view.alerts, self.write, self.settings.clock)

    async def _prune(self) -> None:
        while True:
            before_ms = int((time.time() - self.settings.interval_days * DAY_S) * 1000)
            more = False
            # The follower reports a database that is away.
            with suppress(LedgerUnavailable):
                more = await self.database.queue_write(writing.prune, before_ms)
            await asyncio.sleep(0.01 if more else _PRUNE_EVERY_S)
