"""When the band does not apply (40.3.4.a.xiv, d)."""

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import hours_overlapping
from bandwatch.tariff.demand import exemption_spans_s
from bandwatch.tariff.facts import Block, Mask, ResourceFacts

EMERGENCY_KINDS = ("lmr", "edr")
#: 69.3.9 excuses only maintenance and force majeure.
_EXCUSES_IN_AN_EMERGENCY = ("outage", "weather", "other")


def exemption_span_s(exemption: Exemption) -> tuple[float, float]:
    """40.3.4.d.v: the time that an exemption covers.

    Interpretation: a trip exempts the whole of its clock hours.
    """
    start_s, end_s = exemption.time_s, exemption.end.timestamp()
    if exemption.reason == "trip":
        hours = hours_overlapping(start_s, end_s)
        return hours.start, hours.stop
    return start_s, end_s


def deployment_span_s(deployment: Deployment, pack: MisoPack) -> tuple[float, float]:
    """40.3.4.a.xiv: a reserve deployment exempts its Disturbance Recovery Period.

    Interpretation: that is NERC's 15 minutes, or until the deployment ends if that is later.
    """
    start_s = deployment.time_s
    recovered_s = start_s + pack.recovery_period_minutes * 60
    return start_s, max(recovered_s, deployment.end.timestamp() if deployment.end else start_s)


def exempt_intervals(block: Block, pack: MisoPack) -> Mask:
    """40.3.4.a.xiv, d.i, d.v: the band does not apply to an intermittent resource, or in an exemption or deployment."""

    def spans_s(resource: ResourceFacts, registration: Resource) -> list[tuple[float, float]]:
        if registration.kind in EMERGENCY_KINDS:
            return exemption_spans_s(resource, *_EXCUSES_IN_AN_EMERGENCY)
        deployed_s = [deployment_span_s(deployment, pack) for deployment in resource.deployments]
        return [*map(exemption_span_s, resource.exemptions), *deployed_s]

    exempt = block.overlapping(spans_s)
    for row, registration in enumerate(block.registrations):
        if registration.intermittent and registration.kind not in EMERGENCY_KINDS:
            exempt[row] = True
    return exempt
