"""When the band does not apply (40.3.4.a.xiv, d)."""

from collections.abc import Iterator

import numpy as np

from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import HOUR_S, hours_overlapping
from bandwatch.rules.facts import Block, Mask, Site, overlapping
from bandwatch.rules.miso.pack import MisoPack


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
    for row, (site, registration) in enumerate(zip(block.sites, block.registrations, strict=True)):
        if registration.intermittent:  # 40.3.4.d.i
            exempt[row] = True
        elif site.exemptions or site.deployments:
            hour_s = int(block.hours.start_s[row])
            for start_s, end_s in _exempt_spans_s(site, registration, pack):
                if start_s < hour_s + HOUR_S and end_s > hour_s:
                    exempt[row] |= overlapping(hour_s, start_s, end_s)
    return exempt


def _exempt_spans_s(site: Site, registration: Resource, pack: MisoPack) -> Iterator[tuple[float, float]]:
    # An emergency is the very thing that an LMR or EDR is called for, so it is no excuse (69.3.9).
    called_in_emergencies = registration.kind in ("lmr", "edr")
    for exemption in site.exemptions:
        if not (called_in_emergencies and exemption.reason == "emergency"):
            yield exemption_span_s(exemption)
    for deployment in site.deployments:
        yield deployment_span_s(deployment, pack)
