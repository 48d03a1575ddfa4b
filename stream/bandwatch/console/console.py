"""The console's moving parts: lanes fill the ledger and the board, and couriers take alerts from the ledger."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import orjson

from bandwatch.console.board import Board
from bandwatch.console.delivery.courier import Courier
from bandwatch.console.intake import LANES, Lane
from bandwatch.console.settings import ConsoleSettings
from bandwatch.ledger import following, writing
from bandwatch.ledger.database import LedgerUnavailable
from bandwatch.ledger.deliveries import Change, stored_progress
from bandwatch.ledger.entries import DENSE_TYPES, Entry, Row
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.times import DAY_S, INTERVAL_S

log = logging.getLogger(__name__)
T = TypeVar("T")

_RETRY_S = 1
#: Failing other news: intervals may have been written, or another console may be writing.
_FOLLOW_EVERY_S = 0.4
#: Time to store, send and show a reserve failure, with no burst of intervals competing for the processor.
_WAY_FOR_A_FAILURE_S = 0.15
_PRUNE_EVERY_S = 60
_LOOKUP_RESOURCES = 1000


class Console:
    def __init__(self, settings: ConsoleSettings) -> None:
        self.settings, self.database = settings, settings.database
        self.board = Board(settings.rulebook, settings.stale_after_s)
        #: The ledger's row that the board has come to; None until it is loaded.
        self.cursor: int | None = None
        #: Counts the changes that a page should show.
        self.version = 0
        self._changed = asyncio.Event()
        self._bereft: set[str] = set()
        self.ledger_trouble: str | None = "opening the ledger"
        self._entered = asyncio.Event()
        self.lanes = {name: Lane(settings, topics, self) for name, topics in LANES.items()}
        self.couriers = [Courier(receiver, self.database, self._firing) for receiver in settings.receivers]

    async def run(self) -> None:
        """Until cancelled. An absent broker, database or receiver is waited for."""
        await self._patiently(self.database.migrate)
        works = [self._follow(), self._prune(), *map(self._read, self.lanes), *map(self._deliver, self.couriers)]
        tasks = list(map(asyncio.create_task, works))
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=3)

    async def enter(self, rows: Sequence[Row]) -> None:
        """Add the console's own rows, and return once the board shows them."""
        await self.database.in_turn(writing.record, rows)
        head = await asyncio.to_thread(following.newest_seq, self.database)
        self._entered.set()
        async with asyncio.timeout(30):
            while (self.cursor or 0) < head:
                await self.until_changed(self.version)

    async def until_changed(self, version: int) -> None:
        if self.version == version:
            await self._changed.wait()

    def _announce(self) -> None:
        self.version += 1
        self._changed.set()
        self._changed = asyncio.Event()

    def on_read(self, entries: Sequence[Entry]) -> None:
        """Intervals and hours go to the board at once. Money and alerts reach it only through the ledger."""
        if any(entry.firing and AlertTrait.FAILURE in traits_of(entry.kind) for entry in entries):
            self.lanes["bulk"].make_way(_WAY_FOR_A_FAILURE_S)
        if dense := [entry for entry in entries if entry.type in ("interval", "hour")]:
            self.board.show(dense, self.settings.clock())
            self._announce()

    def on_entered(self, rows: Sequence[Row]) -> None:
        for row in rows:
            if row.type == "alert":
                for courier in self.couriers:
                    courier.wake.set()
            elif row.type == "interval" and row.status == "retracted" and row.resource_id:
                self._bereft.add(row.resource_id)
        if not rows or any(row.type not in DENSE_TYPES for row in rows):
            self._entered.set()

    async def _patiently(self, work: Callable[..., T], *arguments: Any) -> T:
        while True:
            try:
                return await asyncio.to_thread(work, *arguments)
            except LedgerUnavailable as error:
                if str(error) != self.ledger_trouble:
                    log.error("%s; retrying", error)
                self.ledger_trouble = str(error)
                await asyncio.sleep(_RETRY_S)

    async def _read(self, name: str) -> None:
        while name == "bulk" and self.cursor is None:
            await self.until_changed(self.version)
        await self.lanes[name].run()

    async def _look_up(self, resource_ids: list[str] | None) -> None:
        now_s = self.settings.clock()
        self.board.show(
            await self._patiently(following.newest_hours, self.database, now_s + INTERVAL_S, resource_ids), now_s
        )

    async def _follow(self) -> None:
        board, database, clock = self.board, self.database, self.settings.clock
        alerts, cursor = await self._patiently(following.open_alerts, database)
        await self._look_up(None)
        board.follow(alerts, clock())
        while True:
            self._entered.clear()
            news, cursor = await self._patiently(following.news, database, cursor)
            board.follow(news, clock())
            # A retraction may have left an earlier interval as the newest.
            if bereft := [self._bereft.pop() for _ in range(min(len(self._bereft), _LOOKUP_RESOURCES))]:
                await self._look_up(bereft)
            repriced = board.set_rates(await self._patiently(following.recent_rates, database, clock()))
            self.ledger_trouble = None
            if cursor != self.cursor or repriced or bereft:
                self.cursor = cursor
                self._announce()
            if len(news) < following.NEWS_ROWS and not self._bereft:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._entered.wait(), _FOLLOW_EVERY_S)

    async def _deliver(self, courier: Courier) -> None:
        # A new ledger first takes in the topic's history, which nobody should be paged for.
        if await self._patiently(stored_progress, self.database, courier.receiver.key) is None:
            while self.lanes["alerts"].level_at_s is None:
                await asyncio.sleep(0.05)
        await courier.run()

    def _firing(self, cursor: int) -> list[Change] | None:
        if self.cursor is None or self.cursor < cursor:
            return None
        now_ms = time.time_ns() // 10**6
        firing = self.board.alerts.firing.values()
        return [Change(now_ms, orjson.loads(seen.body), True, None) for seen in firing if seen.entry.firing]

    async def _prune(self) -> None:
        while True:
            before_ms = int((time.time() - self.settings.interval_days * DAY_S) * 1000)
            more = False
            # The follower reports a database that is away.
            with suppress(LedgerUnavailable):
                more = await self.database.in_turn(writing.prune, before_ms)
            await asyncio.sleep(0.01 if more else _PRUNE_EVERY_S)
