"""The four tests of a Contingency Reserve deployment (4.4.4.3), and the cap that follows a failure (4.4.3.4(7))."""

from dataclasses import dataclass
from functools import partial
from math import fsum, isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.spp import output
from bandwatch.markets.spp.pack import Spp2026Pack
from bandwatch.records.inputs import SPP_KINDS, Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.tariff.calendars import CENTRAL, midnight_before_s
from bandwatch.tariff.facts import Block, Prices, ResourceFacts
from bandwatch.tariff.findings import Fields, Finding, figure, raised
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.reserve.calls import Call
from bandwatch.tariff.reserve.readings import interval_ending_from
from bandwatch.tariff.reserve.response import Members, Response, counted_members, read, responses_to
from bandwatch.tariff.reserve.results import results


class ByTest(NamedTuple):
    """A quantity for each of tests 1 to 4. It is NaN for a test that cannot be made."""

    ramped_level: float
    stepped_level: float
    ramped_change: float
    stepped_change: float


@dataclass(frozen=True, kw_only=True)
class SppResponse(Response):
    #: The outputs, and the changes in output, that would pass.
    expected_mw: ByTest
    #: What a load is taken from to give its output; 0 for any other meter.
    baseline_mw: float

    @property
    def _passing_mw(self) -> list[float]:
        """For each test, the reading that would just pass, signed so that more is better."""
        before_mw = self.direction * self.readings.before_mw
        return [
            *(mw - self.baseline_mw for mw in self.expected_mw[:2]),
            *(before_mw + mw for mw in self.expected_mw[2:]),
        ]

    @property
    def shortfalls_mw(self) -> ByTest:
        after_mw = self.direction * self.readings.after_mw
        return ByTest._make(figure(np.maximum(mw - after_mw, 0)) for mw in self._passing_mw)

    @property
    def shortfall_mw(self) -> float:
        """The least counts. Without the reading at the start, it can pass by its level but cannot fail."""
        least_mw = float(np.fmin.reduce(self.shortfalls_mw))
        return nan if least_mw > 0 and isnan(self.readings.before_mw) else least_mw

    @property
    def measured(self) -> bool:
        return not isnan(self.shortfall_mw)

    @property
    def failed(self) -> bool:
        return self.shortfall_mw > 0

    @property
    def required_mw(self) -> float:
        return self.direction * float(np.fmin.reduce(self._passing_mw))

    @property
    def needed_mw(self) -> float:
        return self.direction * (self.required_mw - self.readings.before_mw)

    @property
    def _lacks_baseline(self) -> bool:
        return self.failed and isnan(self.baseline_mw)

    @property
    def _fails_by_means(self) -> bool:
        """The tests are of instants, and the mean of an interval lags an output that is still rising."""
        return self.failed and self.method == "intervals"

    @property
    def provisional(self) -> bool:
        return super().provisional or self._lacks_baseline or self._fails_by_means

    @property
    def flags(self) -> list[str]:
        return sorted({*super().flags, *raised(estimated=self._fails_by_means, no_baseline=self._lacks_baseline)})

    @property
    def own_fields(self) -> Fields:
        return {"test_shortfalls_mw": self.shortfalls_mw._asdict()}


def respond(pack_at: PackAt[Spp2026Pack], resource: ResourceFacts, call: Call, taken_mw: float) -> SppResponse:
    """4.4.4.3: output, and the change in it, are each held against the ramped and the stepped setpoint.

    With no setpoints the change is held against the call, as it is for a resource that was off-line.
    """
    members = counted_members(resource, call, SPP_KINDS)
    found, pack = read(resource, call, members), pack_at(call.start_s)
    if any(call.setpoints):
        each_mw = [_expected_mw(member, registration, call, pack) for member, registration in members]
        expected_mw, taken_mw = ByTest._make(map(fsum, zip(*each_mw, strict=True))), 0
        # The sites that have not reported would count as having shed all their load.
        is_whole = "sites_missing" not in found.readings.flags
        baseline_mw = _baseline_mw(members, call.period_end_s, pack) if is_whole else nan
    else:
        change_mw = call.instructed_mw + taken_mw
        expected_mw, baseline_mw = ByTest(nan, nan, change_mw, change_mw), 0
    return SppResponse(**vars(found) | {"taken_mw": taken_mw}, expected_mw=expected_mw, baseline_mw=baseline_mw)


def _expected_mw(member: ResourceFacts, registration: Resource, call: Call, pack: Spp2026Pack) -> ByTest:
    """Interpretation: one on the bus with no setpoints is to follow its instructions, or else to hold its output.

    Its own call, if it has one, comes on top.
    """
    own = [
        (mw, setpoints)
        for (called, mw), setpoints in zip(call.called, call.setpoints, strict=True)
        if called.resource_id == registration.resource_id
    ]
    if given := [setpoints for _, setpoints in own if setpoints]:
        start_mw = min(found.start_mw for found in given)
        ramped_mw, stepped_mw = max(found.ramped_mw for found in given), max(found.stepped_mw for found in given)
        return ByTest(ramped_mw, stepped_mw, ramped_mw - start_mw, stepped_mw - start_mw)
    called_mw = fsum(mw for mw, _ in own)
    start_mw, end_mw = (_setpoint_mw(member, time_s) for time_s in (call.start_s, call.period_end_s))
    if isnan(start_mw + end_mw):
        alone = read(member, call, [(member, registration)])
        start_mw = alone.direction * alone.readings.before_mw + _baseline_mw(
            [(member, registration)], call.start_s, pack
        )
        level_mw, change_mw = start_mw + called_mw, called_mw
    else:
        level_mw, change_mw = end_mw + called_mw, end_mw - start_mw + called_mw
    return ByTest(level_mw, level_mw, change_mw, change_mw)


def _setpoint_mw(member: ResourceFacts, until_s: float) -> float:
    """Of the instruction that holds just before that time."""
    held = (found for found in member.dispatches(floor_hour(until_s - 1)) if found.start_s < until_s <= found.end_s)
    return next((found.target_mw + found.regulation_mw for found in held), nan)


def _baseline_mw(members: Members, until_s: float, pack: Spp2026Pack) -> float:
    """The loads' baseline in the interval that runs up to that time."""
    interval_s = interval_ending_from(until_s)
    hour_s = floor_hour(interval_s)

    def of_hour(member: ResourceFacts, registration: Resource) -> list[float]:
        hours = member.hours([hour_s])
        found = output.intervals(Block(hours, [member], [registration]), pack)[0]
        by_sites = hours.sites is not None and hours.sites.governs[0] and not hours.sites.summed_load[0]
        # Sites that meter their output have no baseline, and need none.
        needs_none = by_sites & np.isnan(found.baseline_mw[0]) & ~np.isnan(found.output_mw[0])
        baselines_mw: list[float] = np.where(needs_none, 0, found.baseline_mw[0]).tolist()
        return baselines_mw

    return fsum(
        member.cached(
            ("reserve baseline", registration.time_s, pack.name),
            hour_s,
            hour_s + HOUR_S,
            partial(of_hour, member, registration),
            kept=128,
        )[(interval_s - hour_s) // INTERVAL_S]
        for member, registration in members
        if registration.meter == "load" or registration.aggregation
    )


def cap(failure: Response, pack: Spp2026Pack) -> Finding | None:
    """4.4.3.4(7): a shortfall of more than 25% of the call cuts reserve by that percentage for the rest of the day.

    Interpretation: the cap is the call less the shortfall, from the end of the deployment period. A test sets one too.
    """
    call = failure.call
    end_s = midnight_before_s(failure.hour_s, CENTRAL, 1)
    if (
        not failure.shortfall_mw > figure(pack.cap_shortfall_fraction * call.instructed_mw)
        or end_s == call.period_end_s
    ):
        return None
    fields = {
        "deployment_id": call.deployment_id,
        "cap_mw": figure(max(call.instructed_mw - failure.shortfall_mw, 0)),
        "start": format_instant(call.period_end_s),
        "end": format_instant(end_s),
    }
    return Finding("reserve_cap", (call.key,), call.start_s, fields, failure.flags, failure.provisional)


def evaluate_reserve(resource: ResourceFacts, pack_at: PackAt[Spp2026Pack], prices: Prices) -> list[Finding]:
    """Each call's verdict, alerts and cap. We hold no text that prices a failure, so it has no charge."""
    found = responses_to(resource, pack_at, "spp-2026", partial(respond, pack_at))
    caps = (cap(response, pack_at(response.call.start_s)) for response in found)
    return [*results(resource, found), *filter(None, caps)]
