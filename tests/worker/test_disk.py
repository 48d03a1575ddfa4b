"""State on disk: whatever has happened to it, the results are right, or the worker says what is wrong."""

import asyncio
import json
import random
import resource
import shutil
import time
from dataclasses import replace
from urllib.parse import urlencode

import pytest
from confluent_kafka.admin import AdminClient, ConfigResource

from bandwatch.kafka.topics import CHANGELOG, ensure_topics, partition_of
from tests.support import disks
from tests.support import records as make
from tests.support.cluster import Cluster
from tests.support.engine import pick
from tests.support.processes import http_get, wait_for
from tests.support.records import DAY, at

FLAGS = ("--partitions", 1, "--stale-minutes", 0)
READ_AGAIN = "is read again from"


def hour_of(number, mw, version=0):
    """Enough resources that their state fills several of RocksDB's blocks."""
    records = [make.rate(1, number * 60)]
    for rid in map(str, range(100)):
        records += [make.resource(rid=rid), make.told(100, number * 60, number * 60 + 60, rid)]
        records += make.readings([mw + int(rid) / 7] * 4, number * 60, rid, version=version)
    return records


def stop(cluster, worker):
    cluster.wait_acked()
    worker.process.terminate()
    assert worker.process.wait(60) == 0


def finish(cluster, worker):
    """A fifth reading for each hour shows whether the other four, and the instruction, are still there."""
    worker.start()
    cluster.send([make.reading(hour * 60 + 20, 1, str(rid)) for hour in range(2) for rid in range(100)])
    worker.wait_ready()
    assert cluster.differences_from_replay() == []
    return worker.log.read_text()


def test_a_stale_disk_is_brought_up_to_date(real_cluster):
    worker = real_cluster.worker(*FLAGS).wait_ready()
    real_cluster.send(hour_of(0, 50))
    stop(real_cluster, worker)
    old = disks.copy_of(worker.data_dir)
    worker.start()
    real_cluster.send(hour_of(0, 60, version=1) + hour_of(1, 70))
    stop(real_cluster, worker.wait_ready())
    disks.put_back(old, worker.data_dir)
    assert READ_AGAIN not in finish(real_cluster, worker)


def test_a_disk_older_than_the_changelog_keeps_deletions_is_not_trusted(real_cluster):
    asyncio.run(ensure_topics(real_cluster.connection, partitions=1))
    admin, topic = (
        AdminClient({"bootstrap.servers": real_cluster.connection.broker}),
        real_cluster.connection.topic(CHANGELOG),
    )
    settings = {"cleanup.policy": "compact", "delete.retention.ms": "2000"}
    (altered,) = admin.alter_configs([ConfigResource("topic", topic, settings)]).values()
    altered.result(30)
    worker = real_cluster.worker(*FLAGS).wait_ready()
    real_cluster.send(hour_of(0, 50))
    stop(real_cluster, worker)
    time.sleep(1)
    assert "dropped deletions" in finish(real_cluster, worker)


@pytest.mark.parametrize("hours", [1, 6], ids=["shorter", "longer"])
def test_a_disk_from_another_changelog_is_not_trusted(real_cluster, tmp_path, hours):
    prefix = real_cluster.connection.prefix
    with Cluster(replace(real_cluster.connection, prefix=f"{prefix}-other"), tmp_path) as other:
        stranger = other.worker(*FLAGS).wait_ready()
        other.send([record for hour in range(hours) for record in hour_of(hour, 99, version=5)])
        stop(other, stranger)
    worker = real_cluster.worker(*FLAGS).wait_ready()
    real_cluster.send(hour_of(0, 50) + hour_of(1, 50))
    stop(real_cluster, worker)
    disks.put_back(stranger.data_dir / f"{prefix}-other-1", worker.data_dir / f"{prefix}-1")
    assert READ_AGAIN in finish(real_cluster, worker)


def test_a_damaged_block_that_is_met_while_serving_costs_only_time(real_cluster):
    worker = real_cluster.worker(*FLAGS).wait_ready()
    real_cluster.send(hour_of(0, 50) + hour_of(1, 50))
    stop(real_cluster, worker)
    # Opening it again turns its log into a table file. One more commit keeps those rows out of what is restored.
    worker.start()
    stop(real_cluster, worker.wait_ready())
    path = max(worker.data_dir.rglob("*.sst"), key=lambda path: path.stat().st_size)
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 0xFF
    path.write_bytes(content)
    assert "is damaged" in finish(real_cluster, worker)


def test_damaged_files_cost_only_time(real_cluster):
    worker = real_cluster.worker(*FLAGS).wait_ready()
    real_cluster.send(hour_of(0, 50) + hour_of(1, 50))
    stop(real_cluster, worker)
    disks.damage(worker.data_dir, random.Random(1))
    finish(real_cluster, worker)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit a running process's files")
def test_a_full_disk_stops_the_worker_with_advice_and_loses_nothing(real_cluster):
    worker = real_cluster.worker(*FLAGS).wait_ready()
    resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    real_cluster.send(hour_of(0, 50) + hour_of(1, 50))
    assert "Give --data-dir more space" in worker.refusal()
    finish(real_cluster, worker)


def test_a_standby_takes_over_and_any_worker_shows_a_resources_facts(real_cluster):
    flags = ("--partitions", 2, "--stale-minutes", 0, "--session-timeout", 6)
    first = real_cluster.worker(*flags).wait_ready()
    # Both are given one --data-dir, and each takes a folder of its own there.
    second = real_cluster.worker(*flags, "--data-dir", first.data_dir)
    both = (first, second)
    wait_for(
        lambda: all(each.is_ready() and each.metric("bandwatch_standby_partitions") == 1 for each in both), "copies"
    )
    rids = [next(rid for rid in ("a/1", "b@2", "c 3", "d", "e") if partition_of(rid, 2) == number) for number in (0, 1)]
    for rid in rids:
        real_cluster.send([make.resource(rid=rid), make.deployment(5, rid=rid), make.reading(5, 7.5, rid, version=2)])
    real_cluster.wait_acked()

    for worker, rid in ((worker, rid) for worker in both for rid in rids):
        status, body = http_get(worker.port, "/facts?" + urlencode({"resource_id": rid, "start": at(0)}))
        records = json.loads(body)["records"]
        assert (status, sorted(record["type"] for record in records)) == (200, ["deployment", "resource", "telemetry"])
        assert (records[-1]["resource_id"], records[-1]["mw"], records[-1]["version"]) == (rid, 7.5, 2)
    for query, status in (
        ({"resource_id": "unknown"}, 404),
        ({}, 400),
        ({"resource_id": ""}, 400),
        ({"resource_id": "d", "start": "noon"}, 400),
        ({"resource_id": "d", "start": at(0), "end": at(8 * DAY)}, 400),
    ):
        assert http_get(first.port, "/facts?" + urlencode(query))[0] == status

    first.kill()
    shutil.rmtree(first.data_dir / f"{real_cluster.connection.prefix}-1")
    real_cluster.send([make.reading(15, 8, rid) for rid in rids])
    assert real_cluster.differences_from_replay() == []
    assert len({alert["id"] for alert in pick(real_cluster.outputs(), "alert", kind="reserve_failure")}) == 2
    assert READ_AGAIN not in second.log.read_text()


def test_with_a_token_the_facts_need_it(cluster):
    token = "a-token-of-some-length"
    worker = cluster.worker("--token", token).wait_ready()
    cluster.send([make.resource()])
    cluster.wait_acked()
    assert http_get(worker.port, "/facts?resource_id=R")[0] == 401
    status, body = http_get(worker.port, "/facts?resource_id=R", {"Authorization": f"Bearer {token}"})
    assert (status, json.loads(body)["records"][0]["node"]) == (200, "N")


def test_with_no_token_the_facts_answer_only_to_a_loopback_name(cluster):
    worker = cluster.worker().wait_ready()
    assert http_get(worker.port, "/facts?resource_id=R", {"Host": "example.org"})[0] == 403
