"""Brokers that hang, move or are down.

The clients' request timeout is far longer than the tests' patience, so waiting it out cannot pass.
"""

import asyncio

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.client import CoordinationType
from confluent_kafka.admin import NewTopic

from bandwatch.kafka.batches import close_producer
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import ensure_topics, existing_topics
from tests.kafka.secured import TOPICS, change, command, finished, settings
from tests.support.brokers import LocalKafka, admin, has_java_and_maven
from tests.support.cases import case_path
from tests.support.processes import wait_for
from tests.support.requirements import require

pytestmark = pytest.mark.slow
PATIENCE_S = 90


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    require(has_java_and_maven(), "Java and Maven, for a Kafka that can be killed")
    with LocalKafka(tmp_path_factory.mktemp("cluster"), brokers=3) as brokers:
        brokers.start()
        yield brokers


def test_a_transaction_is_committed_and_read_while_its_coordinator_and_a_leader_hang(kafka):
    connection = Connection(kafka.address, prefix="hang")
    topic, options = connection.topic("routed"), connection.client_options() | {"request_timeout_ms": 500_000}

    async def exchange(producer, consumer, value):
        async with asyncio.timeout(PATIENCE_S):
            async with producer.transaction():
                for partition in range(3):
                    await producer.send(topic, value, partition=partition)
            return sorted([((each := await consumer.getone()).partition, each.value) for _ in range(3)])

    async def run():
        await ensure_topics(connection, partitions=3)
        producer = AIOKafkaProducer(**options, transactional_id="hang")
        consumer = AIOKafkaConsumer(**options, isolation_level="read_committed", auto_offset_reset="earliest")
        async with producer, consumer:
            consumer.assign([TopicPartition(topic, partition) for partition in range(3)])
            await exchange(producer, consumer, b"before")
            hung = await producer.client.coordinator_lookup(CoordinationType.TRANSACTION, "hang")
            assert hung in {kafka.leader(topic, partition) for partition in range(3)}
            kafka.hang(hung)
            try:
                assert await exchange(producer, consumer, b"after") == [(0, b"after"), (1, b"after"), (2, b"after")]
                for _ in range(10):
                    async with asyncio.timeout(9):
                        assert (await existing_topics(connection, ["routed"])) == {"routed": 3}
            finally:
                kafka.resume(hung)

    asyncio.run(run())
    kafka.wait_in_sync()


def test_topics_made_while_a_broker_is_down_still_have_three_replicas(kafka):
    kafka.kill(3)
    client, flags = admin(f"127.0.0.1:{kafka.port}"), ["--broker", kafka.address, "--prefix", "down"]
    wait_for(lambda: 3 not in client.list_topics(timeout=30).brokers, "the cluster to drop the broker")
    finished(client.create_topics([NewTopic("down.alerts", 1, 1), NewTopic("down.rejected", 1, 3)]))
    status, output = command("publish", case_path("worked"), *flags, "--partitions", 2)
    assert status == 0, output
    topics = client.list_topics(timeout=30).topics
    for topic in (f"down.{name}" for name in TOPICS if name not in ("alerts", "rejected")):
        assert [sorted(each.replicas) for each in topics[topic].partitions.values()] == [[1, 2, 3]] * 2
        assert settings(client, topic)["min.insync.replicas"] == "2"

    change(client, "down.intervals", {"min.insync.replicas": "3", "unclean.leader.election.enable": "true"})
    expected = [
        "down.alerts: the replication factor is 1, though the cluster can give 3",
        "down.rejected: min.insync.replicas is 1",
        "down.intervals: min.insync.replicas is 3 of 3",
        "down.intervals: a replica that lacks records may become the leader",
        "down.rejected: a replica is out of sync",
    ]

    def reported():
        output = command("doctor", *flags)[1]
        return all(finding in output for finding in expected)

    wait_for(reported, expected, timeout_s=30)
    kafka.start(3)


def test_a_broker_at_another_address_is_found_through_the_bootstrap_address(own_kafka):
    own_kafka.start()
    connection = Connection(own_kafka.fixed_address)
    topic, options = connection.topic("routed"), connection.client_options() | {"request_timeout_ms": 500_000}

    async def run():
        await ensure_topics(connection, partitions=1)
        producer = AIOKafkaProducer(**options, enable_idempotence=True)
        await producer.start()
        async with AIOKafkaConsumer(topic, **options, auto_offset_reset="earliest") as consumer:
            await producer.send_and_wait(topic, b"before")
            assert (await consumer.getone()).value == b"before"
            await asyncio.to_thread(own_kafka.move)
            async with asyncio.timeout(PATIENCE_S):
                await producer.send_and_wait(topic, b"after")
                assert (await consumer.getone()).value == b"after"
        await close_producer(producer)

    asyncio.run(run())
