"""The same-day adjustments of a calculated baseline. Each says how it changes the baseline, and accounts for itself."""

from collections.abc import Sequence
from math import inf, isnan
from typing import NamedTuple, TypedDict

from bandwatch.tariff.baselines.rule import BaselineRule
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
    # Of the additive adjustment.
    actual_mw: float
    usual_mw: float
    added_mw: float
    # Of the weather adjustment.
    baseline_days_f: float
    event_f: float
    change_mw: float


class Adjustment(NamedTuple):
    account: Account
    factor: float = 1
    added_mw: float = 0
    #: An input is missing that would change it.
    waiting: bool = False


def not_applied(reason: str, *, waiting: bool = False) -> Adjustment:
    return Adjustment({"applied": False, "reason": reason}, waiting=waiting)


def _compared(rule: BaselineRule) -> str:
    if rule.adjust_from == "notice":
        return f"the {rule.adjustment_minutes} minutes before the notice"
    hours = rule.adjustment_minutes // 60
    return f"the {'three' if hours == 3 else hours} hours before the event"


def _missing(rule: BaselineRule) -> Adjustment:
    which = "some" if rule.adjust_from == "notice" else "one"
    return not_applied(f"{which} of {_compared(rule)} is missing", waiting=True)


def symmetric(baseline_mwh: float, actual_mwh: float, rule: BaselineRule) -> Adjustment:
    """Scale by actual ÷ baseline energy before the event, within the rule's limit (MISO Attachment TT 3.i.b).

    Interpretation: there is no adjustment if any of that time is missing.
    """
    if isnan(actual_mwh + baseline_mwh):
        return _missing(rule)
    if figure(baseline_mwh) == 0:
        return not_applied(f"the baseline of {_compared(rule)} is zero")
    ratio, limit = actual_mwh / baseline_mwh, inf if rule.adjustment_limit is None else rule.adjustment_limit
    factor = min(max(ratio, 1 if rule.upward_only else 1 - limit), 1 + limit)
    account: Account = {
        "applied": True,
        "actual_mwh": figure(actual_mwh),
        "baseline_mwh": figure(baseline_mwh),
        "ratio": figure(ratio),
        "factor": figure(factor),
        "limited": figure(factor) != figure(ratio),
    }
    return Adjustment(account, factor)


def additive(baseline_mwh: float, actual_mwh: float, rule: BaselineRule) -> Adjustment:
    """Add the mean of load less baseline before the event, within the rule's limit.

    Interpretation: there is no adjustment if any of that time is missing.
    """
    if isnan(actual_mwh + baseline_mwh):
        return _missing(rule)
    usual_mw, actual_mw = (mwh * 60 / rule.adjustment_minutes for mwh in (baseline_mwh, actual_mwh))
    limit_mw = inf if rule.adjustment_limit is None else rule.adjustment_limit * abs(usual_mw)
    added_mw = min(max(actual_mw - usual_mw, 0 if rule.upward_only else -limit_mw), limit_mw)
    account: Account = {
        "applied": True,
        "actual_mw": figure(actual_mw),
        "usual_mw": figure(usual_mw),
        "added_mw": figure(added_mw),
        "limited": figure(added_mw) != figure(actual_mw - usual_mw),
    }
    return Adjustment(account, added_mw=added_mw)


def weather_change_kw(set_points: Sequence[tuple[float, float]], from_f: float, to_f: float) -> float:
    """The change in load between two temperatures. Each factor holds up to its set point, and above the last the
    factor is zero.

    >>> weather_change_kw([(70, 10), (85, 40)], 80, 90)
    200.0
    """
    change_kw, floor_f = 0.0, -inf
    for ceiling_f, kw_per_degree in set_points:
        change_kw += kw_per_degree * (min(max(to_f, floor_f), ceiling_f) - min(max(from_f, floor_f), ceiling_f))
        floor_f = ceiling_f
    return change_kw


def weather(usual_f: float, event_f: float, set_points: Sequence[tuple[float, float]]) -> Adjustment:
    """Add the change in load from the baseline days' mean temperature to the event hour's (TT 3.i.b).

    Interpretation: there is no adjustment if either temperature is missing.
    """
    if isnan(usual_f) or isnan(event_f):
        whose = "event hour" if isnan(event_f) else "baseline days"
        return not_applied(f"there is no temperature for the {whose}", waiting=True)
    change_mw = weather_change_kw(set_points, usual_f, event_f) / 1000
    account: Account = {
        "applied": True,
        "baseline_days_f": figure(usual_f),
        "event_f": figure(event_f),
        "change_mw": figure(change_mw),
        "limited": bool(max(usual_f, event_f) > set_points[-1][0]),
    }
    return Adjustment(account, added_mw=change_mw)
