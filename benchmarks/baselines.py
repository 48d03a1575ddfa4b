"""What a load meter in an event costs in each market, beside a generator."""

import signal
import time
from collections.abc import Iterator
from statistics import mean
from typing import Any, NamedTuple

import orjson

from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from benchmarks.harness import (
    PATIENCE_S,
    Bench,
    Tail,
    check,
    fleet_size,
    send,
    spread,
    stamp_s,
    stop,
    wait_count,
    wait_idle,
    wait_processed,
)
from benchmarks.workload import START_S, Message, Workload, hourly_readings, message

#: A Tuesday afternoon.
_EVENT_S = START_S + 19 * HOUR_S
_LOAD = {"kind": "demand", "meter": "load"}
_PJM = {
    "name": "pjm",
    "method": "gld",
    "plc_mw": 120,
    "loss_factor": 1,
    "winter_peak_mw": 120,
    "winter_weather_factor": 1,
}
_TEN_IN_TEN = {"method": "ten_in_ten", "adjustment": "symmetric"}


class Fleet(NamedTuple):
    registration: dict[str, Any]
    days: int
    supplies_baseline: bool = False


_FLEETS = {
    "generator": Fleet({"kind": "generator"}, 3),
    "MISO ten_in_ten": Fleet(_LOAD | {"kind": "drr1", "baseline": _TEN_IN_TEN}, 45),
    "ISO New England": Fleet(_LOAD | {"program": {"name": "isone"}}, 45),
    "PJM, baseline records": Fleet(_LOAD | {"program": _PJM}, 3, supplies_baseline=True),
    "SPP, baseline records": Fleet(_LOAD | {"program": {"name": "spp"}}, 3, supplies_baseline=True),
}


def _interval(fleet: Fleet, ids: list[bytes], start_s: int) -> Iterator[Message]:
    """Each delivers about 30 MW: a load does so by dropping from 100 to 70."""
    for number, name in enumerate(ids):
        yield message("instruction", name, start_s, target_mw=30)
        if fleet.supplies_baseline:
            yield message("baseline", name, start_s, mw=100)
        mw = 70 if "meter" in fleet.registration else 30
        yield message("telemetry", name, start_s, mw=mw + (number + start_s) % 7 / 100)


def _event_hour(bench: Bench, fleet: Fleet, ids: list[bytes]) -> Iterator[float]:
    """Each interval's seconds. The worker is stopped while the interval is sent, and then let go."""
    with bench.cluster(partitions=1) as cluster:
        loader = bench.worker(cluster, "--no-intervals").wait_ready()
        common = {"type": "resource", "node": "HUB", "participant": "P"} | fleet.registration
        send(cluster, (("resources", name, orjson.dumps(common | {"resource_id": name.decode()})) for name in ids))
        cluster.wait_acked()
        send(cluster, hourly_readings(ids, range(_EVENT_S - fleet.days * DAY_S, _EVENT_S - HOUR_S, HOUR_S)))
        cluster.wait_acked(PATIENCE_S)
        stop(loader)

        worker = bench.worker(cluster, "--data-dir", loader.data_dir).wait_ready()
        warm_up_s = range(_EVENT_S - HOUR_S, _EVENT_S, INTERVAL_S)
        count = send(cluster, (message("telemetry", name, at_s, mw=100) for at_s in warm_up_s for name in ids))
        wait_processed(worker, count, 0.1)
        wait_idle(worker.process.pid)
        for start_s in range(_EVENT_S, _EVENT_S + HOUR_S, INTERVAL_S):
            outputs = Tail(cluster, "intervals", "assessments", "charges", "alerts")
            worker.process.send_signal(signal.SIGSTOP)
            count += send(cluster, _interval(fleet, ids, start_s))
            started_s = time.time()
            worker.process.send_signal(signal.SIGCONT)
            wait_count(outputs, len(ids), cluster, 0.05)
            wait_processed(worker, count, 0.1)
            # Only the acknowledgement shows that no result is still queued.
            cluster.wait_acked()
            messages, start = outputs.read(), format_instant(start_s)
            results = (orjson.loads(found.value()) for found in messages if found.key().startswith(b"interval/"))
            output_mw = {r["resource_id"]: r["output_mw"] or 0 for r in results if r["interval_start"] == start}
            check("outputs near 30 MW", sum(abs(mw - 30) < 3 for mw in output_mw.values()), len(ids))
            yield max(map(stamp_s, messages)) - started_s


def baselines(bench: Bench) -> Iterator[str]:
    """One partition, so that the fixed cost of a step hides less of the difference."""
    ids, record_us, interval_s = Workload(fleet_size(500)).ids, {}, {}
    yield f"{len(ids):,} resources on one partition; history as 60-minute readings; the mean of an event's first hour"
    for name, fleet in _FLEETS.items():
        took_s, records = list(_event_hour(bench, fleet, ids)), len(list(_interval(fleet, ids, _EVENT_S)))
        interval_s[name], record_us[name] = mean(took_s), mean(took_s) / records * 1e6
        yield (
            f"{name:22}{fleet.days:3} days {record_us[name]:7,.0f} µs a record, "
            f"{record_us[name] / record_us['generator']:.2f}× a generator's "
            f"({interval_s[name] / interval_s['generator']:.2f}× by the resource); "
            f"an interval takes {spread(took_s, 's', 3)}"
        )
