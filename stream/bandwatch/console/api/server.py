"""The HTTP server: the JSON routes, the push channel, the page, the probes and the metrics."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import nullcontext, suppress
from importlib.resources import files

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry
from pydantic import ValidationError

from bandwatch.console.api import guard
from bandwatch.console.api.route import Route
from bandwatch.console.api.routes import LEDGER_ROUTES, PREFIX, ROUTES, openapi
from bandwatch.console.console import Console
from bandwatch.console.responses import Download, Failure
from bandwatch.console.settings import ConsoleSettings
from bandwatch.console.status import ConsoleMetrics, status, unready
from bandwatch.ledger.database import LedgerError
from bandwatch.records.wire import BadInput, describe_errors
from bandwatch.web.access import Caller, Refused
from bandwatch.web.listening import listening
from bandwatch.web.probes import metrics_handler, probe_routes
from bandwatch.web.token_file import Role

log = logging.getLogger(__name__)

MAX_OPEN_PAGES = 500
#: More would take every thread, and hold up the writing of alerts.
_MAX_CONCURRENT_QUERIES = 3
_PUSH_AT_MOST_EVERY_S, _PUSH_AT_LEAST_EVERY_S = 0.1, 1
_CONTENT_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}

_GuardedHandler = Callable[[web.Request, Caller], Awaitable[web.StreamResponse]]


def _encode(document: object) -> bytes:
    return orjson.dumps(document, default=lambda amount_usd: f"{amount_usd:.2f}")


def _json(document: object, status_code: int = 200) -> web.Response:
    headers = {"Cache-Control": "no-store"} | ({"WWW-Authenticate": "Bearer"} if status_code == 401 else {})
    return web.Response(body=_encode(document), status=status_code, content_type="application/json", headers=headers)


def _failure(status_code: int, cause: str) -> web.Response:
    return _json(Failure(error=cause), status_code)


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
        app = web.Application()
        app.on_response_prepare.append(_add_security_headers)
        for route in ROUTES:
            app.router.add_route(
                route.method.upper(), PREFIX + route.path, self._guarded(self._handler(route), route.role)
            )
        app.router.add_get(f"{PREFIX}/live", self._guarded(self._push))
        app.router.add_get("/metrics", self._guarded(self._metrics))
        # The rest is the same for every console, and holds no data.
        app.add_routes(probe_routes(self._unready))
        app.router.add_get(f"{PREFIX}/openapi.json", _fixed(openapi().encode(), "application/json"))
        for file in files("bandwatch.console").joinpath("page").iterdir():
            if content_type := _CONTENT_TYPES.get(file.name.rpartition(".")[2]):
                path = "/" if file.name == "index.html" else f"/{file.name}"
                app.router.add_get(path, _fixed(file.read_bytes(), content_type))
        return app

    def _caller(self, request: web.Request, role: Role = "view") -> Caller:
        caller = guard.caller_of(request, self._console.settings.access)
        caller.require(role)
        return caller

    def _guarded(self, handler: _GuardedHandler, role: Role = "view") -> Handler:
        async def answer(request: web.Request) -> web.StreamResponse:
            try:
                return await handler(request, self._caller(request, role))
            except Refused as error:
                return _failure(error.status, str(error))
            except ValidationError as error:
                return _failure(400, describe_errors(error, "body"))
            except BadInput as error:
                return _failure(400, str(error))
            except (LedgerError, TimeoutError) as error:
                return _failure(503, str(error) or "the ledger is busy")

        return answer

    async def _metrics(self, request: web.Request, caller: Caller) -> web.StreamResponse:
        if caller.participants is not None:
            raise Refused(403, "the metrics are totals over all participants, so they need a token for all")
        return await metrics_handler(self._registry)(request)

    def _handler(self, route: Route) -> _GuardedHandler:
        async def answer(request: web.Request, caller: Caller) -> web.Response:
            if route.method == "get":
                if repeated := [name for name in request.query if len(request.query.getall(name)) > 1]:
                    raise BadInput(f"{repeated[0]}: is given more than once")
                asked = route.takes.model_validate(dict(request.query))
            elif request.content_type == "application/json":
                asked = route.takes.model_validate_json(await _body(request, route.max_body_bytes))
            else:
                raise BadInput("Content-Type: must be application/json")
            if self._console.cursor is None and route.path != "/status":
                raise LedgerError(self._console.ledger_trouble)
            async with self._queries if route in LEDGER_ROUTES else nullcontext():
                answered = await route.answer(self._console, asked, caller)
            if isinstance(answered, Download):
                headers = {"Cache-Control": "no-store", "Content-Type": answered.content_type}
                return web.Response(body=answered.content, headers=headers)
            if isinstance(answered, str):
                return web.Response(text=answered, content_type="text/csv", headers={"Cache-Control": "no-store"})
            return _json(answered)

        return answer

    async def _push(self, request: web.Request, _caller: Caller) -> web.StreamResponse:
        if self._open_pages >= MAX_OPEN_PAGES:
            return _failure(503, f"{MAX_OPEN_PAGES} pages are already open")
        socket = web.WebSocketResponse(protocols=["bandwatch"], heartbeat=20, max_msg_size=1024, compress=False)
        await socket.prepare(request)
        self._open_pages += 1
        sending = asyncio.create_task(self._send_changes(request, socket))
        try:
            async for _ in socket:
                pass
        finally:
            self._open_pages -= 1
            sending.cancel()
        return socket

    async def _send_changes(self, request: web.Request, socket: web.WebSocketResponse) -> None:
        console = self._console
        with suppress(ConnectionError, Refused):
            while True:
                version = console.version
                # Its token may have been revoked since.
                await socket.send_str(_encode(status(console, self._caller(request))).decode())
                await asyncio.sleep(_PUSH_AT_MOST_EVERY_S)
                with suppress(TimeoutError):
                    async with asyncio.timeout(_PUSH_AT_LEAST_EVERY_S - _PUSH_AT_MOST_EVERY_S):
                        await console.until_changed(version)
        await socket.close()

    def _unready(self, request: web.Request) -> str | None:
        if not (troubles := unready(self._console)):
            return None
        # The reason names the broker or the database.
        with suppress(Refused):
            if self._caller(request).participants is None:
                return troubles[0]
        return "not ready"


async def _body(request: web.Request, max_bytes: int) -> bytes:
    try:
        return await request.clone(client_max_size=max_bytes).read()
    except web.HTTPRequestEntityTooLarge:
        raise Refused(413, f"the body is over {max_bytes} bytes") from None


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
