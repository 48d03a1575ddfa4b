"""python -m benchmarks [NAME…]

BANDWATCH_BENCH_RESOURCES    the size of the fleet, in place of each benchmark's own; not for console or replay
BANDWATCH_BENCH_RELEASE      a git commit for which history, baselines, latency and burst are also run
BANDWATCH_BENCH_CONTENDERS   those that contest runs, such as "bandwatch bandwatch-two-workers kafka-streams"
BANDWATCH_BENCH_SECONDS      how long latency sends for
BANDWATCH_BENCH_PARTITIONS   the partition counts that latency tries, such as "8 4 2"
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.baselines import baselines
from benchmarks.console import console
from benchmarks.console_ledger import ledger_pace, ledger_size, ledger_statement
from benchmarks.contest import contest
from benchmarks.hang import hang
from benchmarks.harness import Bench, export
from benchmarks.history import failover, history
from benchmarks.live import apart, burst, latency, takeover
from benchmarks.scale import million, replay
from benchmarks.sites import sites
from tests.support.brokers import LocalKafka

BENCHMARKS = {
    run.__name__: run
    for run in (
        contest,
        burst,
        apart,
        latency,
        takeover,
        console,
        ledger_size,
        ledger_pace,
        ledger_statement,
        sites,
        replay,
        history,
        failover,
        hang,
        baselines,
        million,
    )
}
COMPARED = (history, baselines, latency, burst)

if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
    raise SystemExit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
with tempfile.TemporaryDirectory() as directory, LocalKafka(Path(directory)) as kafka:
    if not (broker := os.environ.get("BANDWATCH_TEST_BROKER")):
        kafka.start()
    ours, commit = Bench(broker or kafka.address, Path(directory)), os.environ.get("BANDWATCH_BENCH_RELEASE")
    release = replace(ours, source=export(commit, Path(directory))) if commit else None
    for name in sys.argv[1:] or BENCHMARKS:
        benches = {name: ours}
        if release and BENCHMARKS[name] in COMPARED:
            benches[f"{name}, at {commit}"] = release
        for title, bench in benches.items():
            print(title, flush=True)
            for line in BENCHMARKS[name](bench):
                print(f"  {line}", flush=True)
