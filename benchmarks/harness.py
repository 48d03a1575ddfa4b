"""Feeding a broker, and watching it from outside."""

import os
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from confluent_kafka import OFFSET_END, Consumer, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import DEFAULT_PARTITIONS
from bandwatch.records.outputs import OUTPUT_TOPICS
from benchmarks.workload import Message
from tests.support.brokers import admin
from tests.support.cluster import Cluster, WorkerProcess
from tests.support.console import create_topics
from tests.support.processes import ROOT, wait_for

ROUNDS = 3
PATIENCE_S = 1800


def fleet_size(usual: int) -> int:
    return int(os.environ.get("BANDWATCH_BENCH_RESOURCES") or usual)


def export(commit: str, scratch: Path) -> Path:
    """Gives the folder to put on PYTHONPATH."""
    archive, source = scratch / "release.tar", scratch / "stream"
    subprocess.run(["git", "archive", "--output", str(archive), commit, "stream"], cwd=ROOT, check=True)
    subprocess.run(["tar", "-xf", str(archive)], cwd=scratch, check=True)
    command = [sys.executable, "-c", "import bandwatch; print(bandwatch.__file__)"]
    found = subprocess.check_output(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(source)}, text=True)
    if not found.startswith(str(source)):
        raise SystemExit(f"{commit} is hidden by {found}")
    return source


@dataclass(frozen=True)
class Bench:
    broker: str
    scratch: Path
    #: The code of an earlier release, to run in place of this one's.
    source: Path | None = None

    def worker(self, cluster: Cluster, *flags: object) -> WorkerProcess:
        with patch.dict(os.environ, {"PYTHONPATH": str(self.source)} if self.source else {}):
            return cluster.worker("--stale-minutes", 0, "--window-days", 105, *flags)

    @contextmanager
    def cluster(self, partitions: int = DEFAULT_PARTITIONS) -> Iterator[Cluster]:
        """New topics. The broker stamps the outputs too, so every time is taken on one clock, and from outside."""
        connection, client = Connection(self.broker, uuid.uuid4().hex[:12]), admin(self.broker)
        create_topics(connection, partitions)
        stamped = ConfigEntry("message.timestamp.type", "LogAppendTime", incremental_operation=AlterConfigOpType.SET)
        topics = [
            ConfigResource("topic", connection.topic(name), incremental_configs=[stamped]) for name in OUTPUT_TOPICS
        ]
        for change in client.incremental_alter_configs(topics).values():
            change.result()
        with Cluster(connection, self.scratch) as cluster:
            yield cluster
        for worker in cluster.workers:
            shutil.rmtree(worker.data_dir, ignore_errors=True)
        ours = [name for name in client.list_topics(timeout=30).topics if name.startswith(connection.prefix)]
        for deletion in client.delete_topics(ours).values():
            deletion.result()


def send(cluster: Cluster, messages: Iterable[Message], flush: bool = True) -> int:
    options = {"queue.buffering.max.messages": 0, "compression.type": "lz4"}
    producer, count = cluster.producer(partitioner="murmur2_random", **options), 0
    produce, prefix = producer.produce, cluster.connection.topic("")
    for topic, key, value in messages:
        produce(prefix + topic, value, key)
        count += 1
    if flush:
        producer.flush()
    return count


class Tail:
    """What is added to some topics from now on."""

    def __init__(self, cluster: Cluster, *names: str) -> None:
        settings = {"bootstrap.servers": cluster.connection.broker, "group.id": "tail", "enable.auto.commit": False}
        self._consumer = Consumer(settings | {"fetch.wait.max.ms": 20, "fetch.queue.backoff.ms": 10, "log_level": 0})
        known, topics = self._consumer.list_topics(timeout=30).topics, map(cluster.connection.topic, names)
        self._partitions = [TopicPartition(topic, n, OFFSET_END) for topic in topics for n in known[topic].partitions]
        self._starts = self._ends()

    def _ends(self) -> list[int]:
        return [found.offset for found in self._consumer.offsets_for_times(self._partitions, timeout=60)]

    def count(self) -> int:
        """It reads no message, and so takes little from what is being measured."""
        return sum(self._ends()) - sum(self._starts)

    def read(self) -> list[Any]:
        ends = self._ends()
        wanted, messages = sum(ends) - sum(self._starts), []
        places = zip(self._partitions, self._starts, strict=True)
        self._consumer.assign([TopicPartition(at.topic, at.partition, start) for at, start in places])
        while len(messages) < wanted:
            messages += self._consumer.consume(min(wanted - len(messages), 100_000), timeout=0.2)
        self._consumer.close()
        return messages


def stamp_s(message: Any) -> float:
    return float(message.timestamp()[1]) / 1000


def wait_processed(worker: WorkerProcess, count: int, every_s: float = 0.5) -> None:
    wait_for(lambda: (worker.metric("bandwatch_records_in_total") or 0) >= count, "the worker", 3600, every_s)


def wait_count(tail: Tail, count: int, cluster: Cluster, every_s: float = 0.2) -> None:
    def has_enough() -> bool:
        if all(worker.process.poll() is not None for worker in cluster.workers):
            raise SystemExit(cluster.workers[-1].log.read_text())
        return tail.count() >= count

    wait_for(has_enough, f"{count:,} results", PATIENCE_S, every_s)


def wait_shared(workers: list[WorkerProcess]) -> None:
    share = DEFAULT_PARTITIONS // len(workers)

    def is_shared() -> bool:
        return all(worker.is_ready() and worker.metric("bandwatch_partitions") == share for worker in workers)

    wait_for(is_shared, "an even share", PATIENCE_S, 0.5)


def check(what: str, found: float | None, expected: int) -> None:
    if found != expected:
        raise SystemExit(f"expected {expected:,} {what}, but found {found}")


def stop(worker: WorkerProcess) -> None:
    worker.process.terminate()
    worker.process.wait()


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _status_mb(pid: int, name: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e6


def peak_mb(pid: int) -> float:
    """0 once the process has ended."""
    return _status_mb(pid, "VmHWM")


def resident_mb(pid: int) -> float:
    return _status_mb(pid, "VmRSS")


def wait_idle(pid: int) -> None:
    """Until it uses under a tenth of a core."""
    while True:
        before_s = cpu_s(pid)
        time.sleep(1)
        if cpu_s(pid) - before_s < 0.1:
            return


def spread(values: Iterable[float], unit: str, digits: int = 2) -> str:
    ordered = sorted(values)
    return f"{median(ordered):,.{digits}f} {unit} ({ordered[0]:,.{digits}f} to {ordered[-1]:,.{digits}f})"
