"""Bringing one receiver up to date with the ledger, however long it is away.

Consoles that share a ledger claim each post there first, so that only one of them makes it.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf

import aiohttp
import orjson

from bandwatch.console.alerts import OpenAlerts
from bandwatch.console.delivery.receivers import Receiver
from bandwatch.console.delivery.selection import Selection, select
from bandwatch.console.delivery.silence_sync import SilenceSync
from bandwatch.console.silences import Silence
from bandwatch.ledger import deliveries
from bandwatch.ledger.database import Database, LedgerUnavailable
from bandwatch.ledger.deliveries import Change, Progress

log = logging.getLogger(__name__)

ALERTS_PER_POST = 500
POST_TIMEOUT_S = 10
#: A claim that has stood for this long belongs to a console that is dead or frozen.
_CLAIM_EXPIRES_S = POST_TIMEOUT_S + 2
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5


class _Refused(Exception):
    pass


class AlertSender:
    def __init__(
        self, receiver: Receiver, database: Database, alerts: OpenAlerts, cursor: Callable[[], int | None]
    ) -> None:
        """`cursor` gives the row of the ledger that `alerts` has come to."""
        self.receiver, self._database, self._alerts, self._cursor = receiver, database, alerts, cursor
        #: The silences as they were when the withheld alerts were last gone over.
        self._silences_seen: list[Silence] | None = None
        self.silence_sync: SilenceSync | None = None
        #: Set when there may be something new to send.
        self.wake = asyncio.Event()
        self.trouble: str | None = None
        self.sent = self.failures = 0
        #: When the oldest alert that it has yet to take was written.
        self.waiting_since_s: float | None = None
        self._alerts_per_post, self._refreshed_at_s = ALERTS_PER_POST, -inf
        #: The claim that was last seen in the ledger, and when it may be taken over, by the monotonic clock.
        self._known_claim: str | None = None
        self._free_at_s = 0.0

    async def run(self) -> None:
        retry_s = _FIRST_RETRY_S
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(POST_TIMEOUT_S), trust_env=True) as session:
            while True:
                sent_before = self.sent
                try:
                    await self._send_changes(session)
                except (aiohttp.ClientError, TimeoutError, _Refused, LedgerUnavailable) as error:
                    self._record_failure(error)
                retry_s = _FIRST_RETRY_S if self.sent > sent_before else min(retry_s * 2, _LONGEST_RETRY_S)
                # A new alert cuts the wait short: the receiver may be back, and that alert may be the urgent one.
                await asyncio.sleep(_FIRST_RETRY_S)
                await self._wait_for_alert(retry_s - _FIRST_RETRY_S)

    def _record_failure(self, error: Exception) -> None:
        # aiohttp's own words may quote the URL.
        if isinstance(error, TimeoutError):
            cause = f"no answer in {POST_TIMEOUT_S} s"
        elif isinstance(error, aiohttp.ClientConnectorError):
            cause = "cannot connect"
        else:
            cause = type(error).__name__ if isinstance(error, aiohttp.ClientError) else str(error)
        trouble = f"alerts are not reaching {self.receiver.name}: {cause}"
        if trouble != self.trouble:
            log.error("%s; retrying", trouble)
        self.trouble, self._refreshed_at_s = trouble, -inf
        self.failures += 1

    async def _wait_for_alert(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.wake.wait(), seconds)

    async def _send_changes(self, session: aiohttp.ClientSession) -> None:
        key = self.receiver.key
        await self._database.queue_write(deliveries.register_receiver, key)
        while True:
            self.wake.clear()
            progress = await asyncio.to_thread(deliveries.stored_progress, self._database, key)
            assert progress is not None
            changes, cursor = await asyncio.to_thread(
                deliveries.unsent, self._database, progress, self._alerts_per_post
            )
            self.waiting_since_s = changes[0].recorded_ms / 1000 if changes else None
            if cursor > progress.sent_seq:
                withheld = await self._withheld({change.record["id"] for change in changes})
                await self._send_if_unclaimed(
                    session, progress, select(changes, withheld, self.receiver, self._alerts), cursor
                )
                continue
            if (known := self._cursor()) is not None and known >= cursor:
                if await self._send_unsilenced(session, progress):
                    continue
                await self._refresh(session)
            if self.trouble is not None:
                log.info("alerts are reaching %s again", self.receiver.name)
                self.trouble = None
            await self._wait_for_alert(1)

    async def _withheld(self, among: set[str] | None = None) -> set[str]:
        return await asyncio.to_thread(deliveries.withheld, self._database, self.receiver.key, among)

    def _firing(self) -> list[Change]:
        now_ms, firing = time.time_ns() // 10**6, self._alerts.firing.values()
        return [Change(now_ms, orjson.loads(stored.body), True, None) for stored in firing if stored.entry.firing]

    async def _send_unsilenced(self, session: aiohttp.ClientSession, progress: Progress) -> bool:
        """What a silence held back is sent when that ends. Gives whether there was any."""
        if (silences := self._alerts.silences.unended()) == self._silences_seen:
            return False
        withheld = await self._withheld()
        firing = (change for change in self._firing() if change.record["id"] in withheld)
        if changes := select(firing, withheld, self.receiver, self._alerts).changes[: self._alerts_per_post]:
            selection = Selection(changes, {change.record["id"]: False for change in changes})
            await self._send_if_unclaimed(session, progress, selection, progress.sent_seq)
        else:
            self._silences_seen = silences
        return bool(changes)

    async def _send_if_unclaimed(
        self, session: aiohttp.ClientSession, progress: Progress, selection: Selection, cursor: int
    ) -> None:
        key, token, sent_seq, changes = self.receiver.key, secrets.token_hex(8), progress.sent_seq, selection.changes
        is_withheld: dict[str, bool] = {}
        if progress.claim is not None:
            if progress.claim != self._known_claim:
                self._known_claim, self._free_at_s = progress.claim, time.monotonic() + _CLAIM_EXPIRES_S
            if time.monotonic() < self._free_at_s:
                await asyncio.sleep(_FIRST_RETRY_S)
                return
        if (claimed_at_s := await self._database.queue_write(deliveries.claim, key, progress, token)) is None:
            return
        # If the ledger fails before the release, this console need not wait for its own claim.
        self._known_claim, self._free_at_s = token, 0
        try:
            # No time is left if this console was frozen, and another may then have made the post.
            if (left_s := claimed_at_s + POST_TIMEOUT_S - time.monotonic()) > 0:
                if changes:
                    await asyncio.wait_for(self._post(session, changes), left_s)
                self.sent, sent_seq, is_withheld = self.sent + len(changes), cursor, selection.is_withheld
        finally:
            await self._database.queue_write(deliveries.release, key, token, sent_seq, is_withheld)

    async def _refresh(self, session: aiohttp.ClientSession) -> None:
        every_s = self.receiver.refresh_every_s
        if every_s is None or time.monotonic() < self._refreshed_at_s + every_s:
            return
        firing, withheld = self._firing(), await self._withheld()
        firing = [change for change in firing if change.record["id"] not in withheld]
        # With nothing firing an empty list is sent, so that a receiver that is away is known of before it is needed.
        for first in range(0, len(firing) or 1, self._alerts_per_post):
            await self._post(session, firing[first : first + self._alerts_per_post])
        self._refreshed_at_s = time.monotonic()

    async def _post(self, session: aiohttp.ClientSession, changes: Sequence[Change]) -> None:
        if changes and self.silence_sync is not None:
            await self.silence_sync.before_alerts(session)
        body = self.receiver.body(changes, time.time())
        headers = self.receiver.headers(body)
        async with session.post(self.receiver.url, data=body, headers=headers, allow_redirects=False) as response:
            if response.status == 413:
                self._alerts_per_post = max(len(changes) // 2, 1)
            if not 200 <= response.status < 300:
                raise _Refused(f"it answers {response.status}")
