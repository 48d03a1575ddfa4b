"""Offering delivered MW to the server, and sending what it asks for."""

import uuid
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element

from bandwatch.openadr.delivered import Delivered, end_offsets, read_delivered
from bandwatch.openadr.elements import duration_s_at, instant_s_at, shown, text_at
from bandwatch.openadr.state import OPEN_END_S, ReportRequest, State
from bandwatch.openadr.store import Store
from bandwatch.openadr.transport import NotRegistered, Transport, id_at, response_to
from bandwatch.records.times import HOUR_S, INTERVAL_S

MAX_REQUESTS = 10
_SPECIFIER = "bandwatch-delivered"
_INTERVAL = timedelta(seconds=INTERVAL_S)
_INVALID_DATA = 454
#: For this long, a revised result whose MW has not changed is not reported again.
_SENT_REMEMBERED_S = 6 * HOUR_S
_MEGAWATTS = {
    **{"name": "powerReal", "description": "RealPower", "unit": "W", "scale": "M"},
    "power_attributes": {"hertz": 60, "voltage": 0, "ac": True},
}


class Reporter:
    def __init__(self, transport: Transport, store: Store, state: State, resource_ids: list[str]) -> None:
        self._transport, self._store, self._state, self._resource_ids = transport, store, state, resource_ids
        self._reporting = state.reporting
        self._period: int | None = None
        self.offered = False
        #: Why the server's latest request was refused.
        self.refusal = ""

    async def offer(self) -> None:
        """The offer is made even if it is empty, as a server may wait for it. It ends all earlier requests."""
        descriptions = [_description(resource_id) for resource_id in self._resource_ids]
        offers = [_report("METADATA_TELEMETRY_USAGE", "0", report_descriptions=descriptions)] if descriptions else []
        reply = await self._transport.send("oadrRegisterReport", ven_id=self._state.ven_id, reports=offers)
        self._reporting.requests, self.refusal = {}, ""
        if reply.find("oadrReportRequest") is not None:
            await self.take_requests(reply)
        self.offered = True

    async def take_requests(self, message: Element) -> None:
        requests, self.refusal = self._reporting.requests, ""
        for element in message.iterfind("oadrReportRequest"):
            request_id = id_at(element, "reportRequestID")
            try:
                if request_id not in requests and len(requests) >= MAX_REQUESTS:
                    raise ValueError(f"there are already {MAX_REQUESTS} requests")
                requests[request_id] = self._read_request(element)
            except ValueError as error:
                self.refusal = f"OpenADR report request {shown(request_id)} is refused: {error}"
        await self._confirm("oadrCreatedReport", response_to(message, _INVALID_DATA if self.refusal else 200))

    async def cancel(self, message: Element) -> None:
        for element in message.iterfind("reportRequestID"):
            self._reporting.requests.pop(text_at(element, "."), None)
        await self._confirm("oadrCanceledReport", response_to(message))

    async def mark_start(self) -> None:
        """Results from before reporting was turned on are not sent."""
        if not self._resource_ids:
            self._reporting.offsets = {}
        elif not self._reporting.offsets:
            self._reporting.offsets = await end_offsets(self._store)

    async def report(self, now_s: int) -> None:
        """The offsets move only once the server has the values, so an outage loses none."""
        reporting = self._reporting
        if not reporting.requests or not self.offered:
            return
        period = now_s // min(request.every_s for request in reporting.requests.values())
        if period == self._period:
            return
        delivered, offsets, finished = await read_delivered(self._store, reporting.offsets, self._resource_ids)
        news = {key: mw for key, mw in delivered.items() if reporting.sent_mw.get(key[0], {}).get(key[1]) != mw}
        reports = [
            _report("TELEMETRY_USAGE", request_id, intervals=intervals, dtstart=intervals[0]["dtstart"])
            for request_id, request in reporting.requests.items()
            if (intervals := _intervals(news, request))
        ]
        reply = Element("empty")
        if reports:
            reply = await self._transport.send("oadrUpdateReport", ven_id=self._state.ven_id, reports=reports)
            if reply.tag == "oadrRequestReregistration":
                raise NotRegistered("the server wants a new registration before it takes reports")
        self._remember(news, now_s)
        reporting.offsets, self._period = offsets, period if finished else None
        if (cancellation := reply.find("oadrCancelReport")) is not None:
            await self.cancel(cancellation)

    def _remember(self, news: Delivered, now_s: int) -> None:
        sent_mw = self._reporting.sent_mw
        for (resource_id, start_s), mw in news.items():
            sent_mw.setdefault(resource_id, {})[start_s] = mw
        for resource_id, values in sent_mw.items():
            sent_mw[resource_id] = {at_s: mw for at_s, mw in values.items() if at_s > now_s - _SENT_REMEMBERED_S}

    def _read_request(self, element: Element) -> ReportRequest:
        if (specifier := text_at(element, "*/reportSpecifierID")) != _SPECIFIER:
            raise ValueError(f"the report {shown(specifier)} was not offered")
        resource_ids = sorted({text_at(name, ".") for name in element.iterfind("*/specifierPayload/rID")})
        if unknown := [name for name in resource_ids if name not in self._resource_ids]:
            raise ValueError(f"the rID {shown(unknown[0])} was not offered")
        if (granularity_s := duration_s_at(element, "*/granularity/duration")) not in (None, 0, INTERVAL_S):
            raise ValueError(f"it asks for a value every {granularity_s} s, and there is one every {INTERVAL_S} s")
        if not (every_s := duration_s_at(element, "*/reportBackDuration/duration")):
            raise ValueError("it asks for a single report, and only periodic ones are offered")
        start_s = instant_s_at(element, "*/reportInterval/properties/dtstart/date-time") or 0
        length_s = duration_s_at(element, "*/reportInterval/properties/duration/duration") or OPEN_END_S
        every_s, end_s = min(every_s, OPEN_END_S), min(start_s + length_s, OPEN_END_S)
        return ReportRequest(resource_ids=resource_ids, every_s=every_s, start_s=start_s, end_s=end_s)

    async def _confirm(self, message_type: str, response: dict[str, Any]) -> None:
        pending = [{"report_request_id": request_id} for request_id in self._reporting.requests]
        await self._transport.send(message_type, ven_id=self._state.ven_id, response=response, pending_reports=pending)


def _description(resource_id: str) -> dict[str, Any]:
    return {
        "r_id": resource_id,
        "report_data_source": {"resource_id": resource_id},
        "report_type": "deltaDemand",
        "reading_type": "Derived",
        "measurement": _MEGAWATTS,
        "sampling_rate": {"min_period": _INTERVAL, "max_period": _INTERVAL, "on_change": False},
    }


def _report(name: str, request_id: str, **fields: Any) -> dict[str, Any]:
    ids = {"report_id": uuid.uuid4().hex, "report_request_id": request_id, "report_specifier_id": _SPECIFIER}
    return ids | {"report_name": name, "created_date_time": datetime.now(UTC)} | fields


def _intervals(delivered: Delivered, request: ReportRequest) -> list[dict[str, Any]]:
    return [
        {
            "dtstart": datetime.fromtimestamp(start_s, UTC),
            "duration": _INTERVAL,
            "report_payload": {"r_id": resource_id, "value": mw},
        }
        for (resource_id, start_s), mw in sorted(delivered.items(), key=lambda item: item[0][1])
        if resource_id in request.resource_ids and request.start_s <= start_s < request.end_s
    ]
