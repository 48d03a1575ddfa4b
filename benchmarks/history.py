"""Months of stored state: memory, restarts, late corrections, and the loss of a worker with its disk."""

import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, count, pairwise
from statistics import median

import orjson
from aiokafka.partitioner import murmur2

from bandwatch.kafka.topics import DEFAULT_PARTITIONS
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from benchmarks.harness import (
    PATIENCE_S,
    ROUNDS,
    Bench,
    Tail,
    check,
    fleet_size,
    peak_mb,
    resident_mb,
    send,
    spread,
    stamp_s,
    stop,
    wait_count,
    wait_idle,
    wait_shared,
)
from benchmarks.live import deployment
from benchmarks.workload import START_S, Workload, hourly_readings, message, rates
from tests.support.cluster import Cluster, WorkerProcess
from tests.support.processes import wait_for

_LOADED_AS = "--no-intervals; 60-minute readings and day-long instructions: as many rows as 5-minute ones, but smaller"
_CORRECTIONS, _PROBE_EVERY_S = 5, 0.5
_INTERVALS_PER_DAY = DAY_S // INTERVAL_S


def _load(cluster: Cluster, workload: Workload, days: int) -> str:
    """The days up to START_S. Every resource is charged for its first hour."""
    hours_s, started_s = range(START_S - days * DAY_S, START_S, HOUR_S), time.monotonic()
    send(cluster, chain(workload.registrations(), rates(hours_s)))
    for name in workload.ids:
        told = (message("instruction", name, s, target_mw=100, until=format_instant(s + DAY_S)) for s in hours_s[::24])
        send(cluster, [("instructions", name, b"[%s]" % b",".join(value for _, _, value in told))], flush=False)
    cluster.wait_acked(PATIENCE_S)
    results, rows = Tail(cluster, "assessments"), len(workload.ids) * len(hours_s)
    send(cluster, hourly_readings(workload.ids, hours_s, dips=True))
    wait_count(results, rows, cluster, 1)
    cluster.wait_acked(PATIENCE_S)
    took_s = time.monotonic() - started_s
    for worker in cluster.workers:
        wait_idle(worker.process.pid)
    return f"{len(workload.ids):,} resources with {days} days: {results.count():,} hour results in {took_s:.0f} s"


def _restart(worker: WorkerProcess, resources: int, wipe: bool = False) -> float:
    """The seconds from start to ready."""
    stop(worker)
    if wipe:
        shutil.rmtree(worker.data_dir, ignore_errors=True)
    started_s = time.monotonic()
    worker.start()
    wait_for(worker.is_ready, "the restart", PATIENCE_S, 0.05)
    took_s = time.monotonic() - started_s
    check("resources", worker.metric("bandwatch_resources"), resources)
    return took_s


def _live_interval(cluster: Cluster, workload: Workload, number: int) -> None:
    results = Tail(cluster, "assessments")
    send(cluster, workload.interval(number))
    wait_count(results, len(workload.ids), cluster)
    cluster.wait_acked()
    check("hours", len({result.key() for result in results.read()}), len(workload.ids))


def _live_day(cluster: Cluster, workload: Workload) -> None:
    """An interval at a time, for long enough to fill the disk's buffers as live work does."""
    results = Tail(cluster, "assessments")
    for number in range(1, _INTERVALS_PER_DAY):
        send(cluster, workload.interval(number))
        wait_count(results, number * len(workload.ids), cluster, 0.02)
    cluster.wait_acked()


def _correct(cluster: Cluster, name: bytes, hour_s: int) -> float:
    """The seconds from sending it until the broker has the revised charge: 70 MWh at $0.30."""
    charges, sent_s = Tail(cluster, "charges"), time.time()
    send(cluster, [message("telemetry", name, hour_s, mw=70, minutes=60, version=1)])
    wait_count(charges, 1, cluster, 0.05)
    cluster.wait_acked()
    revised = [found for found in charges.read() if orjson.loads(found.value())["amount_usd"] == "21.00"]
    check("revised charges", len(revised), 1)
    return stamp_s(revised[0]) - sent_s


def history(bench: Bench) -> Iterator[str]:
    yield _LOADED_AS
    resources = fleet_size(400)
    figures: dict[str, list[float]] = defaultdict(list)
    for days in (10, 100):
        with bench.cluster() as cluster:
            worker, workload = bench.worker(cluster, "--no-intervals").wait_ready(), Workload(resources)
            yield _load(cluster, workload, days)
            figures["peak MB after loading"].append(peak_mb(worker.process.pid))
            figures["resident MB after loading"].append(resident_mb(worker.process.pid))
            took_s = [_restart(worker, resources) for _ in range(ROUNDS)]
            yield f"  from start to ready with the disk kept: {spread(took_s, 's')}"
            _live_interval(cluster, workload, 0)
            figures["peak MB after a restart and an interval"].append(peak_mb(worker.process.pid))
            figures["resident MB after a restart and an interval"].append(resident_mb(worker.process.pid))
            figures["seconds from start to ready"].append(median(took_s))
            if days == 100:
                took_s = [_correct(cluster, name, START_S - days * DAY_S) for name in workload.ids[:_CORRECTIONS]]
                yield f"  a correction {days} days late, to its revised charge: {spread(took_s, 's', 3)}"
                _live_day(cluster, workload)
                yield f"  a day of live intervals: peak {peak_mb(worker.process.pid):,.0f} MB"
                rebuilt_s = _restart(worker, resources, wipe=True)
                _live_interval(cluster, workload, _INTERVALS_PER_DAY)
                yield f"  a rebuild from a wiped disk: {rebuilt_s:.1f} s, peak {peak_mb(worker.process.pid):,.0f} MB"
    for what, (short, long) in figures.items():
        yield f"{what}: {short:,.1f} at 10 days, {long:,.1f} at 100; {long / short:.2f} times"


def _partition_of(name: bytes) -> int:
    return int(murmur2(name) & 0x7FFFFFFF) % DEFAULT_PARTITIONS


def _probe(
    cluster: Cluster, ids: list[bytes], turns: Iterator[int], wait: Callable[[], object]
) -> dict[int, list[float]]:
    """Fail a deployment on each partition, again and again until `wait` returns. By partition, when each alerted."""
    fleets: dict[int, list[bytes]] = defaultdict(list)
    for name in ids:
        fleets[_partition_of(name)].append(name)
    alerts, sent = Tail(cluster, "alerts"), set()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(wait)
        while not waiting.done():
            turn = next(turns)
            for fleet in fleets.values():
                name, hour_s = fleet[turn % len(fleet)], START_S + turn // len(fleet) * HOUR_S
                starts_s = range(hour_s, hour_s + 3 * INTERVAL_S, INTERVAL_S)
                told = message("instruction", name, hour_s, target_mw=100, until=format_instant(hour_s + HOUR_S))
                readings = [message("telemetry", name, start_s, mw=100) for start_s in starts_s]
                send(cluster, [told, deployment(name, starts_s[-1]), *readings], flush=False)
                sent.add(b"alert/%s/reserve_failure/CR-%d" % (name, starts_s[-1]))
            time.sleep(_PROBE_EVERY_S)
        waiting.result()
    cluster.wait_acked(PATIENCE_S)
    first_s = {found.key(): stamp_s(found) for found in reversed(alerts.read()) if found.key() in sent}
    check("reserve failures", len(first_s), len(sent))
    alerted_s = defaultdict(list)
    for key, at_s in first_s.items():
        alerted_s[_partition_of(key.split(b"/")[1])].append(at_s)
    return alerted_s


def failover(bench: Bench) -> Iterator[str]:
    yield _LOADED_AS
    with bench.cluster() as cluster:
        survivor, victim = (bench.worker(cluster, "--no-intervals") for _ in range(2))
        workload, turns = Workload(fleet_size(1000)), count()
        wait_shared(cluster.workers)
        yield _load(cluster, workload, 105)
        lost = [
            n
            for n in range(DEFAULT_PARTITIONS)
            if victim.metric("bandwatch_consumer_lag", partition=str(n)) is not None
        ]
        check("partitions to lose", len(lost), DEFAULT_PARTITIONS // 2)

        killed_s = time.time()
        victim.kill()
        shutil.rmtree(victim.data_dir)
        alerted_s = _probe(cluster, workload.ids, turns, lambda: wait_shared([survivor]))
        blind_s = [min(alerted_s[partition]) - killed_s for partition in lost]
        yield f"from the kill to the first reserve failure's alert, over the lost partitions: {spread(blind_s, 's', 1)}"

        def rejoin() -> None:
            time.sleep(2 * _PROBE_EVERY_S)
            victim.start()
            wait_shared(cluster.workers)
            time.sleep(2 * _PROBE_EVERY_S)

        started_s = time.time()
        alerted_s = _probe(cluster, workload.ids, turns, rejoin)
        gap_s = max(b - a for times_s in alerted_s.values() for a, b in pairwise(sorted(times_s)))
        yield (
            f"in the {time.time() - started_s:.0f} s around its return with an empty disk, with a failure on each "
            f"partition every {_PROBE_EVERY_S} s, the longest gap in a partition's alerts is {gap_s:.1f} s"
        )
