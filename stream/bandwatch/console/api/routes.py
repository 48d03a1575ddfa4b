"""The JSON routes, and the OpenAPI document that follows from them. `make schemas` writes it."""

import json
import sys
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaValue

from bandwatch.console.api import event_routes, ledger_routes, live_routes, site_routes
from bandwatch.console.api.requests import Request
from bandwatch.console.console import Console
from bandwatch.console.responses import Csv, Failure

PREFIX = "/api/v1"
_REFERENCE = "#/components/schemas/{model}"
_FAILURES = {
    "400": "The request is wrong; `error` says how.",
    "401": "The token is missing or wrong.",
    "403": "The request came from another site's page.",
    "503": "The ledger cannot be reached.",
}


class Route(NamedTuple):
    method: str
    path: str
    answer: Callable[[Console, Any], Awaitable[Mapping[str, object] | Csv]]
    #: The query of a GET, or the body of a POST.
    takes: type[Request]
    gives: type


def _route(method: str, path: str, answer: Callable[..., Any]) -> Route:
    """What it takes and gives is read from the signature of `answer`."""
    _console, takes, gives = get_type_hints(answer).values()
    return Route(method, path, answer, takes, gives)


_LIVE_ROUTES = (
    _route("get", "/status", live_routes.get_status),
    _route("get", "/fleet", live_routes.get_fleet),
    _route("get", "/events", event_routes.get_events),
    _route("get", "/alerts", live_routes.get_alerts),
    _route("post", "/acknowledgements", live_routes.acknowledge),
)
LEDGER_ROUTES = (
    _route("get", "/event", event_routes.get_event),
    _route("get", "/sites", site_routes.get_sites),
    _route("get", "/site-records", site_routes.get_site_records),
    _route("get", "/results", ledger_routes.get_results),
    _route("get", "/intervals.csv", ledger_routes.get_intervals_csv),
    _route("get", "/revisions", ledger_routes.get_revisions),
    _route("get", "/changes", ledger_routes.get_changes),
    _route("get", "/statement", ledger_routes.get_statement),
)
ROUTES = (*_LIVE_ROUTES, *LEDGER_ROUTES)


def _content_of(model: type) -> JsonSchemaValue:
    if model is Csv:
        return {"text/csv": {"schema": {"type": "string"}}}
    return {"application/json": {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}


def _operation(route: Route) -> JsonSchemaValue:
    failures = {code: {"description": text, "content": _content_of(Failure)} for code, text in _FAILURES.items()}
    operation: JsonSchemaValue = {
        "operationId": route.answer.__name__,
        "summary": route.answer.__doc__,
        "responses": {"200": {"description": "OK", "content": _content_of(route.gives)}} | failures,
    }
    if route.method == "post":
        return operation | {"requestBody": {"required": True, "content": _content_of(route.takes)}}
    query = route.takes.model_json_schema()
    parameters = [
        {"name": name, "in": "query", "required": name in query.get("required", ()), "explode": False, "schema": schema}
        for name, schema in query["properties"].items()
    ]
    return operation | {"parameters": parameters}


def openapi() -> str:
    bodies = [route.takes for route in ROUTES if route.method == "post"]
    used: list[type] = [*(route.gives for route in ROUTES if route.gives is not Csv), *bodies, Failure]
    _, definitions = TypeAdapter.json_schemas(
        [(model, "validation", TypeAdapter(model)) for model in used], ref_template=_REFERENCE
    )
    document = {
        "openapi": "3.1.0",
        "info": {
            "title": "Bandwatch console",
            "version": "1.1.0",
            "description": f"A WebSocket at {PREFIX}/live sends the status each second and on every change.",
        },
        # The token is needed only if the console was given one.
        "security": [{"token": []}, {}],
        "paths": {PREFIX + route.path: {route.method: _operation(route)} for route in ROUTES},
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": definitions["$defs"],
        },
    }
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(openapi(), encoding="utf-8")
