"""The two same-day adjustments of a Calculated Baseline (Attachment TT 3.i.b).

Each takes one hour's unadjusted value, and gives the adjusted value with an account of itself.
"""

from collections.abc import Sequence
from math import inf, isnan
from typing import Any, NamedTuple

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.tariff.facts import Floats
from bandwatch.tariff.findings import figure


class Adjusted(NamedTuple):
    baseline_mw: float
    account: dict[str, Any]
    #: An input is missing that would change it.
    waiting: bool = False


def not_applied(baseline_mw: float, reason: str, *, waiting: bool = False) -> Adjusted:
    return Adjusted(baseline_mw, {"applied": False, "reason": reason}, waiting)


def symmetric(unadjusted_mw: float, profile_mw: Floats, actual_mw: Floats, first_hour: int, pack: MisoPack) -> Adjusted:
    """Scale by actual over baseline demand in the three hours from four before the day's first event."""
    window = slice(first_hour - 4, first_hour - 1)
    actual_mwh, baseline_mwh = float(actual_mw[window].sum()), float(profile_mw[window].sum())
    if isnan(actual_mwh + baseline_mwh):
        return not_applied(unadjusted_mw, "one of the three hours before the event is missing", waiting=True)
    if figure(baseline_mwh) == 0:
        return not_applied(unadjusted_mw, "the baseline of the three hours before the event is zero")
    ratio = actual_mwh / baseline_mwh
    factor = min(max(ratio, 1 - pack.adjustment_limit), 1 + pack.adjustment_limit)
    account = {
        "applied": True,
        "actual_mwh": figure(actual_mwh),
        "baseline_mwh": figure(baseline_mwh),
        "ratio": figure(ratio),
        "factor": figure(factor),
        "limited": figure(factor) != figure(ratio),
    }
    return Adjusted(unadjusted_mw * factor, account)


def weather_change_kw(set_points: Sequence[tuple[float, float]], from_f: float, to_f: float) -> float:
    """The integral of the factor. Each holds up to its set point, and above the last it is zero.

    >>> weather_change_kw([(70, 10), (85, 40)], 80, 90)
    200.0
    """
    change_kw, floor_f = 0.0, -inf
    for ceiling_f, kw_per_degree in set_points:
        change_kw += kw_per_degree * (min(max(to_f, floor_f), ceiling_f) - min(max(from_f, floor_f), ceiling_f))
        floor_f = ceiling_f
    return change_kw


def weather(baseline_mw: float, usual_f: float, event_f: float, set_points: Sequence[tuple[float, float]]) -> Adjusted:
    """Add what the difference from the baseline days' mean temperature does to the load."""
    if isnan(usual_f) or isnan(event_f):
        whose = "event hour" if isnan(event_f) else "baseline days"
        return not_applied(baseline_mw, f"there is no temperature for the {whose}", waiting=True)
    change_mw = weather_change_kw(set_points, usual_f, event_f) / 1000
    account = {
        "applied": True,
        "baseline_days_f": figure(usual_f),
        "event_f": figure(event_f),
        "change_mw": figure(change_mw),
        "limited": bool(max(usual_f, event_f) > set_points[-1][0]),
    }
    return Adjusted(baseline_mw + change_mw, account)
