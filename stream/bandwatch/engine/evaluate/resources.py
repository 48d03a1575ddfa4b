"""A resource's results that belong to no one hour: those of its deployments and registrations, and missing data."""

from itertools import zip_longest
from math import inf

from bandwatch.engine.emit.findings import send_changes
from bandwatch.engine.emit.headers import header_at, header_of
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate import missing_data, silence, unused_input
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import aged
from bandwatch.engine.state.enrolments import Span
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import EDITIONS, market_of
from bandwatch.records.inputs import Resource
from bandwatch.records.outputs import URGENT_TYPES
from bandwatch.records.times import format_instant
from bandwatch.tariff.aggregation import NEVER_S
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.sites import EnrolledSite


def deployment_findings(partition: Partition, resource: ResourceState) -> list[Finding]:
    if resource not in partition.resources.deployed and not resource.carried:
        return []
    findings = list(unused_input.deployments(resource))
    for name in resource.editions:
        findings += EDITIONS[name].evaluate_deployments(resource, partition.rulebook.pack_at(name), partition.prices)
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
    if partition.settings.live:
        silence.report(partition, resource, clock_s)

    headed = [(header_at(rulebook, resource, finding.time_s, exact=True), finding) for finding in findings]
    for registration, successor in zip_longest(resource.registrations, resource.registrations[1:]):
        measured = registration.kind != "site" or isinstance(registration, EnrolledSite)
        findings = market_of(registration).evaluate_registration(registration, successor) if measured else []
        if successor is None:
            sent_as = resource.own_records(Resource)[-1] if resource.enrolments else registration
            findings += unused_input.fields(sent_as, registration, rulebook.packs(registration.program.edition))
        headed += [(header_of(rulebook, registration, finding.time_s), finding) for finding in findings]
    for finding in map(_enrolment, resource.enrolments):
        headed.append((header_at(rulebook, resource, finding.time_s), finding))
    if headed or standing.sent:
        sent = send_changes(resource.name, resource.resource_id, standing.sent, headed, outbox)
        if sent != standing.sent:
            standing.sent = sent
            resource.save()
    # A verdict that lacks some sites has been given, and some of them may never report.
    return any(
        found.provisional and found.type in URGENT_TYPES and "sites_missing" not in found.flags for found in deployed
    )


def _enrolment(span: Span) -> Finding:
    site, start_s, end_s = span
    start = format_instant(start_s) if start_s else None
    fields = {
        "aggregate": site.aggregate,
        "start": start,
        "end": format_instant(end_s) if end_s < NEVER_S else None,
        "nominated_mw": site.nominated_mw,
        "name": site.name,
        "contact": site.contact,
    }
    # Its header is that of its last hour, as its aggregate may be registered only from later on.
    return Finding("enrolment", (start or "always",), end_s - 1, fields)
