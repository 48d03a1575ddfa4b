"""The two same-day adjustments of a Calculated Baseline (Attachment TT 3.i.b).

Each takes one hour's unadjusted value, and gives the adjusted value with an account of itself.
"""

from collections.abc import Sequence
from math import inf, isnan
from typing import NamedTuple, TypedDict

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.tariff.findings import figure


class Account(TypedDict, total=False):
    """The `adjustment` of a `baseline_explanation`. Its keys are hashed in the order in which they are set."""

    applied: bool
    reason: str
    limited: bool
    # Of the symmetric adjustment.
    actual_mwh: float
    baseline_mwh: float
    ratio: float
    factor: float
    # Of the weather adjustment.
    baseline_days_f: float
    event_f: float
    change_mw: float


class Adjusted(NamedTuple):
    baseline_mw: float
    account: Account
    #: An input is missing that would change it.
    waiting: bool = False


def not_applied(baseline_mw: float, reason: str, *, waiting: bool = False) -> Adjusted:
    return Adjusted(baseline_mw, {"applied": False, "reason": reason}, waiting)


def symmetric(unadjusted_mw: float, baseline_mwh: float, actual_mwh: float, pack: MisoPack) -> Adjusted:
    """3.i.b: scale by actual ÷ baseline demand over the three hours that begin four before the event, within ±20%.

    Interpretation: there is no adjustment if one of those hours is missing.
    """
    compared = f"the {'three' if pack.symmetric_hours == 3 else pack.symmetric_hours} hours before the event"
    if isnan(actual_mwh + baseline_mwh):
        return not_applied(unadjusted_mw, f"one of {compared} is missing", waiting=True)
    if figure(baseline_mwh) == 0:
        return not_applied(unadjusted_mw, f"the baseline of {compared} is zero")
    ratio = actual_mwh / baseline_mwh
    factor = min(max(ratio, 1 - pack.adjustment_limit), 1 + pack.adjustment_limit)
    account: Account = {
        "applied": True,
        "actual_mwh": figure(actual_mwh),
        "baseline_mwh": figure(baseline_mwh),
        "ratio": figure(ratio),
        "factor": figure(factor),
        "limited": figure(factor) != figure(ratio),
    }
    return Adjusted(unadjusted_mw * factor, account)


def weather_change_kw(set_points: Sequence[tuple[float, float]], from_f: float, to_f: float) -> float:
    """3.i.b: the change in load between two temperatures. Each factor holds up to its set point, and above the last the
    factor is zero.

    >>> weather_change_kw([(70, 10), (85, 40)], 80, 90)
    200.0
    """
    change_kw, floor_f = 0.0, -inf
    for ceiling_f, kw_per_degree in set_points:
        change_kw += kw_per_degree * (min(max(to_f, floor_f), ceiling_f) - min(max(from_f, floor_f), ceiling_f))
        floor_f = ceiling_f
    return change_kw


def weather(baseline_mw: float, usual_f: float, event_f: float, set_points: Sequence[tuple[float, float]]) -> Adjusted:
    """3.i.b: add the change in load from the baseline days' mean temperature to the event hour's.

    Interpretation: there is no adjustment if either temperature is missing.
    """
    if isnan(usual_f) or isnan(event_f):
        whose = "event hour" if isnan(event_f) else "baseline days"
        return not_applied(baseline_mw, f"there is no temperature for the {whose}", waiting=True)
    change_mw = weather_change_kw(set_points, usual_f, event_f) / 1000
    account: Account = {
        "applied": True,
        "baseline_days_f": figure(usual_f),
        "event_f": figure(event_f),
        "change_mw": figure(change_mw),
        "limited": bool(max(usual_f, event_f) > set_points[-1][0]),
    }
    return Adjusted(baseline_mw + change_mw, account)
