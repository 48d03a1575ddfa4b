"""Brokers that go away, topics of the wrong shape, and producers of other habits."""

import asyncio
import random
import time

import orjson
import pytest
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import NewPartitions, NewTopic

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import ensure_topics
from tests.support import records as make
from tests.support.brokers import admin
from tests.support.cluster import Cluster
from tests.support.engine import one, values
from tests.support.processes import http_get, wait_for
from tests.support.random_fleet import random_fleet


def test_a_broker_that_is_absent_at_the_start_and_then_killed(own_kafka, tmp_path):
    records = random_fleet(random.Random(1), hours=2)
    with Cluster(Connection(own_kafka.address), tmp_path) as cluster:
        worker = cluster.worker("--partitions", 2)
        wait_for(lambda: worker.log.read_text().count("cannot reach the broker") > 1, "a retry")
        assert (http_get(worker.port, "/readyz")[0], http_get(worker.port, "/healthz")[0]) == (503, 200)
        own_kafka.start()
        worker.wait_ready()
        cluster.send(records[::2])
        own_kafka.kill()
        wait_for(lambda: not worker.is_ready() and "does not answer" in http_get(worker.port, "/readyz")[1], "/readyz")
        own_kafka.start()
        cluster.send(records[1::2])
        assert cluster.differences_from_replay() == []
        worker.wait_ready()


def test_aborted_records_are_ignored_and_lag_returns_to_zero(real_cluster):
    worker = real_cluster.worker("--partitions", 2).wait_ready()
    producer = real_cluster.producer(**{"transactional.id": real_cluster.connection.prefix})
    producer.init_transactions()
    real_cluster.send([make.resource()])
    for minute, committed in ((0, False), (5, True), (10, False)):
        producer.begin_transaction()
        producer.produce(real_cluster.connection.topic("telemetry"), orjson.dumps(make.reading(minute, 1)), "R")
        producer.flush()
        producer.commit_transaction() if committed else producer.abort_transaction()
    real_cluster.sent.append(make.reading(5, 1))
    assert real_cluster.differences_from_replay() == []
    wait_for(lambda: worker.metric("bandwatch_consumer_lag") == 0, "no lag")


def test_an_open_transaction_is_lag_and_not_missing_data(real_cluster):
    asyncio.run(ensure_topics(real_cluster.connection, partitions=1))
    producer = real_cluster.producer(
        **{"transactional.id": real_cluster.connection.prefix, "transaction.timeout.ms": 300_000}
    )
    producer.init_transactions()
    producer.begin_transaction()
    for reading in make.readings([100] * 5):
        producer.produce(real_cluster.connection.topic("telemetry"), orjson.dumps(reading), "R")
    producer.flush()
    worker = real_cluster.worker("--stale-minutes", 0).wait_ready()
    wait_for(lambda: worker.metric("bandwatch_consumer_lag") == 5, "the open transaction to show as lag")
    real_cluster.send([make.resource(), make.told(100), make.deployment(90)])
    real_cluster.send([make.resource(rid="silent"), make.deployment(90, rid="silent")])
    wait_for(lambda: worker.metric("bandwatch_records_in_total") == 5, "the deployments")
    time.sleep(3)
    assert values(real_cluster.outputs(), "alert", "resource_id", kind="reserve_no_data") == []
    producer.commit_transaction()
    no_data = wait_for(lambda: values(real_cluster.outputs(), "alert", "resource_id", kind="reserve_no_data"), "it")
    assert no_data == ["silent"]
    assert values(real_cluster.outputs(), "alert", "resource_id", kind="reserve_failure") == ["R"]


@pytest.mark.parametrize("name", ["intervals", "state-changelog"])
def test_a_refusal_that_lasts_stops_the_worker_and_loses_nothing(real_cluster, name):
    worker = real_cluster.worker("--partitions", 1, "--session-timeout", 6).wait_ready()
    real_cluster.configure(name, "max.message.bytes", 2000)
    rng = random.Random(1)
    real_cluster.send([make.resource(), *make.readings(round(rng.uniform(1, 99), 3) for _ in range(500))])
    refusal = worker.refusal()
    assert f"keeps refusing a write to {real_cluster.connection.topic(name)}" in refusal
    assert "max.message.bytes" in refusal
    real_cluster.configure(name, "max.message.bytes", 1048588)
    worker.start()
    assert real_cluster.differences_from_replay() == []


@pytest.mark.parametrize(
    ("topics", "cause"),
    [({"telemetry": 3, "instructions": 2}, "telemetry has 3"), ({"state-changelog": 2}, "must be compacted")],
)
def test_topics_of_the_wrong_shape_are_refused(real_cluster, topics, cause):
    topic = real_cluster.connection.topic
    real_cluster.administer("create_topics", [NewTopic(topic(name), count) for name, count in topics.items()])
    assert cause in real_cluster.worker().refusal()


def test_a_changed_partition_count_is_refused_while_running_and_after(real_cluster):
    worker = real_cluster.worker("--partitions", 2).wait_ready()
    client, prefix = admin(real_cluster.connection.broker), real_cluster.connection.prefix
    ours = [topic for topic in client.list_topics().topics if topic.startswith(prefix)]
    real_cluster.administer("create_partitions", [NewPartitions(topic, 3) for topic in ours])
    assert "partition count" in worker.refusal()
    assert "partition count changed from 2 to 3" in real_cluster.worker().refusal()


def test_sigterm_commits_and_input_lost_meanwhile_is_a_loud_error(real_cluster):
    worker = real_cluster.worker("--partitions", 1).wait_ready()
    real_cluster.send([make.resource(), make.reading(0, 1)])
    wait_for(lambda: worker.metric("bandwatch_records_in_total") == 2, "both records", every_s=0.01)
    worker.stop()
    assert real_cluster.differences_from_replay(timeout_s=10) == []

    real_cluster.send(make.readings([2, 3, 4], 5))
    real_cluster.administer("delete_records", [TopicPartition(real_cluster.connection.topic("telemetry"), 0, 3)])
    del real_cluster.sent[2:4]
    assert "retention removed offsets 1 to 2" in real_cluster.worker().refusal()
    real_cluster.worker("--skip-lost-input").wait_ready()
    assert real_cluster.differences_from_replay() == []
    assert "input is lost" in one(real_cluster.outputs(), "rejected")["reason"]


def test_a_group_that_refuses_the_worker_is_reported_and_retried(real_cluster):
    connection = real_cluster.connection
    asyncio.run(ensure_topics(connection, partitions=1))
    stranger = Consumer({"bootstrap.servers": connection.broker, "group.id": connection.prefix})
    stranger.subscribe([connection.topic("alerts")])
    wait_for(lambda: stranger.poll(0.1) or stranger.assignment(), "another kind of consumer to take the group")
    worker = real_cluster.worker()
    wait_for(lambda: "InconsistentGroupProtocol" in worker.log.read_text(), "the cause in the log")
    stranger.close()
    worker.wait_ready()
