"""A site's results that belong to no one hour: reserve deployments, registrations, and the watch for missing data."""

from functools import partial
from itertools import zip_longest
from math import inf

from bandwatch.engine import unused, watch
from bandwatch.engine.findings import reconcile
from bandwatch.engine.fleet import Fleet
from bandwatch.engine.headings import heading_at, heading_of
from bandwatch.engine.judge_hours import aged
from bandwatch.engine.outbox import Forward, Outbox
from bandwatch.engine.site import Site
from bandwatch.rules.findings import Finding
from bandwatch.rules.markets import MARKETS


def deployment_findings(fleet: Fleet, site: Site) -> list[Finding]:
    if site not in fleet.deployed and not site.carried:
        return []
    return list(unused.deployments(site)) + [
        finding
        for market in site.markets
        for finding in MARKETS[market].judge_deployments(
            site, partial(fleet.settings.rulebook.at, market), fleet.prices
        )
    ]


def judge_site(fleet: Fleet, site: Site, outbox: Outbox, forwards: list[Forward]) -> None:
    """The wall clock is that of the last tick, by which everything sent before it had been taken in."""
    clock_s: float = fleet.store.header.get("clock_s", 0) if fleet.live else inf
    deployed = deployment_findings(fleet, site)
    findings = [aged(found, site, found.time_s) for found in deployed if (found.not_before_s or 0) <= clock_s]
    if len(findings) < len(deployed):
        fleet.waiting[site] = None

    undecided = any(found.type == "reserve_response" and found.provisional for found in deployed)
    (fleet.undecided.add if undecided else fleet.undecided.discard)(site)

    first_seen_s = site.papers.first_seen_s
    if not fleet.live or (first_seen_s is not None and first_seen_s <= clock_s):
        findings += watch.unregistered(site)
    if fleet.live:
        if fleet.settings.stale_after_s is not None:
            findings += watch.stale(site, clock_s, fleet.settings.stale_after_s)
        findings += watch.data_due(fleet, site, [*site.papers.debts, *watch.debts(fleet, site)], clock_s)

    headed = [(heading_at(fleet, site, finding.time_s, exact=True), finding) for finding in findings]
    for registration, successor in zip_longest(site.registrations, site.registrations[1:]):
        findings = MARKETS[registration.program.name].judge_registration(registration, successor)
        for finding in findings + (unused.fields(registration) if successor is None else []):
            headed.append((heading_of(fleet, registration, finding.time_s), finding))
    if headed or site.papers.sent:
        sent = reconcile(site.name, site.resource_id, site.papers.sent, headed, outbox, forwards)
        if sent != site.papers.sent:
            site.papers.sent = sent
            site.save()
