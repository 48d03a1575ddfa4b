"""The command, between a real openleadr server and real Kafka."""

import asyncio
from datetime import UTC, datetime, timedelta
from unittest.mock import AsyncMock

import orjson
import pytest
from playwright.sync_api import expect

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.publisher import Publisher
from bandwatch.openadr.state import State
from bandwatch.openadr.store import Store
from tests.openadr.server import event
from tests.support.cluster import Cluster
from tests.support.console import minutes_now, send_outputs
from tests.support.outputs import interval
from tests.support.processes import http_get, wait_for
from tests.support.records import T0, reading, resource

NOW = datetime.now(UTC)
LATER = NOW.replace(minute=0, second=0, microsecond=0) + timedelta(hours=3)
#: The minute from T0 of an interval that is over.
PAST = (NOW - T0) // timedelta(minutes=5) * 5 - 5


def records(cluster, topic):
    return [orjson.loads(message.value()) for message in cluster.read([topic])]


def targets(cluster):
    """The winning instructions, as MW by minutes from LATER. No version may go down, or have two contents."""
    latest = {}
    for record in records(cluster, "instructions"):
        minute = (datetime.fromisoformat(record["interval_start"]) - LATER) / timedelta(minutes=1)
        assert minute not in latest or record == latest[minute] or record["version"] > latest[minute]["version"]
        latest[minute] = record
    return {minute: record["target_mw"] for minute, record in latest.items() if not record.get("cancelled")}


def firing(cluster):
    latest = {alert["id"]: alert for alert in records(cluster, "alerts")}
    return sorted(alert["kind"] for alert in latest.values() if alert["state"] == "firing")


def test_an_event_reaches_the_page_and_is_changed_and_cancelled(real_cluster, vtn, start_client, start_console, page):
    console = start_console()
    worker, _ = real_cluster.worker(), start_client(real_cluster.connection)
    # By the clock now, since a reading from when the tests began would be stale.
    past = minutes_now() // 5 * 5 - 5
    start, name = T0 + timedelta(minutes=past), "&lt;img src=x&gt;"
    vtn.list(event(start, [-2000], name, minutes=120))
    real_cluster.send([resource("drr1", "Mill"), reading(past, 1.9, "Mill")])
    worker.wait_ready()
    page.goto(f"{console.wait_ready().url}/#/alerts")
    expect(page.get_by_label("Firing alerts")).to_contain_text("event '<img src=x>' requires an answer")
    assert page.locator("main img").count() == 0

    page.goto(f"{console.url}/#/fleet")
    page.get_by_label("Fleet", exact=True).get_by_role("link", name="Mill").click()
    target = page.locator("dl > div", has=page.get_by_text("Target", exact=True)).locator("dd").first
    expect(target).to_have_text("2.00 MW")
    vtn.list(event(start, [-3500], name, 1, minutes=120))
    expect(target).to_have_text("3.50 MW")
    cancelled = {"event_status": "cancelled", "modification_date_time": start}
    vtn.list(event(start, [-3500], name, 2, minutes=120, descriptor=cancelled))
    expect(page.locator("dl.facts").first).to_contain_text("Not dispatched")
    expect(target).to_have_count(0)
    wait_for(lambda: "dispatch_unanswered" not in firing(real_cluster), "the alert to resolve")
    assert records(real_cluster, "rejected") == vtn.answers() == []


def test_restarts_and_errors_lose_nothing_double_nothing_and_answer_nothing(real_cluster, vtn, start_client):
    cluster, hour = real_cluster, timedelta(hours=1)
    kept, refused = event(LATER + 3 * hour, [-400], "kept"), event(LATER, [9], "price", name="BID_PRICE", type_="price")
    doomed = event(LATER + hour, [-200], "cancelled")
    vtn.list(event(LATER, [-100, -100]), doomed, event(LATER + 2 * hour, [-300], "gone"), kept, refused)
    client = start_client(cluster.connection, "--failure-alert-seconds", 0).wait_answers("/readyz")
    assert targets(cluster) == {0: 0.1, 30: 0.1, 60: 0.2, 120: 0.3, 180: 0.4}
    assert firing(cluster) == ["dispatch_refused", *["dispatch_unanswered"] * 5]

    client.kill()
    vtn.list(event(LATER + hour / 4, [-100], modification=1), doomed, kept)
    vtn.cancel("cancelled")
    client.start().wait_answers("/readyz")
    assert targets(cluster) == {15: 0.1, 180: 0.4}
    assert firing(cluster) == ["dispatch_unanswered"] * 2

    request = "<oadrReportRequest><reportRequestID>R</reportRequestID></oadrReportRequest>"
    for message, reply in {
        "oadrCreateReport": "oadrCreatedReport",
        "oadrCancelReport": "oadrCanceledReport",
        "oadrRegisterReport": "oadrRegisteredReport",
        "oadrCancelPartyRegistration": "oadrCanceledPartyRegistration",
    }.items():
        vtn.faults["OadrPoll"] = {
            "text": f"<p><oadrSignedObject><{message}>{request}</{message}></oadrSignedObject></p>"
        }
        wait_for(lambda reply=reply: any(reply in text for text in vtn.received), reply)
    vtn.faults.clear()

    error = "<p><oadrSignedObject><oadrDistributeEvent><eiResponse><responseCode>469</responseCode></eiResponse>"
    for fault in ({"status": 500}, {"text": ""}, {"text": f"{error}</oadrDistributeEvent></oadrSignedObject></p>"}):
        vtn.faults["EiEvent"] = fault
        client.wait_polled()
    assert "dispatch_server_failing" in firing(cluster)
    vtn.stop()
    client.wait_unready("cannot reach the server")
    assert http_get(client.port, "/healthz")[0] == 200
    vtn.faults.clear()
    vtn.start()
    client.wait_answers("/readyz")
    # Five at first, then one moved and four cancelled.
    assert len(records(cluster, "instructions")) == 10
    assert firing(cluster) == ["dispatch_unanswered"] * 2

    vtn.list()
    client.wait_polled()
    assert (targets(cluster), firing(cluster), vtn.answers()) == ({}, [], [])
    client.process.terminate()
    assert client.process.wait(30) == 0


def test_an_event_that_comes_while_kafka_is_away_is_sent_when_it_is_back(own_kafka, vtn, start_client, tmp_path):
    own_kafka.start()
    connection = Connection(own_kafka.address)
    vtn.list(event(LATER, [-100]))
    client = start_client(connection, "--partitions", 1).wait_answers("/readyz")
    own_kafka.kill()
    vtn.list(event(LATER + timedelta(hours=1), [-200], "E2"))
    client.wait_polled()
    client.wait_unready("kafka")
    vtn.stop()
    own_kafka.start()
    client.wait_unready("cannot reach the server")
    wait_for(lambda: "kafka" not in http_get(client.port, "/readyz")[1], "Kafka to be back")
    assert targets(Cluster(connection, tmp_path)) == {60: 0.2}
    assert vtn.answers() == []


def test_a_record_that_was_saved_but_not_sent_goes_once_after_a_restart(cluster, monkeypatch):
    record = {"type": "instruction", "resource_id": "Mill", "interval_start": LATER.isoformat(), "target_mw": 1}
    record["version"] = 7

    async def run(state=None):
        store = Store(cluster.connection, None, "acme")
        loaded = await store.load()
        await store.commit(state or loaded)
        await store.close()

    with monkeypatch.context() as patch, pytest.raises(BrokerError):
        patch.setattr(Publisher, "publish", AsyncMock(side_effect=OSError))
        asyncio.run(run(State(instructions={"key": record}, version=7)))
    assert records(cluster, "instructions") == []
    asyncio.run(run())
    asyncio.run(run())
    assert records(cluster, "instructions") == [record]


@pytest.mark.parametrize(("answer", "count"), [("optIn", 1), ("optOut", 2)])
def test_a_flag_answers_once_and_never_opts_in_to_what_is_refused(cluster, vtn, start_client, answer, count):
    vtn.list(event(LATER, [-100]), event(LATER, [5], "refused"), event(LATER, [-1], "quiet", response_required="never"))
    client = start_client(cluster.connection, "--answer", answer).wait_answers("/readyz")
    if answer == "optIn":
        client.kill()
        client.start()
    client.wait_polled()
    assert vtn.answers() == ["<oadr:oadrCreatedEvent", answer] * count
    assert firing(cluster) == ["dispatch_refused", *["dispatch_unanswered"] * (2 - count)]


def test_delivered_mw_is_reported_once_and_missing_is_not_zero(cluster, vtn, start_client):
    def result(minute, mw, rid="Mill", **fields):
        return interval(PAST + minute, rid=rid, output_mw=mw, **fields)

    client = start_client(cluster.connection, "--report").wait_answers("/readyz")
    missing = [result(-25, None), result(-20, 0, flags=["missing_as_zero"]), result(-15, 9, "Other")]
    send_outputs(cluster, [*missing, result(-10, 1.5)])
    wait_for(lambda: vtn.reported, "a report")
    client.wait_polled()
    vtn.faults["EiReport"] = {"status": 503}
    send_outputs(cluster, [result(-10, 1.5, revision=2), result(-5, 0.0)])
    client.wait_unready("503")
    client.kill()
    vtn.faults.clear()
    client.start()
    wait_for(lambda: len(vtn.reported) > 1, "the second report")
    times = [T0 + timedelta(minutes=PAST + minute) for minute in (-10, -5)]
    assert vtn.reported == [("Mill", "MW", times[0], 1.5), ("Mill", "MW", times[1], 0)]
