"""Keeping the console's silences and an Alertmanager's in step. Either may make one, extend it or end it."""

import asyncio
import logging
import re
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

import aiohttp
from pydantic import AliasPath, AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

from bandwatch.console.delivery.receivers import Alertmanager
from bandwatch.console.silences import LABEL_NAMES, Matcher, Silence, SilenceBook
from bandwatch.ledger.database import LedgerUnavailable
from bandwatch.ledger.entries import SILENCE, Row
from bandwatch.records.times import format_instant
from bandwatch.records.wire import BadInput

log = logging.getLogger(__name__)

_EVERY_S = 3
_TIMEOUT_S = 10
_HOLDS_ALERTS_S = 2
_STRICT: dict[str, Any] = {"allow_redirects": False, "raise_for_status": True}
#: A copy's comment ends with the id of the silence that it was made from.
_COPY_OF = re.compile(rf"\[bandwatch ({SILENCE}/[\w-]+)\]$")


class _Theirs(BaseModel):
    id: str = Field(pattern=r"^[\w-]{1,64}$")
    state: str = Field(validation_alias=AliasPath("status", "state"))
    matchers: list[Matcher]
    start: AwareDatetime = Field(alias="startsAt")
    end: AwareDatetime = Field(alias="endsAt")
    updated: AwareDatetime = Field(alias="updatedAt")
    by: str = Field(alias="createdBy")
    comment: str

    def can_match_ours(self) -> bool:
        """It may be for another system that shares the Alertmanager."""
        others = [each for each in self.matchers if each.name == "service" or each.name not in LABEL_NAMES]
        return all(each.matches({"service": "bandwatch"}) for each in others)


_LIST = TypeAdapter(list[_Theirs])


class SilenceSync:
    def __init__(
        self, receiver: Alertmanager, silences: SilenceBook, write: Callable[[Sequence[Row]], Awaitable[None]]
    ) -> None:
        self.receiver, self._silences, self._write = receiver, silences, write
        self.wake = asyncio.Event()
        self.trouble: str | None = None
        self._lock = asyncio.Lock()

    async def run(self) -> None:
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_TIMEOUT_S), trust_env=True) as session:
            while True:
                self.wake.clear()
                await self._try(session)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.wake.wait(), _EVERY_S)

    async def before_alerts(self, session: aiohttp.ClientSession) -> None:
        """An Alertmanager that has lost its silences must have them back before it is sent what they cover."""
        if self._silences.unended():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._try(session), _HOLDS_ALERTS_S)

    async def _try(self, session: aiohttp.ClientSession) -> None:
        try:
            async with self._lock:
                await self._sync(session)
            self.trouble = None
        except (aiohttp.ClientError, TimeoutError, ValidationError, LedgerUnavailable) as error:
            self._report(error)

    def _report(self, error: Exception) -> None:
        # aiohttp's own words may quote the URL.
        cause = f"it answers {error.status}" if isinstance(error, aiohttp.ClientResponseError) else type(error).__name__
        trouble = f"silences are not in step with {self.receiver.name}: {cause}" if self._silences.unended() else None
        if trouble not in (None, self.trouble):
            log.error("%s; retrying", trouble)
        self.trouble = trouble

    async def _sync(self, session: aiohttp.ClientSession) -> None:
        async with session.get(self.receiver.api_url("silences"), **_STRICT) as response:
            theirs = _LIST.validate_json(await response.read())
        known, copies, rows = self._silences.by_id, defaultdict[str, list[_Theirs]](list), []
        for each in theirs:
            ours = known.get(marked[1]) if (marked := _COPY_OF.search(each.comment)) else None
            # To change its matchers, Alertmanager ends a silence and makes another with the same comment.
            if ours is not None and set(ours.matchers) == set(each.matchers):
                copies[ours.id].append(each)
            elif f"{SILENCE}/{each.id}" in known:
                copies[f"{SILENCE}/{each.id}"].append(each)
            elif each.state != "expired" and each.can_match_ours() and not (marked and ours is None):
                times_s = (each.start.timestamp(), each.end.timestamp())
                # It is for no participant's eyes, since its comment and matchers may name others.
                with suppress(BadInput, ValidationError):
                    rows.append(
                        Silence.made(
                            each.id, each.matchers, *times_s, None, by=each.by, note=_COPY_OF.sub("", each.comment)
                        ).row()
                    )
        for name in {*copies, *(each.id for each in self._silences.unended())}:
            if (changed := await self._reconcile(session, known[name], copies[name])) is not None:
                rows.append(changed.row())
        if rows:
            await self._write(rows)

    async def _reconcile(self, session: aiohttp.ClientSession, ours: Silence, copies: list[_Theirs]) -> Silence | None:
        """Gives ours as it should be, if it was changed in Alertmanager."""
        if not copies:
            await self._post(session, ours)
        for copy in copies:
            if copy.state == "expired":
                if not ours.has_ended and copy.end.timestamp() < ours.end.timestamp() - 1:
                    return ours.ending_at(int(time.time()), {"by": "Alertmanager", "token": None, "note": ""})
            elif ours.ended is not None:
                async with session.delete(self.receiver.api_url("silence", copy.id), **_STRICT):
                    pass
            elif abs((copy.end - ours.end).total_seconds()) > 1:
                if copy.updated.timestamp() * 1000 > ours.revision:
                    return ours.ending_at(copy.end.timestamp())
                await self._post(session, ours, copy)
        return None

    async def _post(self, session: aiohttp.ClientSession, ours: Silence, copy: _Theirs | None = None) -> None:
        body = {
            "matchers": [each.model_dump(by_alias=True) for each in ours.matchers],
            "startsAt": format_instant((copy or ours).start.timestamp()),
            "endsAt": format_instant(ours.end.timestamp()),
            "createdBy": ours.by if ours.token in (None, ours.by) else f"{ours.by} ({ours.token})",
            "comment": f"{ours.note} [bandwatch {ours.id}]".strip(),
        }
        named = {"id": copy.id} if copy else {}
        async with session.post(self.receiver.api_url("silences"), json=body | named, **_STRICT):
            pass
