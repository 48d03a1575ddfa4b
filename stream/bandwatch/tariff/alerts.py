"""How an alert is made.

Like every result an alert is a function of the facts, so one whose moment has passed is still there, resolved.
"""

from collections.abc import Sequence
from math import isnan, nan

import numpy as np

from bandwatch.records.alert_traits import action_of
from bandwatch.records.alerts import AlertKind, Severity
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import Finding, figure
from bandwatch.tariff.money import to_cents
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import Intervals


def severity_of(pack: RulePack, mw: float = nan, usd: float = nan, *, reserve: bool = False) -> Severity:
    """By what is at stake. NaN, which is not known, makes nothing critical."""
    least_mw = pack.critical_reserve_mw if reserve else pack.critical_mw
    return "critical" if figure(mw) >= least_mw or round(usd, 2) >= pack.critical_usd else "warning"


def alert(
    kind: AlertKind,
    severity: Severity,
    at_s: float,
    message: str,
    *,
    about: Sequence[str] = (),
    firing: bool = True,
    deployment_id: str | None = None,
    not_before_s: float | None = None,
    mw: float = nan,
    usd: float = nan,
    latest_s: float | None = None,
    current: bool = False,
    part_of: str | None = None,
) -> Finding:
    """`about` tells the alert from the resource's others of its kind.

    `latest_s` is the newest time that it is about, by default `at_s`. A `current` alert is about the present.
    """
    fields = {
        "kind": kind,
        "severity": severity,
        "state": "firing" if firing else "resolved",
        "at": format_instant(at_s),
        "deployment_id": deployment_id,
        "message": message,
        "latest_at": None if current else format_instant(latest_s or at_s),
        "at_stake_mw": figure(mw),
        "at_stake_usd": None if isnan(usd) else str(to_cents(usd)),
        "action": action_of(kind),
        "part_of": part_of,
    }
    return Finding("alert", (kind, *about), at_s, fields, not_before_s=not_before_s)


def hour_alert(
    kind: AlertKind, severity: Severity, hour_s: int, slot: int, message: str, firing: bool = True
) -> Finding:
    """An alert of which a resource has one an hour. It is dated at the end of the hour's interval number `slot`."""
    at_s = hour_s + (slot + 1) * INTERVAL_S
    return alert(kind, severity, at_s, message, about=[format_instant(hour_s)], firing=firing)


def shown(megawatts: float) -> str:
    """Three figures, and more only before the point.

    >>> [shown(mw) for mw in (2.16835, 0.0041234, 1234.5)]
    ['2.17', '0.00412', '1234']
    """
    return f"{megawatts:.0f}" if abs(megawatts) >= 100 else f"{round(megawatts, 6) + 0.0:.3g}"


def is_latest_reading(resource: ResourceFacts, hour_s: int, intervals: Intervals, row: int, slot: int) -> bool:
    """Whether no reading follows this one. Only the next hour counts, so a wrong timestamp resolves no alert."""
    return bool(np.isnan(intervals.reading_mw[row, slot + 1 :]).all()) and not resource.has_telemetry(hour_s + HOUR_S)
