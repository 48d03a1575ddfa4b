"""Brokers that hang, move or are down.

The clients' request timeout is far longer than the tests' patience, so waiting it out cannot pass.
"""

import asyncio
from functools import partial
from unittest.mock import AsyncMock

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.client import CoordinationType
from aiokafka.errors import CoordinatorNotAvailableError
from aiokafka.protocol.metadata import MetadataRequest
from confluent_kafka.admin import NewTopic

from bandwatch.kafka.batches import close_producer
from bandwatch.kafka.client import Client
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.retry import retry
from bandwatch.kafka.topics import ensure_topics, existing_topics
from tests.kafka.secured import TOPICS, change, command, finished, settings
from tests.support.brokers import LocalKafka, admin, has_java_and_maven
from tests.support.cases import case_path
from tests.support.console import create_topics
from tests.support.processes import free_port, wait_for
from tests.support.requirements import require

pytestmark = pytest.mark.slow
PATIENCE_S = 90


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    """Three brokers, and the outcome of a publish before two of them joined. Only the first is a controller."""
    require(has_java_and_maven(), "Java and Maven, for a Kafka that can be killed")
    with LocalKafka(tmp_path_factory.mktemp("cluster"), brokers=3) as kafka:
        controller = f"127.0.0.1:{free_port()}"

        def start(number):
            listeners, roles = f"PLAINTEXT://127.0.0.1:{kafka.ports[number]}", "broker"
            if number == 1:
                listeners, roles = f"{listeners},CONTROLLER://{controller}", "broker,controller"
            own = {"listeners": listeners, "process.roles": roles, "controller.quorum.voters": f"1@{controller}"}
            kafka.configure(own | {"broker.session.timeout.ms": 4000, "broker.heartbeat.interval.ms": 500})
            kafka.start(number)

        start(1)
        outcome = command("publish", case_path("worked"), "--broker", kafka.address, "--prefix", "early")
        yield kafka, start, outcome


@pytest.fixture
def kafka(growing):
    kafka, start, _ = growing
    for number in {1, 2, 3} - set(kafka.running):
        start(number)
    kafka.wait_in_sync()
    return kafka


def test_topics_wait_until_a_new_clusters_brokers_have_joined(growing):
    status, output = growing[2]
    assert (status, "new topics need 3 brokers" in output) == (1, True), output


def test_a_transaction_is_committed_and_read_while_its_coordinator_and_a_leader_hang(kafka):
    connection = Connection(kafka.address, prefix="hang")
    topic, options = connection.topic("routed"), connection.client_options() | {"request_timeout_ms": 500_000}

    async def exchange(producer, consumer, value):
        async with asyncio.timeout(PATIENCE_S):
            async with producer.transaction():
                for partition in range(3):
                    await producer.send(topic, value, partition=partition)
            return sorted([((each := await consumer.getone()).partition, each.value) for _ in range(3)])

    async def coordinator(asker, name):
        lookup = partial(asker.client.coordinator_lookup, CoordinationType.TRANSACTION, name)
        return await retry(lookup, (CoordinatorNotAvailableError,), lambda _: None, 0.1)

    async def run():
        await ensure_topics(connection, partitions=3)
        async with AIOKafkaProducer(**options) as asker:
            for name in map(str, range(20)):
                if (hung := await coordinator(asker, name)) != 1:
                    break
        producer = AIOKafkaProducer(**options, transactional_id=name)
        consumer = AIOKafkaConsumer(**options, isolation_level="read_committed", auto_offset_reset="earliest")
        async with producer, consumer:
            consumer.assign([TopicPartition(topic, partition) for partition in range(3)])
            await exchange(producer, consumer, b"before")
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


def test_a_hung_connection_is_closed_at_its_timeout_though_the_caller_gave_up(kafka):
    async def run():
        client = Client(**Connection(kafka.address).client_options(), request_timeout_ms=3000)
        await client.bootstrap()
        connection = await client._get_conn(2)
        # Cut off from the others, it cannot learn that the broker has left the cluster.
        client._metadata_update = AsyncMock(return_value=False)
        kafka.hang(2)
        try:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(client.send(2, MetadataRequest([])), 0.1)
            await asyncio.to_thread(wait_for, lambda: not connection.connected(), "the connection to close")
        finally:
            kafka.resume(2)
            await client.close()

    asyncio.run(run())


def test_topics_made_while_only_one_broker_is_up_still_have_three_replicas(kafka):
    kafka.kill(2, 3)
    client, flags = admin(f"127.0.0.1:{kafka.port}"), ["--broker", kafka.address, "--prefix", "down"]
    wait_for(lambda: list(client.list_topics(timeout=30).brokers) == [1], "the cluster to drop the brokers")
    finished(client.create_topics([NewTopic("down.alerts", 1, 1), NewTopic("down.rejected", 1, 3)]))
    create_topics(Connection(kafka.address, "down"), 2)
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


def test_a_broker_at_another_address_is_found_through_the_bootstrap_address(growing):
    kafka, start, _ = growing
    # No other broker can tell the clients where it has gone.
    for number in set(kafka.running) - {1}:
        kafka.kill(number)
    client, topic = admin(f"127.0.0.1:{kafka.port}"), "moved"
    finished(client.create_topics([NewTopic(topic, 1, replica_assignment=[[1]])]))
    options = Connection(kafka.fixed_address).client_options() | {"request_timeout_ms": 500_000}

    def move():
        kafka.kill(1)
        kafka.ports[1] = free_port()
        start(1)

    async def run():
        producer = AIOKafkaProducer(**options, enable_idempotence=True)
        await producer.start()
        async with AIOKafkaConsumer(topic, **options, auto_offset_reset="earliest") as consumer:
            await producer.send_and_wait(topic, b"before")
            assert (await consumer.getone()).value == b"before"
            await asyncio.to_thread(move)
            async with asyncio.timeout(PATIENCE_S):
                await producer.send_and_wait(topic, b"after")
                assert (await consumer.getone()).value == b"after"
        await close_producer(producer)

    asyncio.run(run())
