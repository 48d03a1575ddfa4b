"""How quickly one worker answers: in a burst, in a steady stream, and after another's death."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
import orjson
from prometheus_client.parser import text_string_to_metric_families

from bandwatch.records.times import INTERVAL_S, format_instant
from benchmarks.harness import (
    ROUNDS,
    Bench,
    Tail,
    check,
    fleet_size,
    peak_mb,
    send,
    spread,
    stamp_s,
    wait_idle,
    wait_processed,
)
from benchmarks.workload import START_S, Message, Workload
from tests.support.cluster import WorkerProcess
from tests.support.processes import http_get, wait_for

_RATE_PER_S, _WARM_UP_S = 1000, 5
_STREAM_S = int(os.environ.get("BANDWATCH_BENCH_SECONDS") or 60)


def deployment(resource_id: bytes, decided_by_s: int) -> Message:
    """One that the reading of this interval will fail."""
    record = {"type": "deployment", "resource_id": resource_id.decode(), "deployment_id": f"CR-{decided_by_s}"}
    return (
        "deployments",
        resource_id,
        orjson.dumps(record | {"start": format_instant(decided_by_s - INTERVAL_S), "mw": 90}),
    )


def burst(bench: Bench) -> Iterator[str]:
    """The producer sends while the worker works. Five deployments are decided, the last by the very last reading."""
    cleared_s, most = {}, fleet_size(100_000)
    for resources in (most // 10, most):
        with bench.cluster() as cluster:
            worker, workload = bench.worker(cluster).wait_ready(), Workload(resources)
            count = send(cluster, chain(workload.registrations(), *map(workload.interval, range(2))))
            took_s, alerted_s = [], []
            for number in range(2, 2 + ROUNDS):
                deployed = [workload.ids[-1 - (number - 2) - n * resources // 5] for n in range(5)]
                count += send(cluster, [deployment(name, START_S + number * INTERVAL_S) for name in deployed])
                messages = list(workload.interval(number))
                wait_processed(worker, count)
                wait_idle(worker.process.pid)
                inputs, outputs = Tail(cluster, "telemetry"), Tail(cluster, "intervals", "assessments", "alerts")
                started_s = time.time()
                count += send(cluster, messages)
                wait_processed(worker, count)
                results = outputs.read()
                check("intervals", len({m.key() for m in results if m.key().startswith(b"interval/")}), resources)
                took_s.append(max(map(stamp_s, results)) - started_s)
                read_at_s = {message.key(): stamp_s(message) for message in inputs.read()}
                failed_at_s = {m.key().split(b"/")[1]: stamp_s(m) for m in results if b"/reserve_failure/" in m.key()}
                alerted_s += [failed_at_s[name] - read_at_s[name] for name in deployed]
            cleared_s[resources] = float(np.median(took_s))
            yield f"{resources:,} resources clear in {spread(took_s, 's')}, in {peak_mb(worker.process.pid):,.0f} MB"
            yield f"  a reserve failure's alert follows its reading in {spread(alerted_s, 's')}"
    yield f"ten times the resources take {cleared_s[most] / cleared_s[most // 10]:.1f} times as long"


def apart(bench: Bench) -> Iterator[str]:
    """As in real life: the instructions are processed before the readings come, so each hour is evaluated twice."""
    with bench.cluster() as cluster:
        worker, workload = bench.worker(cluster).wait_ready(), Workload(fleet_size(100_000))
        count, took_s = send(cluster, chain(workload.registrations(), workload.interval(0))), defaultdict(list)
        for number in range(1, 1 + ROUNDS):
            messages = list(workload.interval(number))
            for topic in ("instructions", "telemetry"):
                wait_processed(worker, count)
                wait_idle(worker.process.pid)
                started_s = time.monotonic()
                count += send(cluster, (message for message in messages if message[0] == topic))
                wait_processed(worker, count, every_s=0.1)
                took_s[topic].append(time.monotonic() - started_s)
    yield from (
        f"{len(workload.ids):,} resources' {topic} alone: {spread(each, 's', 1)}" for topic, each in took_s.items()
    )


def _buckets(worker: WorkerProcess) -> dict[float, float]:
    families = text_string_to_metric_families(http_get(worker.port, "/metrics")[1])
    samples = (s for f in families for s in f.samples if s.name == "bandwatch_output_latency_seconds_bucket")
    return {float(sample.labels["le"]): sample.value for sample in samples}


def _histogram_quantile(share: float, before: dict[float, float], after: dict[float, float]) -> float:
    """As Prometheus interpolates it."""
    counts = [(0.0, 0.0), *((bound, after[bound] - before[bound]) for bound in sorted(after))]
    rank = share * counts[-1][1]
    (low, below), (high, up_to) = next(pair for pair in pairwise(counts) if pair[1][1] >= rank)
    return low + (high - low) * (rank - below) / (up_to - below)


def latency(bench: Bench) -> Iterator[str]:
    """From the broker's stamp on a reading to its stamp on that interval's first result."""
    yield f"{_RATE_PER_S:,} records/s for {_STREAM_S} s"
    counts = os.environ.get("BANDWATCH_BENCH_PARTITIONS") or "8 4 2"
    yield from (_latency(bench, int(partitions)) for partitions in counts.split())


def _latency(bench: Bench, partitions: int) -> str:
    with bench.cluster(partitions) as cluster:
        worker, workload = bench.worker(cluster).wait_ready(), Workload(fleet_size(10_000))
        wait_processed(worker, send(cluster, chain(workload.registrations(), workload.interval(0))))
        intervals = (_WARM_UP_S + _STREAM_S) * _RATE_PER_S // (2 * len(workload.ids)) + 1
        stream = iter(list(chain.from_iterable(map(workload.interval, range(1, 1 + intervals)))))
        producer = cluster.producer(partitioner="murmur2_random")

        def pace(seconds: int) -> None:
            started_s = time.monotonic()
            for number, (topic, key, value) in zip(range(seconds * _RATE_PER_S), stream, strict=False):
                time.sleep(max(started_s + number / _RATE_PER_S - time.monotonic(), 0))
                producer.produce(cluster.connection.topic(topic), value, key)
            producer.flush()
            time.sleep(1)
            cluster.wait_acked()

        pace(_WARM_UP_S)
        inputs, outputs, before = Tail(cluster, "telemetry"), Tail(cluster, "intervals"), _buckets(worker)
        pace(_STREAM_S)
        after = _buckets(worker)
        judged_at_s = {message.key().decode(): stamp_s(message) for message in reversed(outputs.read())}
        took_ms = [
            1000
            * (judged_at_s["interval/{resource_id}/{interval_start}".format_map(orjson.loads(m.value()))] - stamp_s(m))
            for m in inputs.read()
        ]
    outside = ", ".join(f"p{share} {np.percentile(took_ms, share):.0f} ms" for share in (50, 99, 100))
    inside = ", ".join(
        f"p{share} {1000 * _histogram_quantile(share / 100, before, after):.0f} ms" for share in (50, 99)
    )
    return f"  {partitions} partitions, from outside: {outside}; by the histogram: {inside}"


def takeover(bench: Bench) -> Iterator[str]:
    with bench.cluster() as cluster:
        survivor, victim = cluster.worker(), cluster.worker()
        workload, took_s = Workload(fleet_size(1000)), []
        survivor.wait_ready()
        send(cluster, chain(workload.registrations(), *map(workload.interval, range(12))))
        for _ in range(ROUNDS):
            wait_for(lambda: victim.is_ready() and victim.metric("bandwatch_partitions") == 4, "an even share")
            cluster.wait_acked()
            victim.kill()
            killed_s = time.monotonic()
            wait_for(lambda: survivor.metric("bandwatch_partitions") == 8, "the takeover")
            took_s.append(time.monotonic() - killed_s)
            victim.start()
    yield f"a killed worker's partitions are served again in {spread(took_s, 's', 1)}"
