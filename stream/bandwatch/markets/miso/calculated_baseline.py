"""The Calculated Baseline of an event hour (Attachment TT 3.i.b), adjusted, and its explanation."""

from collections.abc import Iterable
from math import inf, isnan

from bandwatch.markets.miso import adjustments
from bandwatch.markets.miso.adjustments import Adjusted, not_applied
from bandwatch.markets.miso.days import EST, day_start_s
from bandwatch.markets.miso.events import first_event_s
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import Profile, profile
from bandwatch.records.registration import BaselineMethod
from bandwatch.records.times import HOUR_S, floor_hour
from bandwatch.tariff.calendars import local
from bandwatch.tariff.events import LONGEST_EVENT_S
from bandwatch.tariff.facts import ResourceFacts, mean_present
from bandwatch.tariff.findings import Finding, figure, hourly


class EnergyBeforeEvents:
    """The energy that resources consumed in the hours of the symmetric adjustment.

    Resources are often called together, so the hours that one of them needs are read for all its `peers` at once.
    """

    def __init__(self, pack: MisoPack, peers: Iterable[ResourceFacts] = ()) -> None:
        self._pack, self._peers = pack, dict.fromkeys(peers)
        self._read_mwh: dict[tuple[ResourceFacts, int], float] = {}

    def mwh(self, resource: ResourceFacts, start_s: int) -> float:
        """Missing if an hour has too few readings."""
        pack, starts_s = self._pack, range(start_s, start_s + self._pack.symmetric_hours * HOUR_S, HOUR_S)

        def read() -> float:
            if (resource, start_s) not in self._read_mwh:
                others = [peer for peer in self._peers if peer is not resource] if resource in self._peers else []
                demand_mw = mean_present(resource.hours_with(others, starts_s).reading_mw, pack.intervals_for_an_hour)
                totals_mwh = demand_mw.reshape(-1, len(starts_s)).sum(axis=1).tolist()
                self._read_mwh.update(zip(((each, start_s) for each in (resource, *others)), totals_mwh, strict=True))
            return self._read_mwh[resource, start_s]

        return resource.cached(("before event", pack.name), start_s, starts_s.stop, read)


def adjusted_baseline(
    resource: ResourceFacts,
    hour_s: int,
    began_s: float,
    method: BaselineMethod,
    pack: MisoPack,
    before: EnergyBeforeEvents,
    temperature_f: float,
) -> Adjusted:
    """3.i.b: the baseline of an hour in the event that began at `began_s`, with the adjustment that was registered.

    The symmetric adjustment is that of the first event of the day on which this one began. The weather adjustment is
    the hour's own. Neither is made for an event before 06:00 EST.
    """
    usual, hour = profile(resource, day_start_s(hour_s), pack), local(hour_s, EST).hour
    unadjusted_mw = usual.demand_mw[hour]
    if isnan(unadjusted_mw):
        return not_applied(unadjusted_mw, "there is no baseline")
    if method.adjustment == "none":
        return not_applied(unadjusted_mw, "none was chosen")
    if began_s == inf:
        return not_applied(unadjusted_mw, "no event has begun")
    if began_s == -inf:
        return not_applied(unadjusted_mw, f"the event has run for over {LONGEST_EVENT_S // HOUR_S} hours")

    symmetric = method.adjustment == "symmetric"
    first_s = (first_event_s(resource, floor_hour(began_s), pack) or began_s) if symmetric else began_s
    first_hour = local(first_s, EST).hour
    if first_hour < pack.earliest_adjusted_hour:
        which = "the day's first event" if symmetric else "the event"
        return not_applied(unadjusted_mw, f"{which} began before {pack.earliest_adjusted_hour:02}:00 EST")
    if symmetric:
        day_s, start = day_start_s(began_s), first_hour - pack.symmetric_lead_hours
        baseline_mwh = sum(profile(resource, day_s, pack).demand_mw[start : start + pack.symmetric_hours])
        return adjustments.symmetric(unadjusted_mw, baseline_mwh, before.mwh(resource, day_s + start * HOUR_S), pack)
    adjusted = adjustments.weather(unadjusted_mw, usual.temperature_f[hour], temperature_f, method.set_points)
    return adjusted._replace(waiting=adjusted.waiting or bool(usual.lacks_temperature[hour]))


def explanation(usual: Profile, hour_s: int, adjusted: Adjusted, method: BaselineMethod) -> Finding:
    """The `baseline_explanation` of an event hour: the days used, those left out and why, and the adjustment."""
    hour = local(hour_s, EST).hour
    fields = {
        "method": method.method,
        "days_used": usual.days_used,
        "days_mw": usual.days_mw[hour].tolist(),
        "days_left_out": usual.days_left_out,
        "unadjusted_mw": figure(usual.demand_mw[hour]),
        "baseline_mw": figure(adjusted.baseline_mw),
        "adjustment": {"kind": method.adjustment, **adjusted.account},
    }
    flags = ["event_days_used"] * usual.uses_event_days
    return hourly("baseline_explanation", hour_s, fields, flags, adjusted.waiting or not usual.days_used)
