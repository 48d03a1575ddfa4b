"""Totals of event hours: a resource's by the month (8.2(1), 13.2), and a participant's by Load Zone (A2.5)."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import fsum, nan
from typing import Literal, NotRequired, TypedDict

from dateutil.relativedelta import relativedelta

from bandwatch.records.inputs import Program, Resource
from bandwatch.records.times import HOUR_S, format_instant
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.calendars import EASTERN, local, midnight_s
from bandwatch.tariff.findings import Fields, Finding, figure


class Hour(TypedDict):
    """What one event hour contributes to its month and its Load Zone. It is stored."""

    participant: str | None
    hour_s: float
    #: Those that were measured. If there are none, `reduction_mw` is None and is not read.
    minutes: float
    target_mw: float
    reduction_mw: float
    flags: Sequence[str]
    provisional: bool
    #: What its silent sites have nominated.
    unmeasured_mw: NotRequired[float]


def contributions_of_hour(
    registration: Resource, performance: Finding, measured_minutes: float
) -> dict[AggregationKey, Hour]:
    """8.2(1): an event hour contributes its performance to its resource's month, and to its Load Zone's hour."""
    contribution: Hour = {
        "participant": registration.participant,
        "hour_s": performance.time_s,
        "minutes": measured_minutes,
        "target_mw": performance.fields["target_mw"],
        "reduction_mw": performance.fields["reduction_mw"],
        "flags": performance.flags,
        "provisional": performance.provisional,
    }
    if unmeasured_mw := performance.fields.get("unmeasured_mw"):
        contribution["unmeasured_mw"] = unmeasured_mw
    hour_s, program = int(performance.time_s), registration.program
    keys = [AggregationKey("isone", "month", registration.resource_id, _month_end_s(hour_s))]
    if registration.participant is not None and isinstance(program, Program):
        zone = (registration.participant, program.load_zone or "")
        keys.append(AggregationKey("isone", "zone", "isone", hour_s + HOUR_S, zone))
    return dict.fromkeys(keys, contribution)


@lru_cache(maxsize=1024)
def _month_end_s(time_s: int) -> int:
    return midnight_s(local(time_s, EASTERN).date() + relativedelta(months=1, day=1), EASTERN)


def zone_performance(key: AggregationKey, hours: Sequence[Hour]) -> Finding:
    """A participant's resources in one Load Zone, summed. One with no data keeps its target and adds no reduction."""
    (participant, load_zone), hour_s = key.parts, key.time_s - HOUR_S
    measured = [hour for hour in hours if hour["minutes"]]
    target_mw = fsum(hour["target_mw"] for hour in hours)
    reduction_mw = fsum(hour["reduction_mw"] for hour in measured) if measured else nan
    fields = {
        "participant": participant,
        "load_zone": load_zone or None,
        "hour_start": format_instant(hour_s),
        "resources": len(measured),
        "unmeasured": len(hours) - len(measured),
        "unmeasured_mw": figure(
            fsum(hour.get("unmeasured_mw", 0) if hour["minutes"] else hour["target_mw"] for hour in hours)
        ),
        "target_mw": figure(target_mw),
        "reduction_mw": figure(reduction_mw),
        "shortfall_mw": figure(max(target_mw - reduction_mw, 0)),
        "reduction_mwh": _reduction_mwh(hours),
    }
    return _total("zone_performance", (*key.parts, format_instant(hour_s)), hours, fields)


def _reduction_mwh(hours: Sequence[Hour]) -> float:
    mw_minutes = [hour["reduction_mw"] * hour["minutes"] for hour in hours if hour["minutes"]]
    return figure(fsum(mw_minutes) / 60) if mw_minutes else nan


def _total(type_: str, id_parts: tuple[str, ...], hours: Sequence[Hour], fields: Fields) -> Finding:
    flags = sorted({flag for hour in hours for flag in hour["flags"]})
    return Finding(type_, id_parts, hours[0]["hour_s"], fields, flags, any(hour["provisional"] for hour in hours))


def demand_reduction_values(contributions: Sequence[Hour]) -> list[Finding]:
    """8.2(1): the month's values.

    Interpretation: each participant that held the resource in an event has one. The id of each but the first names the
    participant.
    """
    by_participant: dict[str | None, list[Hour]] = defaultdict(list)
    for contribution in sorted(contributions, key=lambda contribution: contribution["hour_s"]):
        by_participant[contribution["participant"]].append(contribution)
    first, *later = map(demand_reduction_value, by_participant.values())
    return [first, *(found._replace(id_parts=(*found.id_parts, found.fields["participant"] or "")) for found in later)]


def demand_reduction_value(hours: Sequence[Hour]) -> Finding:
    """8.2(1): the mean reduction over the month's event time that is measured. The hours are in order."""
    minutes, start_s = sum(hour["minutes"] for hour in hours), hours[0]["hour_s"]

    def mean_mw(name: Literal["target_mw", "reduction_mw"]) -> float:
        mw_minutes = fsum(hour[name] * hour["minutes"] for hour in hours if hour["minutes"])
        return figure(mw_minutes / minutes) if minutes else nan

    month = f"{local(start_s, EASTERN):%Y-%m}"
    fields = {
        "participant": hours[-1]["participant"],
        "month": month,
        "start": format_instant(start_s),
        "hours": figure(minutes / 60),
        "target_mw": mean_mw("target_mw"),
        "reduction_mw": mean_mw("reduction_mw"),
        "reduction_mwh": _reduction_mwh(hours),
    }
    return _total("demand_reduction_value", (month,), hours, fields)
