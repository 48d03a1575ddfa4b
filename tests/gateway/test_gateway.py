import asyncio
import gzip
import json
import socket
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection

import aiohttp
import pytest

from bandwatch.gateway.publisher import ReconnectingPublisher
from bandwatch.gateway.server import MAX_CONCURRENT_REQUESTS, gateway_server
from bandwatch.kafka.connection import Connection
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.web.access import Access
from tests.support import records as make
from tests.support.cluster import Cluster
from tests.support.processes import BANDWATCH, bandwatch, free_port, http_get, wait_for
from tests.support.tokens import add_token

TOKEN = "a-token-for-tests-only"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@contextmanager
def gateway(connection, *more):
    port = free_port()
    flags = ["--broker", connection.broker, "--prefix", connection.prefix, "--partitions", "4", "--port", str(port)]
    with subprocess.Popen([*BANDWATCH, "gateway", *flags, *(more or ("--token", TOKEN))]) as process:
        try:
            wait_for(lambda: process.poll() is not None or http_get(port, "/healthz")[0] == 200, "the gateway")
            yield port, process
        finally:
            process.kill()


def post(port, body, headers=BEARER):
    client = HTTPConnection("127.0.0.1", port, timeout=60)
    client.request("POST", "/v1/records", json.dumps(body) if isinstance(body, (list, dict)) else body, headers)
    response = client.getresponse()
    answer = response.status, json.loads(response.read())
    client.close()
    return answer


def delivered(cluster):
    return sorted((json.loads(message.value()) for message in cluster.read(INPUT_TOPICS)), key=json.dumps)


def test_what_was_answered_is_on_the_broker_though_the_gateway_is_killed_at_once(cluster, connection):
    one, array, lines = make.resource(), make.readings(range(1000)), [make.told(5), make.price(30)]
    with gateway(connection) as (port, process):
        assert http_get(port, "/readyz") == (200, "ok\n")
        assert post(port, json.dumps(one, indent=2)) == (200, {"accepted": 1, "rejected": []})
        packed = gzip.compress("\r\n".join(map(json.dumps, lines)).encode())
        assert post(port, packed, BEARER | {"Content-Encoding": "gzip"}) == (200, {"accepted": 2, "rejected": []})
        assert post(port, array) == (200, {"accepted": 1000, "rejected": []})
        process.kill()
    assert delivered(cluster) == sorted([one, *array, *lines], key=json.dumps)


def test_only_valid_records_from_a_sender_with_the_token_are_delivered(cluster, connection):
    good, refused = make.reading(0, 1), make.reading(5, 2)
    gzipped = BEARER | {"Content-Encoding": "gzip"}
    with gateway(connection) as (port, process):
        for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": f"Basic {TOKEN}"}):
            assert post(port, refused, headers)[0] == 401
        assert post(port, b"") == (400, {"error": "message: is empty"})
        assert post(port, f"[\n  {json.dumps(refused)},\n  {json.dumps(refused)}\n")[0] == 400
        assert post(port, b"not gzip", gzipped)[0] == 400
        assert post(port, gzip.compress(json.dumps(refused).encode())[:-4], gzipped)[0] == 400
        assert post(port, refused, BEARER | {"Content-Encoding": "br"})[0] == 415
        assert post(port, [refused] * 20_000)[0] == 413
        assert post(port, iter([b" " * 2_000_000]))[0] == 413
        assert post(port, b"{}\n" * 20_001)[0] == 413
        assert post(port, gzip.compress(b" " * 20_000_000), gzipped)[0] == 413

        status, answer = post(port, "\n".join(["{oops", json.dumps(good), json.dumps(make.reading(2, 1))]))
        assert (status, answer["accepted"], [entry["index"] for entry in answer["rejected"]]) == (422, 1, [0, 2])
        assert "is not valid JSON" in answer["rejected"][0]["reason"]
        assert answer["rejected"][1]["reason"].startswith("interval_start: is off the 5-minute grid")
        process.terminate()
        assert process.wait(timeout=60) == 0
    assert delivered(cluster) == [good]


def test_requests_past_the_limit_are_told_to_wait(connection):
    head = f"POST /v1/records HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: 9\r\n\r\n"
    with gateway(connection) as (port, _):
        senders = []

        def is_full():
            senders.extend(socket.create_connection(("127.0.0.1", port)) for _ in range(MAX_CONCURRENT_REQUESTS))
            for sender in senders[-MAX_CONCURRENT_REQUESTS:]:
                sender.sendall(head.encode())
            return post(port, [])[0] == 429

        wait_for(is_full, "the limit to be reached", timeout_s=20, every_s=2)
        for sender in senders:
            sender.close()
        wait_for(lambda: post(port, [])[0] == 200, "room again")


def test_with_the_broker_down_it_says_503_and_recovers_with_it(own_kafka, tmp_path):
    own_kafka.start()
    connection, port = Connection(own_kafka.address), free_port()
    before, during, after = make.readings([1, 2, 3])

    async def run():
        publisher = ReconnectingPublisher(connection, partitions=1, timeout_s=4)
        await publisher.connect()
        async with (
            gateway_server(publisher, Access(TOKEN), "127.0.0.1", port),
            aiohttp.ClientSession(f"http://127.0.0.1:{port}", headers=BEARER) as client,
        ):

            async def send_until_taken(record):
                for _ in range(30):
                    if (await client.post("/v1/records", json=record)).status == 200:
                        return True
                    await asyncio.sleep(1)
                return False

            assert await send_until_taken(before)
            own_kafka.kill()
            answers = await asyncio.gather(*(client.post("/v1/records", json=during) for _ in range(3)))
            answers.append(await client.post("/v1/records", json=during))
            assert [(answer.status, answer.headers["Retry-After"]) for answer in answers] == [(503, "5")] * 4
            assert [(await client.get(path)).status for path in ("/healthz", "/readyz")] == [200, 503]
            await asyncio.to_thread(own_kafka.start)
            assert await send_until_taken(after)
        await publisher.close()

    asyncio.run(run())
    with Cluster(connection, tmp_path) as cluster:
        assert {record["mw"] for record in delivered(cluster)} == {1, 3}


@pytest.mark.parametrize("flags", [[], ["--token", "short"]])
def test_it_does_not_start_without_a_good_token(flags):
    run = bandwatch("gateway", "--broker", f"127.0.0.1:{free_port()}", *flags)
    assert (run.returncode, "--token" in run.stderr) == (2, True)


def test_a_port_in_use_is_named(connection):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        flags = ["--broker", connection.broker, "--prefix", connection.prefix, "--token", TOKEN, "--port", port]
        run = bandwatch("gateway", *flags)
    assert (run.returncode, f"cannot listen on 127.0.0.1:{port}" in run.stderr) == (1, True)


def test_the_answer_names_unknown_fields(connection):
    unknown = {"type": "resource", "field": "metre", "occurrences": 1, "nearest": "meter"}
    with gateway(connection) as (port, _):
        answer = post(port, json.dumps(make.resource(metre="load")))
    assert answer == (200, {"accepted": 1, "rejected": [], "unknown_fields": [unknown]})


def test_a_participant_s_token_writes_only_its_own_and_each_server_has_its_variable(
    cluster, connection, tmp_path, monkeypatch
):
    path = tmp_path / "tokens.json"
    first, second = (add_token(path, name, "--role", "ingest", "--participant", name) for name in "AB")
    viewer = add_token(path, "viewer", "--role", "operate")
    monkeypatch.setenv("BANDWATCH_TOKEN", "the-token-of-something-else")
    monkeypatch.setenv("BANDWATCH_GATEWAY_TOKEN", TOKEN)
    own = [make.resource(participant="A"), make.reading(0, 1)]
    with gateway(connection, "--tokens", str(path)) as (port, _):
        assert post(port, own, viewer)[0] == 403
        assert post(port, own, {"Authorization": "Bearer the-token-of-something-else"})[0] == 401
        assert post(port, own, first) == (200, {"accepted": 2, "rejected": []})
        status, answer = post(port, [make.resource(participant="B", version=1), make.reading(0, 9)], second)
        assert (status, answer["accepted"], answer["rejected"][0]["reason"]) == (422, 0, "resource_id: is taken")

        moved = [make.resource(participant="B", version=1), make.reading(5, 2)]
        assert post(port, moved[0])[0] == 200
        assert (post(port, moved[1], first)[0], post(port, moved[1], second)[0]) == (422, 200)
    assert delivered(cluster) == sorted([*own, *moved], key=json.dumps)
