"""The steps of each poll: register, fetch the events, commit to Kafka, answer, and report."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from bandwatch.openadr.alerts import Condition, event_conditions, update_alerts
from bandwatch.openadr.elements import duration_s_at, shown, text_at
from bandwatch.openadr.events import read_event
from bandwatch.openadr.following import MAX_EVENTS, follow, forget_old_events
from bandwatch.openadr.instructions import update_instructions
from bandwatch.openadr.mapping import Mapping
from bandwatch.openadr.monitoring import Monitor, log
from bandwatch.openadr.reports import Reporter
from bandwatch.openadr.state import Event, State
from bandwatch.openadr.store import Store
from bandwatch.openadr.transport import NotRegistered, ServerError, Transport, id_at, response_to

_DEFAULT_POLL_S = 10
_LONGEST_POLL_S = 300
_MESSAGES_PER_POLL = 10


@dataclass(frozen=True)
class Settings:
    client_id: str
    ven_name: str
    ven_id: str | None
    mapping: Mapping
    #: `optIn` or `optOut`. With None, no event is ever answered.
    answer: str | None
    report: bool
    poll_s: float | None
    failure_alert_s: float


async def run(settings: Settings, transport: Transport, store: Store, monitor: Monitor) -> None:
    """Poll until cancelled. Raises StateError if the stored state cannot be used."""
    try:
        while True:
            with monitor.attempt("kafka"):
                state = await store.load()
                break
            await asyncio.sleep(1)
        client = Client(settings, transport, store, monitor, state)
        while True:
            await client.poll()
            await asyncio.sleep(settings.poll_s or client.requested_poll_s)
    finally:
        await store.close()


class Client:
    def __init__(self, settings: Settings, transport: Transport, store: Store, monitor: Monitor, state: State) -> None:
        self._settings, self._transport, self._store = settings, transport, store
        self._monitor, self._state = monitor, state
        self._reporter = Reporter(transport, store, state, settings.mapping.resource_ids if settings.report else [])
        self._registered = False
        self._list_request_id = ""
        self.requested_poll_s = _DEFAULT_POLL_S

    async def poll(self) -> None:
        """Events are fetched even while Kafka is away, as the server may drop one before Kafka is back."""
        monitor = self._monitor
        with monitor.attempt("events"):
            await self._fetch_events()
        await self._commit()
        if not monitor.failures.keys() & {"events", "kafka"}:
            with monitor.attempt("answers"):
                await self._answer_events()
            with monitor.attempt("reports"):
                await self._reporter.mark_start()
                if not self._reporter.offered:
                    await self._reporter.offer()
                await self._reporter.report(int(time.time()))
            await self._commit()
        monitor.polled(self._state)

    async def _fetch_events(self) -> None:
        try:
            if not self._registered:
                await self._register()
            for _ in range(_MESSAGES_PER_POLL):
                message = await self._transport.send("oadrPoll", ven_id=self._state.ven_id)
                if message.tag in ("oadrResponse", "empty"):
                    break
                await self._handle(message)
            # A poll tells of a change only once, and that reply can be lost. So we always ask for the whole list.
            reply = await self._transport.send("oadrRequestEvent", ven_id=self._state.ven_id)
            # A server with no events may answer with a bare success.
            if reply.tag == "oadrResponse" and text_at(reply, "eiResponse/responseCode"):
                self._take_events(reply)
            else:
                await self._handle(reply)
        except NotRegistered:
            self._registered = False
            raise

    async def _register(self) -> None:
        state = self._state
        try:
            reply = await self._transport.send(
                "oadrCreatePartyRegistration",
                ven_name=self._settings.ven_name,
                ven_id=self._settings.ven_id or state.ven_id,
                registration_id=state.registration_id,
                profile_name="2.0b",
                transport_name="simpleHttp",
                transport_address="",
                report_only=False,
                xml_signature=self._transport.signs,
                http_pull_model=True,
            )
            ven_id, registration_id = id_at(reply, "venID"), id_at(reply, "registrationID")
            if not ven_id or not registration_id:
                raise NotRegistered("the server refused to register us; check --ven-name and the certificate")
        except NotRegistered:
            # The server may have forgotten these ids, so the next attempt goes without them.
            state.ven_id = state.registration_id = None
            raise
        state.ven_id, state.registration_id = ven_id, registration_id
        with suppress(ValueError):
            requested_s = duration_s_at(reply, "oadrRequestedOadrPollFreq/duration")
            self.requested_poll_s = min(requested_s or _DEFAULT_POLL_S, _LONGEST_POLL_S)
        self._registered, self._reporter.offered = True, False
        log.info("registered with venID %s", shown(ven_id))

    async def _handle(self, message: Element) -> None:
        state, send = self._state, self._transport.send
        match message.tag:
            case "oadrDistributeEvent":
                self._take_events(message)
            case "oadrCreateReport":
                await self._reporter.take_requests(message)
            case "oadrCancelReport":
                await self._reporter.cancel(message)
            case "oadrRegisterReport":
                await send("oadrRegisteredReport", ven_id=state.ven_id, response=response_to(message))
            case "oadrRequestReregistration":
                self._registered = False
                await send("oadrResponse", ven_id=state.ven_id, response=response_to(message))
                await self._register()
            case "oadrCancelPartyRegistration":
                ids = {"ven_id": state.ven_id, "registration_id": state.registration_id}
                self._registered, state.registration_id = False, None
                await send("oadrCanceledPartyRegistration", response=response_to(message), **ids)
                raise NotRegistered("the server cancelled our registration")
            case _:
                raise ServerError(f"the server sent {shown(message.tag)}, which was not expected")

    def _take_events(self, message: Element) -> None:
        state, now_s, elements = self._state, int(time.time()), message.findall("oadrEvent")
        forget_old_events(state, now_s)
        ids = {text_at(element, "eiEvent/eventDescriptor/eventID") for element in elements}
        if max(len(elements), len(ids | state.events.keys())) > MAX_EVENTS:
            raise ServerError(f"the server's list would take the client past {MAX_EVENTS:,} events")
        self._list_request_id = id_at(message, "requestID")
        follow(state, (read_event(element, self._settings.mapping, state.ven_id, now_s) for element in elements), now_s)

    async def _commit(self) -> None:
        now_s = int(time.time())
        update_instructions(self._state, now_s)
        update_alerts(self._state, self._conditions(now_s), self._settings.client_id, now_s)
        with self._monitor.attempt("kafka"):
            await self._store.commit(self._state)

    def _conditions(self, now_s: int) -> Iterator[Condition]:
        failures = self._monitor.failures
        answering = not failures.keys() & {"events", "answers"}
        for event in self._state.events.values():
            yield from event_conditions(event, now_s, will_answer=answering and self._may_answer(event))
        if self._reporter.refusal:
            yield Condition("dispatch_refused", "warning", "\0reports", self._reporter.refusal)
        firing = any(
            alert["kind"] == "dispatch_server_failing" and alert["state"] == "firing"
            for alert in self._state.alerts.values()
        )
        # An alert that was firing before a restart goes on firing, without a second wait.
        failure = failures.get("events") or failures.get("reports")
        if failure and (firing or time.time() - failure.since_s >= self._settings.failure_alert_s):
            no_events = "events" in failures
            message = f"OpenADR {'events are not arriving' if no_events else 'reports are failing'}: {failure.cause}"
            yield Condition("dispatch_server_failing", "critical" if no_events else "warning", "", message)

    def _may_answer(self, event: Event) -> bool:
        """We never opt in to an event that we could not map."""
        answer = self._settings.answer
        return answer == "optOut" or (answer == "optIn" and not event.refusal)

    async def _answer_events(self) -> None:
        """The only place that sends an optIn or an optOut. One refusal does not hold up the other answers."""
        response = {"response_code": 200, "response_description": "OK", "request_id": self._list_request_id}
        failure = None
        for event in self._state.events.values():
            if event.awaits_answer and self._may_answer(event):
                answer = {"event_id": event.event_id, "modification_number": event.modification}
                answers = [response | answer | {"opt_type": self._settings.answer}]
                try:
                    reply = await self._transport.send(
                        "oadrCreatedEvent", ven_id=self._state.ven_id, response=response, event_responses=answers
                    )
                except ServerError as error:
                    failure = error
                    continue
                if reply.tag != "oadrRequestReregistration":
                    event.answered_modification = event.modification
        if failure:
            raise failure
