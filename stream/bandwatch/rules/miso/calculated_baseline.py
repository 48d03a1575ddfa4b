"""The Calculated Baseline of an event hour (Attachment TT 3.i.b), adjusted, and its explanation."""

from math import isnan
from typing import NamedTuple

from bandwatch.records.registration import BaselineMethod
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.rules.facts import Floats, Site, any_in_row, mean_present, rows_where
from bandwatch.rules.findings import Finding, figure, hourly
from bandwatch.rules.miso import adjustments
from bandwatch.rules.miso.adjustments import Adjusted
from bandwatch.rules.miso.days import day_hours, day_start_s
from bandwatch.rules.miso.pack import MisoPack
from bandwatch.rules.miso.ten_in_ten import Profile, profile


class EventDay(NamedTuple):
    demand_mw: Floats
    temperature_f: Floats
    #: The hour of the day in which its first instruction above zero starts.
    first_hour: int | None


def read_event_day(site: Site, day_s: int, pack: MisoPack) -> EventDay:
    def read() -> EventDay:
        hours = site.hours(day_hours(day_s))
        dispatched = rows_where(any_in_row(hours.target_mw > 0))
        demand_mw = mean_present(hours.reading_mw, pack.intervals_for_an_hour)
        return EventDay(demand_mw, hours.temperature_f.copy(), min(dispatched, default=None))

    return site.remember(("event day", pack.name), day_s, day_s + DAY_S, read)


def adjust(usual: Profile, today: EventDay, hour: int, method: BaselineMethod, pack: MisoPack) -> Adjusted:
    """The baseline of an instructed hour of the day."""
    unadjusted_mw = usual.demand_mw[hour]
    if isnan(unadjusted_mw):
        return adjustments.not_applied(unadjusted_mw, "there is no baseline")
    if method.adjustment == "none":
        return adjustments.not_applied(unadjusted_mw, "none was chosen")
    if today.first_hour is None or hour < today.first_hour:
        return adjustments.not_applied(unadjusted_mw, "no event has begun")
    if today.first_hour < pack.earliest_adjusted_hour:
        reason = f"the day's first event began before {pack.earliest_adjusted_hour:02}:00 EST"
        return adjustments.not_applied(unadjusted_mw, reason)
    if method.adjustment == "symmetric":
        return adjustments.symmetric(usual.demand_mw, today.demand_mw, today.first_hour, hour, pack)
    return adjustments.weather(unadjusted_mw, usual.temperature_f[hour], today.temperature_f[hour], method.set_points)


def unadjusted_baseline_mw(site: Site, hour_s: int, pack: MisoPack) -> float:
    day_s = day_start_s(hour_s)
    return float(profile(site, day_s, pack).demand_mw[(hour_s - day_s) // HOUR_S])


def event_baseline(site: Site, hour_s: int, method: BaselineMethod, pack: MisoPack) -> tuple[Adjusted, Finding]:
    day_s = day_start_s(hour_s)
    hour = (hour_s - day_s) // HOUR_S
    usual = profile(site, day_s, pack)
    adjusted = adjust(usual, read_event_day(site, day_s, pack), hour, method, pack)
    fields = {
        "method": method.method,
        "days_used": usual.days_used,
        "days_left_out": [{"day": day, "reason": reason} for day, reason in usual.days_left_out],
        "unadjusted_mw": figure(usual.demand_mw[hour]),
        "baseline_mw": figure(adjusted.baseline_mw),
        "adjustment": {"kind": method.adjustment} | adjusted.account,
    }
    flags = ["event_days_used"] if usual.uses_event_days else []
    return adjusted, hourly("baseline_explanation", hour_s, fields, flags, adjusted.waiting or not usual.days_used)
