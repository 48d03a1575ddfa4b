"""A valid request for each route of the console. A route that needs any parameter must be given one here."""

import base64
import json
import uuid
from urllib.parse import urlencode

from bandwatch.console.api.routes import PREFIX
from tests.support import records as make
from tests.support.engine import pick
from tests.support.records import DAY, at


def an_event(now, aggregate, participant):
    """An aggregate of one site, which has failed its dispatch for half an hour and is charged for it."""
    site = f"{aggregate}-site"
    return [
        make.aggregate(rid=aggregate, participant=participant, meter="output"),
        make.site(site, aggregate, meter="output"),
        make.told(20, now - 40, now + 60, aggregate),
        *make.readings([9] * 8, now - 40, site),
        *(record(1, now // 60 * 60 + hour) for record in (make.price, make.rate) for hour in (-60, 0)),
    ]


def upload(text, name="file"):
    return {"name": name, "content": base64.b64encode(text.encode() if isinstance(text, str) else text).decode()}


def operations(document):
    return {
        (method, path.removeprefix(PREFIX)): operation
        for path, by_method in document["paths"].items()
        for method, operation in by_method.items()
    }


def ask(console, method, path, fields, headers=None):
    if method == "post":
        return console.request(PREFIX + path, fields, headers)
    return console.request(f"{PREFIX}{path}?{urlencode(fields)}", None, headers)


def sample(console, method, path, results, now, aggregate="G", participant="Acme"):
    """About the `results` of `an_event`. `console` makes what a request can only name once it exists."""
    (event,) = pick(results, "event", resource_id=aggregate)
    (alert,) = pick(results, "alert", resource_id=aggregate, kind="under_delivery")
    silence = {"minutes": 5, "kind": "validation_failed", "participant": participant, "by": "Ada"}
    if path == "/silence-endings":
        return {"id": ask(console, "post", "/silences", silence)[1]["silences"][0]["id"], "by": "Ada"}
    july = {"first_day": "2025-07-01", "last_day": "2025-07-31"}
    if path.startswith("/adjustments"):
        ask(console, "post", "/closings", july | {"name": "July"})
        return {"period": "July"}
    comparison = {"file": upload(f"day,charge_type,amount\n{at(now)[:10]},fee,1\n")}
    files = [upload("\n".join(map(json.dumps, an_event(now, aggregate, participant))))]
    days = {"first_day": at(now - DAY)[:10], "last_day": at(now + DAY)[:10]}
    return {
        ("post", "/closings"): july | {"name": str(uuid.uuid4()), "participant": participant},
        ("post", "/comparisons"): comparison,
        ("post", "/comparisons/download"): comparison,
        ("post", "/code-maps"): {"file": upload("code,charge_type\nFEE,ignore\n"), "participant": participant},
        ("post", "/resettlements"): days | {"files": files, "resource_ids": [aggregate]},
        ("post", "/review-steps"): {"day": "2025-07-15", "step": "denied", "participant": participant},
        ("get", "/event"): {"id": event["id"]},
        ("get", "/sites"): {"event": event["id"]},
        ("get", "/intervals.csv"): {"resource_id": aggregate, "start": at(now - 40), "end": at(now)},
        ("get", "/results"): {"type": "charge"},
        ("get", "/revisions"): {"id": alert["id"]},
        ("get", "/statement"): {"by": "hour"},
        ("get", "/changes"): {"limit": 1000},
        ("post", "/acknowledgements"): {"alerts": [{"id": alert["id"], "revision": alert["revision"]}], "by": "Ada"},
        ("post", "/silences"): silence,
    }.get((method, path), {})
