"""The restriction of payable reserve that follows a failure (40.3.4.e.ii, h.i.b)."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from bandwatch.markets.miso.carried import carried_by
from bandwatch.markets.miso.days import day_start_s
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import DAY_S, HOUR_S, format_instant
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import Finding, raised
from bandwatch.tariff.reserve.response import Response


class Cap(NamedTuple):
    """The order of the fields is stored."""

    deployment_id: str
    call_key: str
    cap_mw: float
    start_s: int
    end_s: int | None
    provisional: bool
    flags: Sequence[str]
    called_s: float
    #: Until then nothing raises or lifts it.
    firm_until_s: int

    def finding(self) -> Finding:
        fields = {
            "deployment_id": self.deployment_id,
            "cap_mw": self.cap_mw,
            "start": format_instant(self.start_s),
            "end": None if self.end_s is None else format_instant(self.end_s),
        }
        return Finding("reserve_cap", (self.call_key,), self.called_s, fields, self.flags, self.provisional)


def _carried_caps(resource: ResourceFacts) -> list[Cap]:
    carried = carried_by(resource)
    if stored := carried.get("cap"):
        start_s, end_s, estimated = stored[3:]
        return [Cap._make([*stored, raised(estimated=estimated), start_s, end_s or start_s + HOUR_S])]
    return list(map(Cap._make, carried.get("caps", ())))


def caps(resource: ResourceFacts, responses: Iterable[Response]) -> list[Cap]:
    """40.3.4.e.ii, iii, h.i.b: a failure caps payable reserve at what was deployed, from that hour on.

    A pass that deploys more lifts the cap. An hourly DRR's runs to the end of the next operating day, and can only be
    lowered. Interpretation: a failed test sets a cap too, and a later failure resets it, but nothing raises it within
    the hour of the failure.

    Gives the caps that were carried over and those that the responses set, oldest first. No two overlap.
    """
    found = _carried_caps(resource)
    for response in responses:
        if not response.measured:
            continue
        start_s, deployed_mw = response.hour_s, response.deployed_mw
        for at, cap in enumerate(found):
            if (cap.end_s or inf) <= response.hour_s:
                continue
            if response.failed and deployed_mw < cap.cap_mw:
                found[at] = cap._replace(end_s=response.hour_s)
            elif response.failed or deployed_mw > cap.cap_mw:
                end_s = int(min(max(cap.firm_until_s, response.hour_s), cap.end_s or inf))
                found[at], start_s = cap._replace(end_s=end_s), max(start_s, end_s)
        if response.failed:
            found.append(_cap_of(response, start_s))
        found = [cap for cap in found if cap.end_s is None or cap.end_s > cap.start_s]
    return found


def undecided_s(resource: ResourceFacts, responses: Iterable[Response]) -> list[int]:
    """The hours from which a call that has no verdict may yet set a cap, with those that were carried over."""
    waiting_s = (found.hour_s for found in responses if not found.measured and not found.call.recalled)
    return sorted({*carried_by(resource).get("undecided_s", ()), *waiting_s})


def _cap_of(failure: Response, start_s: int) -> Cap:
    call = failure.call
    end_s = None
    if call.registration.kind == "drr_hourly":
        assert isinstance(call.pack, MisoPack)
        end_s = day_start_s(failure.hour_s) + (1 + call.pack.hourly_cap_days) * DAY_S
    firm_until_s = end_s or failure.hour_s + HOUR_S
    return Cap(
        call.deployment_id,
        call.key,
        failure.deployed_mw,
        start_s,
        end_s,
        failure.provisional,
        failure.flags,
        call.start_s,
        firm_until_s,
    )
