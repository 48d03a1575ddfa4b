"""Contingency Reserve calls: the deployments of a resource or a common bus group (40.3.4.c, e)."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from math import fsum

from bandwatch.records.inputs import Deployment, Resource, Setpoints
from bandwatch.records.times import format_instant
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.reserve.pack import ReservePack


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
    #: The rule pack in force at its start.
    pack: ReservePack
    #: For each of those called, its setpoints if it was given any.
    setpoints: tuple[Setpoints | None, ...] = ()

    @property
    def period_end_s(self) -> float:
        return self.start_s + self.pack.deployment_period_minutes * 60

    @property
    def halfway_s(self) -> float:
        return (self.start_s + self.period_end_s) / 2

    @property
    def instructed_mw(self) -> float:
        return fsum(mw for _, mw in self.called)


def is_recalled(deployment: Deployment, pack: ReservePack) -> bool:
    """Interpretation of 40.3.4.e: a deployment that ends before its period does cannot be failed."""
    period = timedelta(minutes=pack.deployment_period_minutes)
    return deployment.end is not None and deployment.end - deployment.start < period


def calls(resource: ResourceFacts, since_s: float, pack_at: PackAt[ReservePack], edition: str) -> list[Call]:
    """Its calls under that edition, oldest first. A group's that start together are one call (40.3.4.c).

    Each belongs to the registration in force at its start.
    """
    together: dict[tuple[float, bool, bool, str], list[tuple[Deployment, Resource]]] = defaultdict(list)
    for member in resource.members or [resource]:
        for deployment in member.deployments:
            start_s = deployment.time_s
            registration = member.registration_at(start_s, exact=True)
            if (
                start_s >= since_s
                and registration
                and registration.program.edition == edition
                and registration.kind != "site"
            ):
                recalled, apart = is_recalled(deployment, pack_at(start_s)), deployment.deployment_id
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
        setpoints = tuple(deployment.setpoints for deployment, _ in deployments)
        found.append(Call(name, key, start_s, test, recalled, whose, called, pack_at(start_s), setpoints))
    return found
