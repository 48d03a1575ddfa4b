"""Averages over an event, and netting over a provider's registrations (K)."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import fsum, isnan, nan
from statistics import fmean
from typing import NamedTuple, NotRequired, TypedDict

from bandwatch.markets.pjm.dispatch import WHOLE_DAYS, compliance_hour, first_hour_s, is_cut
from bandwatch.markets.pjm.pack import PjmPack
from bandwatch.markets.pjm.portfolio import Portfolio
from bandwatch.markets.pjm.reduction import program_of
from bandwatch.records.times import HOUR_S, format_instant
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.calendars import EASTERN, local, midnight_before_s
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import Fields, Finding, figure, raised
from bandwatch.tariff.market import PackAt


class Assessed(TypedDict):
    """An hour's scarcity. It is stored."""

    intervals: int
    #: The mean over those intervals.
    rate: float
    flags: list[str]


class Hour(TypedDict):
    """What one registration's compliance hour contributes to its event and to a net position. It is stored."""

    resource_id: str
    participant: str | None
    capacity_performance: bool
    hour_s: int
    target_mw: float
    #: None if the hour is not measured.
    reduction_mw: float | None
    provisional: bool
    #: It is not averaged with the compliance hour just before it.
    begins_anew: NotRequired[bool]
    event_id: NotRequired[str]
    #: What its silent customers have nominated.
    unmeasured_mw: NotRequired[float]
    #: Its event began on an earlier day, under whose key it counts.
    begun_earlier: NotRequired[bool]
    assessed: NotRequired[Assessed]


def _day_end_s(time_s: float, days_later: int = 0) -> int:
    return midnight_before_s(time_s, EASTERN, days_later + 1)


def contributions_of_hour(
    resource: ResourceFacts, performance: Finding, pack_at: PackAt[PjmPack]
) -> dict[AggregationKey, Hour]:
    """What a compliance hour contributes to its event and to its provider's net position (K).

    An event's results come from the aggregation key of the day of its first hour, so that each id has only one key.
    """
    hour_s = int(performance.time_s)
    hour, earlier = (compliance_hour(resource, start_s, pack_at) for start_s in (hour_s, hour_s - HOUR_S))
    assert hour is not None
    registration = hour.registration
    contribution: Hour = {
        "resource_id": registration.resource_id,
        "participant": registration.participant,
        "capacity_performance": program_of(registration).capacity_performance,
        "hour_s": hour_s,
        "target_mw": performance.fields["target_mw"],
        "reduction_mw": performance.fields["reduction_mw"],
        "provisional": performance.provisional,
    }
    if earlier is not None and not hour.continues(earlier):
        contribution["begins_anew"] = True
    if hour.event.event_id is not None:
        contribution["event_id"] = hour.event.event_id
    if unmeasured_mw := performance.fields.get("unmeasured_mw"):
        contribution["unmeasured_mw"] = unmeasured_mw
    first_day, own_day = (
        AggregationKey("pjm", "event", registration.resource_id, _day_end_s(time_s))
        for time_s in (first_hour_s(resource, hour_s, pack_at), hour_s)
    )
    # State format 1 may hold this hour under its own day, and this replaces that.
    superseding = contribution.copy()
    superseding["begun_earlier"] = True
    keys = [first_day]
    portfolio = Portfolio.of(registration)
    if portfolio and portfolio.capacity_performance:
        keys.append(portfolio.key("net", hour_s + HOUR_S))
    elif portfolio:
        # A registration cannot know when the provider's others were dispatched, so it contributes to nearby days too.
        keys += [portfolio.key("net", _day_end_s(hour_s, days)) for days in range(-WHOLE_DAYS, WHOLE_DAYS + 1)]
    return {own_day: superseding} | dict.fromkeys(keys, contribution)


def own_hours_join(earlier: Sequence[Hour], later: Sequence[Hour]) -> bool:
    """Whether one registration's hour is averaged with the one before."""
    return not later[0].get("begins_anew") and later[0]["participant"] == earlier[0]["participant"]


def netted_hours_join(earlier: Sequence[Hour], later: Sequence[Hour]) -> bool:
    """Whether a provider's hour is netted with the one before.

    Their event ids decide. Without those it is, unless every registration that is in both hours begins anew.
    """
    ids_before, ids_after = ({hour.get("event_id") for hour in hours} - {None} for hours in (earlier, later))
    if ids_before and ids_after:
        return not ids_before.isdisjoint(ids_after)
    dispatched_before = {hour["resource_id"] for hour in earlier}
    anew = [hour.get("begins_anew") for hour in later if hour["resource_id"] in dispatched_before]
    return not (anew and all(anew))


def events(
    key: AggregationKey, contributions: Sequence[Hour], join: Callable[[Sequence[Hour], Sequence[Hour]], bool]
) -> list[list[Hour]]:
    """Interpretation of K: an event is a run of compliance hours that `join`. Gives those begun on the key's day."""
    by_hour: dict[int, list[Hour]] = defaultdict(list)
    for hour in contributions:
        if not hour.get("begun_earlier"):
            by_hour[hour["hour_s"]].append(hour)
    runs: list[list[Hour]] = []
    since_s = 0
    for hour_s in sorted(by_hour):
        if hour_s - HOUR_S not in by_hour or not join(by_hour[hour_s - HOUR_S], by_hour[hour_s]):
            since_s = hour_s
        if since_s == hour_s or (local(hour_s, EASTERN).hour == 0 and is_cut(since_s, hour_s)):
            runs.append([])
        runs[-1] += by_hour[hour_s]
    return [run for run in runs if _day_end_s(run[0]["hour_s"]) == _day_end_s(key.time_s - 1)]


class Average(NamedTuple):
    hours: int
    target_mw: float
    reduction_mw: float
    shortfall_mw: float


def event_average(hours: Sequence[Hour]) -> Average:
    """K: a registration's performance is averaged over the event's hours; we count only those that are measured.

    Under Capacity Performance a good hour does not make up for a bad one.
    """
    measured = [(hour["target_mw"], mw) for hour in hours if (mw := hour["reduction_mw"]) is not None]
    if not measured:
        return Average(0, fmean(hour["target_mw"] for hour in hours), nan, nan)
    short_mw = [target_mw - reduction_mw for target_mw, reduction_mw in measured]
    if hours[-1]["capacity_performance"]:
        short_mw = [max(mw, 0) for mw in short_mw]
    target_mw, reduction_mw = map(fmean, zip(*measured, strict=True))
    return Average(len(measured), target_mw, reduction_mw, max(fmean(short_mw), 0))


def _of_event(type_: str, about: Sequence[str], event: Sequence[Hour], fields: Fields) -> Finding:
    start_s = event[0]["hour_s"]
    span = {"start": format_instant(start_s), "end": format_instant(event[-1]["hour_s"] + HOUR_S)}
    provisional = any(hour["provisional"] for hour in event)
    return Finding(type_, (*about, span["start"]), start_s, span | fields, raised(unmeasured=provisional), provisional)


def event_performance(event: Sequence[Hour]) -> Finding:
    """K: one registration's averages over one event, as a result."""
    average = event_average(event)
    fields = {
        "participant": event[-1]["participant"],
        "capacity_performance": event[-1]["capacity_performance"],
        "hours": average.hours,
        "target_mw": figure(average.target_mw),
        "reduction_mw": figure(average.reduction_mw),
        "shortfall_mw": figure(average.shortfall_mw),
    }
    return _of_event("event_performance", (), event, fields)


def net_position(portfolio: Portfolio, event: Sequence[Hour]) -> Finding:
    """K: what one of a provider's registrations gives beyond its commitment offsets another's shortfall.

    Interpretation: one with no data keeps its commitment and adds no reduction. The net shortfall is allocated
    pro rata.
    """
    by_resource: dict[str, list[Hour]] = defaultdict(list)
    for hour in event:
        by_resource[hour["resource_id"]].append(hour)
    averages = list(map(event_average, by_resource.values()))
    measured = [average for average in averages if average.hours]
    silent_mw = fsum(average.target_mw for average in averages if not average.hours)
    silent_sites_mw = fsum(
        max(hour.get("unmeasured_mw", 0) for hour in hours)
        for hours, average in zip(by_resource.values(), averages, strict=True)
        if average.hours
    )
    target_mw = figure(fsum(average.target_mw for average in averages))
    reduction_mw = figure(fsum(average.reduction_mw for average in measured)) if measured else nan
    gross_mw = figure(fsum(average.shortfall_mw for average in measured) + silent_mw) if measured else nan
    net_mw = nan if isnan(gross_mw) else figure(min(max(target_mw - reduction_mw, 0), gross_mw))
    fields = portfolio.fields | {
        "registrations": len(measured),
        "unmeasured": len(averages) - len(measured),
        "unmeasured_mw": figure(silent_mw + silent_sites_mw),
        "target_mw": target_mw,
        "reduction_mw": reduction_mw,
        "shortfall_mw": net_mw,
        "gross_shortfall_mw": gross_mw,
        "allocated_fraction": figure(net_mw / gross_mw) if gross_mw else 0.0,
    }
    return _of_event("net_position", portfolio.parts, event, fields)
