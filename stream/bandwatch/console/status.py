"""Whether what the console shows can be believed, for the page, the probe and Prometheus."""

import time
from collections.abc import Iterator
from typing import TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bandwatch.console.console import Console
from bandwatch.console.lines import total_at_risk_usd
from bandwatch.console.responses import Status
from bandwatch.markets import MARKETS
from bandwatch.records.times import format_instant
from bandwatch.web.access import Caller

#: A burst takes a moment to write. Only a longer delay is worth a warning.
BEHIND_AFTER_S = 10

Family = TypeVar("Family", CounterMetricFamily, GaugeMetricFamily)


def _behind(console: Console) -> dict[str, bool]:
    """For each reader that is behind, whether that is because it is reading history."""
    since_s = time.monotonic() - BEHIND_AFTER_S
    return {
        name: reader.caught_up_at_s is not None and console.history_read_at_s[name] > since_s
        for name, reader in console.readers.items()
        if reader.caught_up_at_s is None or reader.caught_up_at_s < since_s
    }


def unready(console: Console) -> list[str]:
    """Why the ledger has not caught up with the broker."""
    readers = console.readers.values()
    troubles = (
        [console.ledger_trouble] if console.ledger_trouble else [reader.trouble for reader in readers if reader.trouble]
    )
    if not troubles and not all(_behind(console).values()):
        return [f"catching up: {sum(reader.lag for reader in readers):,} results are not yet in the ledger"]
    return troubles[:1]


def _delivery_troubles(console: Console, caller: Caller) -> list[str]:
    if caller.participants is None:
        troubles = [sender.trouble for sender in console.senders] + [sync.trouble for sync in console.silence_syncs]
        return list(filter(None, [*troubles, console.workers.refusal]))
    own = (each for each in console.senders if all(map(caller.sees, each.receiver.participants or [None])))
    return [sender.trouble for sender in own if sender.trouble]


def status(console: Console, caller: Caller) -> Status:
    view, now_s, sees_all = console.fleet_view, console.settings.clock(), caller.participants is None
    alerts, newest_s, troubles = (
        caller.visible(view.alerts.entries()),
        view.newest_s(caller.participants),
        unready(console),
    )
    unacknowledged = list(filter(view.alerts.needs_someone, alerts))
    critical = [alert for alert in unacknowledged if alert.severity == "critical"]
    return {
        "version": console.version,
        "now": format_instant(round(now_s, 3)),
        "clock_speed": console.settings.clock_speed,
        "zones": {name: str(market.zone) for name, market in MARKETS.items()},
        "newest_interval_end": None if newest_s is None else format_instant(newest_s),
        "stale": view.is_stale(now_s, caller.participants),
        # These name servers, and count every participant's results.
        "intake_troubles": troubles if sees_all else ["the console has not caught up" for _ in troubles],
        "delivery_troubles": _delivery_troubles(console, caller),
        "worker_trouble": console.workers.trouble,
        "loading_history": any(_behind(console).values()),
        "caller": caller.name,
        "roles": sorted(caller.roles),
        "firing": len(alerts),
        "unacknowledged": len(unacknowledged),
        "unacknowledged_critical": len(critical),
        "most_urgent": view.alerts.describe(min(critical, key=view.alerts.urgency))["alert"] if critical else None,
    }


class ConsoleMetrics(Collector):
    def __init__(self, console: Console) -> None:
        self._console = console

    def collect(self) -> Iterator[Metric]:
        console, now = self._console, status(self._console, Caller())
        at_risk_usd = total_at_risk_usd(console.fleet_view.lines(console.settings.clock()))
        gauges = (
            ("ready", "1 while the ledger has caught up with the broker.", not now["intake_troubles"]),
            ("stale", "1 while no resource has a recent interval.", now["stale"]),
            ("workers_stopped", "1 while no worker is making progress.", bool(console.workers.stopped)),
            ("alerts_firing", "Alerts that are firing.", now["firing"]),
            ("alerts_unacknowledged", "Those that still need someone.", now["unacknowledged"]),
            ("gaps", "Unacknowledged losses of results to retention.", console.fleet_view.alerts.gaps()),
            ("at_risk_usd", "Estimated penalties of the current hour.", at_risk_usd),
        )
        for name, help_text, value in gauges:
            yield GaugeMetricFamily(f"bandwatch_console_{name}", help_text, float(value))
        lag = _family(GaugeMetricFamily, "lag", "Results not yet in the ledger.", "lane")
        unreadable = _family(CounterMetricFamily, "unreadable", "Output messages that are not results.", "lane")
        for name, reader in console.readers.items():
            lag.add_metric([name], reader.lag)
            unreadable.add_metric([name], reader.unreadable)
        sent = _family(CounterMetricFamily, "deliveries", "Changes of alerts that a receiver took.", "receiver")
        failures = _family(CounterMetricFamily, "delivery_failures", "Attempts that failed.", "receiver")
        delay = _family(GaugeMetricFamily, "delivery_delay_seconds", "The age of the oldest unsent alert.", "receiver")
        now_s = time.time()
        for name, sender in {sender.receiver.name: sender for sender in console.senders}.items():
            sent.add_metric([name], sender.sent)
            failures.add_metric([name], sender.failures)
            delay.add_metric([name], now_s - (sender.waiting_since_s or now_s))
        yield from (lag, unreadable, sent, failures, delay)


def _family(kind: type[Family], name: str, help_text: str, label: str) -> Family:
    return kind(f"bandwatch_console_{name}", help_text, labels=[label])
