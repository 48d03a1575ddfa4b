"""Whether what the console shows can be believed, for the page, the probe and Prometheus."""

import time
from collections.abc import Iterator
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bandwatch.console.console import Console
from bandwatch.console.lines import total_at_risk_usd
from bandwatch.markets import MARKETS
from bandwatch.records.times import format_instant

#: A burst takes a moment to write. Only a longer delay is worth a warning.
BEHIND_AFTER_S = 10


def unready(console: Console) -> list[str]:
    """Why the ledger is not level with the broker."""
    readers = console.readers.values()
    troubles = (
        [console.ledger_trouble] if console.ledger_trouble else [reader.trouble for reader in readers if reader.trouble]
    )
    if not troubles and any(
        time.monotonic() > (reader.caught_up_at_s or -BEHIND_AFTER_S) + BEHIND_AFTER_S for reader in readers
    ):
        return [f"catching up: {sum(reader.lag for reader in readers):,} results are not yet in the ledger"]
    return troubles[:1]


def status(console: Console) -> dict[str, Any]:
    fleet_view, now_s = console.fleet_view, console.settings.clock()
    alerts = [stored.entry for stored in fleet_view.alerts.firing.values()]
    unacknowledged = [alert for alert in alerts if fleet_view.alerts.acknowledgement(alert) is None]
    critical = [alert for alert in unacknowledged if alert.severity == "critical"]
    return {
        "version": console.version,
        "now": format_instant(round(now_s, 3)),
        "clock_speed": console.settings.clock_speed,
        "zones": {name: str(market.zone) for name, market in MARKETS.items()},
        "newest_interval_end": None if fleet_view.newest_s is None else format_instant(fleet_view.newest_s),
        "stale": fleet_view.is_stale(now_s),
        "intake_troubles": unready(console),
        "delivery_troubles": [sender.trouble for sender in console.senders if sender.trouble],
        "firing": len(alerts),
        "unacknowledged": len(unacknowledged),
        "unacknowledged_critical": len(critical),
        "most_urgent": fleet_view.alerts.describe(min(critical, key=fleet_view.alerts.urgency))["alert"]
        if critical
        else None,
    }


class ConsoleMetrics(Collector):
    def __init__(self, console: Console) -> None:
        self._console = console

    def collect(self) -> Iterator[Metric]:
        console, now = self._console, status(self._console)
        readers, senders = console.readers, {sender.receiver.name: sender for sender in console.senders}
        at_risk_usd = total_at_risk_usd(console.fleet_view.lines(console.settings.clock()))
        gauges = (
            ("ready", "1 while the ledger is level with the broker.", not now["intake_troubles"]),
            ("stale", "1 while no resource has a recent interval.", now["stale"]),
            ("alerts_firing", "Alerts that are firing.", now["firing"]),
            ("alerts_unacknowledged", "Those that nobody has taken.", now["unacknowledged"]),
            ("gaps", "Unacknowledged losses of results to retention.", console.fleet_view.alerts.gaps()),
            ("at_risk_usd", "Estimated penalties of the current hour.", at_risk_usd),
        )
        for name, help_text, value in gauges:
            yield GaugeMetricFamily(f"bandwatch_console_{name}", help_text, float(value))
        now_s = time.time()
        families: tuple[tuple[Any, str, str, str, dict[str, float]], ...] = (
            (
                GaugeMetricFamily,
                "lag",
                "Results not yet in the ledger.",
                "lane",
                {k: v.lag for k, v in readers.items()},
            ),
            (
                CounterMetricFamily,
                "unreadable",
                "Messages on the output topics that are not results.",
                "lane",
                {name: reader.unreadable for name, reader in readers.items()},
            ),
            (
                CounterMetricFamily,
                "deliveries",
                "Changes of alerts that a receiver took.",
                "receiver",
                {name: sender.sent for name, sender in senders.items()},
            ),
            (
                CounterMetricFamily,
                "delivery_failures",
                "Attempts that failed.",
                "receiver",
                {name: sender.failures for name, sender in senders.items()},
            ),
            (
                GaugeMetricFamily,
                "delivery_delay_seconds",
                "The age of the oldest alert that a receiver has yet to take.",
                "receiver",
                {name: now_s - (sender.waiting_since_s or now_s) for name, sender in senders.items()},
            ),
        )
        for family, name, help_text, label, values in families:
            metric = family(f"bandwatch_console_{name}", help_text, labels=[label])
            for label_value, value in values.items():
                metric.add_metric([label_value], value)
            yield metric
