import random
import time
from datetime import UTC, datetime

import orjson
import pytest

from tests.support import records as make
from tests.support.bad_input import BAD_MESSAGES
from tests.support.cases import CASES, case_faults, case_path, read_lines
from tests.support.engine import fold, one, pick
from tests.support.processes import bandwatch, http_get, wait_for
from tests.support.random_fleet import random_fleet


def sharing(cluster, count, *flags):
    workers = [cluster.worker(*flags) for _ in range(count)]

    def shared():
        served = [worker.is_ready() and worker.metric("bandwatch_partitions") for worker in workers]
        return all(served) and len(set(served)) == 1 and (count == 1 or served[0] < 8)

    wait_for(shared, "the workers to share the partitions")
    return workers


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_cases(cluster, case, workers):
    path = case_path(case)
    running = sharing(cluster, workers)
    run = bandwatch("publish", path, "--broker", cluster.connection.broker, "--prefix", cluster.connection.prefix)
    assert run.returncode == 0, run.stderr
    cluster.sent = read_lines(path)
    assert cluster.differences_from_replay() == []
    assert case_faults(case, fold(cluster.outputs())) == []
    assert sum(worker.metric("bandwatch_records_in_total") for worker in running) == len(cluster.sent)
    assert sum(worker.metric("bandwatch_records_forwarded_total") for worker in running) == 0


def test_records_with_no_key_or_another_partitioner_reach_their_owner(cluster):
    workers = sharing(cluster, 2)
    records = random_fleet(random.Random(7), hours=3)
    random.Random(7).shuffle(records)
    cluster.send(records[::2], keyed=False)
    cluster.send(records[1::2], partitioner="consistent_random")
    assert cluster.differences_from_replay() == []
    assert sum(worker.metric("bandwatch_records_forwarded_total") for worker in workers) > len(records) / 2


def test_bad_messages_are_rejected_with_their_cause_and_the_stream_goes_on(cluster):
    (worker,) = sharing(cluster, 1)
    bad, producer, topic = (
        [*BAD_MESSAGES, (None, "is empty")],
        cluster.producer(),
        cluster.connection.topic("telemetry"),
    )
    good = make.readings([1] * len(bad))
    for (payload, _), record in zip(bad, good, strict=True):
        producer.produce(topic, payload, partition=0)
        producer.produce(topic, orjson.dumps([record]), partition=0)
    cluster.sent += good
    cluster.send([make.resource()])
    assert cluster.differences_from_replay() == []
    rejected = {output["source_offset"]: output for output in pick(cluster.outputs(), "rejected")}
    assert len(rejected) == len(bad) == worker.metric("bandwatch_records_rejected_total")
    for number, (_, cause) in enumerate(bad):
        assert cause in rejected[2 * number]["reason"]
    assert (rejected[0]["source_topic"], rejected[0]["payload"]) == (topic, '{"type": "telemetry", ')


def test_metrics_count_what_happened_and_nothing_else_is_served(cluster):
    (worker,) = sharing(cluster, 1)
    cluster.send([make.resource(note="x"), make.told(100), make.deployment(9, 40), *make.readings([50] * 12)])
    cluster.wait_acked()
    assert worker.metric("bandwatch_deviations_total", direction="deficient") == 9
    assert worker.metric("bandwatch_charges_total") == 2
    assert worker.metric("bandwatch_reserve_failures_total") == 1
    assert worker.metric("bandwatch_reserve_alert_latency_seconds_count") == 1
    assert worker.metric("bandwatch_output_latency_seconds_count") == 15
    assert worker.metric("bandwatch_unknown_fields_total") == 1
    wait_for(lambda: worker.metric("bandwatch_state_bytes") > 500, "the state's size")
    assert '"R"' not in http_get(worker.port, "/metrics")[1]
    assert [http_get(worker.port, path)[0] for path in ("/healthz", "/", "/table/", "/router/")] == [200, 404, 404, 404]


def test_the_wall_clock_raises_alerts_and_the_window_closes(cluster):
    workers = sharing(cluster, 2, "--expiry-delay", 0, "--window-days", 7)
    cluster.send(
        [make.resource(), make.deployment(5, 9 * make.DAY), *make.hours([1] * 24 * 9), make.reading(0, 1, "X")]
    )
    kinds = {"telemetry_stale", "reserve_no_data", "unregistered_resource"}
    wait_for(lambda: {alert["kind"] for alert in pick(cluster.outputs(), "alert", state="firing")} == kinds, "alerts")
    wait_for(lambda: 0 < sum(worker.metric("bandwatch_state_keys") for worker in workers) < 24 * 9, "expiry")
    now = datetime.fromtimestamp(time.time() // 300 * 300 - 300, UTC).isoformat()
    cluster.send([make.told(5), make.reading(0, 1, interval_start=now)])
    cluster.wait_acked()
    assert "too late" in one(cluster.outputs(), "rejected")["reason"]
    wait_for(lambda: pick(fold(cluster.outputs()), "alert", kind="telemetry_stale", state="resolved"), "its resolution")


def test_a_reserve_verdict_overtakes_a_backlog_even_after_a_restart(real_cluster):
    worker = real_cluster.worker("--partitions", 1).wait_ready()
    real_cluster.send([make.resource(), make.resource(rid="bulk"), make.deployment(10), make.reading(5, 50)])
    real_cluster.wait_acked()
    worker.process.terminate()
    worker.process.wait(30)
    real_cluster.send([*make.readings([1] * 25_000, rid="bulk"), make.reading(15, 51)])
    worker.start()
    real_cluster.wait_acked()
    outputs = real_cluster.outputs()
    last_of_the_bulk = pick(outputs, "interval", resource_id="bulk")[-1]
    assert one(outputs, "alert", kind="reserve_failure")["revision"] < last_of_the_bulk["revision"]
