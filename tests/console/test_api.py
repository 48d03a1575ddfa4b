"""The HTTP routes and their guard."""

import json
import urllib.parse

import jsonschema
import openapi_spec_validator
import pytest

from bandwatch.console.api.routes import PREFIX, ROUTES, openapi
from tests.support.cases import case_path, read_lines
from tests.support.console import minutes_now, send_outputs
from tests.support.engine import replay
from tests.support.outputs import alert, charge
from tests.support.processes import ROOT, bandwatch, wait_for
from tests.support.records import at, epoch_s
from tests.support.requests import an_event, ask, operations, sample

TOKEN = "correct-horse/battery+staple"
#: Each with a body, if it is a POST.
DATA_PATHS = [(PREFIX + route.path, {} if route.method == "post" else None) for route in ROUTES]
DATA_PATHS += [(f"{PREFIX}/live", None), ("/metrics", None)]


def test_the_openapi_document_is_valid_and_committed():
    openapi_spec_validator.validate(json.loads(openapi()))
    assert (ROOT / "schemas/openapi.json").read_text() == openapi(), "run make schemas"


def test_answers_fit_the_document_and_pages_leave_nothing_out(cluster, start_console, db):
    now = minutes_now() // 5 * 5
    results = replay([*read_lines(case_path("worked")), *an_event(now, "G", "Acme")], now_s=epoch_s(now))
    send_outputs(cluster, results)
    console = start_console(db=db).wait_ready()
    document = console.get("openapi.json")
    for (method, path), operation in operations(document).items():
        status, answer = ask(console, method, path, sample(console, method, path, results, now))
        assert status == 200, (path, answer)
        ((content_type, content),) = operation["responses"]["200"]["content"].items()
        if content_type == "application/json":
            jsonschema.validate(answer, content["schema"] | {"components": document["components"]})

    paged, page = [], {"next": ""}
    while page["next"] is not None:
        page = console.get("results", type="interval", limit=7, **({"cursor": page["next"]} if paged else {}))
        paged += page["results"]
    intervals = sorted((found for found in results if found["type"] == "interval"), key=lambda found: found["id"])
    assert paged == sorted(intervals, key=lambda found: found["interval_start"], reverse=True)

    money_and_alerts = [found["id"] for found in results if found["type"] in ("charge", "alert")]
    assert sorted(found["id"] for found in console.feed(type="charge,alert", limit=3)) == sorted(money_and_alerts)
    window = console.get("results", type="interval", start=at(5), end=at(15), limit=1000)["results"]
    assert {found["interval_start"] for found in window} == {at(5), at(10)}

    cursor = console.get("changes", type="charge", limit=1000)["cursor"]
    send_outputs(cluster, [charge("1.00", rid="late")])
    added = wait_for(lambda: console.get("changes", type="charge", cursor=cursor)["changes"], "the change")
    assert [change["record"] for change in added] == [charge("1.00", rid="late")]


def test_a_wrong_request_is_told_why(start_console):
    console = start_console().wait_ready()
    for path, body, status, cause in (
        ("fleet?limit=1001", None, 400, "limit: Input should be less than or equal to 1000"),
        ("fleet?serach=x", None, 400, "serach: Extra inputs"),
        ("fleet?market=a&market=b", None, 400, "market: is given more than once"),
        ("fleet?sort=colour", None, 400, "sort: must be one of resource_id, participant"),
        ("event?id=nothing", None, 400, "id: there is no such event"),
        ("results", None, 400, "type: Field required"),
        ("results?type=charge&start=2025-07-15T00:00:00", None, 400, "start: has no UTC offset"),
        ("results?type=charge&cursor=1.AA==", None, 400, "cursor: is not one"),
        ("results?type=charge&resource_id=%00", None, 400, "resource_id"),
        ("changes?cursor=99", None, 400, "past the end of this ledger"),
        (f"changes?cursor={2**63}", None, 400, "cursor"),
        ("statement?first_day=yesterday", None, 400, "first_day"),
        ("acknowledgements", b"[" * 5000, 400, "body: Invalid JSON"),
        ("acknowledgements", b" " * (2 << 20), 413, "the body is over"),
        ("acknowledgements", {"alerts": [{"id": "x", "revision": 1}], "by": ""}, 400, "by:"),
    ):
        got, answer = console.request(f"{PREFIX}/{path}", body)
        assert (got, cause in answer["error"]) == (status, True), (path, answer)
    assert console.get("statement", first_day="0001-01-01", last_day="9999-12-31")["lines"] == []


def test_with_a_token_every_data_route_needs_it(start_console):
    console = start_console(token=TOKEN).wait_ready()
    for path, body in DATA_PATHS:
        for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": "Bearer é"}, {"Cookie": TOKEN}):
            assert console.request(f"{path}?token={urllib.parse.quote(TOKEN)}", body, headers)[0] == 401
        assert console.request(path, body)[0] in (200, 400)
    assert console.request("/", headers={})[0] == 200
    assert TOKEN not in console.log.read_text()


def test_with_no_token_another_name_or_origin_is_refused(start_console):
    console = start_console().wait_ready()
    for path, body in DATA_PATHS:
        for headers in (
            {"Host": f"rebound.example:{console.port}"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
        ):
            assert console.request(path, body, headers)[0] == 403


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--host", "0.0.0.0"], 2, "needs --token"),
        (["--host", ""], 2, "needs --token"),
        (["--token", "short"], 2, "16 or more"),
        (["--skip-offset", "telemetry:0:1"], 2, "is not one of alerts, charges"),
        (["--webhook", "ftp://127.0.0.1/x"], 2, "--webhook"),
        (["--webhook", "http://127.0.0.1/x#participants=A"], 2, "it can have participant=VALUE"),
        (["--tokens", "absent.json"], 2, "`bandwatch token add` makes the file"),
        (["--db", "mysql://user:hunter2@127.0.0.1/x"], 2, "--db must be"),
    ],
)
def test_unsafe_or_wrong_settings_are_refused(connection, tmp_path, flags, status, cause):
    run = bandwatch("console", "--broker", connection.broker, *flags, cwd=tmp_path)
    assert (run.returncode, cause in run.stderr, "hunter2" in run.stderr) == (status, True, False)


def test_an_acknowledgement_outlasts_a_restart_but_not_its_episode(cluster, start_console, db):
    console = start_console(db=db).wait_ready()

    def taken_by(*revisions):
        send_outputs(cluster, revisions)
        wait_for(lambda: [found["alert"] for found in console.get("alerts")["alerts"]] == [revisions[-1]], "the alert")
        (found,) = console.get("alerts")["alerts"]
        return found["acknowledgement"] and found["acknowledgement"]["by"]

    def restart():
        console.kill()
        console.start().wait_ready()

    first = alert("meter_data_due", severity="warning")
    assert taken_by(first) is None
    assert (
        console.acknowledge(first)
        == console.acknowledge(first, "Bo")
        == {"acknowledged": [first["id"]], "not_taken": {}}
    )
    reworded = first | {"revision": 2, "message": "other words"}
    assert taken_by(reworded) == "Ada"
    restart()
    assert taken_by(reworded) == "Ada"

    worse = first | {"revision": 3, "severity": "critical"}
    assert taken_by(worse) is None
    assert console.acknowledge(reworded)["not_taken"] == {first["id"]: "it has changed since it was seen"}
    console.acknowledge(worse, "Cy")
    assert taken_by(worse) == "Cy"

    again = worse | {"revision": 5}
    assert taken_by(worse | {"revision": 4, "state": "resolved"}, again) is None
    restart()
    assert taken_by(again) is None
    assert [found["by"] for found in console.feed(type="acknowledgement")] == ["Ada", "Cy"]
