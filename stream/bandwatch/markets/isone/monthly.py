"""The monthly Demand Reduction Value (8.2(1), A4.3.1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import fsum, nan
from typing import Literal, TypedDict

from dateutil.relativedelta import relativedelta

from bandwatch.records.inputs import Resource
from bandwatch.records.times import format_instant
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.calendars import EASTERN, local, midnight_s
from bandwatch.tariff.findings import Finding, figure


class Hour(TypedDict):
    """What one event hour contributes to its month. It is stored."""

    participant: str | None
    hour_s: float
    #: Those that were measured. If there are none, `reduction_mw` is None and is not read.
    minutes: float
    target_mw: float
    reduction_mw: float
    flags: Sequence[str]
    provisional: bool


def contributions_of_hour(
    registration: Resource, performance: Finding, measured_minutes: float
) -> dict[AggregationKey, Hour]:
    """8.2(1): an event hour contributes its performance to its resource's month."""
    contribution: Hour = {
        "participant": registration.participant,
        "hour_s": performance.time_s,
        "minutes": measured_minutes,
        "target_mw": performance.fields["target_mw"],
        "reduction_mw": performance.fields["reduction_mw"],
        "flags": performance.flags,
        "provisional": performance.provisional,
    }
    next_month = local(performance.time_s, EASTERN).date() + relativedelta(months=1, day=1)
    return {AggregationKey("isone", "month", registration.resource_id, midnight_s(next_month, EASTERN)): contribution}


def demand_reduction_values(contributions: Sequence[Hour]) -> list[Finding]:
    """8.2(1): the month's values.

    Interpretation: each participant that held the resource in an event has one. The id of each but the first names the
    participant.
    """
    by_participant: dict[str | None, list[Hour]] = defaultdict(list)
    for contribution in sorted(contributions, key=lambda contribution: contribution["hour_s"]):
        by_participant[contribution["participant"]].append(contribution)
    first, *later = map(demand_reduction_value, by_participant.values())
    return [first, *(replace(found, id_parts=(*found.id_parts, found.fields["participant"] or "")) for found in later)]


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
    }
    flags = sorted({flag for hour in hours for flag in hour["flags"]})
    provisional = any(hour["provisional"] for hour in hours)
    return Finding("demand_reduction_value", (month,), start_s, fields, flags, provisional)
