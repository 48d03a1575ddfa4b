"""Topics that are deleted, cut or made anew. A worker recovers or stops, and is never ready and wrong."""

import signal
from contextlib import suppress

import pytest
from confluent_kafka import KafkaException, TopicPartition

from tests.support import records as make
from tests.support.console import create_topics
from tests.support.engine import one
from tests.support.processes import wait_for

FLAGS = ("--partitions", 1, "--stale-minutes", 0)
SET_UP = [make.resource(), make.told(100), make.rate(0.3), *make.readings([50] * 3)]


def primed(cluster):
    worker = cluster.worker(*FLAGS).wait_ready()
    cluster.send(SET_UP)
    cluster.wait_acked()
    return worker


def replace_topic(cluster, name):
    cluster.administer("delete_topics", [cluster.connection.topic(name)])
    create_topics(cluster.connection)


def test_a_deleted_changelog_stops_the_worker_and_every_restart(real_cluster):
    worker = primed(real_cluster)
    real_cluster.administer("delete_topics", [real_cluster.connection.topic("state-changelog")])
    assert "state is lost" in worker.refusal()
    assert "run `bandwatch rebuild`" in real_cluster.worker(*FLAGS, "--session-timeout", 6).refusal()


def test_an_empty_changelog_is_refused_even_if_the_group_has_been_forgotten(real_cluster):
    primed(real_cluster).stop()
    replace_topic(real_cluster, "state-changelog")
    real_cluster.administer("delete_consumer_groups", [real_cluster.connection.prefix])
    assert "routed is not" in real_cluster.worker(*FLAGS).refusal()


def test_a_changelog_cut_at_its_start_is_refused_with_or_without_a_disk(real_cluster):
    worker = primed(real_cluster)
    (first,) = [each for each in real_cluster.read(["state-changelog"]) if each.key() == b"w/partitions"]
    real_cluster.configure("state-changelog", "cleanup.policy", "delete")

    def cut():
        # A broker shows a new policy a moment before its log follows it.
        with suppress(KafkaException):
            real_cluster.administer("delete_records", [TopicPartition(first.topic(), 0, first.offset() + 1)])
            return True

    wait_for(cut, "the cut")
    real_cluster.configure("state-changelog", "cleanup.policy", "compact")
    # The periodic check may meet the policy that allowed the cut.
    assert any(cause in worker.refusal() for cause in ("records before offset", "must be compacted"))
    worker.start()
    assert "records before offset" in worker.refusal()
    worker.start(wipe=True)
    assert "but not its first" in worker.refusal()


@pytest.mark.parametrize("meanwhile", ["running", "paused", "stopped"])
def test_an_input_topic_made_anew_is_read_from_its_start(real_cluster, meanwhile):
    worker = primed(real_cluster)
    if meanwhile == "paused":
        worker.process.send_signal(signal.SIGSTOP)
    elif meanwhile == "stopped":
        worker.stop()
    replace_topic(real_cluster, "telemetry")
    # More than had been read, so that the stored offset lies within the new topic.
    real_cluster.send(make.readings([50] * 8, start=15))
    worker.start() if meanwhile == "stopped" else worker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: (worker.metric("bandwatch_records_rejected_total") or 0) > 0, "it to be noticed")
    wait_for(lambda: real_cluster.differences_from_replay() == [], "every reading's result")
    assert "telemetry[0] was deleted and made again" in one(real_cluster.outputs(), "rejected")["reason"]
    worker.wait_ready()


def test_a_routed_topic_made_anew_stops_the_worker(real_cluster):
    worker = primed(real_cluster)
    real_cluster.administer("delete_topics", [real_cluster.connection.topic("routed")])
    assert "routed[0] was deleted and made again" in worker.refusal()
    assert "run `bandwatch rebuild`" in worker.refusal()
