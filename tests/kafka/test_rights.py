"""SCRAM over TLS, with exactly the rights in the manual."""

import asyncio
import json
import urllib.request
from datetime import UTC, datetime, timedelta

import pytest

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.rights import TOPIC_RIGHTS
from bandwatch.kafka.topics import existing_topics
from tests.kafka.secured import TOPICS, command, documented_rights
from tests.openadr.server import event
from tests.support.cases import case_path
from tests.support.cluster import Cluster
from tests.support.console import ConsoleProcess, Server, create_topics
from tests.support.processes import BANDWATCH, bandwatch, http_get, wait_for
from tests.support.records import reading, resource

WORKED = case_path("worked")
CREATE = [("Create", "TOPIC", name) for name in [*TOPICS, "openadr-state"]]


def without(rights, *unwanted):
    assert set(unwanted) <= set(rights)
    return [right for right in rights if right not in unwanted]


def test_each_command_works_with_its_documented_rights(secured, prefix, tmp_path, vtn, start_client):
    flags = {name: secured.login(prefix, documented_rights(name)) for name in TOPIC_RIGHTS}
    status, output = command("publish", WORKED, *flags["publish"])
    assert (status, "lacks the Create right" in output) == (1, True), output
    creator = secured.login(prefix, documented_rights("publish") + CREATE)
    assert command("publish", WORKED, *creator, "--partitions", 2)[0] == 0
    assert command("publish", WORKED, *flags["publish"])[0] == 0

    connection, token = Connection(secured.address, prefix), "x" * 16
    console = ConsoleProcess(connection, tmp_path / "ledger.db", tmp_path, *flags["console"])
    with Cluster(connection, tmp_path) as cluster, console.start(), Server(tmp_path) as gateway:
        gateway.command = [*BANDWATCH, "gateway", *flags["gateway"], "--token", token, "--port", gateway.port]
        gateway.start()
        worker = cluster.worker(*flags["worker"], "--stale-minutes", 0).wait_ready()
        cluster.sent = [json.loads(line) for line in WORKED.read_text().splitlines()]
        assert not cluster.differences_from_replay()
        wait_for(lambda: any(each["type"] == "charge" for each in console.wait_ready().feed()), "a charge")

        headers, body = {"Authorization": f"Bearer {token}"}, json.dumps(resource("drr1", "Mill")).encode()
        request = urllib.request.Request(f"{gateway.wait_answers('/readyz').url}/v1/records", body, headers)
        with urllib.request.urlopen(request, timeout=60) as answer:
            assert json.load(answer)["accepted"] == 1

        before = len(cluster.read(["instructions"]))
        vtn.list(event(datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(hours=3), [-100]))
        creator = secured.login(prefix, documented_rights("openadr") + CREATE[-1:])
        start_client(connection, *creator).wait_polled()
        assert len(cluster.read(["instructions"])) > before

        # The next owner reads the changelog.
        worker.stop()
        worker.start(wipe=True)
        assert worker.wait_ready().metric("bandwatch_partition_restarts_total") == 0

        worker.stop()
        # No worker has seen these, so the rebuild has a result to send.
        cluster.send([resource(rid="Late"), reading(0, 1.0, "Late")])
        done = cluster.rebuild(*flags["rebuild"], "--partitions", 3, "--stale-minutes", 0)
        assert done.returncode == 0, done.stderr
        assert any(each.get("resource_id") == "Late" for each in cluster.outputs())
    for name, login in flags.items():
        status, output = command("doctor", *login, "--for", name)
        assert (status, "ok       rights" in output) == (0, True), output


@pytest.mark.parametrize("name", TOPIC_RIGHTS)
def test_the_doctor_asks_for_the_documented_rights(name):
    documented = {(operation, topic) for operation, kind, topic in documented_rights(name) if kind == "TOPIC"}
    assert documented == {(operation, topic) for operation, topics in TOPIC_RIGHTS[name].items() for topic in topics}


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [
        ([("Write", "TOPIC", "telemetry")], "refuses this login a right to the topic PREFIX.telemetry"),
        ([("Write", "TOPIC", name) for name in TOPICS[:5]], "refuses this login the right to write"),
        ([("DescribeConfigs", "TOPIC", "state-changelog")], "lacks the DescribeConfigs right"),
        ([("Describe", "TOPIC", name) for name in ("routed", "alerts")], "topic PREFIX.alerts, PREFIX.routed"),
    ],
)
def test_publish_names_the_right_that_it_lacks(secured, prefix, lacking, cause):
    create_topics(Connection(secured.address, prefix), 1)
    status, output = command("publish", WORKED, *secured.login(prefix, without(documented_rights("publish"), *lacking)))
    assert (status, cause.replace("PREFIX", prefix) in output) == (1, True), output


@pytest.mark.parametrize(
    ("lacking", "cause"),
    [
        (("Read", "GROUP", ""), "consumer group"),
        (("Write", "TRANSACTIONAL_ID", "state-changelog-"), "transactional id"),
        (("Read", "TOPIC", "telemetry"), "topic PREFIX.telemetry"),
        (("Write", "TOPIC", "intervals"), "topic PREFIX.intervals"),
    ],
)
def test_a_worker_names_the_right_that_it_lacks_and_is_not_ready(secured, prefix, tmp_path, lacking, cause):
    connection = Connection(secured.address, prefix)
    assert command("publish", WORKED, "--broker", secured.address, "--prefix", prefix, "--partitions", 1)[0] == 0
    with Cluster(connection, tmp_path) as cluster:
        worker = cluster.worker(*secured.login(prefix, without(documented_rights("worker"), lacking)))

        def named():
            lines = worker.log.read_text().splitlines()
            return any("refuses this login" in line and cause.replace("PREFIX", prefix) in line for line in lines)

        wait_for(named, worker.log, timeout_s=60)
        wait_for(lambda: http_get(worker.port, "/readyz")[0] != 200, "/readyz to fail")
        assert "unexpected error" not in worker.log.read_text()


def test_a_rebuild_that_lacks_rights_names_them_and_changes_nothing(secured, prefix):
    connection, rights = Connection(secured.address, prefix), documented_rights("rebuild")
    create_topics(connection, 1)
    lacking = [("Describe", "GROUP", ""), ("Write", "TRANSACTIONAL_ID", "state-changelog-")]
    lacking += [("Create", "TOPIC", "state-changelog"), ("Delete", "TOPIC", "routed"), ("Alter", "TOPIC", "market")]
    flags = secured.login(prefix, without(rights, *lacking))
    done = bandwatch("rebuild", *flags, "--partitions", 2)
    assert done.returncode == 1
    assert set(done.stderr.removeprefix("Error: ").partition(". Nothing was changed")[0].split("; ")) == {
        f"the group {prefix}: rebuild needs the Describe right",
        f"the transactional ids {prefix}.state-changelog-*: rebuild needs the Write right",
        f"{prefix}.state-changelog: rebuild needs the Create right",
        f"{prefix}.routed: rebuild needs the Delete right",
        f"{prefix}.market: rebuild needs the Alter right",
    }
    assert asyncio.run(existing_topics(connection)) == dict.fromkeys(TOPICS, 1)

    without_alter = secured.login(prefix, [right for right in rights if right[0] != "Alter"])
    done = bandwatch("rebuild", *without_alter)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("kept", [[], [("Describe", "TOPIC", "alerts")]])
def test_the_console_names_the_topic_that_it_may_not_read(secured, prefix, tmp_path, kept):
    connection = Connection(secured.address, prefix)
    create_topics(connection, 1)
    flags = secured.login(prefix, without(documented_rights("console"), ("Read", "TOPIC", "alerts")) + kept)
    with ConsoleProcess(connection, tmp_path / "ledger.db", tmp_path, *flags).start() as console:
        cause = f"refuses this login a right to the topic {prefix}.alerts"
        wait_for(lambda: cause in http_get(console.port, "/readyz")[1], console.log, timeout_s=60)


def test_the_doctor_names_each_right_that_is_lacking_and_no_other(secured, prefix):
    create_topics(Connection(secured.address, prefix), 2)
    lacking = [("Read", "GROUP", ""), ("Write", "TRANSACTIONAL_ID", "state-changelog-"), ("Read", "TOPIC", "market")]
    lacking += [("Write", "TOPIC", "charges"), ("Describe", "TOPIC", "charges")]
    lacking += [("DescribeConfigs", "TOPIC", "state-changelog")]
    status, output = command("doctor", *secured.login(prefix, without(documented_rights("worker"), *lacking)))
    errors = {line.removeprefix("ERROR    rights: ") for line in output.splitlines() if line.startswith("ERROR")}
    assert status == 1
    assert errors == {
        f"the group {prefix}: worker needs the Read right",
        f"the transactional ids {prefix}.state-changelog-*: worker needs the Write right",
        f"{prefix}.market: worker needs the Read right",
        f"{prefix}.charges: worker needs the Write right",
        f"{prefix}.charges: worker needs the Describe right",
        f"{prefix}.state-changelog: worker needs the DescribeConfigs right",
    }
    assert f"--operation Read --group {prefix}" in output
