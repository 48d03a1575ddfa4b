"""What a Contingency Reserve call delivered, and by how much it fell short (40.3.4.e, h)."""

from dataclasses import dataclass, replace
from math import ceil, fsum, isnan, nan

import numpy as np

from bandwatch.markets.miso.measure import measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.reserve_calls import Call, calls, is_recalled
from bandwatch.markets.miso.reserve_readings import Readings, by_intervals, by_samples, choose, interval_ending_from
from bandwatch.markets.miso.sites import SiteCounts, summed_reading
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour
from bandwatch.tariff.facts import Block, ResourceFacts
from bandwatch.tariff.findings import figure
from bandwatch.tariff.market import PackAt

#: Calls from this long before the window are measured again, for what they took of a later call's delivery.
#: No pack may change it, because every resource's facts are kept only an hour beyond the window.
_SHARING_LOOK_BACK_S = HOUR_S // 2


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
    shortfall_mw: float = nan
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
    def failed(self) -> bool:
        return figure(self.call.instructed_mw - self.delivered_mw) > 0

    @property
    def flags(self) -> list[str]:
        return sorted(self.readings.flags | ({"estimated"} if self.stood_in else set()))

    @property
    def hour_s(self) -> int:
        """The hour in which the period ends. One that ends on the hour belongs to the hour just ended."""
        return (ceil(self.call.period_end_s / HOUR_S) - 1) * HOUR_S


def _read(resource: ResourceFacts, call: Call, members: list[tuple[ResourceFacts, Resource]]) -> Response:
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


def respond(resource: ResourceFacts, call: Call, taken_mw: float) -> Response:
    """40.3.4.e.i: the shortfall is the instruction less what was deployed at the end of the period."""
    called = {registration.resource_id for registration, _ in call.called}
    members = [
        (member, registration)
        for member in resource.members or [resource]
        if (registration := member.registration_at(call.start_s, exact=True)) is not None
        and (member.resource_id in called or not _is_idle(member, registration, call))
    ]
    response = replace(_read(resource, call, members), taken_mw=taken_mw)
    shortfall_mw = float(np.maximum(call.instructed_mw - response.delivered_mw, 0))
    if call.registration.kind == "drr_hourly" and figure(shortfall_mw) > 0:
        shortfall_mw = hourly_drr_shortfall_mw(resource, response)
    return replace(response, shortfall_mw=shortfall_mw)


def _is_idle(member: ResourceFacts, registration: Resource, call: Call) -> bool:
    """Interpretation: a DRR-Type I on the bus that was not called or dispatched, and has sent nothing, is left out."""
    if registration.kind != "drr1" or _read(member, call, [(member, registration)]).measured:
        return False
    if any(abs(other.time_s - call.start_s) <= call.pack.shared_call_seconds for other in member.deployments):
        return False
    return not any(
        dispatch.target_mw and dispatch.start_s < call.period_end_s and dispatch.end_s > call.start_s
        for hour_s in {floor_hour(call.start_s), floor_hour(call.period_end_s)}
        for dispatch in member.dispatches(hour_s)
    )


def responses(resource: ResourceFacts, pack_at: PackAt[MisoPack]) -> list[Response]:
    """40.3.4.e: the response to each call since the window start.

    Interpretation: calls that start within a minute of the one before divide what was delivered, earliest first, so
    that a megawatt counts once.
    """
    found: list[Response] = []
    together: list[Response] = []
    for call in calls(resource, resource.window_start_s - _SHARING_LOOK_BACK_S, pack_at):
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


def unmeasured_starts_s(resource: ResourceFacts, pack_at: PackAt[MisoPack]) -> list[float]:
    """The resource's own deployments that its own readings do not measure, whether or not it is in a group."""
    starts_s = []
    for deployment in resource.deployments:
        start_s = deployment.time_s
        registration, pack = resource.registered_at(start_s, exact=True), pack_at(start_s)
        if (
            start_s >= resource.window_start_s
            and registration
            and registration.kind != "site"
            and not is_recalled(deployment, pack)
        ):
            name = deployment.deployment_id
            call = Call(name, name, start_s, deployment.test, False, registration, (), pack)
            response = _read(resource, call, [(resource, registration)])
            if not response.measured or "sites_missing" in response.flags:
                starts_s.append(start_s)
    return starts_s


def hourly_drr_shortfall_mw(resource: ResourceFacts, response: Response) -> float:
    """40.3.4.h.i.a: an hourly DRR's shortfall is its setpoint less its output.

    Interpretation: both are those of the interval in which the period ends. The setpoint is the reserve instructed plus
    the energy target: that interval's, or else the one at the start.
    """
    interval_s, start_s = interval_ending_from(response.call.period_end_s), response.call.start_s
    hours = resource.hours(sorted({floor_hour(start_s), floor_hour(interval_s)}))
    rows = hours.start_s.size
    measured = measure(Block(hours, [resource] * rows, [response.call.registration] * rows), response.call.pack)
    first, last = (int(time_s - floor_hour(start_s)) // INTERVAL_S for time_s in (start_s, interval_s))
    target_mw = next((mw for mw in measured.target_mw.ravel()[[last, first]].tolist() if not isnan(mw)), 0)
    output_mw = measured.output_mw.ravel()[last] - response.taken_mw
    return float(np.maximum(target_mw + response.call.instructed_mw - output_mw, 0))
