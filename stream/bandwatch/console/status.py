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

#: A burst takes a moment to enter. Only a longer delay is worth a warning.
BEHIND_AFTER_S = 10


def unready(console: Console) -> list[str]:
    """Why the ledger is not level with the broker."""
    lanes = console.lanes.values()
    troubles = [console.ledger_trouble] if console.ledger_trouble else [lane.trouble for lane in lanes if lane.trouble]
    if not troubles and any(time.monotonic() > (lane.level_at_s or -BEHIND_AFTER_S) + BEHIND_AFTER_S for lane in lanes):
        return [f"catching up: {sum(lane.lag for lane in lanes):,} results are not yet in the ledger"]
    return troubles[:1]


def status(console: Console) -> dict[str, Any]:
    board, now_s = console.board, console.settings.clock()
    alerts = [seen.entry for seen in board.alerts.firing.values()]
    untaken = [alert for alert in alerts if board.alerts.acknowledgement(alert) is None]
    critical = [alert for alert in untaken if alert.severity == "critical"]
    return {
        "version": console.version,
        "now": format_instant(round(now_s, 3)),
        "clock_speed": console.settings.clock_speed,
        "zones": {name: str(market.zone) for name, market in MARKETS.items()},
        "newest_interval_end": None if board.newest_s is None else format_instant(board.newest_s),
        "stale": board.is_stale(now_s),
        "intake_troubles": unready(console),
        "delivery_troubles": [courier.trouble for courier in console.couriers if courier.trouble],
        "firing": len(alerts),
        "unacknowledged": len(untaken),
        "unacknowledged_critical": len(critical),
        "most_urgent": board.alerts.describe(min(critical, key=board.alerts.urgency))["alert"] if critical else None,
    }


class ConsoleMetrics(Collector):
    def __init__(self, console: Console) -> None:
        self._console = console

    def collect(self) -> Iterator[Metric]:
        console, now = self._console, status(self._console)
        lanes, couriers = console.lanes, {courier.receiver.name: courier for courier in console.couriers}
        at_risk_usd = total_at_risk_usd(console.board.lines(console.settings.clock()))
        gauges = (
            ("ready", "1 while the ledger is level with the broker.", not now["intake_troubles"]),
            ("stale", "1 while no resource has a recent interval.", now["stale"]),
            ("alerts_firing", "Alerts that are firing.", now["firing"]),
            ("alerts_unacknowledged", "Those that nobody has taken.", now["unacknowledged"]),
            ("gaps", "Unacknowledged losses of results to retention.", console.board.alerts.gaps()),
            ("at_risk_usd", "Estimated penalties of the current hour.", at_risk_usd),
        )
        for name, help_text, value in gauges:
            yield GaugeMetricFamily(f"bandwatch_console_{name}", help_text, float(value))
        now_s = time.time()
        families: tuple[tuple[Any, str, str, str, dict[str, float]], ...] = (
            (GaugeMetricFamily, "lag", "Results not yet in the ledger.", "lane", {k: v.lag for k, v in lanes.items()}),
            (
                CounterMetricFamily,
                "unreadable",
                "Messages on the output topics that are not results.",
                "lane",
                {name: lane.unreadable for name, lane in lanes.items()},
            ),
            (
                CounterMetricFamily,
                "deliveries",
                "Changes of alerts that a receiver took.",
                "receiver",
                {name: courier.sent for name, courier in couriers.items()},
            ),
            (
                CounterMetricFamily,
                "delivery_failures",
                "Attempts that failed.",
                "receiver",
                {name: courier.failures for name, courier in couriers.items()},
            ),
            (
                GaugeMetricFamily,
                "delivery_delay_seconds",
                "The age of the oldest alert that a receiver has yet to take.",
                "receiver",
                {name: now_s - (courier.waiting_since_s or now_s) for name, courier in couriers.items()},
            ),
        )
        for family, name, help_text, label, values in families:
            metric = family(f"bandwatch_console_{name}", help_text, labels=[label])
            for label_value, value in values.items():
                metric.add_metric([label_value], value)
            yield metric
