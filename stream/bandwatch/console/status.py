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

#: A burst takes a moment to write. Only a longer delay is worth a warning.
BEHIND_AFTER_S = 10

Family = TypeVar("Family", CounterMetricFamily, GaugeMetricFamily)


def unready(console: Console) -> list[str]:
    """Why the ledger has not caught up with the broker."""
    readers = console.readers.values()
    troubles = (
        [console.ledger_trouble] if console.ledger_trouble else [reader.trouble for reader in readers if reader.trouble]
    )
    if not troubles and any(
        time.monotonic() > (reader.caught_up_at_s or -BEHIND_AFTER_S) + BEHIND_AFTER_S for reader in readers
    ):
        return [f"catching up: {sum(reader.lag for reader in readers):,} results are not yet in the ledger"]
    return troubles[:1]


def status(console: Console) -> Status:
    view, now_s = console.fleet_view, console.settings.clock()
    alerts = view.alerts.entries()
    unacknowledged = [alert for alert in alerts if view.alerts.acknowledgement(alert) is None]
    critical = [alert for alert in unacknowledged if alert.severity == "critical"]
    return {
        "version": console.version,
        "now": format_instant(round(now_s, 3)),
        "clock_speed": console.settings.clock_speed,
        "zones": {name: str(market.zone) for name, market in MARKETS.items()},
        "newest_interval_end": None if view.newest_s is None else format_instant(view.newest_s),
        "stale": view.is_stale(now_s),
        "intake_troubles": unready(console),
        "delivery_troubles": [sender.trouble for sender in console.senders if sender.trouble],
        "firing": len(alerts),
        "unacknowledged": len(unacknowledged),
        "unacknowledged_critical": len(critical),
        "most_urgent": view.alerts.describe(min(critical, key=view.alerts.urgency))["alert"] if critical else None,
    }


class ConsoleMetrics(Collector):
    def __init__(self, console: Console) -> None:
        self._console = console

    def collect(self) -> Iterator[Metric]:
        console, now = self._console, status(self._console)
        at_risk_usd = total_at_risk_usd(console.fleet_view.lines(console.settings.clock()))
        gauges = (
            ("ready", "1 while the ledger has caught up with the broker.", not now["intake_troubles"]),
            ("stale", "1 while no resource has a recent interval.", now["stale"]),
            ("alerts_firing", "Alerts that are firing.", now["firing"]),
            ("alerts_unacknowledged", "Those that nobody has acknowledged.", now["unacknowledged"]),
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
