"""The Calculated Baseline of an event hour (Attachment TT 3.i.b), adjusted, and its explanation."""

from math import inf, isnan
from typing import NamedTuple

from bandwatch.markets.miso import adjustments
from bandwatch.markets.miso.adjustments import Adjusted, not_applied
from bandwatch.markets.miso.days import EST, day_hours, day_start_s
from bandwatch.markets.miso.events import hours_with_event, miso_event_parts
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import profile
from bandwatch.records.registration import BaselineMethod
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.calendars import local
from bandwatch.tariff.events import LONGEST_EVENT_S
from bandwatch.tariff.facts import Floats, ResourceFacts, mean_present, rows_where
from bandwatch.tariff.findings import Finding, figure, hourly, raised


class EventDay(NamedTuple):
    demand_mw: Floats
    temperature_f: Floats
    #: When the first event to begin on this day does so. One that runs on from the day before is that day's.
    first_event_s: float | None


def read_event_day(resource: ResourceFacts, day_s: int, pack: MisoPack) -> EventDay:
    """The hourly demand and temperature of the day that starts at `day_s`, and when its first event began."""

    def read() -> EventDay:
        hours = resource.hours(day_hours(day_s))
        events_s = (
            part.began_s
            for hour in rows_where(hours_with_event(resource, hours, pack))
            for part in miso_event_parts(resource, day_s + hour * HOUR_S, pack)
        )
        first_s = next((began_s for began_s in events_s if began_s >= day_s), None)
        return EventDay(mean_present(hours.reading_mw, pack.intervals_for_an_hour), hours.temperature_f.copy(), first_s)

    return resource.cached(("event day", pack.name), day_s, day_s + DAY_S, read)


def unadjusted_baseline_mw(resource: ResourceFacts, hour_s: int, pack: MisoPack) -> float:
    """3.i.b: the mean demand in this hour of the day, over the days that `ten_in_ten.select_days` picks."""
    return float(profile(resource, day_start_s(hour_s), pack).demand_mw[local(hour_s, EST).hour])


def adjusted_baseline(
    resource: ResourceFacts, hour_s: int, began_s: float, method: BaselineMethod, pack: MisoPack
) -> Adjusted:
    """3.i.b: the baseline of an hour in the event that began at `began_s`, with the adjustment that was registered.

    The symmetric adjustment is that of the first event of the day on which this one began. The weather adjustment is
    the hour's own. Neither is made for an event before 06:00 EST.
    """
    unadjusted_mw = unadjusted_baseline_mw(resource, hour_s, pack)
    if isnan(unadjusted_mw):
        return not_applied(unadjusted_mw, "there is no baseline")
    if method.adjustment == "none":
        return not_applied(unadjusted_mw, "none was chosen")
    if began_s == inf:
        return not_applied(unadjusted_mw, "no event has begun")
    if began_s == -inf:
        return not_applied(unadjusted_mw, f"the event has run for over {LONGEST_EVENT_S // HOUR_S} hours")

    symmetric = method.adjustment == "symmetric"
    day_s = day_start_s(began_s if symmetric else hour_s)
    day, usual = read_event_day(resource, day_s, pack), profile(resource, day_s, pack)
    first_hour = local((day.first_event_s or began_s) if symmetric else began_s, EST).hour
    if first_hour < pack.earliest_adjusted_hour:
        which = "the day's first event" if symmetric else "the event"
        return not_applied(unadjusted_mw, f"{which} began before {pack.earliest_adjusted_hour:02}:00 EST")
    if symmetric:
        return adjustments.symmetric(unadjusted_mw, usual.demand_mw, day.demand_mw, first_hour, pack)
    hour = local(hour_s, EST).hour
    adjusted = adjustments.weather(unadjusted_mw, usual.temperature_f[hour], day.temperature_f[hour], method.set_points)
    return adjusted._replace(waiting=adjusted.waiting or bool(usual.lacks_temperature[hour]))


def first_event_by_s(resource: ResourceFacts, hour_s: int, pack: MisoPack) -> float:
    """When the day's first event began, if that is no later than this hour; otherwise ∞."""
    first_s = read_event_day(resource, day_start_s(hour_s), pack).first_event_s or inf
    return first_s if first_s < hour_s + HOUR_S else inf


def explanation(
    resource: ResourceFacts, hour_s: int, adjusted: Adjusted, method: BaselineMethod, pack: MisoPack
) -> Finding:
    """The `baseline_explanation` of an event hour: the days used, those left out and why, and the adjustment."""
    usual = profile(resource, day_start_s(hour_s), pack)
    fields = {
        "method": method.method,
        "days_used": usual.days_used,
        "days_left_out": [{"day": day, "reason": reason} for day, reason in usual.days_left_out],
        "unadjusted_mw": figure(unadjusted_baseline_mw(resource, hour_s, pack)),
        "baseline_mw": figure(adjusted.baseline_mw),
        "adjustment": {"kind": method.adjustment, **adjusted.account},
    }
    flags = raised(event_days_used=usual.uses_event_days)
    return hourly("baseline_explanation", hour_s, fields, flags, adjusted.waiting or not usual.days_used)
