"""A resource's results that belong to no one hour: those of its deployments and registrations, and missing data."""

from itertools import zip_longest
from math import inf

from bandwatch.engine.emit.findings import send_changes
from bandwatch.engine.emit.headers import header_at, header_of
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate import missing_data, unused_input
from bandwatch.engine.evaluate.hours import aged
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import MARKETS, market_of
from bandwatch.records.outputs import URGENT_TYPES
from bandwatch.tariff.findings import Finding


def deployment_findings(partition: Partition, resource: ResourceState) -> list[Finding]:
    if resource not in partition.resources.deployed and not resource.carried:
        return []
    findings = list(unused_input.deployments(resource))
    for name in resource.markets:
        findings += MARKETS[name].evaluate_deployments(resource, partition.rulebook.pack_at(name), partition.prices)
    return findings


def evaluate_resource(partition: Partition, resource: ResourceState, outbox: Outbox) -> bool:
    """Gives whether an urgent result is waiting for the resource's readings."""
    standing, rulebook = resource.standing, partition.rulebook
    # By the last tick, everything sent before it had been taken in.
    clock_s = partition.store.header.get("clock_s", 0) if partition.settings.live else inf
    deployed = deployment_findings(partition, resource)
    findings = [aged(found, resource, found.time_s) for found in deployed if (found.not_before_s or 0) <= clock_s]
    if len(findings) < len(deployed):
        partition.queue.add_at_next_tick(resource)
    findings += missing_data.alerts(partition, resource, clock_s)

    headed = [(header_at(rulebook, resource, finding.time_s, exact=True), finding) for finding in findings]
    for registration, successor in zip_longest(resource.registrations, resource.registrations[1:]):
        findings = market_of(registration).evaluate_registration(registration, successor)
        for finding in findings + (unused_input.fields(registration) if successor is None else []):
            headed.append((header_of(rulebook, registration, finding.time_s), finding))
    if headed or standing.sent:
        sent = send_changes(resource.name, resource.resource_id, standing.sent, headed, outbox)
        if sent != standing.sent:
            standing.sent = sent
            resource.save()
    return any(found.provisional and found.type in URGENT_TYPES for found in deployed)
