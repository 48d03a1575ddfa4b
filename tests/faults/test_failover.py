"""Brokers that hang or move, while reserve failures must go on being paged."""

import itertools

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import partition_of
from tests.support import records as make
from tests.support.cluster import Cluster
from tests.support.processes import wait_for

PARTITIONS = 6


def failing_deployments(round_):
    """One on each partition."""
    names = (f"{round_}-{number}" for number in itertools.count())
    for partition in range(PARTITIONS):
        name = next(name for name in names if partition_of(name, PARTITIONS) == partition)
        yield from (make.resource(rid=name), make.told(100, rid=name), make.deployment(90, rid=name))
        yield from make.readings([100] * 5, rid=name)


def fail_and_wait(cluster, worker, round_):
    cluster.send(list(failing_deployments(round_)))
    wait_for(lambda: worker.metric("bandwatch_reserve_failures_total") == PARTITIONS * round_, "the alerts", 60)


def test_reserve_failures_are_alerted_while_a_broker_hangs(three_brokers, tmp_path):
    """The benchmark `hang` times it."""
    with Cluster(Connection(three_brokers.address), tmp_path) as cluster:
        worker = cluster.worker("--partitions", PARTITIONS, "--stale-minutes", 0).wait_ready()
        fail_and_wait(cluster, worker, 1)
        three_brokers.hang(1)
        wait_for(lambda: 1 not in three_brokers.leaders(), "Kafka to fail over")
        cluster.reconnect(three_brokers.address.partition(",")[2])
        fail_and_wait(cluster, worker, 2)
        worker.wait_ready()
        three_brokers.resume(1)
        assert cluster.differences_from_replay() == []


def test_the_only_broker_is_found_again_at_another_address(own_kafka, tmp_path):
    own_kafka.start()
    with Cluster(Connection(own_kafka.fixed_address), tmp_path) as cluster:
        worker = cluster.worker("--partitions", PARTITIONS, "--stale-minutes", 0).wait_ready()
        fail_and_wait(cluster, worker, 1)
        own_kafka.move()
        cluster.reconnect(own_kafka.address)
        fail_and_wait(cluster, worker, 2)
        worker.wait_ready()
        assert cluster.differences_from_replay() == []
