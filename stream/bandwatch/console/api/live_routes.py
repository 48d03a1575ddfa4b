"""Routes that are answered from the fleet view."""

import time
from collections import Counter
from typing import TypeVar

from bandwatch.console.api.requests import Acknowledge, AlertsQuery, FleetQuery, Request
from bandwatch.console.console import Console
from bandwatch.console.lines import CONDITIONS, TROUBLE, total_at_risk_usd
from bandwatch.console.responses import Acknowledged, Alerts, Fleet, Status
from bandwatch.console.searching import searched
from bandwatch.console.sorting import sorted_by
from bandwatch.console.status import status
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, own_row
from bandwatch.records.times import format_instant

T = TypeVar("T")


def filtered(items: list[T], query: Request, *names: str) -> list[T]:
    """Those that equal the query in each of the named fields that it gives."""
    for name in names:
        if (wanted := getattr(query, name)) is not None:
            items = [item for item in items if getattr(item, name) == wanted]
    return items


async def get_status(console: Console, _query: Request) -> Status:
    """Whether the data is current, and how many alerts are firing."""
    return status(console)


async def get_fleet(console: Console, query: FleetQuery) -> Fleet:
    """Each resource as it stands, worst first."""
    lines = console.fleet_view.lines(console.settings.clock())
    markets = {line.market for line in lines if line.market}
    lines = filtered(lines, query, "resource_id", "market", "participant")
    lines = searched(lines, query.search, lambda line: (line.resource_id, line.participant))
    counts = Counter(line.condition for line in lines)
    wanted = TROUBLE if query.condition == "trouble" else (query.condition,)
    matching = lines if query.condition is None else [line for line in lines if line.condition in wanted]
    if query.sort is not None:
        matching = sorted_by(matching, query.sort, lambda name: lambda line: line.sort_value(name))
    return {
        "resources": [line.fields() for line in matching[query.offset : query.offset + query.limit]],
        "matching": len(matching),
        "conditions": {condition: counts[condition] for condition in CONDITIONS},
        "at_risk_usd": total_at_risk_usd(lines),
        "unpriced": sum(line.risk.amount_usd is None and not line.stale for line in lines),
        "markets": sorted(markets),
    }


async def get_alerts(console: Console, query: AlertsQuery) -> Alerts:
    """The alerts that are firing, most urgent first."""
    open_alerts = console.fleet_view.alerts
    alerts = filtered(open_alerts.entries(), query, "resource_id", "severity")
    if query.acknowledged is not None:
        alerts = [alert for alert in alerts if (open_alerts.acknowledgement(alert) is not None) == query.acknowledged]
    alerts = searched(alerts, query.search, lambda alert: (alert.kind, alert.participant, alert.message))
    alerts.sort(key=open_alerts.urgency)
    return {
        "alerts": list(map(open_alerts.describe, alerts[query.offset : query.offset + query.limit])),
        "matching": len(alerts),
    }


async def acknowledge(console: Console, request: Acknowledge) -> Acknowledged:
    """Say who has taken some firing alerts. The first to acknowledge one stays on record."""
    open_alerts, rows, not_taken = console.fleet_view.alerts, [], {}
    for wanted in request.alerts:
        stored = open_alerts.firing.get(wanted.id)
        if stored is None or stored.entry.revision != wanted.revision:
            not_taken[wanted.id] = "it is not firing" if stored is None else "it has changed since it was seen"
        elif open_alerts.acknowledgement(stored.entry) is None:
            record = {"type": ACKNOWLEDGEMENT, "id": f"{ACKNOWLEDGEMENT}/{wanted.id}", "alert_id": wanted.id}
            record |= stored.entry.model_dump(include={"revision", "resource_id", "market", "kind", "severity"})
            record |= {"at": format_instant(console.settings.clock() // 1), "by": request.by, "note": request.note}
            rows.append(own_row(record, time.time()))
    if rows:
        await console.write(rows)
    return {"acknowledged": [seen.id for seen in request.alerts if seen.id not in not_taken], "not_taken": not_taken}
