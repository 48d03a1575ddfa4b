"""python -m benchmarks [NAME…]"""

import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from statistics import median

from bandwatch.kafka.connection import Connection
from benchmarks.workload import Message, Workload
from tests.support.brokers import LocalKafka
from tests.support.cluster import Cluster, WorkerProcess
from tests.support.processes import BANDWATCH, wait_for


def send(cluster: Cluster, messages: Iterable[Message]) -> int:
    producer = cluster.producer(partitioner="murmur2_random", **{"queue.buffering.max.messages": 0})
    count = 0
    for topic, key, value in messages:
        producer.produce(cluster.connection.topic(topic), value, key)
        count += 1
    producer.flush()
    return count


def wait_processed(worker: WorkerProcess, count: int) -> None:
    wait_for(lambda: (worker.metric("bandwatch_records_in_total") or 0) >= count, "the worker", 600, 0.2)


def takeover(cluster: Cluster, _scratch: Path) -> str:
    survivor, victim = cluster.worker(), cluster.worker()
    workload, took_s = Workload(1000), []
    survivor.wait_ready()
    send(cluster, chain(workload.registrations(), *map(workload.interval, range(12))))
    for _ in range(3):
        wait_for(lambda: victim.is_ready() and victim.metric("bandwatch_partitions") == 4, "an even share")
        cluster.wait_acked()
        victim.kill()
        killed_s = time.monotonic()
        wait_for(lambda: survivor.metric("bandwatch_partitions") == 8, "the takeover")
        took_s.append(time.monotonic() - killed_s)
        victim.start()
    return f"a killed worker's partitions are served again in {median(took_s):.1f} s (at most {max(took_s):.1f})"


def burst(cluster: Cluster, _scratch: Path) -> str:
    worker, workload, took_s = cluster.worker("--stale-minutes", 0).wait_ready(), Workload(100_000), []
    count = send(cluster, workload.registrations())
    for number in range(3):
        messages = list(workload.interval(number))
        wait_processed(worker, count)
        time.sleep(5)
        started_s = time.monotonic()
        count += send(cluster, messages)
        wait_processed(worker, count)
        took_s.append(time.monotonic() - started_s)
    return f"100,000 resources' instructions and readings clear in {median(took_s):.1f} s (at most {max(took_s):.1f})"


def replay(_cluster: Cluster, scratch: Path) -> str:
    workload, path = Workload(1000), scratch / "week.jsonl"
    with path.open("wb") as file:
        messages = chain(workload.registrations(), chain.from_iterable(map(workload.interval, range(7 * 288))))
        count = sum(bool(file.write(value + b"\n")) for _, _, value in messages)
    started_s = time.monotonic()
    process = subprocess.Popen([*BANDWATCH, "replay", path, "--format", "jsonl"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("replay failed")
    rate = count / (time.monotonic() - started_s)
    return f"replay of 1,000 resources for 7 days runs at {rate:,.0f} records/s in {usage.ru_maxrss / 1024:.0f} MB"


BENCHMARKS = {run.__name__: run for run in (takeover, burst, replay)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, LocalKafka(Path(directory)) as kafka:
        kafka.start()
        for name in sys.argv[1:] or BENCHMARKS:
            with Cluster(Connection(kafka.address, uuid.uuid4().hex), Path(directory)) as running:
                print(f"{name}: {BENCHMARKS[name](running, Path(directory))}", flush=True)
