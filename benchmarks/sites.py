"""Aggregates of sites in an event, through a real worker and the console to the event view in Chromium."""

import shutil
import signal
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from statistics import median
from typing import Any, NamedTuple

import orjson
from playwright.sync_api import expect, sync_playwright

from bandwatch.markets.miso.days import day_start_s
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from benchmarks.console import last_entered_s
from benchmarks.harness import (
    PATIENCE_S,
    Bench,
    Tail,
    check,
    cpu_s,
    fleet_size,
    peak_mb,
    send,
    spread,
    stamp_s,
    stop,
    wait_idle,
)
from benchmarks.workload import Message, message
from tests.support.cluster import Cluster
from tests.support.console import ConsoleProcess
from tests.support.processes import BANDWATCH, wait_for

AGGREGATES, INTERVALS, OPENINGS = 20, 3, 5
_USUAL_MW, _NOMINATED_MW = 0.3, 0.1
#: A Saturday, 14:00 EST. A weekend's baseline needs only two days of history, and so loads soonest.
_START_S = int(datetime(2025, 7, 19, 19, tzinfo=UTC).timestamp())


class _Portfolio(NamedTuple):
    sites: int
    aggregates: int

    def aggregate(self, number: int) -> str:
        return f"aggregate-{number % self.aggregates:02}"

    def ids(self) -> list[bytes]:
        return [b"site-%06d" % number for number in range(self.sites)]

    def registrations(self) -> Iterator[Message]:
        whole = {"kind": "drr1", "node": "HUB", "participant": "P", "aggregation": "site_baselines"}
        part = {"kind": "site", "nominated_mw": _NOMINATED_MW, "baseline": {"method": "ten_in_ten"}}
        fields: list[dict[str, Any]] = [whole | {"resource_id": self.aggregate(n)} for n in range(self.aggregates)]
        for number, name in enumerate(self.ids()):
            about = {"name": f"Shop {number}", "contact": "Duty manager, 555-0100"}
            fields.append(part | about | {"resource_id": name.decode(), "aggregate": self.aggregate(number)})
        for each in fields:
            yield "resources", each["resource_id"].encode(), orjson.dumps({"type": "resource", "meter": "load"} | each)

    def history(self) -> Iterator[Message]:
        """Hourly readings of the Saturday and Sunday before."""
        first_s = day_start_s(_START_S - 7 * DAY_S)
        hours_s = range(first_s, first_s + 2 * DAY_S, HOUR_S)
        array = b"[%s]" % b",".join(message("telemetry", b"@", at_s, mw=_USUAL_MW, minutes=60)[2] for at_s in hours_s)
        return (("telemetry", name, array.replace(b"@", name)) for name in self.ids())

    def dispatch(self) -> Iterator[Message]:
        target_mw, until = _NOMINATED_MW * self.sites / self.aggregates, format_instant(_START_S + 2 * HOUR_S)
        for number in range(self.aggregates):
            yield message("instruction", self.aggregate(number).encode(), _START_S, target_mw=target_mw, until=until)

    def worst(self, interval: int) -> int:
        """The site of the first aggregate that gives nothing in an interval."""
        return interval * self.aggregates

    def readings(self, interval: int) -> Iterator[Message]:
        for number, name in enumerate(self.ids()):
            output_mw = 0 if number == self.worst(interval) else _NOMINATED_MW - (number + interval) % 7 / 1000
            yield message("telemetry", name, _START_S + interval * INTERVAL_S, mw=round(_USUAL_MW - output_mw, 6))


class _Times(NamedTuple):
    """Of one interval. The first three are from the moment when the worker may read it."""

    cleared_s: float
    shown_s: float
    entered_s: float
    worker_cpu_s: float
    console_cpu_s: float


def sites(bench: Bench) -> Iterator[str]:
    most, shown_s = fleet_size(50_000), []
    yield "unadjusted ten_in_ten baselines from two days; SQLite; timed from a whole interval on the broker"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for size, aggregates in ((most // 10, AGGREGATES), (most, AGGREGATES), (most // 5, 1)):
            times, opened_s, console_mb = _measure(bench, _Portfolio(size, aggregates), browser)
            shown_s.append(median(max(each.shown_s, each.cleared_s) for each in times))
            figures = {
                "cleared, and on the page": [max(each.shown_s, each.cleared_s) for each in times],
                "  the worker, to its last result on the broker": [each.cleared_s for each in times],
                "  the console, from then to the page": [max(each.shown_s - each.cleared_s, 0) for each in times],
                "to the last site's results in the ledger": [each.entered_s for each in times],
                "the worker's processor time": [each.worker_cpu_s for each in times],
                "the console's processor time, with the ledger": [each.console_cpu_s for each in times],
                "the event view opens in": opened_s,
            }
            yield f"{size:,} sites in {aggregates} aggregate{'s' * (aggregates > 1)}"
            yield from (f"  {name}: {spread(seconds, 's')}" for name, seconds in figures.items())
            yield f"  the console's peak memory: {console_mb:,.0f} MB"
    yield f"ten times the sites take {shown_s[1] / shown_s[0]:.1f} times as long to be cleared and on the page"


def _measure(bench: Bench, portfolio: _Portfolio, browser: Any) -> tuple[list[_Times], list[float], float]:
    db = bench.scratch / f"sites-{portfolio.sites}-{portfolio.aggregates}.db"
    # The console's clock stands after the last interval, so lateness is turned off for the earlier ones.
    with (
        bench.cluster() as cluster,
        ConsoleProcess(cluster.connection, db, bench.scratch, "--stale-minutes", 0) as server,
    ):
        now_s = _START_S + (1 + INTERVALS) * INTERVAL_S
        server.command[: len(BANDWATCH)] = [sys.executable, "-m", "benchmarks.console_at", now_s]
        loader = bench.worker(cluster, "--no-intervals").wait_ready()
        for messages in (portfolio.registrations(), portfolio.history()):
            send(cluster, messages)
            cluster.wait_acked(PATIENCE_S)
        stop(loader)
        bench.worker(cluster, "--data-dir", loader.data_dir).wait_ready()
        server.start()
        for messages in (portfolio.dispatch(), portfolio.readings(0)):
            send(cluster, messages)
            cluster.wait_acked(PATIENCE_S)
        wait_idle(server.process.pid)
        (event,) = server.wait_ready().get("events", resource_id=portfolio.aggregate(0))["events"]
        url = f"{server.url}/#/now?id={event['id']}"

        page = browser.new_page()
        page.goto(url)
        each = [_interval(cluster, portfolio, server, page, number) for number in range(1, 1 + INTERVALS)]
        page.close()
        opened_s = []
        for _ in range(OPENINGS):
            page = browser.new_page()
            started_s = time.time()
            page.goto(url, wait_until="commit")
            _wait_worst(page, portfolio.worst(INTERVALS))
            opened_s.append(time.time() - started_s)
            page.close()
        return each, opened_s, peak_mb(server.process.pid)


def _wait_worst(page: Any, number: int) -> None:
    shows_it = """(name) => new Promise((done) => {
      const first = () => document.querySelector(".sites a.site")?.textContent;
      const look = () => (first() === name ? done() : setTimeout(look, 20));
      look();
    })"""
    page.evaluate(shows_it, f"Shop {number}")


def _interval(cluster: Cluster, portfolio: _Portfolio, server: ConsoleProcess, page: Any, number: int) -> _Times:
    """The worker is stopped while the interval is sent, and then let go."""
    worker, start = cluster.workers[-1], format_instant(_START_S + number * INTERVAL_S)
    outputs, each = Tail(cluster, "intervals", "assessments"), portfolio.sites // portfolio.aggregates
    worker.process.send_signal(signal.SIGSTOP)
    send(cluster, portfolio.readings(number))
    pids = (worker.process.pid, server.process.pid)
    started_s, used_s = time.time(), list(map(cpu_s, pids))
    worker.process.send_signal(signal.SIGCONT)

    def are_whole() -> bool:
        newest = [event["newest"] for event in server.get("events")["events"]]
        return all((found["interval_start"], found["sites_reporting"]) == (start, each) for found in newest)

    wait_for(are_whole, "every aggregate's interval", PATIENCE_S, every_s=0.1)
    _wait_worst(page, portfolio.worst(number))
    expect(page.locator(".figures")).to_contain_text(f"{each:,} of {each:,}", timeout=PATIENCE_S * 1000)
    shown_s = time.time() - started_s

    cluster.wait_acked(PATIENCE_S)
    wait_idle(server.process.pid)
    used_s = [cpu_s(pid) - before_s for pid, before_s in zip(pids, used_s, strict=True)]
    messages = outputs.read()
    results = (orjson.loads(found.value()) for found in messages if found.key().startswith(b"interval/site-"))
    check("sites with a baseline", len({r["id"] for r in results if r["output_mw"] is not None}), portfolio.sites)
    return _Times(max(map(stamp_s, messages)) - started_s, shown_s, last_entered_s(server) - started_s, *used_s)
