"""Which hours count towards compliance, and which event each belongs to (A.2, K)."""

from itertools import groupby
from math import fsum, inf, isnan
from typing import NamedTuple

from bandwatch.markets.pjm.pack import PjmPack
from bandwatch.markets.pjm.reduction import program_of
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, floor_hour
from bandwatch.tariff.calendars import EASTERN, midnight_before_s
from bandwatch.tariff.events import EventPart, event_parts, minutes_in
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.market import PackAt

#: An event that has filled this many whole days is cut at each later midnight, which bounds what a total depends on.
#: It decides which aggregation keys hold a contribution, so no rule pack may change it.
WHOLE_DAYS = 2


class ComplianceHour(NamedTuple):
    registration: Resource
    minutes: float
    #: The mean over those minutes.
    target_mw: float
    #: The last stretch of the event that has most of those minutes.
    event: EventPart

    def continues(self, earlier: "ComplianceHour") -> bool:
        """Whether it is averaged with the hour before: one event, one provider and one kind of commitment."""
        same_id = self.event.event_id is not None and self.event.event_id == earlier.event.event_id
        now, before = (
            (hour.registration.participant, program_of(hour.registration).capacity_performance)
            for hour in (self, earlier)
        )
        return now == before and (same_id or self.event.began_s <= earlier.event.start_s)


def due_s(resource: ResourceFacts, part: EventPart) -> float:
    """A.2: the reduction is due a lead time after the notice.

    Interpretation: the lead time is the one that was registered when the event began.
    """
    resource = resource.dispatcher(floor_hour(part.start_s))
    registrations = (resource.registration_at(time_s) for time_s in (max(part.began_s, 0), part.start_s))
    registration = next(found for found in registrations if found and found.program.name == "pjm")
    return part.notified_s + program_of(registration).lead_time_minutes * 60


def compliance_hour(resource: ResourceFacts, hour_s: int, pack_at: PackAt[PjmPack]) -> ComplianceHour | None:
    """K: an hour counts if at least 30 of its minutes are dispatched, once the lead time of A.2 has run."""

    def compute() -> ComplianceHour | None:
        registration = resource.registration_at(hour_s)
        if registration is None or registration.program.name != "pjm" or registration.kind == "site":
            return None
        parts = [
            part if isnan(part.notified_s) else part._replace(start_s=max(part.start_s, due_s(resource, part)))
            for part in event_parts(resource, hour_s)
        ]
        parts = [part for part in parts if part.start_s < part.end_s]
        minutes = minutes_in(parts)
        if minutes < pack_at(hour_s).minutes_for_a_compliance_hour:
            return None
        target_mw = fsum(part.target_mw * (part.end_s - part.start_s) for part in parts) / (minutes * 60)
        longest = max((list(event) for _, event in groupby(parts, lambda part: part.began_s)), key=minutes_in)
        return ComplianceHour(registration, minutes, target_mw, longest[-1])

    return resource.cached("compliance hour", -inf, hour_s + HOUR_S, compute, kept=24)


def is_cut(unbroken_since_s: float, hour_s: float) -> bool:
    """Whether an event that has run since then is cut at the midnight before this hour."""
    return unbroken_since_s <= midnight_before_s(hour_s, EASTERN, -WHOLE_DAYS)


def first_hour_s(resource: ResourceFacts, hour_s: int, pack_at: PackAt[PjmPack]) -> int:
    """K: the first of the compliance hours that this one is averaged with."""
    first_s, later = hour_s, compliance_hour(resource, hour_s, pack_at)
    while later and (earlier := compliance_hour(resource, first_s - HOUR_S, pack_at)) and later.continues(earlier):
        first_s, later = first_s - HOUR_S, earlier
        if is_cut(first_s, hour_s):
            return midnight_before_s(hour_s, EASTERN)
    return first_s
