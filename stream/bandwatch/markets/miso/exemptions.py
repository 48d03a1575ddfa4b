"""When the band does not apply (40.3.4.a.xiv, d)."""

from collections.abc import Iterator

import numpy as np

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import HOUR_S, hours_overlapping
from bandwatch.tariff.facts import Block, Mask, ResourceFacts, overlapping

EMERGENCY_KINDS = ("lmr", "edr")
#: 69.3.9 excuses only maintenance and force majeure.
_EXCUSES_IN_AN_EMERGENCY = ("outage", "weather", "other")


def exemption_span_s(exemption: Exemption) -> tuple[float, float]:
    """40.3.4.d.v. A trip exempts the whole of its clock hours."""
    start_s, end_s = exemption.start.timestamp(), exemption.end.timestamp()
    if exemption.reason == "trip":
        hours = hours_overlapping(start_s, end_s)
        return hours.start, hours.stop
    return start_s, end_s


def deployment_span_s(deployment: Deployment, pack: MisoPack) -> tuple[float, float]:
    """40.3.4.a.xiv: the Disturbance Recovery Period, or until the deployment ends if that is later."""
    start_s = deployment.start.timestamp()
    recovered_s = start_s + pack.recovery_period_minutes * 60
    return start_s, max(recovered_s, deployment.end.timestamp() if deployment.end else start_s)


def exempt_intervals(block: Block, pack: MisoPack) -> Mask:
    exempt = np.zeros(block.hours.reading_mw.shape, dtype=bool)
    for row, (resource, registration) in enumerate(zip(block.resources, block.registrations, strict=True)):
        if registration.intermittent and registration.kind not in EMERGENCY_KINDS:  # 40.3.4.d.i
            exempt[row] = True
        elif resource.exemptions or resource.deployments:
            hour_s = int(block.hours.start_s[row])
            for start_s, end_s in _exempt_spans_s(resource, registration, pack):
                if start_s < hour_s + HOUR_S and end_s > hour_s:
                    exempt[row] |= overlapping(hour_s, start_s, end_s)
    return exempt


def _exempt_spans_s(resource: ResourceFacts, registration: Resource, pack: MisoPack) -> Iterator[tuple[float, float]]:
    if registration.kind in EMERGENCY_KINDS:
        yield from (
            exemption_span_s(found) for found in resource.exemptions if found.reason in _EXCUSES_IN_AN_EMERGENCY
        )
    else:
        yield from map(exemption_span_s, resource.exemptions)
        yield from (deployment_span_s(deployment, pack) for deployment in resource.deployments)
