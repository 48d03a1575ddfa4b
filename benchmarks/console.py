"""The console with 10,000 resources, behind a real worker and in front of Chromium and a webhook."""

import shutil
import time
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import Any

from playwright.sync_api import sync_playwright

from bandwatch.records.times import INTERVAL_S
from benchmarks.harness import Bench, Tail, peak_mb, send, spread, stamp_s, wait_idle, wait_processed
from benchmarks.live import deployment
from benchmarks.workload import Workload
from tests.support.console import ConsoleProcess, WebhookReceiver
from tests.support.postgres import Postgres
from tests.support.processes import wait_for

RESOURCES, INTERVALS = 10_000, 12
#: Notes when each text was first in the alarm banner, or in the counts above the fleet.
_WATCH = """() => {
  window.seen = {};
  const note = (selector) => (seen[document.querySelector(selector)?.textContent] ??= Date.now() / 1000);
  new MutationObserver(() => [".alarm .message", ".tiles"].forEach(note))
    .observe(document.body, { subtree: true, childList: true, characterData: true });
}"""


def console(bench: Bench) -> Iterator[str]:
    with Postgres() as postgres, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, db in (("SQLite", bench.scratch / "ledger.db"), ("PostgreSQL", postgres.new_database())):
            page = browser.new_page()
            yield f"{name}, {RESOURCES:,} resources"
            yield from _measure(bench, db, page)
            page.close()


def _measure(bench: Bench, db: Any, page: Any) -> Iterator[str]:
    start_s = (int(time.time()) // INTERVAL_S - INTERVALS - 2) * INTERVAL_S
    with bench.cluster() as cluster, WebhookReceiver() as webhook:
        worker, workload = cluster.worker("--stale-minutes", 0).wait_ready(), Workload(RESOURCES, start_s)
        with ConsoleProcess(cluster.connection, db, bench.scratch, "--webhook", webhook.url) as server:
            page.goto(f"{server.start().wait_ready().url}/#/fleet")
            page.evaluate(_WATCH)
            count = send(cluster, chain(workload.registrations(), *map(workload.interval, range(2))))
            posted_s: dict[bool, list[float]] = {False: [], True: []}
            shown_s: dict[bool, list[float]] = {False: [], True: []}
            counted_s, entered_s, answered_ms = [], [], []
            for number in range(2, 2 + INTERVALS):
                name, in_burst = workload.ids[number * 700], bool(number % 2)
                count += send(cluster, [deployment(name, start_s + number * INTERVAL_S)])
                messages = list(workload.interval(number))
                now = messages if in_burst else [message for message in messages if message[1] == name]
                wait_processed(worker, count)
                wait_idle(server.process.pid)
                inputs, outputs = Tail(cluster, "telemetry"), Tail(cluster, "intervals", "assessments")
                count += send(cluster, now)
                wait_processed(worker, count)
                wait_idle(server.process.pid)

                (read_at_s,) = [stamp_s(message) for message in inputs.read() if message.key() == name]
                words = f"{name.decode()}, reserve deployment CR-{start_s + number * INTERVAL_S}: failed"
                posted_s[in_burst].append(
                    min(at for at, _, body in webhook.posts if words.encode() in body) - read_at_s
                )
                (at_s,) = [at_s for text, at_s in page.evaluate("seen").items() if words in text]
                shown_s[in_burst].append(at_s - read_at_s)
                if in_burst:
                    last_s, counts = max(map(stamp_s, outputs.read())), page.locator(".tiles").text_content()
                    counted_s.append(max(page.evaluate("seen")[counts] - last_s, 0))
                    entered_s.append(last_entered_s(server) - last_s)
                else:
                    count += send(cluster, [message for message in messages if message[1] != name])
                for query in ({}, {"search": "unit-0099"}):
                    asked_s = time.monotonic()
                    server.get("fleet", **query)
                    answered_ms.append(1000 * (time.monotonic() - asked_s))

            for in_burst, when in ((False, "on its own"), (True, "amid the fleet's burst")):
                yield f"  reading to webhook, {when}: {spread(posted_s[in_burst], 's')}"
                yield f"  reading to page, {when}: {spread(shown_s[in_burst], 's')}"
            yield f"  a burst's last result to the page: {spread(counted_s, 's')}"
            yield f"  a burst's last result to the ledger: {spread(entered_s, 's')}"
            yield f"  a page of the fleet: {spread(answered_ms, 'ms', 0)}; peak {peak_mb(server.process.pid):,.0f} MB"
            wait_processed(worker, count)
            wait_idle(server.process.pid)
            server.process.terminate()
            server.process.wait()
            started_s = time.monotonic()
            wait_for(lambda: server.start().wait_ready().get("fleet")["matching"] == RESOURCES, "the restart")
            yield f"  ready again after {time.monotonic() - started_s:.1f} s"


def last_entered_s(server: ConsoleProcess) -> float:
    head = server.get("changes", type="gap")["cursor"]
    return datetime.fromisoformat(server.get("changes", cursor=head - 1)["changes"][0]["recorded_at"]).timestamp()
