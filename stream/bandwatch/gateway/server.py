"""POST /v1/records, /healthz and /readyz."""

import asyncio
import logging
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from bandwatch.gateway.body import parse_body
from bandwatch.gateway.publisher import ReconnectingPublisher
from bandwatch.kafka.connection import BrokerError
from bandwatch.records.unknown_fields import UnknownFields
from bandwatch.records.wire import MAX_MESSAGE_BYTES, BadInput
from bandwatch.web.listening import listening
from bandwatch.web.probes import probe_routes
from bandwatch.web.tokens import carries_token

log = logging.getLogger("bandwatch.gateway")

MAX_CONCURRENT_REQUESTS = 64
BODY_TIMEOUT_S = 30
_RETRY = {"Retry-After": "5"}


class _Refusal(Exception):
    def __init__(self, status: int, cause: str, headers: dict[str, str] | None = None) -> None:
        self.response = web.json_response({"error": cause}, status=status, headers=headers)


class _Routes:
    def __init__(self, publisher: ReconnectingPublisher, token: str) -> None:
        self._publisher, self._token = publisher, token
        self._in_progress = asyncio.Semaphore(MAX_CONCURRENT_REQUESTS)

    async def records(self, request: web.Request) -> web.Response:
        try:
            if not carries_token(request, self._token):
                raise _Refusal(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})
            if self._in_progress.locked():
                raise _Refusal(429, f"{MAX_CONCURRENT_REQUESTS} requests are in progress; send it again", _RETRY)
            async with self._in_progress:
                return await self._deliver(await _payload(request))
        except _Refusal as refusal:
            return refusal.response

    async def _deliver(self, payload: bytes) -> web.Response:
        try:
            body = parse_body(payload)
            reasons = dict(await self._publisher.publish(body.records)) | body.unreadable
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
async def gateway_server(publisher: ReconnectingPublisher, token: str, host: str, port: int) -> AsyncIterator[None]:
    """On the way out, it answers the requests in progress."""
    routes = _Routes(publisher, token)
    app = web.Application(client_max_size=MAX_MESSAGE_BYTES + 1)
    app.add_routes([web.post("/v1/records", routes.records), *probe_routes(routes.unready)])
    # Nothing is unpacked before the token has been checked, and then only up to the limit.
    async with listening(app, host, port, auto_decompress=False, shutdown_timeout=25):
        yield
