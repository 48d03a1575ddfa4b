"""Alerts about what has not arrived: a registration, telemetry, or an event's meter data."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from bandwatch.engine import rows
from bandwatch.engine.fleet import Fleet
from bandwatch.engine.site import Site
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from bandwatch.rules.findings import Finding, alert
from bandwatch.rules.markets import MARKETS

#: An alert for meter data that never came ends this long after its deadline.
OVERDUE_SHOWN_S = 7 * DAY_S


def unregistered(site: Site) -> Iterator[Finding]:
    """History from before its first registration is no fault, so only its newest data counts."""
    times_s = [*site.hour_index[-1:], *(deployment.start.timestamp() for deployment in site.deployments[-1:])]
    if times_s and not site.members and site.registered_at(max(times_s)) is None:
        message = f"{site.resource_id} has data but no resource record, so it is not being judged"
        yield alert("unregistered_resource", "warning", max(times_s), message)


def _next_reading_due_s(site: Site, now_s: float) -> float | None:
    """When the reading after its newest should have come. One from the future is not believed."""
    telemetry = rows.SERIES["telemetry"]
    for hour_s in reversed(site.hours_between(0, now_s + INTERVAL_S)):
        row = site.row(hour_s)
        if rows.has_any(row, rows.TELEMETRY_BITS):
            cells = rows.unpack([row])[0]
            spans = np.fmax(cells[telemetry.cells("span")], 1)
            due = (np.arange(spans.size) + 2 * spans)[~np.isnan(cells[telemetry.cells("mw")])]
            if due.size:
                return hour_s + float(due.max()) * INTERVAL_S
    return None


def may_be_stale(site: Site, now_s: float, stale_after_s: int) -> bool:
    """A quick look, which is wrong only by saying yes."""
    recent_s = int(now_s - stale_after_s - INTERVAL_S) // INTERVAL_S * INTERVAL_S
    hour_s = recent_s // HOUR_S * HOUR_S
    since_then = rows.READING_BITS >> (slot := recent_s % HOUR_S // INTERVAL_S) << slot
    return not rows.has_any(site.row(hour_s), since_then) and not rows.has_any(
        site.row(hour_s + HOUR_S), rows.READING_BITS
    )


def stale(site: Site, now_s: float, stale_after_s: int) -> Iterator[Finding]:
    registration = site.registered_at(now_s)
    if registration is None or registration.retired or registration.baseline.method == "direct_load_control":
        return
    if not may_be_stale(site, now_s, stale_after_s):
        return
    if any(out.reason == "outage" and out.start.timestamp() <= now_s < out.end.timestamp() for out in site.exemptions):
        return
    due_s = _next_reading_due_s(site, now_s)
    what = "no telemetry yet" if due_s is None else f"no telemetry since one was due at {format_instant(due_s)}"
    due_s = due_s or site.papers.first_seen_s or now_s
    if now_s >= due_s + stale_after_s:
        yield alert("telemetry_stale", "warning", due_s + stale_after_s, f"{site.resource_id} has sent {what}")


def debts(fleet: Fleet, site: Site) -> list[tuple[float, bool]]:
    """When each event that lacks meter data was, and whether it was a reserve deployment."""
    unmeasured_s = [
        start_s
        for name in (site.markets if site.deployments else ())
        for start_s in MARKETS[name].unmeasured_deployments_s(site, partial(fleet.settings.rulebook.at, name))
    ]
    return [*((hour_s, False) for hour_s in site.owed_hours), *((start_s, True) for start_s in unmeasured_s)]


class _Due(NamedTuple):
    event_day: date
    service: str
    last_day: date
    warn_s: float
    late_s: float


def _due(fleet: Fleet, site: Site, debt: tuple[float, bool]) -> _Due | None:
    time_s, reserve = debt
    # Meter data is owed by each member of a group, and not by the group.
    registration = site.registered_at(time_s, exact=reserve)
    if registration is None or registration.retired:
        return None
    market = MARKETS[registration.program.name]
    deadline = market.data_deadline(registration, fleet.settings.rulebook.at(market.name, time_s), reserve=reserve)
    if deadline is None:
        return None
    day = datetime.fromtimestamp(time_s, market.zone).date()
    warn_s, late_s = (
        datetime.combine(day + timedelta(days=days), time(), market.zone).timestamp()
        for days in (deadline.warn_days, deadline.due_days + 1)
    )
    return _Due(day, deadline.service, day + timedelta(days=deadline.due_days), warn_s, late_s)


def has_deadline(fleet: Fleet, site: Site, debt: tuple[float, bool], now_s: float) -> bool:
    due = _due(fleet, site, debt)
    return due is not None and now_s < due.late_s + OVERDUE_SHOWN_S


def data_due(fleet: Fleet, site: Site, owed: list[tuple[float, bool]], now_s: float) -> Iterator[Finding]:
    """One alert for each event day and service, from its warning day on."""
    dues = {due for debt in owed if debt[0] < now_s - HOUR_S and (due := _due(fleet, site, debt))}
    for due in sorted(dues):
        if due.warn_s <= now_s < due.late_s + OVERDUE_SHOWN_S:
            late = now_s >= due.late_s
            message = (
                f"{site.resource_id} lacks meter data for its {due.service} event of {due.event_day}, "
                f"which {'was' if late else 'is'} due by {due.last_day}"
            )
            about = [str(due.event_day), due.service.replace(" ", "_")]
            yield alert("meter_data_due", "critical" if late else "warning", due.warn_s, message, about=about)


def worth_a_look(fleet: Fleet, now_s: float, *, deadlines_too: bool) -> Iterator[Site]:
    """The sites in which the passing of time alone may have raised or ended an alert."""
    stale_after_s = fleet.settings.stale_after_s
    for site in fleet.sites.values():
        if site.owner is not site:
            continue
        has_debts = site.papers.debts or site in fleet.deployed or min(site.owed_hours, default=now_s) < now_s - HOUR_S
        is_stale = f"alert/{site.name}/telemetry_stale" in site.papers.sent if site.papers.sent else False
        if (deadlines_too and (has_debts or site.papers.sent)) or (
            stale_after_s is not None and site.registrations and may_be_stale(site, now_s, stale_after_s) != is_stale
        ):
            yield site
