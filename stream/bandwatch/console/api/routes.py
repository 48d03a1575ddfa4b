"""The JSON routes, and the OpenAPI document that follows from them. `make schemas` writes it."""

import json
import sys
from pathlib import Path

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaValue

from bandwatch.console.api import alert_routes, desk_routes, event_routes, ledger_routes, live_routes, site_routes
from bandwatch.console.api.route import Route, route
from bandwatch.console.responses import Csv, Download, Failure

PREFIX = "/api/v1"
_REFERENCE = "#/components/schemas/{model}"
_FAILURES = {
    "400": "The request is wrong; `error` says how.",
    "401": "The token is missing or wrong.",
    "403": "The token lacks the role, or the request came from another site's page.",
    "503": "The ledger cannot be reached.",
}


_LIVE_ROUTES = (
    route("get", "/status", live_routes.get_status),
    route("get", "/fleet", live_routes.get_fleet),
    route("get", "/events", event_routes.get_events),
    route("get", "/alerts", alert_routes.get_alerts),
    route("post", "/acknowledgements", alert_routes.acknowledge, "operate"),
    route("get", "/silences", alert_routes.get_silences),
    route("post", "/silences", alert_routes.add_silence, "operate"),
    route("post", "/silence-endings", alert_routes.end_silence, "operate"),
)
LEDGER_ROUTES = (
    route("get", "/resolved-alerts", alert_routes.get_resolved_alerts),
    route("get", "/event", event_routes.get_event),
    route("get", "/sites", site_routes.get_sites),
    route("get", "/site-records", site_routes.get_site_records),
    route("get", "/results", ledger_routes.get_results),
    route("get", "/intervals.csv", ledger_routes.get_intervals_csv),
    route("get", "/revisions", ledger_routes.get_revisions),
    route("get", "/changes", ledger_routes.get_changes),
    *desk_routes.ROUTES,
)
ROUTES = (*_LIVE_ROUTES, *LEDGER_ROUTES)


def _content_of(model: type) -> JsonSchemaValue:
    if model is Download:
        return {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    if model is Csv:
        return {"text/csv": {"schema": {"type": "string"}}}
    return {"application/json": {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}


def _operation(each: Route) -> JsonSchemaValue:
    failures = {code: {"description": text, "content": _content_of(Failure)} for code, text in _FAILURES.items()}
    operation: JsonSchemaValue = {
        "operationId": each.answer.__name__,
        "summary": each.answer.__doc__,
        "x-role": each.role,
        "responses": {"200": {"description": "OK", "content": _content_of(each.gives)}} | failures,
    }
    if each.method == "post":
        return operation | {"requestBody": {"required": True, "content": _content_of(each.takes)}}
    query = each.takes.model_json_schema()
    parameters = [
        {"name": name, "in": "query", "required": name in query.get("required", ()), "explode": False, "schema": schema}
        for name, schema in query["properties"].items()
    ]
    return operation | {"parameters": parameters}


def openapi() -> str:
    bodies = [each.takes for each in ROUTES if each.method == "post"]
    used: list[type] = [*(each.gives for each in ROUTES if each.gives not in (Csv, Download)), *bodies, Failure]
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
        "paths": {
            PREFIX + path: {each.method: _operation(each) for each in ROUTES if each.path == path}
            for path in dict.fromkeys(each.path for each in ROUTES)
        },
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": definitions["$defs"],
        },
    }
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(openapi(), encoding="utf-8")
