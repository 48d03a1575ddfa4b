"""Alerts that the console raises itself. They are in the ledger, and on no topic."""

import time

from bandwatch.console.alerts import OpenAlerts
from bandwatch.engine.emit.headers import NO_RULES
from bandwatch.ledger.entries import Row, own_row
from bandwatch.records.alerts import AlertKind
from bandwatch.tariff.findings import Finding


def own_alert_id(kind: AlertKind, *about: str) -> str:
    return "/".join(["alert", "@console", kind, *about])


def own_alert_row(
    open_alerts: OpenAlerts, found: Finding, link: str, participant: str | None = None, market: str | None = None
) -> Row:
    """`found` comes from `tariff.alerts.alert`. If two consoles both write it, receivers are still told once."""
    result_id, now_s = own_alert_id(found.fields["kind"], *found.id_parts[1:]), time.time()
    held = open_alerts.firing.get(result_id)
    revision = max(int(now_s * 1000), held.entry.revision + 1 if held else 0)
    head = {"type": "alert", "id": result_id, "revision": revision, "resource_id": participant or "bandwatch"}
    head |= {
        "participant": participant,
        "market": market,
        "rules": NO_RULES,
        "flags": ["console"],
        "status": "complete",
    }
    return own_row(head | found.fields | {"link": link}, now_s)
