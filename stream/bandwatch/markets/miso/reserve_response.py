"""By how much a Contingency Reserve call fell short (40.3.4.e, h)."""

from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from bandwatch.markets.miso.measure import measure
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import INTERVAL_S, floor_hour
from bandwatch.tariff.facts import Block, ResourceFacts
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.reserve.calls import Call, is_recalled
from bandwatch.tariff.reserve.readings import interval_ending_from
from bandwatch.tariff.reserve.response import Response, counted_members, read, responses_to


@dataclass(frozen=True, kw_only=True)
class _HourlyFailure(Response):
    below_setpoint_mw: float

    @property
    def shortfall_mw(self) -> float:
        return self.below_setpoint_mw


def responses(resource: ResourceFacts, pack_at: PackAt[MisoPack]) -> list[Response]:
    """40.3.4.e: the response to each call since the window start."""

    def respond(resource: ResourceFacts, call: Call, taken_mw: float) -> Response:
        response = replace(read(resource, call, counted_members(resource, call, ["drr1"])), taken_mw=taken_mw)
        if call.registration.kind == "drr_hourly" and response.failed:
            shortfall_mw = hourly_drr_shortfall_mw(resource, response, pack_at(call.start_s))
            return _HourlyFailure(**vars(response), below_setpoint_mw=shortfall_mw)
        return response

    return responses_to(resource, pack_at, "miso", respond)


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
            response = read(resource, call, [(resource, registration)])
            if not response.measured or "sites_missing" in response.flags:
                starts_s.append(start_s)
    return starts_s


def hourly_drr_shortfall_mw(resource: ResourceFacts, response: Response, pack: MisoPack) -> float:
    """40.3.4.h.i.a: an hourly DRR's shortfall is its setpoint less its output.

    Interpretation: both are those of the interval in which the period ends. The setpoint is the reserve instructed plus
    the energy target: that interval's, or else the one at the start.
    """
    interval_s, start_s = interval_ending_from(response.call.period_end_s), response.call.start_s
    hours = resource.hours(sorted({floor_hour(start_s), floor_hour(interval_s)}))
    rows = hours.start_s.size
    measured = measure(Block(hours, [resource] * rows, [response.call.registration] * rows), pack)
    first, last = (int(time_s - floor_hour(start_s)) // INTERVAL_S for time_s in (start_s, interval_s))
    target_mw = next((mw for mw in measured.target_mw.ravel()[[last, first]].tolist() if not isnan(mw)), 0)
    output_mw = measured.output_mw.ravel()[last] - response.taken_mw
    return float(np.maximum(target_mw + response.call.instructed_mw - output_mw, 0))
