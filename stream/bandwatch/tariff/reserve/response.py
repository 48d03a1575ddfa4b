"""What a call for reserve delivered (40.3.4.e)."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from math import ceil, fsum, isnan

import numpy as np

from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, floor_hour
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import Fields, figure
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.reserve.calls import Call, calls
from bandwatch.tariff.reserve.pack import ReservePack
from bandwatch.tariff.reserve.readings import Readings, by_intervals, by_samples, choose
from bandwatch.tariff.reserve.sites import SiteCounts, summed_reading

#: Calls from this long before the window are measured again, for what they took of a later call's delivery.
#: No pack may change it, because every resource's facts are kept only an hour beyond the window.
_SHARING_LOOK_BACK_S = HOUR_S // 2

#: The resource, or those on its bus, each with its registration when the call began.
Members = list[tuple[ResourceFacts, Resource]]


@dataclass(frozen=True)
class Response:
    """Quantities are NaN until they can be measured."""

    call: Call
    method: str
    #: Intervals stand in for samples that are missing.
    stood_in: bool
    readings: Readings
    #: 1 if delivering raises the reading, −1 if it lowers it.
    direction: int
    #: What earlier calls that started with this one have been credited with.
    taken_mw: float = 0
    #: Of an aggregate that is measured by its sites.
    sites: SiteCounts | None = None

    @property
    def provisional(self) -> bool:
        """Better readings may still come."""
        return self.stood_in or "sites_missing" in self.readings.flags

    @property
    def delta_mw(self) -> float:
        return self.direction * (self.readings.after_mw - self.readings.before_mw)

    @property
    def measured(self) -> bool:
        return not isnan(self.delta_mw)

    @property
    def deployed_mw(self) -> float:
        """All that the resource gave, for this call and any that started with it."""
        return figure(np.maximum(self.delta_mw, 0))

    @property
    def delivered_mw(self) -> float:
        return float(np.maximum(self.delta_mw - self.taken_mw, 0))

    @property
    def halfway_delivered_mw(self) -> float:
        return figure(np.maximum(self.direction * (self.readings.halfway_mw - self.readings.before_mw), 0))

    @property
    def shortfall_mw(self) -> float:
        """40.3.4.e.i: the instruction less what was deployed at the end of the period."""
        return float(np.maximum(self.call.instructed_mw - self.delivered_mw, 0))

    @property
    def required_mw(self) -> float:
        """The reading that would just pass."""
        return self.readings.before_mw + self.direction * (self.call.instructed_mw + self.taken_mw)

    @property
    def needed_mw(self) -> float:
        """What it must deliver to pass."""
        return self.call.instructed_mw

    @property
    def own_fields(self) -> Fields:
        """What only its market gives in the verdict."""
        return {}

    @property
    def failed(self) -> bool:
        return figure(self.call.instructed_mw - self.delivered_mw) > 0

    @property
    def flags(self) -> list[str]:
        return sorted(self.readings.flags | ({"estimated"} if self.stood_in else set()))

    @property
    def hour_s(self) -> int:
        """The hour in which the period ends. One that ends on the hour belongs to the hour just ended."""
        return (ceil(self.call.period_end_s / HOUR_S) - 1) * HOUR_S


def read(resource: ResourceFacts, call: Call, members: Members) -> Response:
    """Attachment TT 3.ii: the readings of a resource or a group. An aggregate with none of its own has its sites'."""
    # A bus of both loads and generators is read as its net injection.
    direction = -1 if all(registration.meter == "load" for _, registration in members) else 1
    signs = [direction * (-1 if registration.meter == "load" else 1) for _, registration in members]

    def summed(readings: list[Readings]) -> Readings:
        flags = {flag for found in readings for flag in found.flags}
        lacking = [
            f"no_reading:{member.resource_id}"
            for (member, _), found in zip(members, readings, strict=True)
            if isnan(found.before_mw + found.after_mw)
        ]
        if resource.members and len(lacking) < len(members):
            flags.update(lacking)
        before_mw, halfway_mw, after_mw = np.dot(signs, np.array([found[:3] for found in readings])).tolist()
        return Readings(before_mw, halfway_mw, after_mw, frozenset(flags))

    intervals = summed([by_intervals(member, registration, call) for member, registration in members])
    registrations = [registration for _, registration in members]
    reading = choose(
        intervals, lambda: summed([by_samples(member, call) for member, _ in members]), call, registrations
    )
    own = reading.readings
    if call.registration.aggregation is None or own.flags or not isnan(own.before_mw) or not isnan(own.after_mw):
        return Response(call, *reading, direction)
    reading, counts = summed_reading(resource, call)
    return Response(call, *reading, direction=-1, sites=counts)


def counted_members(resource: ResourceFacts, call: Call, may_idle: Container[str]) -> Members:
    """Interpretation: a member of those kinds that was not called or dispatched, and has sent nothing, is left out."""
    called = {registration.resource_id for registration, _ in call.called}
    return [
        (member, registration)
        for member in resource.members or [resource]
        if (registration := member.registration_at(call.start_s, exact=True)) is not None
        and (
            member.resource_id in called
            or registration.kind not in may_idle
            or not _is_idle(member, registration, call)
        )
    ]


def _is_idle(member: ResourceFacts, registration: Resource, call: Call) -> bool:
    if read(member, call, [(member, registration)]).measured:
        return False
    if any(abs(other.time_s - call.start_s) <= call.pack.shared_call_seconds for other in member.deployments):
        return False
    return not any(
        dispatch.target_mw and dispatch.start_s < call.period_end_s and dispatch.end_s > call.start_s
        for hour_s in {floor_hour(call.start_s), floor_hour(call.period_end_s)}
        for dispatch in member.dispatches(hour_s)
    )


def responses_to(
    resource: ResourceFacts,
    pack_at: PackAt[ReservePack],
    edition: str,
    respond: Callable[[ResourceFacts, Call, float], Response],
) -> list[Response]:
    """The response to each call since the window start. `respond` is also given what earlier calls have taken.

    Interpretation: calls that start within a minute of the one before divide what was delivered, earliest first, so
    that a megawatt counts once.
    """
    found: list[Response] = []
    together: list[Response] = []
    for call in calls(resource, resource.window_start_s - _SHARING_LOOK_BACK_S, pack_at, edition):
        if not together or call.start_s - together[-1].call.start_s > call.pack.shared_call_seconds:
            together = []
        # A test takes nothing from a real call.
        taken_mw = fsum(
            float(np.fmin(earlier.delivered_mw, earlier.call.instructed_mw))
            for earlier in together
            if earlier.call.test <= call.test
        )
        found.append(respond(resource, call, taken_mw))
        together += [] if call.recalled else found[-1:]
    return [response for response in found if response.call.start_s >= resource.window_start_s]
