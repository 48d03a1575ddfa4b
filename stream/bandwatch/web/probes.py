"""/healthz, /readyz and /metrics."""

from collections.abc import Awaitable, Callable
from inspect import isawaitable

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

#: Gives what is wrong, or None.
Check = Callable[[web.Request], Awaitable[str | None] | str | None]


def probe_routes(unready: Check, unhealthy: Check = lambda _: None) -> list[web.RouteDef]:
    return [web.get("/healthz", _probe(unhealthy)), web.get("/readyz", _probe(unready))]


def _probe(check: Check) -> Handler:
    async def answer(request: web.Request) -> web.Response:
        trouble = check(request)
        if isawaitable(trouble):
            trouble = await trouble
        return web.Response(status=503 if trouble else 200, text=f"{trouble or 'ok'}\n")

    return answer


def metrics_handler(registry: CollectorRegistry) -> Handler:
    async def answer(_request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    return answer
