"""The HTTP server: the JSON routes, the push channel, the page, the probes and the metrics."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from decimal import Decimal
from importlib.resources import files
from typing import Any

import orjson
from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest
from pydantic import ValidationError

from bandwatch.console.api import guard
from bandwatch.console.api.routes import LEDGER_ROUTES, PREFIX, ROUTES, Route, openapi
from bandwatch.console.console import Console
from bandwatch.console.settings import ConsoleSettings
from bandwatch.console.status import ConsoleMetrics, status, unready
from bandwatch.ledger.database import LedgerError
from bandwatch.ledger.entries import first_cause
from bandwatch.records.wire import BadInput
from bandwatch.web.listening import listening

log = logging.getLogger(__name__)
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

MAX_BODY_BYTES = 1 << 20
MAX_OPEN_PAGES = 500
#: More would take every thread, and hold up the writing of alerts.
_MAX_CONCURRENT_QUERIES = 3
_PUSH_AT_MOST_EVERY_S, _PUSH_AT_LEAST_EVERY_S = 0.1, 1
_CONTENT_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


def _encode(document: Any) -> bytes:
    def money(amount: Decimal) -> str:
        return f"{amount:.2f}"

    return orjson.dumps(document, default=money)


def _json(document: Any, status_code: int = 200) -> web.Response:
    headers = {"Cache-Control": "no-store"} | ({"WWW-Authenticate": "Bearer"} if status_code == 401 else {})
    return web.Response(body=_encode(document), status=status_code, content_type="application/json", headers=headers)


def _fixed(body: bytes, content_type: str) -> Handler:
    async def answer(_request: web.Request) -> web.Response:
        headers = {"Cache-Control": "no-cache"}
        return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)

    return answer


class _Server:
    def __init__(self, console: Console, registry: CollectorRegistry) -> None:
        self._console, self._registry = console, registry
        self._queries = asyncio.Semaphore(_MAX_CONCURRENT_QUERIES)
        self._open_pages = 0

    def application(self) -> web.Application:
        app = web.Application(client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(_add_security_headers)
        for route in ROUTES:
            app.router.add_route(route.method.upper(), PREFIX + route.path, self._guarded(self._handler(route)))
        app.router.add_get(f"{PREFIX}/live", self._guarded(self._push))
        app.router.add_get("/metrics", self._guarded(self._metrics))
        # The rest is the same for every console, and holds no data.
        app.router.add_get("/healthz", _fixed(b"ok\n", "text/plain"))
        app.router.add_get("/readyz", self._ready)
        app.router.add_get(f"{PREFIX}/openapi.json", _fixed(openapi().encode(), "application/json"))
        for file in files("bandwatch.console").joinpath("page").iterdir():
            if content_type := _CONTENT_TYPES.get(file.name.rpartition(".")[2]):
                path = "/" if file.name == "index.html" else f"/{file.name}"
                app.router.add_get(path, _fixed(file.read_bytes(), content_type))
        return app

    def _guarded(self, handler: Handler) -> Handler:
        async def answer(request: web.Request) -> web.StreamResponse:
            if (refusal := guard.refusal(request, self._console.settings.token)) is not None:
                return _json({"error": refusal[1]}, refusal[0])
            try:
                return await handler(request)
            except ValidationError as error:
                return _json({"error": first_cause(error, "body")}, 400)
            except BadInput as error:
                return _json({"error": str(error)}, 400)
            except web.HTTPRequestEntityTooLarge:
                return _json({"error": f"the body is over {MAX_BODY_BYTES} bytes"}, 413)
            except (LedgerError, TimeoutError) as error:
                return _json({"error": str(error) or "the ledger is busy"}, 503)

        return answer

    def _handler(self, route: Route) -> Handler:
        async def answer(request: web.Request) -> web.Response:
            if route.method == "get":
                if repeated := [name for name in request.query if len(request.query.getall(name)) > 1]:
                    raise BadInput(f"{repeated[0]}: is given more than once")
                asked = route.takes.model_validate(dict(request.query))
            elif request.content_type == "application/json":
                asked = route.takes.model_validate_json(await request.read())
            else:
                raise BadInput("Content-Type: must be application/json")
            if self._console.cursor is None and route.path != "/status":
                raise LedgerError(self._console.ledger_trouble)
            if route not in LEDGER_ROUTES:
                return _json(await route.answer(self._console, asked))
            async with self._queries:
                return _json(await route.answer(self._console, asked))

        return answer

    async def _push(self, request: web.Request) -> web.StreamResponse:
        if self._open_pages >= MAX_OPEN_PAGES:
            return _json({"error": f"{MAX_OPEN_PAGES} pages are already open"}, 503)
        socket = web.WebSocketResponse(protocols=["bandwatch"], heartbeat=20, max_msg_size=1024, compress=False)
        await socket.prepare(request)
        self._open_pages += 1
        sending = asyncio.create_task(self._send_changes(socket))
        try:
            async for _ in socket:
                pass
        finally:
            self._open_pages -= 1
            sending.cancel()
        return socket

    async def _send_changes(self, socket: web.WebSocketResponse) -> None:
        console = self._console
        with suppress(ConnectionError):
            while True:
                version = console.version
                await socket.send_str(_encode(status(console)).decode())
                await asyncio.sleep(_PUSH_AT_MOST_EVERY_S)
                with suppress(TimeoutError):
                    async with asyncio.timeout(_PUSH_AT_LEAST_EVERY_S - _PUSH_AT_MOST_EVERY_S):
                        await console.until_changed(version)

    async def _metrics(self, _request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def _ready(self, request: web.Request) -> web.Response:
        if not (troubles := unready(self._console)):
            return web.Response(text="ok\n")
        # The reason names the broker or the database.
        trusted = guard.refusal(request, self._console.settings.token) is None
        return web.Response(status=503, text=f"{troubles[0] if trusted else 'not ready'}\n")


async def _add_security_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(guard.SECURITY_HEADERS)


async def serve_console(settings: ConsoleSettings, registry: CollectorRegistry) -> None:
    """Run a console until cancelled. /metrics gives the registry, with the console's own added."""
    console = Console(settings)
    registry.register(ConsoleMetrics(console))
    app = _Server(console, registry).application()
    async with listening(app, settings.host, settings.port, shutdown_timeout=0.5) as url:
        log.info("the console is at %s, and its ledger at %s", url, settings.database.name)
        await console.run()
