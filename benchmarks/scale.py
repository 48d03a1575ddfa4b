"""A very large fleet on one worker, and how `replay` grows."""

import subprocess
import time
from collections.abc import Iterator
from itertools import chain
from statistics import median

from benchmarks.harness import (
    ROUNDS,
    Bench,
    Tail,
    check,
    fleet_size,
    peak_mb,
    send,
    spread,
    wait_count,
    wait_idle,
    wait_processed,
)
from benchmarks.workload import Workload
from tests.support.processes import BANDWATCH


def million(bench: Bench) -> Iterator[str]:
    """An instruction and a reading for each resource, timed from the first send. The peak includes registering."""
    resources = fleet_size(1_000_000)
    with bench.cluster() as cluster:
        worker, workload = bench.worker(cluster).wait_ready(), Workload(resources)
        messages, started_s = list(workload.interval(1)), time.monotonic()
        count = send(cluster, workload.registrations())
        wait_processed(worker, count)
        yield f"{resources:,} resources register in {time.monotonic() - started_s:.1f} s"
        wait_idle(worker.process.pid)
        intervals, hours, started_s = Tail(cluster, "intervals"), Tail(cluster, "assessments"), time.monotonic()
        count += send(cluster, messages)
        wait_count(intervals, resources, cluster)
        wait_count(hours, resources, cluster)
        wait_processed(worker, count)
        took_s = time.monotonic() - started_s
        check("intervals", len({result.key() for result in intervals.read()}), resources)
        yield f"their first interval clears in {took_s:.1f} s; the peak is {peak_mb(worker.process.pid):,.0f} MB"


def _replay(bench: Bench, resources: int, hours: int) -> tuple[int, list[float], float]:
    """The records, each round's seconds, and the peak in MB."""
    workload, path = Workload(resources), bench.scratch / "replay.jsonl"
    with path.open("wb") as file:
        messages = chain(workload.registrations(), chain.from_iterable(map(workload.interval, range(12 * hours))))
        count = sum(bool(file.write(value + b"\n")) for _, _, value in messages)
    took_s, peaks_mb = [], []
    for _ in range(ROUNDS):
        started_s = time.monotonic()
        command = [*BANDWATCH, "replay", str(path), "--format", "jsonl"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            # Its own figure: the one that `wait` gives would count this process, from which it was forked.
            while process.poll() is None:
                peaks_mb.append(peak_mb(process.pid))
                time.sleep(0.05)
        took_s.append(time.monotonic() - started_s)
        if process.returncode:
            raise SystemExit("replay failed")
    path.unlink()
    return count, took_s, max(peaks_mb)


def replay(bench: Bench) -> Iterator[str]:
    count, took_s, size_mb = _replay(bench, 1000, 7 * 24)
    rates = spread((count / each for each in took_s), "records/s", 0)
    yield f"1,000 resources for 7 days: {rates} in {size_mb:,.0f} MB"
    base_s = median(_replay(bench, 100, 7 * 24)[1])
    yield f"ten times the resources (100 to 1,000) take {median(took_s) / base_s:.1f} times as long"
    yield f"ten times the days (7 to 70) take {median(_replay(bench, 100, 70 * 24)[1]) / base_s:.1f} times as long"
