"""`GET /facts`: one resource's stored facts, from whichever worker has them."""

from collections.abc import Callable
from math import inf

import aiohttp
import orjson
from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from bandwatch.kafka.topics import partition_of
from bandwatch.records.times import DAY_S, format_instant, parse_instant
from bandwatch.web.tokens import bearer_token, is_loopback, is_token
from bandwatch.worker.app import Application
from bandwatch.worker.settings import WorkerSettings

#: The hours are read between two steps, which they hold up.
MAX_DAYS = 7
#: A request that has been passed on once is not passed on again.
_PASSED_ON = "Bandwatch-Passed-On"
_PEER_TIMEOUT_S = 10


def facts_handler(settings: WorkerSettings, running: Callable[[], Application | None]) -> Handler:
    async def answer(request: web.Request) -> web.Response:
        _require_access(request, settings)
        resource_id, start_s, end_s = _parameters(request)
        if (app := running()) is None or not app.in_group:
            raise web.HTTPServiceUnavailable(text="this worker is not in its group yet; try again\n")
        partition = partition_of(resource_id, app.partitions)
        if (shard := app.shards.get(partition)) is None:
            return await _ask_owner(request, app.url_of_owner(partition))
        if shard.processor is None:
            raise web.HTTPServiceUnavailable(text=f"partition {partition} is {shard.trouble}; try again\n")
        if (facts := shard.processor.engine.facts(resource_id, start_s, end_s)) is None:
            raise web.HTTPNotFound(text="nothing is stored for this resource_id; for a group, ask for each member\n")
        window_start = format_instant(facts.window_start_s) if facts.window_start_s else None
        body = {"resource_id": resource_id, "window_start": window_start, "records": facts.records}
        return web.Response(body=orjson.dumps(body), content_type="application/json")

    return answer


def _require_access(request: web.Request, settings: WorkerSettings) -> None:
    if settings.token is not None:
        if not is_token(bearer_token(request), settings.token):
            raise web.HTTPUnauthorized(text="send the worker's --token as a bearer token\n")
    # The name is checked too, or a web page could point one of its own at loopback.
    elif not (is_loopback(settings.host) and is_loopback(request.url.host or "")):
        raise web.HTTPForbidden(text="off loopback, this route needs the worker to have a --token\n")


def _parameters(request: web.Request) -> tuple[str, float | None, float]:
    query = request.query
    if not query.get("resource_id") or query.keys() - {"resource_id", "start", "end"}:
        raise web.HTTPBadRequest(text="give resource_id, and at most start and end\n")
    times_s = {}
    for name in query.keys() & {"start", "end"}:
        try:
            times_s[name] = parse_instant(query[name]).timestamp()
        except ValueError as error:
            raise web.HTTPBadRequest(text=f"{name}: {error}\n") from None
    if "start" not in times_s:
        return query["resource_id"], None, times_s.get("end", inf)
    start_s = times_s["start"]
    if not 0 < (end_s := times_s.get("end", start_s + DAY_S)) - start_s <= MAX_DAYS * DAY_S:
        raise web.HTTPBadRequest(text=f"end: must be after start, and within {MAX_DAYS} days of it\n")
    return query["resource_id"], start_s, end_s


async def _ask_owner(request: web.Request, owner_url: str | None) -> web.Response:
    if owner_url is None or _PASSED_ON in request.headers:
        raise web.HTTPServiceUnavailable(text="the resource's partition is changing hands; try again\n")
    headers = {_PASSED_ON: "1"} | {name: request.headers[name] for name in ["Authorization"] if name in request.headers}
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_PEER_TIMEOUT_S)) as session,
            session.get(URL(owner_url) / "facts", params=request.query, headers=headers, allow_redirects=False) as peer,
        ):
            return web.Response(status=peer.status, body=await peer.read(), content_type=peer.content_type)
    except (aiohttp.ClientError, TimeoutError) as error:
        cause = str(error) or f"no answer in {_PEER_TIMEOUT_S} s"
        raise web.HTTPBadGateway(text=f"the worker at {owner_url} has it, but cannot be reached: {cause}\n") from None
