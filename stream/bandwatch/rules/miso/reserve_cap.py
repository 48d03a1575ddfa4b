"""The restriction of payable reserve that follows a failure (40.3.4.e.ii, h.i.b)."""

from collections.abc import Iterable
from typing import NamedTuple

from bandwatch.records.times import DAY_S, format_instant
from bandwatch.rules.findings import Finding, figure
from bandwatch.rules.miso.days import day_start_s
from bandwatch.rules.miso.reserve_response import Response


class Cap(NamedTuple):
    deployment_id: str
    call_key: str
    cap_mw: float
    start_s: int
    end_s: int | None
    estimated: bool

    def finding(self) -> Finding:
        fields = {
            "deployment_id": self.deployment_id,
            "cap_mw": self.cap_mw,
            "start": format_instant(self.start_s),
            "end": None if self.end_s is None else format_instant(self.end_s),
        }
        id_parts = (self.call_key,)
        return Finding("reserve_cap", id_parts, self.start_s, fields, ["estimated"] * self.estimated, self.estimated)


def caps(responses: Iterable[Response], earlier: Cap | None = None) -> list[Cap]:
    """Every cap that the responses set or end, oldest first. `earlier` is the last one before them.

    A failure, a test's too, caps the reserve at what it delivered. A pass that delivers more lifts the cap.
    An hourly DRR's cap instead runs to the end of the next operating day.
    """
    found = [] if earlier is None else [earlier]
    for response in responses:
        if not response.measured:
            continue
        delivered_mw, hourly = figure(response.delivered_mw), response.call.registration.kind == "drr_hourly"
        if found and (found[-1].end_s is None or found[-1].end_s > response.hour_s):
            lifted = not hourly and delivered_mw > found[-1].cap_mw
            if response.failed or lifted:
                found[-1] = found[-1]._replace(end_s=response.hour_s)
        if response.failed:
            end_s = day_start_s(response.hour_s) + 2 * DAY_S if hourly else None
            found.append(
                Cap(
                    response.call.deployment_id,
                    response.call.key,
                    delivered_mw,
                    response.hour_s,
                    end_s,
                    response.estimated,
                )
            )
    return found
