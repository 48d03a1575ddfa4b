"""Bandwatch beside its peers: one workload, each contender in turn, and their verdicts checked equal."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from statistics import median
from typing import Any

import orjson

from benchmarks.harness import ROUNDS, Bench, Tail, cpu_s, fleet_size, send, spread, stamp_s, wait_idle, wait_shared
from benchmarks.workload import Verdicts, Workload
from tests.support.cluster import Cluster, WorkerProcess
from tests.support.console import Server
from tests.support.processes import ROOT, wait_for

#: By name, resources and intervals in a round.
SHAPES = {"one interval": (fleet_size(50_000), 1), "an hour's catch-up": (fleet_size(50_000) // 10, 12)}
OURS, PAIR, BARE = "Bandwatch", "Bandwatch, two workers", "bare read"
_PEERS = {
    "Quix Streams": (ROOT / ".peers/venv/bin/python", "-m", "benchmarks.peers.quix"),
    "Kafka Streams": ("java", "-cp", ROOT / ".peers/jars/*", ROOT / "benchmarks/peers/Streams.java"),
    BARE: (sys.executable, "-m", "benchmarks.peers.bare_read"),
    "plain Faust": (sys.executable, "-m", "benchmarks.peers.plain_faust"),
}
_OUR_FLAGS = {OURS: (), PAIR: (), "Bandwatch, no intervals": ("--no-intervals",)}


@dataclass(frozen=True)
class Lap:
    seconds: float
    cpu_s: float


@contextmanager
def _running(name: str, cluster: Cluster, bench: Bench) -> Iterator[list[Server | WorkerProcess]]:
    if name in _OUR_FLAGS:
        for _ in range(2 if name == PAIR else 1):
            bench.worker(cluster, "--session-timeout", 60, *_OUR_FLAGS[name])
        wait_shared(cluster.workers)
        yield cluster.workers
    else:
        server, connection = Server(bench.scratch), cluster.connection
        server.command = [*_PEERS[name], connection.broker, connection.prefix, bench.scratch / connection.prefix]
        with server.start():
            yield [server]


def _verdicts(messages: list[Any]) -> Verdicts:
    latest: dict[tuple[str, str, str], dict[str, Any]] = {}
    for result in (orjson.loads(message.value()) for message in messages):
        key = (result["type"], result["resource_id"], result.get("interval_start") or result["hour_start"])
        if result.get("revision", 0) >= latest.get(key, {}).get("revision", 0):
            latest[key] = result
    found = Verdicts()
    for (type_, *key), result in latest.items():
        if type_ == "interval":
            found.states[*key] = result["state"]
        elif type_ == "deviation" and result.get("status") != "retracted":
            found.runs[*key] = result["run_length"]
        elif type_ == "hour" and result["triggered"]:
            found.triggered.add((*key,))
    return found


def _laps(name: str, bench: Bench, resources: int, intervals: int) -> Iterator[Lap]:
    """The first lap is one interval, to warm up. A contender is stopped while its input is sent, and then let go."""
    workload, read = Workload(resources), 0
    with bench.cluster() as cluster, _running(name, cluster, bench) as servers:
        pids = [server.process.pid for server in servers]
        send(cluster, workload.registrations())
        for lap in range(ROUNDS + 1):
            expected, numbers = Verdicts(), range(12 + (lap - 1) * intervals, 12 + lap * intervals) if lap else [11]
            messages = list(chain.from_iterable(workload.interval(number, expected) for number in numbers))
            if "--no-intervals" in _OUR_FLAGS.get(name, ()):
                expected.states.clear()
            tail = Tail(cluster, "intervals", "deviations", "assessments")
            # Nobody is stopped until it has joined its group.
            for pid in pids:
                os.kill(pid, signal.SIGSTOP if lap else 0)
            send(cluster, messages)
            started_s, cpu_before_s = time.time(), sum(map(cpu_s, pids))
            for pid in pids:
                os.kill(pid, signal.SIGCONT)
            if name == BARE:
                read += 2 * resources * len(numbers)
                ended_s = _wait_read(servers[0], read)
            else:
                ended_s = _wait_judged(servers, tail, expected, name)
            if lap:
                yield Lap(ended_s - started_s, sum(map(cpu_s, pids)) - cpu_before_s)


def _wait_read(server: Server, count: int) -> float:
    def last_line() -> list[str]:
        return server.log.read_text().split()[-2:]

    wait_for(lambda: last_line()[:1] == [str(count)], "the bare read", 600, 0.5)
    return float(last_line()[1])


def _wait_judged(servers: list[Server | WorkerProcess], tail: Tail, expected: Verdicts, name: str) -> float:
    """Gives the time at which the broker took the last output."""

    def has_enough() -> bool:
        for server in servers:
            assert server.process.poll() is None, server.log.read_text()
        return tail.count() >= len(expected.states) + len(expected.runs) + len(expected.triggered)

    wait_for(has_enough, name, 3600, 0.5)
    for server in servers:
        wait_idle(server.process.pid)
    messages = tail.read()
    if _verdicts(messages) != expected:
        raise SystemExit(f"{name} does not give the expected verdicts; see {servers[0].log}")
    return max(map(stamp_s, messages))


def _chosen() -> list[str]:
    known = {name.lower().replace(",", "").replace(" ", "-"): name for name in (*_OUR_FLAGS, *_PEERS)}
    wanted = os.environ.get("BANDWATCH_BENCH_CONTENDERS", "").replace(",", " ").split() or list(known)
    if unknown := set(wanted) - known.keys():
        raise SystemExit(f"there is no contender {unknown.pop()}; choose from {', '.join(known)}")
    return [name for short, name in known.items() if short in wanted]


def contest(bench: Bench) -> Iterator[str]:
    our_s: dict[str, dict[str, float]] = {shape: {} for shape in SHAPES}
    for name in _chosen():
        yield name
        for shape, (resources, intervals) in SHAPES.items():
            records, laps = 2 * resources * intervals, list(_laps(name, bench, resources, intervals))
            took_s = median(lap.seconds for lap in laps)
            cpu_us = median(lap.cpu_s for lap in laps) / records * 1e6
            if name in (OURS, PAIR):
                our_s[shape]["one worker is" if name == OURS else "two are"] = took_s
            ratios = "".join(f"{who} {took_s / each_s:5.2f}× as fast  " for who, each_s in our_s[shape].items())
            yield (
                f"  {shape:20}{records / took_s:9,.0f} records/s  {ratios}"
                f"{cpu_us:5.1f} µs of CPU a record  {spread((lap.seconds for lap in laps), 's')}"
            )
