"""How an alert is made, and the `under_delivery` alert, which every market has.

Like every result an alert is a function of the facts, so one whose moment has passed is still there, resolved.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bandwatch.records.alerts import AlertKind, Severity
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from bandwatch.tariff.facts import Block, Mask, ResourceFacts, any_in_row, is_present, rounded, rows_where
from bandwatch.tariff.findings import Finding, RowFinding
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import Intervals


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
) -> Finding:
    """`about` tells the alert from the resource's others of its kind."""
    fields = {
        "kind": kind,
        "severity": severity,
        "state": "firing" if firing else "resolved",
        "at": format_instant(at_s),
        "deployment_id": deployment_id,
        "message": message,
    }
    return Finding("alert", (kind, *about), at_s, fields, not_before_s=not_before_s)


def hour_alert(
    kind: AlertKind, severity: Severity, hour_s: int, slot: int, message: str, firing: bool = True
) -> Finding:
    """An alert of which a resource has one an hour. It is dated at the end of the hour's interval number `slot`."""
    at_s = hour_s + (slot + 1) * INTERVAL_S
    return alert(kind, severity, at_s, message, about=[format_instant(hour_s)], firing=firing)


def under_target(intervals: Intervals, pack: RulePack) -> Mask:
    """The intervals whose output is under the pack's fraction of a target above 0. The rule is ours, not a tariff's."""
    low = rounded(intervals.output_mw) < rounded(pack.under_delivery_fraction * intervals.target_mw)
    return low & (intervals.target_mw > 0) & ~intervals.excused & is_present(intervals.reading_mw)


def _shown(megawatts: float) -> str:
    """Three figures, and more only before the point.

    >>> [_shown(mw) for mw in (2.16835, 0.0041234, 1234.5)]
    ['2.17', '0.00412', '1234']
    """
    return f"{megawatts:.0f}" if abs(megawatts) >= 100 else f"{round(megawatts, 6) + 0.0:.3g}"


def is_latest_reading(resource: ResourceFacts, hour_s: int, intervals: Intervals, row: int, slot: int) -> bool:
    """Whether no reading follows this one. Only the next hour counts, so a wrong timestamp resolves no alert."""
    return bool(np.isnan(intervals.reading_mw[row, slot + 1 :]).all()) and not resource.has_telemetry(hour_s + HOUR_S)


def under_delivery(
    block: Block, intervals: Intervals, under: Mask, under_before: Mask, pack: RulePack
) -> Iterator[RowFinding]:
    """An alert for each hour in which an interval and the one before it are both `under` their targets.

    `under_before` is, by row, whether the previous hour's last interval was.
    """
    second_in_run = under & np.hstack([under_before[:, None], under[:, :-1]])
    for row in rows_where(any_in_row(second_in_run)):
        resource, hour_s, slots = block.resources[row], block.hour_s(row), rows_where(second_in_run[row])
        delivered_mw, target_mw = (_shown(mw[row, slots[0]]) for mw in (intervals.output_mw, intervals.target_mw))
        message = (
            f"{resource.resource_id} delivered {delivered_mw} of {target_mw} MW, "
            f"under {pack.under_delivery_fraction:.0%} of its target for two consecutive intervals"
        )
        firing = is_latest_reading(resource, hour_s, intervals, row, slots[-1])
        yield row, hour_alert("under_delivery", "warning", hour_s, slots[0], message, firing)
