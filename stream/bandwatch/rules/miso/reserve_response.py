"""What a Contingency Reserve deployment delivered (40.3.4.e, Attachment TT 3.ii). Readings are raw."""

from collections import defaultdict
from dataclasses import dataclass
from math import ceil, floor, fsum, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.records.inputs import Deployment, Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.rules.facts import Block, Site
from bandwatch.rules.findings import figure
from bandwatch.rules.miso.measure import measure
from bandwatch.rules.miso.pack import MisoPack


@dataclass(frozen=True)
class Call:
    """One reserve instruction; for a common bus, the sum of those that start together (40.3.4.c)."""

    deployment_id: str
    #: What tells its results from those of the site's other calls.
    key: str
    start_s: float
    instructed_mw: float
    test: bool
    registration: Resource


class Readings(NamedTuple):
    before_mw: float
    halfway_mw: float
    after_mw: float


@dataclass(frozen=True)
class Response:
    """Quantities are NaN until they can be measured."""

    call: Call
    period_end_s: float
    method: str
    #: Intervals stand in for samples that are missing.
    estimated: bool
    readings: Readings
    #: 1 if delivering raises the reading, −1 if it lowers it.
    direction: int
    delta_mw: float
    shortfall_mw: float

    @property
    def measured(self) -> bool:
        return not isnan(self.delta_mw)

    @property
    def delivered_mw(self) -> float:
        return float(np.maximum(self.delta_mw, 0))

    @property
    def halfway_delivered_mw(self) -> float:
        return figure(np.maximum(self.direction * (self.readings.halfway_mw - self.readings.before_mw), 0))

    @property
    def failed(self) -> bool:
        return figure(self.call.instructed_mw - self.delivered_mw) > 0

    @property
    def hour_s(self) -> int:
        """The hour in which the period ends. One that ends on the hour belongs to the hour just ended."""
        return (ceil(self.period_end_s / HOUR_S) - 1) * HOUR_S


def calls(site: Site) -> list[Call]:
    """The site's reserve instructions since its horizon, oldest first."""
    together: dict[tuple[float, bool, str], list[Deployment]] = defaultdict(list)
    for member in site.members or [site]:
        for deployment in member.deployments:
            start_s = deployment.start.timestamp()
            if start_s >= site.horizon_s and member.registration_at(start_s) is not None:
                together[start_s, deployment.test, "" if site.members else deployment.deployment_id].append(deployment)
    found = []
    for (start_s, test, _), deployments in sorted(together.items()):
        registration = site.registration_at(start_s)
        if registration is not None and registration.program.name == "miso":
            name = min(deployment.deployment_id for deployment in deployments)
            # Two members may use one id for instructions that do not start together.
            key = f"{name} {format_instant(start_s)}{' test' * test}" if site.members else name
            instructed_mw = fsum(deployment.mw for deployment in deployments)
            found.append(Call(name, key, start_s, instructed_mw, test, registration))
    return found


def by_samples(site: Site, start_s: float, pack: MisoPack) -> Readings:
    """3.ii.a: the last sample up to the start, and the first from the end of the period."""
    before = site.samples(start_s - pack.sample_seconds, start_s)

    def first_from(mark_s: float) -> float:
        until_s = mark_s + pack.sample_seconds
        return next((mw for at_s, mw in site.samples(mark_s, until_s) if at_s < until_s), nan)

    period_s = pack.deployment_period_minutes * 60
    return Readings(
        before[-1][1] if before else nan, first_from(start_s + period_s / 2), first_from(start_s + period_s)
    )


def interval_ending_from(time_s: float) -> int:
    """The start of the first interval that ends at or after the time."""
    return (ceil(time_s / INTERVAL_S) - 1) * INTERVAL_S


def by_intervals(site: Site, registration: Resource, start_s: float, pack: MisoPack) -> Readings:
    """3.ii.b: the last interval to end by the start, and the first to end once the period has."""
    period_s = pack.deployment_period_minutes * 60
    before_s = (floor(start_s / INTERVAL_S) - 1) * INTERVAL_S
    wanted_s = (
        before_s,
        interval_ending_from(start_s + period_s / 2),
        interval_ending_from(start_s + period_s),
    )
    first_hour_s = floor_hour(before_s)

    def read() -> Readings:
        hours = site.hours([first_hour_s, first_hour_s + HOUR_S])
        net_mw = (hours.reading_mw - hours.generation_mw if registration.has_generation else hours.reading_mw).ravel()
        return Readings(*(float(net_mw[(time_s - first_hour_s) // INTERVAL_S]) for time_s in wanted_s))

    return site.remember(("reserve", wanted_s), first_hour_s, first_hour_s + 2 * HOUR_S, read)


def respond(site: Site, call: Call, pack: MisoPack) -> Response:
    members = [
        (member, registration)
        for member in site.members or [site]
        if (registration := member.registration_at(call.start_s)) is not None
    ]
    # A bus of both loads and generators is read as its net injection.
    direction = -1 if all(registration.meter == "load" for _, registration in members) else 1
    signs = [direction * (-1 if registration.meter == "load" else 1) for _, registration in members]

    def summed(readings: list[Readings]) -> Readings:
        return Readings(*np.dot(signs, np.array(readings)).tolist())

    qualified = all(registration.regulation_qualified for _, registration in members)
    method = "samples" if qualified or call.start_s % INTERVAL_S else "intervals"
    readings = summed([by_intervals(member, registration, call.start_s, pack) for member, registration in members])
    estimated = False
    if method == "samples":
        sampled = summed([by_samples(member, call.start_s, pack) for member, _ in members])
        estimated = _stands_in(readings, sampled)
        method, readings = ("intervals", readings) if estimated else (method, sampled)

    period_end_s = call.start_s + pack.deployment_period_minutes * 60
    delta_mw = direction * (readings.after_mw - readings.before_mw)
    shortfall_mw = float(np.maximum(call.instructed_mw - np.maximum(delta_mw, 0), 0))
    if call.registration.kind == "drr_hourly" and figure(shortfall_mw) > 0:
        shortfall_mw = hourly_drr_shortfall_mw(site, call, period_end_s, pack)
    return Response(call, period_end_s, method, estimated, readings, direction, delta_mw, shortfall_mw)


def _stands_in(intervals: Readings, samples: Readings) -> bool:
    """Whether the intervals get further towards a verdict than the samples do."""

    def progress(readings: Readings) -> int:
        if isnan(readings.before_mw):
            return 0
        return 3 if not isnan(readings.after_mw) else 2 if not isnan(readings.halfway_mw) else 1

    return progress(intervals) > progress(samples)


def hourly_drr_shortfall_mw(site: Site, call: Call, period_end_s: float, pack: MisoPack) -> float:
    """40.3.4.h.i.a: setpoint less output, in the interval in which the period ends.

    The setpoint is the energy target, if there is one, plus the reserve instructed.
    """
    interval_s = interval_ending_from(period_end_s)
    measured = measure(Block(site.hours([floor_hour(interval_s)]), [site], [call.registration]), pack)
    slot = interval_s % HOUR_S // INTERVAL_S
    setpoint_mw = np.nan_to_num(measured.target_mw[0, slot]) + call.instructed_mw
    return float(np.maximum(setpoint_mw - measured.output_mw[0, slot], 0))
