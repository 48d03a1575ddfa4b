"""POST /v1/records, /healthz and /readyz."""

import asyncio
import logging
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from typing import Any

from aiohttp import web

from bandwatch.gateway.body import parse_body
from bandwatch.gateway.publisher import ReconnectingPublisher
from bandwatch.gateway.registrations import Registrations
from bandwatch.kafka.connection import BrokerError
from bandwatch.records.unknown_fields import UnknownFields
from bandwatch.records.wire import MAX_MESSAGE_BYTES, BadInput
from bandwatch.web.access import Access, Caller, Refused
from bandwatch.web.listening import listening
from bandwatch.web.probes import probe_routes
from bandwatch.web.tokens import bearer_token

log = logging.getLogger("bandwatch.gateway")

MAX_CONCURRENT_REQUESTS = 64
BODY_TIMEOUT_S = 30
_RETRY = {"Retry-After": "5"}


class _Refusal(Exception):
    def __init__(self, status: int, cause: str, headers: dict[str, str] | None = None) -> None:
        self.response = web.json_response({"error": cause}, status=status, headers=headers)


class _Routes:
    def __init__(self, publisher: ReconnectingPublisher, access: Access, registrations: Registrations) -> None:
        self._publisher, self._access, self._registrations = publisher, access, registrations
        #: Held from the check of a registration until the broker has it, so that two cannot take one id.
        self._registering = asyncio.Lock()
        self._in_progress = asyncio.Semaphore(MAX_CONCURRENT_REQUESTS)

    async def records(self, request: web.Request) -> web.Response:
        try:
            caller = self._access.caller(bearer_token(request), request.headers)
            caller.require("ingest")
            if self._in_progress.locked():
                raise _Refusal(429, f"{MAX_CONCURRENT_REQUESTS} requests are in progress; send it again", _RETRY)
            async with self._in_progress:
                return await self._deliver(await _payload(request), caller)
        except Refused as refused:
            headers = {"WWW-Authenticate": "Bearer"} if refused.status == 401 else None
            return _Refusal(refused.status, str(refused), headers).response
        except _Refusal as refusal:
            return refusal.response

    async def _publish(self, records: list[Any], caller: Caller) -> dict[int, str]:
        """Gives, by position, why each of those that were not sent was refused."""
        if caller.participants is None:
            return dict(await self._publisher.publish(records))
        registers = any(isinstance(raw, dict) and raw.get("type") == "resource" for raw in records)
        async with self._registering if registers else nullcontext():
            refused = (await self._registrations.owners()).refusals(records, caller.participants)
            allowed = [None if position in refused else raw for position, raw in enumerate(records)]
            return dict(await self._publisher.publish(allowed)) | refused

    async def _deliver(self, payload: bytes, caller: Caller) -> web.Response:
        try:
            body = parse_body(payload)
            reasons = await self._publish(body.records, caller) | body.unreadable
        except BadInput as error:
            raise _Refusal(413 if "too large" in str(error) else 400, str(error)) from None
        except BrokerError as error:
            log.warning("%s", error)
            raise _Refusal(503, "the broker has not confirmed the records; send them all again", _RETRY) from None
        rejected = [{"index": index, "reason": reasons[index]} for index in sorted(reasons)]
        answer = {"accepted": len(body.records) - len(rejected), "rejected": rejected}
        unknown_fields = UnknownFields()
        unknown_fields.add(body.records)
        if named := unknown_fields.named():
            answer["unknown_fields"] = [field._asdict() for field in named]
        return web.json_response(answer, status=422 if rejected else 200)

    async def unready(self, _request: web.Request) -> str | None:
        return await self._publisher.trouble()


async def _payload(request: web.Request) -> bytes:
    too_large = _Refusal(413, f"message: is too large, at over {MAX_MESSAGE_BYTES} bytes; send it in parts")
    encoding = request.headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise _Refusal(415, "the only Content-Encoding that is read is gzip")
    if (request.content_length or 0) > MAX_MESSAGE_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            payload = await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except (TimeoutError, ConnectionError):
        raise _Refusal(408, f"the body did not arrive within {BODY_TIMEOUT_S} s") from None
    if encoding == "identity":
        return payload
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        payload = unpacker.decompress(payload, MAX_MESSAGE_BYTES + 1)
    except zlib.error:
        raise _Refusal(400, "message: is not valid gzip") from None
    if len(payload) > MAX_MESSAGE_BYTES:
        raise too_large
    if not unpacker.eof or unpacker.unused_data:
        raise _Refusal(400, "message: is not one whole gzip stream")
    return payload


@asynccontextmanager
async def gateway_server(publisher: ReconnectingPublisher, access: Access, host: str, port: int) -> AsyncIterator[None]:
    """On the way out, it answers the requests in progress."""
    registrations = Registrations(publisher.connection)
    routes = _Routes(publisher, access, registrations)
    app = web.Application(client_max_size=MAX_MESSAGE_BYTES + 1)
    app.add_routes([web.post("/v1/records", routes.records), *probe_routes(routes.unready)])
    # Nothing is unpacked before the token has been checked, and then only up to the limit.
    try:
        async with listening(app, host, port, auto_decompress=False, shutdown_timeout=25):
            yield
    finally:
        await registrations.close()
