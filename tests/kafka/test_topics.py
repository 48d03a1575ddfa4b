"""The settings of new topics, a broker's policy against them, and what is said about existing ones."""

import asyncio
import re

import pytest
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import NewPartitions

from bandwatch.engine.state import expiry
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.topics import HISTORY_DAYS, ensure_openadr_topic
from tests.kafka.secured import TOPICS, change, command, documented_rights, finished, settings
from tests.support.cases import case_path
from tests.support.cluster import Cluster
from tests.support.console import create_topics
from tests.support.processes import wait_for

DAY_MS = 86_400_000


def doctor(secured, prefix, *flags):
    return command("doctor", "--broker", secured.address, "--prefix", prefix, *flags)


def days_kept(secured, prefix):
    kept = {name: settings(secured.admin, f"{prefix}.{name}").get("retention.ms") for name in TOPICS}
    return {name: "for good" if ms == "-1" else int(ms) / DAY_MS for name, ms in kept.items() if ms}


def test_the_topics_allow_for_all_the_history_that_the_engine_keeps():
    assert HISTORY_DAYS * 86_400 == expiry._HISTORY_KEEP_S


def test_registrations_are_kept_for_good_and_other_input_for_the_longest_window_and_its_history(secured, prefix):
    create_topics(Connection(secured.address, prefix), 1)
    assert days_kept(secured, prefix) == {
        "resources": "for good",
        **dict.fromkeys(["telemetry", "instructions", "deployments", "market", "charges"], 105 + 49),
        **dict.fromkeys(["routed", "intervals", "deviations", "assessments", "alerts", "rejected"], 30),
    }
    subjects = ["connection", "rights", "topics", "replication and retention"]
    report = "".join(f"ok       {subject}\n" for subject in subjects) + "errors: 0, warnings: 0\n"
    assert doctor(secured, prefix, "--strict") == (0, report)


def test_only_the_settings_that_a_policy_refuses_are_given_up(secured, caplog):
    connection = Connection(secured.address, "cloud")
    create_topics(connection, 1)
    asyncio.run(ensure_openadr_topic(connection))
    common = {"cleanup.policy": "compact", "segment.bytes": str(64 * 2**20), "min.insync.replicas": "1"}
    assert settings(secured.admin, "cloud.state-changelog") == common | {"delete.retention.ms": str(7 * DAY_MS)}
    assert settings(secured.admin, "cloud.openadr-state") == common
    assert "the broker's own min.cleanable.dirty.ratio, because the broker refuses our settings (not on" in caplog.text
    assert doctor(secured, "cloud", "--strict")[0] == 0


def test_a_policy_that_caps_retention_gets_shorter_retention_and_a_warning(secured):
    create_topics(Connection(secured.address, "capped"), 1)
    assert set(days_kept(secured, "capped").values()) == {30}
    assert "capped.resources: registrations are deleted after 30 days" in doctor(secured, "capped")[1]


def test_compaction_is_never_given_up(secured):
    status, output = doctor(secured, "uncompacted")
    assert (status, "refuses to create uncompacted.state-changelog" in output) == (1, True)
    with pytest.raises(BrokerError, match=r"refuses to create uncompacted.state-changelog \(not on this plan\)"):
        create_topics(Connection(secured.address, "uncompacted"), 1)
    assert "uncompacted.state-changelog" not in secured.admin.list_topics(timeout=30).topics


def test_short_retention_is_reported_and_left_alone_and_the_doctors_advice_mends_it(secured, prefix, tmp_path):
    connection, month = Connection(secured.address, prefix), {"retention.ms": str(30 * DAY_MS)}
    faults = {"resources": month, "telemetry": month, "market": {"retention.bytes": "1000000"}}
    faults |= {"instructions": {"cleanup.policy": "compact,delete"}, "alerts": {"max.message.bytes": "65536"}}
    create_topics(connection, 1)
    for name, fault in faults.items():
        change(secured.admin, f"{prefix}.{name}", fault)
    with Cluster(connection, tmp_path) as cluster:
        log = cluster.worker("--window-days", 10).wait_ready().log
        wait_for(lambda: f"{prefix}.resources: registrations are deleted after 30 days" in log.read_text(), log)
        assert f"{prefix}.telemetry: records are deleted after 30 days, but a rebuild needs 59" in log.read_text()

    status, output = doctor(secured, prefix)
    assert (status, doctor(secured, prefix, "--strict")[0]) == (0, 1)
    advice = re.findall(rf"warning .*: {prefix}\.(\w+): .*\n.*--add-config (\S+)=(\S+)", output)
    assert sorted(name for name, _, _ in advice) == sorted(faults)
    for name, setting, value in advice:
        assert faults[name].items() <= settings(secured.admin, f"{prefix}.{name}").items()
        change(secured.admin, f"{prefix}.{name}", {setting: value})
    assert doctor(secured, prefix, "--strict")[0] == 0


def test_the_doctor_creates_nothing_and_knows_whether_a_worker_could(secured, prefix):
    before = secured.admin.list_topics(timeout=30).topics.keys()
    status, output = doctor(secured, prefix)
    assert (status, "not created yet" in output) == (0, True)
    status, output = command("doctor", *secured.login(prefix, documented_rights("worker")))
    assert (status, "lacks the Create right" in output) == (1, True)
    assert secured.admin.list_topics(timeout=30).topics.keys() == before
    assert prefix not in [group.group_id for group in secured.admin.list_consumer_groups().result().valid]


def test_the_doctor_finds_a_layout_that_a_worker_would_refuse(secured, prefix):
    create_topics(Connection(secured.address, prefix), 1)
    finished(secured.admin.create_partitions([NewPartitions(f"{prefix}.telemetry", 2)]))
    change(secured.admin, f"{prefix}.state-changelog", {"cleanup.policy": "delete"})
    status, output = doctor(secured, prefix)
    assert (status, f"{prefix}.telemetry has 2" in output, "cleanup.policy is delete" in output) == (1, True, True)
    member = Consumer({"bootstrap.servers": secured.address, "group.id": prefix})
    member.commit(offsets=[TopicPartition(f"{prefix}.telemetry", 0, 0)], asynchronous=False)
    member.close()
    finished(secured.admin.delete_topics([f"{prefix}.state-changelog"]))
    wait_for(lambda: "their state was deleted" in doctor(secured, prefix)[1], "the doctor to miss the changelog")


def test_a_wrong_advertised_address_is_named(secured):
    flags = ["--broker", secured.at["MISLEADING"]]
    status, output = command("doctor", *flags)
    assert (status, f"broker 1 cannot be reached at its address {secured.nowhere}" in output) == (1, True), output
    status, output = command("publish", case_path("worked"), *flags)
    assert (status, f"not at {secured.nowhere}; if it is running, check its advertised" in output) == (1, True), output
