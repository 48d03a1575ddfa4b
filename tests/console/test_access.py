"""Every route, with each role, and with a token for one participant."""

import asyncio
import re
import uuid
from contextlib import ExitStack

import aiohttp
import pytest
from playwright.sync_api import expect

from bandwatch.kafka.connection import Connection
from bandwatch.records.outputs import OUTPUTS
from tests.support.cluster import Cluster
from tests.support.console import ConsoleProcess, WebhookReceiver, create_topics, minutes_now, send_outputs
from tests.support.engine import replay
from tests.support.outputs import alert
from tests.support.processes import wait_for
from tests.support.records import epoch_s
from tests.support.requests import an_event, ask, operations, sample
from tests.support.tokens import add_token, token_command

SHARED = "a-token-that-may-do-anything"
#: These move with the clock, or count the ledger's rows.
MOVING = ("now", "version", "cursor", "as_of", "outlook", "seq", "recorded_at", "closed_at")
OPERATING = ("/acknowledgements", "/silences", "/silence-endings")


@pytest.fixture
def tokens(tmp_path):
    return tmp_path / "tokens.json"


def results_of(aggregate, participant, now):
    return replay(an_event(now, aggregate, participant), now_s=epoch_s(now))


def load(cluster, console, results):
    send_outputs(cluster, results)
    wanted = {result["id"] for result in results}
    wait_for(lambda: wanted <= {record["id"] for record in console.feed()}, "the results")
    alerts = {result["id"] for result in results if result.get("state") == "firing"}
    wait_for(lambda: alerts <= {each["alert"]["id"] for each in console.get("alerts")["alerts"]}, "the alerts")


def steady(answer):
    if isinstance(answer, dict) and "changes" in answer:
        # Each console reads its topics in an order of its own.
        return sorted(str(change["record"]) for change in answer["changes"])
    if isinstance(answer, dict):
        return {name: steady(value) for name, value in answer.items() if name not in MOVING}
    return list(map(steady, answer)) if isinstance(answer, list) else answer


def pushed(console, headers, then=lambda: None):
    """The first status on the push channel, and whether the channel closes once `then` has been done."""

    async def listen():
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{console.url}/api/v1/live", headers=headers) as socket,
        ):
            first = await socket.receive_json()
            if then():
                async with asyncio.timeout(20):
                    async for _ in socket:
                        pass
            return first, socket.closed

    return asyncio.run(listen())


def test_each_role_may_use_only_its_routes(cluster, start_console, tokens):
    roles = {role: add_token(tokens, role, "--role", role) for role in ("view", "operate", "settle", "ingest")}
    now = minutes_now() // 5 * 5
    console, results = start_console("--tokens", tokens, token=SHARED).wait_ready(), results_of("G", "Acme", now)
    load(cluster, console, results)
    for (method, path), operation in operations(console.get("openapi.json")).items():
        reads = method == "get" or path.startswith("/comparisons")
        allowed = {"view", "operate", "settle"} if reads else {"operate"} if path in OPERATING else {"settle"}
        assert operation["x-role"] in allowed
        for role, headers in roles.items():
            status, answer = ask(console, method, path, sample(console, method, path, results, now), headers)
            assert status == (200 if role in allowed else 403), (role, path, answer)
    assert console.request("/metrics", headers=roles["view"])[0] == 200
    assert console.request("/metrics", headers=roles["ingest"])[0] == 403
    notes = console.feed(type="acknowledgement,silence")
    assert {note["token"] for note in notes} == {None, "operate"}
    assert pushed(console, roles["view"], lambda: token_command(tokens, "revoke", "view"))[1]
    assert console.request("/api/v1/status", headers=roles["view"])[0] == 401


@pytest.fixture
def without_others(broker, tmp_path, tokens):
    """Starts a console of its own on other topics, and gives it some results."""
    with ExitStack() as running:

        def start(results, *flags):
            connection = Connection(broker, prefix=f"test-{uuid.uuid4().hex[:8]}")
            create_topics(connection, 1)
            console = ConsoleProcess(connection, tmp_path / "alone.db", tmp_path, *flags, token=SHARED)
            running.enter_context(console).start().wait_ready()
            load(Cluster(connection, tmp_path), console, results)
            return console

        yield start


def test_a_participant_gets_the_same_with_another_there_as_without(cluster, start_console, without_others, tokens, db):
    own = add_token(tokens, "Ada", "--role", "operate", "--role", "settle", "--participant", "Acme")
    now, flags = minutes_now() // 5 * 5, ("--tokens", tokens, "--stale-minutes", 0)
    ours, theirs = results_of("G", "Acme", now), results_of("Hidden", "Rival", now + 5)
    with WebhookReceiver() as webhook:
        console = start_console(*flags, "--webhook", f"{webhook.url}#participant=Acme", token=SHARED, db=db)
        alone = without_others(ours, *flags)
        load(cluster, console.wait_ready(), [*ours, *theirs, alert(rid="Hidden", participant=None)])
        routes = operations(console.get("openapi.json"))
        questions = [("/results", {"type": type_}) for type_ in (*OUTPUTS, "acknowledgement", "silence")]
        for (method, path), operation in routes.items():
            if method == "get":
                plain = sample(console, method, path, ours, now)
                questions += [(path, plain), (path, sample(console, method, path, theirs, now, "Hidden", "Rival"))]
                names = {parameter["name"] for parameter in operation["parameters"]}
                asked = {"participant": "Rival", "resource_id": "Hidden", "aggregate": "Hidden", "search": "Hidden"}
                questions += [(path, plain | {name: asked[name]}) for name in names & asked.keys()]

        sample(alone, "get", "/adjustments", ours, now)
        resettling = sample(console, "post", "/resettlements", ours, now)
        resettling["confirmation"] = ask(console, "post", "/resettlements", resettling, own)[1]["confirmation"]
        assert ask(console, "post", "/resettlements", resettling, own)[0] == 403

        def answers(server):
            asked = {str(question): list(ask(server, "get", *question, own)) for question in questions}
            return steady(asked | {"the push channel": pushed(server, own)[0]})

        def differences():
            got, want = answers(console), answers(alone)
            return {question: (got[question], want[question]) for question in want if got[question] != want[question]}

        for method, path in (route for route in routes if route[0] == "post"):
            about_theirs = sample(console, method, path, theirs, now, "Hidden", "Rival")
            status, answer = ask(console, method, path, about_theirs, own)
            told = answer | {"not_taken": None} if isinstance(answer, dict) else answer
            assert status in (400, 403) or not re.search("Hidden|Rival", str(told)), (path, answer)
            assert ask(console, method, path, about_theirs)[0] == 200
        # The clock may change an answer between the two consoles, but not three times running.
        assert (differences() and differences() and differences()) == {}
        assert {note["token"] for note in console.feed(type="acknowledgement,silence")} == {None}
        assert "G-site" in str(answers(console)) and console.request("/metrics", headers=own)[0] == 403

        send_outputs(cluster, [alert(rid="last")])
        wait_for(lambda: "last" in [each["resource_id"] for each in webhook.alerts()], "the last post")
        assert ({each["participant"] for each in webhook.alerts()}, webhook.acknowledgements()) == ({"Acme"}, [])


def test_a_declared_proxy_names_its_user(cluster, start_console, tokens, page):
    proxy = add_token(tokens, "sso", "--role", "operate", "--user-header", "X-Forwarded-User")
    plain, viewer = add_token(tokens, "desk", "--role", "operate"), add_token(tokens, "wall", "--role", "view")
    send_outputs(cluster, [alert()])
    console, named = start_console("--tokens", tokens).wait_ready(), {"X-Forwarded-User": "ada@example.org"}
    status = "/api/v1/status"
    assert [console.request(status, headers=each)[0] for each in (named, proxy)] == [401, 403]
    assert console.request(status, headers=plain | named)[1]["caller"] == "desk"
    assert console.request(status, headers=proxy | named | {"Origin": "https://elsewhere.example"})[0] == 403

    page.goto(f"{console.url}/#/alerts")
    page.get_by_label("This console's token").fill(viewer["Authorization"].split()[1])
    page.keyboard.press("Enter")
    expect(page.get_by_label("Firing alerts")).to_contain_text("a reserve_failure")
    assert page.get_by_role("button", name=re.compile("^(Acknowledge|Silence)$")).count() == 0
    seen = {"alerts": [{"id": alert()["id"], "revision": 1}]}
    assert ask(console, "post", "/acknowledgements", seen, proxy | named)[0] == 200
    expect(page.get_by_label("Firing alerts")).to_contain_text("✓ ada@example.org")
