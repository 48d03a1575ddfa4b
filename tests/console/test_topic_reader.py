"""From real Kafka into the ledger, whatever is killed on the way."""

import json
import random
import re
import signal
import time
from collections import Counter
from datetime import timedelta
from decimal import Decimal
from unittest.mock import patch

import pytest
from confluent_kafka import TopicPartition

from bandwatch.kafka.connection import Connection
from bandwatch.ledger import following
from bandwatch.records.outputs import OUTPUT_TOPICS
from tests.support.brokers import admin
from tests.support.cases import case_path, read_lines
from tests.support.cluster import Cluster
from tests.support.console import ConsoleProcess, create_topics, send_outputs
from tests.support.engine import replay
from tests.support.ledger import enter
from tests.support.outputs import charge, interval
from tests.support.postgres import Postgres
from tests.support.processes import bandwatch, http_get, wait_for
from tests.support.raw_batches import batch_of, send_raw
from tests.support.records import T0, rate

pytestmark = pytest.mark.usefixtures("real_broker")


def wait_total(console, total_usd):
    wait_for(lambda: console.get("statement")["total_usd"] == total_usd, f"a total of {total_usd}")


def test_totals_equal_replay_after_kills_mid_stream_and_redelivery(cluster, start_console, db):
    records = read_lines(case_path("messy-fleet"))
    cluster.worker().wait_ready()
    console, rng = start_console(db=db).wait_ready(), random.Random(1)
    entered = []
    for first in range(0, len(records), 1000):
        cursor = console.get("changes", type="gap")["cursor"]
        cluster.send(records[first : first + 1000])
        wait_for(lambda: console.get("changes", type="gap")["cursor"] > cursor, "a first row", every_s=0.005)  # noqa: B023
        time.sleep(rng.random() / 50)
        entered.append(console.get("changes", type="gap")["cursor"])
        console.kill()
        console.start().wait_ready()
    cluster.wait_acked()
    outputs = cluster.outputs()
    send_outputs(cluster, rng.sample(outputs, len(outputs)))
    console.kill()
    console.start().wait_ready()

    revisions = {(output["id"], output.get("revision")): output for output in outputs}
    kept = console.feed()
    assert entered[0] < len(kept), "no kill came mid-stream"
    assert (
        len(kept) >= len(revisions) == len({(record["id"], record.get("revision")) for record in kept} & {*revisions})
    )
    assert len(kept) == len({(record["id"], record.get("revision")) for record in kept})

    expected = Counter()
    for found in replay(records):
        if found["type"] == "charge" and found["amount_usd"] is not None:
            expected[found["resource_id"], found["hour_start"], found["charge_type"]] += Decimal(found["amount_usd"])
    lines = json.loads(bandwatch("statement", "--db", db, "--by", "hour", "--format", "json").stdout)["lines"]
    named = {(line["resource_id"], line["hour_start"], line["charge_type"]): line["amount_usd"] for line in lines}
    assert {key: Decimal(amount) for key, amount in named.items() if amount is not None} == dict(expected)
    assert len(expected) > 20


def test_a_crash_of_postgresql_is_shown_and_outlasted(cluster, start_console, postgres):
    with Postgres() as own:
        console = start_console(db=own.new_database()).wait_ready()
        send_outputs(cluster, [charge("1.00")])
        wait_total(console, "1.00")
        own.crash()
        send_outputs(cluster, [charge("2.00", rid="during")])
        wait_for(lambda: "the ledger at" in str(console.get("status")["intake_troubles"]), "the warning")
        assert console.request("/api/v1/statement")[0] == http_get(console.port, "/readyz")[0] == 503
        own.start()
        wait_total(console.wait_ready(), "3.00")


def test_the_broker_may_come_late_move_and_go_away(own_kafka, tmp_path):
    connection = Connection(own_kafka.fixed_address)
    with (
        ConsoleProcess(connection, tmp_path / "ledger.db", tmp_path) as console,
        Cluster(connection, tmp_path) as cluster,
    ):
        console.start().wait_answers("/api/v1/status")

        def says(words):
            wait_for(lambda: words in str(console.get("status")["intake_troubles"]), words)

        says("does not answer")
        own_kafka.start()
        says("does not exist")
        send_outputs(cluster, [charge("1.00")])
        wait_total(console.wait_ready(), "1.00")
        own_kafka.move()
        cluster.reconnect(own_kafka.address)
        send_outputs(cluster, [charge("2.00", rid="moved")])
        wait_total(console.wait_ready(), "3.00")
        own_kafka.kill()
        says("does not answer")
        assert http_get(console.port, "/readyz")[0] == 503
        assert "bandwatch_console_ready 0.0" in console.request("/metrics")[1]
        console.process.send_signal(signal.SIGTERM)
        assert console.process.wait(30) == 0
        assert "Traceback" not in console.log.read_text()


@pytest.mark.parametrize("meanwhile", ["dead", "frozen"])
def test_a_topic_made_anew_is_read_from_its_start_and_the_loss_is_told(cluster, start_console, meanwhile):
    console = start_console().wait_ready()
    send_outputs(cluster, [charge("1.00", rid=f"old{n}") for n in range(100)])
    wait_total(console, "100.00")
    console.kill() if meanwhile == "dead" else console.process.send_signal(signal.SIGSTOP)
    client, topic = admin(cluster.connection.broker), cluster.connection.topic("charges")
    client.delete_topics([topic])[topic].result()
    wait_for(lambda: topic not in client.list_topics(timeout=10).topics, "the topic to go")
    create_topics(cluster.connection)
    with Cluster(cluster.connection, None) as afresh:
        send_outputs(afresh, [charge("0.01", rid=f"new{n}") for n in range(300)])
    console.start() if meanwhile == "dead" else console.process.send_signal(signal.SIGCONT)
    wait_total(console.wait_ready(), "103.00")
    (gap,) = console.get("alerts")["alerts"]
    assert gap["alert"]["message"].startswith(f"{topic} was deleted and created again")


def test_a_charge_rate_counts_only_once_its_transaction_commits(cluster, start_console, ledger, db):
    console = start_console(db=db).wait_ready()
    producer = cluster.producer(**{"transactional.id": cluster.connection.prefix})
    producer.init_transactions()
    for minute, end in ((0, producer.abort_transaction), (60, producer.commit_transaction)):
        producer.begin_transaction()
        producer.produce(cluster.connection.topic("market"), json.dumps(rate(0.3, minute)), b"charge_rate")
        producer.flush()
        end()
    rates = wait_for(lambda: following.recent_rates(ledger, time.time()), "a rate")
    assert [found.hour_start for found in rates.values()] == [T0 + timedelta(hours=1)]
    console.wait_ready()


def test_results_lost_to_retention_raise_an_alarm_until_it_is_acknowledged(cluster, start_console):
    console = start_console().wait_ready()
    send_outputs(cluster, [charge("1.00")])
    wait_total(console, "1.00")
    console.kill()
    send_outputs(cluster, [charge("2.00", revision=2), charge("3.00", revision=3)])
    (partition,) = {message.partition() for message in cluster.read(["charges"])}
    client = admin(cluster.connection.broker)
    (deletion,) = client.delete_records([TopicPartition(cluster.connection.topic("charges"), partition, 2)]).values()
    deletion.result()
    wait_total(console.start().wait_ready(), "3.00")
    gap = wait_for(lambda: console.get("status")["most_urgent"], "the alarm")
    assert "retention removed offsets 1 to 1 of" in gap["message"]
    assert "bandwatch_console_gaps 1.0" in console.request("/metrics")[1]
    console.acknowledge(gap)
    console.kill()
    assert console.start().wait_ready().get("status")["firing"] == 0


def test_junk_on_an_output_topic_is_kept_aside_and_a_later_workers_types_are_kept(cluster, start_console):
    console, producer = start_console().wait_ready(), cluster.producer()
    novel = {"type": "novelty", "id": "novelty/1", "revision": 1, "anything": [1]}
    junk = (b"\xff\x00", b"[" * 100_000, b'{"type": "charge", "id": "x", "amount_usd": "1.00"}', None)
    for name in (*OUTPUT_TOPICS, "market"):
        for payload in (*junk, json.dumps(novel)):
            producer.produce(cluster.connection.topic(name), payload, b"key")
    send_outputs(cluster, [charge("1.00"), interval(0)])
    wait_for(lambda: len(console.feed()) == len(OUTPUT_TOPICS) * len(junk) + 3, "every row")
    counts = re.findall(r"^bandwatch_console_unreadable_total\S+ (.+)", console.request("/metrics")[1], re.MULTILINE)
    assert sum(map(float, counts)) == len(OUTPUT_TOPICS) * len(junk)
    assert console.feed(type="novelty") == [novel]
    assert console.get("statement")["total_usd"] == "1.00"
    assert any("needs hour_start" in record["reason"] for record in console.feed(type="rejected"))


def test_what_cannot_be_decoded_or_is_skipped_is_rejected_and_its_neighbours_are_kept(cluster, start_console):
    create_topics(cluster.connection)
    charges = [json.dumps(charge(f"{10**number}.00", rid=str(number))).encode() for number in range(4)]
    send_raw(cluster.connection, "market", batch_of([json.dumps(rate(0.3)).encode()], bad_header_at=0))
    send_raw(cluster.connection, "charges", batch_of(charges, bad_header_at=1))
    console = start_console("--skip-offset", "charges:0:2").wait_ready()
    assert console.get("statement")["total_usd"] == "1001.00"
    assert [(found["reason"], found["payload"].encode()) for found in console.feed(type="rejected")] == [
        ("message: a header's name is not UTF-8", charges[1]),
        ("message: skipped by --skip-offset", charges[2]),
    ]


def test_a_running_console_prunes_interval_history_past_its_retention(start_console, ledger, db):
    with patch.object(time, "time_ns", return_value=time.time_ns() - 3 * 86_400 * 10**9):
        enter(ledger, interval(0), charge("1.00"))
    enter(ledger, interval(5))
    console = start_console("--interval-days", 2, db=db).wait_ready()
    wait_for(lambda: console.feed() == [charge("1.00"), interval(5)], "the old interval to go")
