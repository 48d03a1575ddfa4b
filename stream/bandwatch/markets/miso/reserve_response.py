"""What a Contingency Reserve deployment delivered (40.3.4.e, Attachment TT 3.ii). Readings are raw."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil, floor, fsum, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.measure import measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import SUPPLY_KINDS, Deployment, Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.tariff.facts import Block, ResourceFacts
from bandwatch.tariff.findings import figure

#: Calls from this long before the window are measured again, for what they took of a later call's delivery.
_SHARING_LOOK_BACK_S = HOUR_S // 2

PackAt = Callable[[float], MisoPack]


@dataclass(frozen=True)
class Call:
    """One reserve instruction; for a common bus, the sum of those that start together (40.3.4.c)."""

    deployment_id: str
    #: What tells its results from those of the resource's other calls.
    key: str
    start_s: float
    test: bool
    #: It ended before its period did, so it cannot be failed.
    recalled: bool
    registration: Resource
    #: Each resource that was called, and for how many MW.
    called: tuple[tuple[Resource, float], ...]

    @property
    def instructed_mw(self) -> float:
        return fsum(mw for _, mw in self.called)


class Readings(NamedTuple):
    before_mw: float
    halfway_mw: float
    after_mw: float
    #: Of the reading before or the one after: `estimated`, or `coarse_reading` if it is too long to be used.
    flags: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Response:
    """Quantities are NaN until they can be measured."""

    call: Call
    period_end_s: float
    method: str
    #: Intervals stand in for samples that are missing.
    stood_in: bool
    readings: Readings
    #: 1 if delivering raises the reading, −1 if it lowers it.
    direction: int
    #: What earlier calls that started with this one have been credited with.
    taken_mw: float = 0
    shortfall_mw: float = nan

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
        return (ceil(self.period_end_s / HOUR_S) - 1) * HOUR_S


def _is_recalled(deployment: Deployment, pack: MisoPack) -> bool:
    lasted = None if deployment.end is None else deployment.end - deployment.start
    return lasted is not None and lasted.total_seconds() < pack.deployment_period_minutes * 60


def calls(resource: ResourceFacts, since_s: float, pack_at: PackAt) -> list[Call]:
    """The resource's reserve instructions, oldest first. Each belongs to the registration in force at its start."""
    together: dict[tuple[float, bool, bool, str], list[tuple[Deployment, Resource]]] = defaultdict(list)
    for member in resource.members or [resource]:
        for deployment in member.deployments:
            start_s = deployment.start.timestamp()
            registration = member.registration_at(start_s, exact=True)
            if start_s >= since_s and registration is not None and registration.program.name == "miso":
                recalled, apart = _is_recalled(deployment, pack_at(start_s)), deployment.deployment_id
                together[start_s, deployment.test, recalled, "" if resource.members else apart].append(
                    (deployment, registration)
                )
    found = []
    for (start_s, test, recalled, _), deployments in sorted(together.items()):
        key = name = min(deployment.deployment_id for deployment, _ in deployments)
        if resource.members:
            # Two members may use one id for instructions that do not start together.
            key = f"{name} {format_instant(start_s)}{' test' * test}{' recalled' * recalled}"
        whose = resource.registration_at(start_s, exact=True)
        assert whose is not None
        called = tuple((registration, deployment.mw) for deployment, registration in deployments)
        found.append(Call(name, key, start_s, test, recalled, whose, called))
    return found


def by_samples(resource: ResourceFacts, start_s: float, pack: MisoPack) -> Readings:
    """3.ii.a: the last sample up to the start, and the first from the end of the period."""
    before = resource.samples(start_s - pack.sample_seconds, start_s)

    def first_from(mark_s: float) -> float:
        until_s = mark_s + pack.sample_seconds
        return next((mw for at_s, mw in resource.samples(mark_s, until_s) if at_s < until_s), nan)

    period_s = pack.deployment_period_minutes * 60
    return Readings(
        before[-1][1] if before else nan, first_from(start_s + period_s / 2), first_from(start_s + period_s)
    )


def interval_ending_from(time_s: float) -> int:
    """The start of the first interval that ends at or after the time."""
    return (ceil(time_s / INTERVAL_S) - 1) * INTERVAL_S


def by_intervals(resource: ResourceFacts, registration: Resource, start_s: float, pack: MisoPack) -> Readings:
    """3.ii.b: the last interval to end by the start, and the first to end once the period has.

    Only 5-minute readings serve: a longer one mixes the time before the call with the time after it.
    """
    period_s = pack.deployment_period_minutes * 60
    before_s = (floor(start_s / INTERVAL_S) - 1) * INTERVAL_S
    wanted_s = (
        before_s,
        interval_ending_from(start_s + period_s / 2),
        interval_ending_from(start_s + period_s),
    )
    first_hour_s = floor_hour(before_s)

    def read() -> Readings:
        hours = resource.hours([first_hour_s, first_hour_s + HOUR_S])
        net_mw, minutes = hours.reading_mw, hours.reading_minutes
        if registration.has_generation:
            net_mw, minutes = net_mw - hours.generation_mw, np.fmax(minutes, hours.generation_minutes)
        slots = [(time_s - first_hour_s) // INTERVAL_S for time_s in wanted_s]
        coarse, estimated = minutes.ravel()[slots] > INTERVAL_S // 60, hours.estimated.ravel()[slots]
        raised = {"coarse_reading": coarse, "estimated": estimated & ~coarse}
        before_mw, halfway_mw, after_mw = np.where(coarse, nan, net_mw.ravel()[slots]).tolist()
        return Readings(before_mw, halfway_mw, after_mw, frozenset(name for name in raised if raised[name][::2].any()))

    return resource.cached(
        ("reserve", wanted_s, registration.has_generation), first_hour_s, first_hour_s + 2 * HOUR_S, read
    )


def _read(
    resource: ResourceFacts, call: Call, members: list[tuple[ResourceFacts, Resource]], pack: MisoPack
) -> Response:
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

    intervals = summed([by_intervals(member, registration, call.start_s, pack) for member, registration in members])
    samples = summed([by_samples(member, call.start_s, pack) for member, _ in members])
    if all(registration.regulation_qualified for _, registration in members) or call.start_s % INTERVAL_S:
        use_samples = not (stood_in := _stands_in(intervals, samples))
    else:
        # Attachment TT's interval method is for demand resources, so others use samples when they have them.
        supply = all(registration.kind in SUPPLY_KINDS for _, registration in members)
        use_samples, stood_in = supply and not isnan(samples.before_mw + samples.after_mw), False
    period_end_s = call.start_s + pack.deployment_period_minutes * 60
    method, readings = ("samples", samples) if use_samples else ("intervals", intervals)
    if call.recalled:
        stood_in, readings = False, Readings(readings.before_mw, nan, nan)
    return Response(call, period_end_s, method, stood_in, readings, direction)


def respond(resource: ResourceFacts, call: Call, taken_mw: float, pack: MisoPack) -> Response:
    """40.3.4.e.i: the shortfall is the instruction less what was deployed at the end of the period."""
    members = [
        (member, registration)
        for member in resource.members or [resource]
        if (registration := member.registration_at(call.start_s, exact=True)) is not None
    ]
    # A DRR-Type I on the bus that was not called, and has sent nothing, is idle and need not be read.
    called = {registration.resource_id for registration, _ in call.called}
    members = [
        (member, registration)
        for member, registration in members
        if member.resource_id in called or not _is_idle(member, registration, call, pack)
    ]
    response = replace(_read(resource, call, members, pack), taken_mw=taken_mw)
    shortfall_mw = float(np.maximum(call.instructed_mw - response.delivered_mw, 0))
    if call.registration.kind == "drr_hourly" and figure(shortfall_mw) > 0:
        shortfall_mw = hourly_drr_shortfall_mw(resource, response, pack)
    return replace(response, shortfall_mw=shortfall_mw)


def _is_idle(member: ResourceFacts, registration: Resource, call: Call, pack: MisoPack) -> bool:
    end_s = call.start_s + pack.deployment_period_minutes * 60
    if registration.kind != "drr1" or _read(member, call, [(member, registration)], pack).measured:
        return False
    if any(abs(other.start.timestamp() - call.start_s) <= pack.shared_call_seconds for other in member.deployments):
        return False
    return not any(
        dispatch.target_mw and dispatch.start_s < end_s and dispatch.end_s > call.start_s
        for hour_s in {floor_hour(call.start_s), floor_hour(end_s)}
        for dispatch in member.dispatches(hour_s)
    )


def responses(resource: ResourceFacts, pack_at: PackAt) -> list[Response]:
    """Since the window start. Calls that start within a minute of the last share what was delivered, earliest first."""
    found: list[Response] = []
    together: list[Response] = []
    for call in calls(resource, resource.window_start_s - _SHARING_LOOK_BACK_S, pack_at):
        pack = pack_at(call.start_s)
        if not together or call.start_s - together[-1].call.start_s > pack.shared_call_seconds:
            together = []
        # A test takes nothing from a real call.
        taken_mw = fsum(
            float(np.fmin(earlier.delivered_mw, earlier.call.instructed_mw))
            for earlier in together
            if earlier.call.test <= call.test
        )
        found.append(respond(resource, call, taken_mw, pack))
        together += [] if call.recalled else found[-1:]
    return [response for response in found if response.call.start_s >= resource.window_start_s]


def unmeasured_starts_s(resource: ResourceFacts, pack_at: PackAt) -> list[float]:
    """The resource's own deployments that its own readings do not measure, whether or not it is in a group."""
    starts_s = []
    for deployment in resource.deployments:
        start_s = deployment.start.timestamp()
        registration, pack = resource.registered_at(start_s, exact=True), pack_at(start_s)
        if start_s >= resource.window_start_s and registration is not None and not _is_recalled(deployment, pack):
            call = Call(deployment.deployment_id, "", start_s, deployment.test, False, registration, ())
            if not _read(resource, call, [(resource, registration)], pack).measured:
                starts_s.append(start_s)
    return starts_s


def _stands_in(intervals: Readings, samples: Readings) -> bool:
    """Whether the intervals get further towards a verdict than the samples do."""

    def progress(readings: Readings) -> int:
        if isnan(readings.before_mw):
            return 0
        return 3 if not isnan(readings.after_mw) else 2 if not isnan(readings.halfway_mw) else 1

    return progress(intervals) > progress(samples)


def hourly_drr_shortfall_mw(resource: ResourceFacts, response: Response, pack: MisoPack) -> float:
    """40.3.4.h.i.a: setpoint less output, in the interval in which the period ends.

    The setpoint is the reserve instructed plus the energy target: that interval's, or else the one at the start.
    """
    interval_s, start_s = interval_ending_from(response.period_end_s), response.call.start_s
    hours = resource.hours(sorted({floor_hour(start_s), floor_hour(interval_s)}))
    measured = measure(
        Block(hours, [resource] * hours.start_s.size, [response.call.registration] * hours.start_s.size), pack
    )
    first, last = (int(time_s - floor_hour(start_s)) // INTERVAL_S for time_s in (start_s, interval_s))
    target_mw = next((mw for mw in measured.target_mw.ravel()[[last, first]].tolist() if not isnan(mw)), 0)
    output_mw = measured.output_mw.ravel()[last] - response.taken_mw
    return float(np.maximum(target_mw + response.call.instructed_mw - output_mw, 0))
