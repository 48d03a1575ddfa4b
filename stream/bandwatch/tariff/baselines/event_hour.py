"""The baseline of an hour in an event: its days, its adjustment, and the explanation of both."""

from collections.abc import Sequence
from math import fsum, inf, isfinite, isnan
from typing import NamedTuple

from bandwatch.records.times import HOUR_S, INTERVALS_PER_HOUR, floor_hour
from bandwatch.tariff.baselines import adjustments
from bandwatch.tariff.baselines.adjustments import Adjustment, not_applied
from bandwatch.tariff.baselines.before_event import EnergyBeforeEvents, compared, usual_mwh
from bandwatch.tariff.baselines.method import ClockHour, Method, clock_hour
from bandwatch.tariff.baselines.profile import Profile, profile
from bandwatch.tariff.calendars import local
from bandwatch.tariff.events import LONGEST_EVENT_S
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import Finding, figure, hourly

_NONE_CHOSEN = not_applied("none was chosen")


class EventHour(NamedTuple):
    usual: Profile
    adjustment: Adjustment
    #: Adjusted, for each of the hour's intervals.
    baseline_mw: list[float]


def event_hour(
    resource: ResourceFacts,
    hour_s: int,
    began_s: float,
    method: Method,
    before: EnergyBeforeEvents,
    temperature_f: float,
) -> EventHour:
    """An hour of the event that began at `began_s`, which is ∞ if none has."""
    clock = clock_hour(hour_s, method.market.zone)
    usual = _profile(resource, clock, began_s, method)
    if isnan(usual.demand_mw[clock.hour]):
        adjustment = not_applied("there is no baseline")
    else:
        adjustment = _adjustment(resource, usual, clock.hour, began_s, method, before, temperature_f)
    _, factor, added_mw, _ = adjustment
    if usual.intervals_mw is None:
        baseline_mw = [usual.demand_mw[clock.hour] * factor + added_mw] * INTERVALS_PER_HOUR
    else:
        baseline_mw = (usual.intervals_mw[clock.hour] * factor + added_mw).tolist()
    if method.rule.floor_at_zero:
        baseline_mw = [0.0 if mw < 0 else mw for mw in baseline_mw]
    return EventHour(usual, adjustment, baseline_mw)


def _profile(resource: ResourceFacts, day: ClockHour, began_s: float, method: Method) -> Profile:
    """Days are ranked by the hours of the clock in which the event runs on that day, as far as it is instructed."""
    if not method.by_event_hours or not isfinite(began_s):
        return profile(resource, day, method)
    market, hours, hour_s = method.market, [], max(floor_hour(began_s), day.day_s)
    while (clock := clock_hour(hour_s, market.zone)).day_s == day.day_s and any(
        part.began_s == began_s for part in market.event_parts(resource, hour_s)
    ):
        hours.append(clock.hour)
        hour_s += HOUR_S
    return profile(resource, day, method, tuple(hours))


def _adjustment(
    resource: ResourceFacts,
    usual: Profile,
    hour: int,
    began_s: float,
    method: Method,
    before: EnergyBeforeEvents,
    temperature_f: float,
) -> Adjustment:
    """The weather adjustment is the hour's own. The others go by the event's start, so they last past midnight."""
    kind, rule, market = method.adjustment, method.rule, method.market
    if kind == "none":
        return _NONE_CHOSEN
    if began_s == inf:
        return not_applied("no event has begun")
    if began_s == -inf:
        return not_applied(f"the event has run for over {LONGEST_EVENT_S // HOUR_S} hours")

    by_first_event = kind != "weather" and rule.adjust_from == "first_event_hour"
    first_s = (market.first_event_s(resource, floor_hour(began_s)) or began_s) if by_first_event else began_s
    if clock_hour(first_s, market.zone).hour < rule.earliest_adjusted_hour:
        which, zone = "the day's first event" if by_first_event else "the event", local(first_s, market.zone).tzname()
        return not_applied(f"{which} began before {rule.earliest_adjusted_hour:02}:00 {zone}")
    if kind == "weather":
        found = adjustments.weather(usual.temperature_f[hour], temperature_f, method.set_points)
        return found._replace(waiting=found.waiting or bool(usual.lacks_temperature[hour]))

    starts_s = compared(resource, first_s, method)
    if starts_s is None:
        return not_applied("other events have run since more than a day before")
    baseline_mwh = usual_mwh(starts_s, market.zone, lambda day: _profile(resource, day, began_s, method))
    adjust = adjustments.symmetric if kind == "symmetric" else adjustments.additive
    return adjust(baseline_mwh, before.mwh(resource, starts_s), rule)


def explanation(hour_s: int, found: EventHour, slots: Sequence[int], method: Method) -> Finding:
    """The `baseline_explanation`: the days used, those left out and why, and the adjustment.

    Where each interval has a baseline of its own, the two baselines are means over the event's `slots`.
    """
    usual, hour = found.usual, clock_hour(hour_s, method.market.zone).hour
    unadjusted_mw, baseline_mw = usual.demand_mw[hour], found.baseline_mw[0]
    if usual.intervals_mw is not None:
        unadjusted_mw = usual.intervals_mw[hour, slots].mean()
        baseline_mw = fsum(found.baseline_mw[slot] for slot in slots) / len(slots)
    fields = {
        "method": method.name,
        "days_used": usual.days_used,
        "days_mw": usual.days_mw[hour].tolist(),
        "days_left_out": usual.days_left_out,
        "unadjusted_mw": figure(unadjusted_mw),
        "baseline_mw": figure(baseline_mw),
        "adjustment": {"kind": method.adjustment, **found.adjustment.account},
    }
    flags = ["event_days_used"] * usual.uses_event_days
    return hourly("baseline_explanation", hour_s, fields, flags, found.adjustment.waiting or not usual.days_used)
