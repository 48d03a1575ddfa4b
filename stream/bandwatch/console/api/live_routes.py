"""Routes that are answered from the fleet_view."""

import time
from collections import Counter
from typing import Any

from bandwatch.console.api.models import Acknowledge, AlertsQuery, FleetQuery, Ranked, Request
from bandwatch.console.console import Console
from bandwatch.console.lines import CONDITIONS, TROUBLE, total_at_risk_usd
from bandwatch.console.status import status
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, own_row
from bandwatch.records.times import format_instant


def _page(items: list[Any], query: Ranked) -> list[Any]:
    return items[query.offset : query.offset + query.limit]


async def get_status(console: Console, _query: Request) -> dict[str, Any]:
    """Whether the data is current, and how many alerts are firing."""
    return status(console)


async def get_fleet(console: Console, query: FleetQuery) -> dict[str, Any]:
    """Each resource as it stands, worst first."""
    lines = console.fleet_view.lines(console.settings.clock())
    markets = {line.market for line in lines if line.market}
    for name in ("resource_id", "market", "participant"):
        if (wanted := getattr(query, name)) is not None:
            lines = [line for line in lines if getattr(line, name) == wanted]
    for word in query.search.casefold().split():
        lines = [line for line in lines if word in f"{line.resource_id}\n{line.participant or ''}".casefold()]
    counts = Counter(line.condition for line in lines)
    summary = {
        "conditions": {condition: counts[condition] for condition in CONDITIONS},
        "at_risk_usd": total_at_risk_usd(lines),
        "unpriced": sum(line.risk.amount_usd is None and not line.stale for line in lines),
        "markets": sorted(markets),
    }
    if query.condition is not None:
        shown = TROUBLE if query.condition == "trouble" else (query.condition,)
        lines = [line for line in lines if line.condition in shown]
    return {"resources": [line.fields() for line in _page(lines, query)], "matching": len(lines)} | summary


async def get_alerts(console: Console, query: AlertsQuery) -> dict[str, Any]:
    """The alerts that are firing, most urgent first."""
    open_alerts = console.fleet_view.alerts
    alerts = [seen.entry for seen in open_alerts.firing.values()]
    for name in ("resource_id", "severity"):
        if (wanted := getattr(query, name)) is not None:
            alerts = [alert for alert in alerts if getattr(alert, name) == wanted]
    if query.acknowledged is not None:
        alerts = [alert for alert in alerts if (open_alerts.acknowledgement(alert) is not None) == query.acknowledged]
    for word in query.search.casefold().split():
        alerts = [alert for alert in alerts if word in f"{alert.kind} {alert.participant} {alert.message}".casefold()]
    alerts.sort(key=open_alerts.urgency)
    return {"alerts": list(map(open_alerts.describe, _page(alerts, query))), "matching": len(alerts)}


async def acknowledge(console: Console, request: Acknowledge) -> dict[str, Any]:
    """Say who has taken some firing alerts. The first to acknowledge one stays on record."""
    open_alerts, rows, not_taken = console.fleet_view.alerts, [], {}
    for wanted in request.alerts:
        seen = open_alerts.firing.get(wanted.id)
        if seen is None or seen.entry.revision != wanted.revision:
            not_taken[wanted.id] = "it is not firing" if seen is None else "it has changed since it was seen"
        elif open_alerts.acknowledgement(seen.entry) is None:
            record = {"type": ACKNOWLEDGEMENT, "id": f"{ACKNOWLEDGEMENT}/{wanted.id}", "alert_id": wanted.id}
            record |= seen.entry.model_dump(include={"revision", "resource_id", "market", "kind", "severity"})
            record |= {"at": format_instant(console.settings.clock() // 1), "by": request.by, "note": request.note}
            rows.append(own_row(record, time.time()))
    if rows:
        await console.write(rows)
    return {"acknowledged": [seen.id for seen in request.alerts if seen.id not in not_taken], "not_taken": not_taken}
