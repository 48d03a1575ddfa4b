"""How long reserve pages are held back when one of three brokers hangs."""

import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import orjson

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import DEFAULT_PARTITIONS, partition_of
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from benchmarks.harness import Bench, send, spread
from benchmarks.live import deployment
from benchmarks.workload import START_S, Message, Workload, message
from tests.support.brokers import LocalKafka
from tests.support.cluster import Cluster
from tests.support.console import ConsoleProcess, WebhookReceiver
from tests.support.processes import wait_for

_BROKERS = 3


def _failures(ids: list[bytes], hour_s: int) -> Iterator[Message]:
    starts_s = range(hour_s, hour_s + 3 * INTERVAL_S, INTERVAL_S)
    for name in ids:
        yield message("instruction", name, hour_s, target_mw=100, until=format_instant(hour_s + HOUR_S))
        yield deployment(name, starts_s[-1])
        yield from (message("telemetry", name, start_s, mw=100) for start_s in starts_s)


def _page(cluster: Cluster, pager: WebhookReceiver, ids: list[bytes], hour_s: int) -> float:
    """Fail a deployment of each resource. Gives the time at which the last was paged."""
    send(cluster, _failures(ids, hour_s))
    wanted = {f"alert/{name.decode()}/reserve_failure/CR-{hour_s + 2 * INTERVAL_S}" for name in ids}

    def paged_at_s() -> float | None:
        first_s = {alert["id"]: at_s for at_s, _, body in pager.posts[::-1] for alert in orjson.loads(body)["alerts"]}
        return max(map(first_s.__getitem__, wanted)) if wanted <= first_s.keys() else None

    return float(wait_for(paged_at_s, "the pages", 300))


def hang(bench: Bench) -> Iterator[str]:
    """Each broker in turn, during a steady stream of readings. Kafka has recovered once that broker leads nothing."""
    folder = Path(tempfile.mkdtemp(dir=bench.scratch))
    workload, hours_s = Workload(200), itertools.count(START_S + 100 * HOUR_S, HOUR_S)
    ids = list({partition_of(name.decode(), DEFAULT_PARTITIONS): name for name in workload.ids}.values())
    with LocalKafka(folder, brokers=_BROKERS) as kafka, WebhookReceiver() as pager:
        kafka.start()
        recovery_s, held_s, intervals = [], [], itertools.count()
        for broker in range(1, _BROKERS + 1):
            # New topics, since a broker that has hung leads none of the old ones.
            connection = Connection(kafka.address, f"hang-{broker}")
            console = ConsoleProcess(connection, folder / f"ledger-{broker}", folder, "--webhook", pager.url)
            with Cluster(connection, folder) as cluster, console:
                bench.worker(cluster).wait_ready()
                console.start().wait_ready()
                send(cluster, workload.registrations())
                _page(cluster, pager, ids, next(hours_s))
                for _ in range(20):
                    send(cluster, workload.interval(next(intervals)))
                    time.sleep(0.05)
                kafka.hang(broker)
                hung_s = time.time()
                wait_for(lambda hung=broker: hung not in kafka.leaders(), "Kafka to fail over")  # type: ignore[misc]
                recovered_s = time.time()
                cluster.reconnect(",".join(f"127.0.0.1:{kafka.ports[number]}" for number in kafka.running))
                held_s.append(_page(cluster, pager, ids, next(hours_s)) - recovered_s)
                recovery_s.append(recovered_s - hung_s)
                yield f"broker {broker}: Kafka recovers in {recovery_s[-1]:.1f} s, and pages {held_s[-1]:.1f} s later"
                kafka.resume(broker)
                kafka.wait_in_sync()
    yield f"a failure on every partition is paged {spread(held_s, 's', 1)} after Kafka's own recovery"
