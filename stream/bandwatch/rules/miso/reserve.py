"""The results and alerts of Contingency Reserve deployments (40.3.4.e, h)."""

from collections.abc import Callable, Iterator
from math import isnan

from bandwatch.records.outputs import AlertKind, Severity
from bandwatch.records.times import INTERVAL_S, format_instant
from bandwatch.rules.facts import Prices, Site
from bandwatch.rules.findings import Finding, alert, charge, figure
from bandwatch.rules.miso.pack import MisoPack
from bandwatch.rules.miso.reserve_cap import Cap, caps
from bandwatch.rules.miso.reserve_response import Response, calls, interval_ending_from, respond
from bandwatch.rules.prices import hourly_lmp

#: How long after its interval ends a reading may take to arrive before it is missed.
READING_GRACE_S = 120


def responses(site: Site, pack_at: Callable[[float], MisoPack]) -> list[Response]:
    return [respond(site, call, pack_at(call.start_s)) for call in calls(site)]


def carried_cap(site: Site) -> Cap | None:
    stored = (site.carried.get("miso") or {}).get("cap")
    return None if stored is None else Cap(*stored)


def judge_reserve(site: Site, pack_at: Callable[[float], MisoPack], prices: Prices) -> list[Finding]:
    found = responses(site, pack_at)
    site_caps = caps(found, carried_cap(site))
    findings = [cap.finding() for cap in site_caps]
    for index, response in enumerate(found):
        findings.append(_verdict(response))
        if response.failed and not response.call.test:
            findings.append(failure_charge(response, prices))
        made_good = any(
            later.measured and not later.failed and later.delivered_mw > response.delivered_mw
            for later in found[index + 1 :]
        )
        findings += _alerts(response, made_good, pack_at(response.call.start_s))
    return findings


def _verdict(response: Response) -> Finding:
    call, readings, measured = response.call, response.readings, response.measured
    fields = {
        "deployment_id": call.deployment_id,
        "start": format_instant(call.start_s),
        "period_end": format_instant(response.period_end_s),
        "instructed_mw": figure(call.instructed_mw),
        "test": call.test,
        "method": response.method,
        "before_mw": figure(readings.before_mw),
        "required_mw": figure(readings.before_mw + response.direction * call.instructed_mw),
        "halfway_delivered_mw": response.halfway_delivered_mw,
        "after_mw": figure(readings.after_mw),
        "delta_mw": figure(response.delta_mw),
        "delivered_mw": figure(response.delivered_mw),
        "shortfall_mw": figure(response.shortfall_mw),
        "passed": not response.failed if measured else None,
    }
    flags = ["estimated"] * response.estimated + ["test"] * call.test
    provisional = response.estimated or isnan(response.shortfall_mw)
    return Finding("reserve_response", (call.key,), call.start_s, fields, flags, provisional)


def failure_charge(response: Response, prices: Prices) -> Finding:
    """40.3.4.e.i, h.i.a: the Contingency Reserve Deployment Failure Charge."""
    registration = response.call.registration
    lmp, lmp_provisional = hourly_lmp(prices.lmp(registration.node, response.hour_s))
    return charge(
        "reserve_deployment_failure",
        response.hour_s,
        figure(response.shortfall_mw) * lmp,
        clause="40.3.4.h.i.a" if registration.kind == "drr_hourly" else "40.3.4.e.i",
        formula="shortfall_mw × lmp",
        determinants={
            "instructed_mw": response.call.instructed_mw,
            "before_mw": response.readings.before_mw,
            "after_mw": response.readings.after_mw,
            "delivered_mw": figure(response.delivered_mw),
            "shortfall_mw": figure(response.shortfall_mw),
            "lmp": lmp,
        },
        deployment_id=response.call.deployment_id,
        about=[response.call.key],
        flags=["estimated"] * response.estimated + ["negative_lmp"] * (lmp < 0),
        provisional=response.estimated or lmp_provisional,
    )


def _alerts(response: Response, made_good: bool, pack: MisoPack) -> Iterator[Finding]:
    call = response.call
    what = "test" if call.test else "deployment"
    subject = f"{call.registration.resource_id}, reserve {what} {call.deployment_id}"

    def raised(
        kind: AlertKind,
        severity: Severity,
        at_s: float,
        text: str,
        firing: bool,
        not_before_s: float | None = None,
    ) -> Finding:
        return alert(
            kind,
            severity,
            at_s,
            f"{subject}: {text}",
            about=[call.key],
            firing=firing,
            deployment_id=call.deployment_id,
            not_before_s=not_before_s,
        )

    of_instructed = f"of {call.instructed_mw:g} MW"
    if response.halfway_delivered_mw < figure(pack.at_risk_fraction * call.instructed_mw):
        text = f"only {response.halfway_delivered_mw:g} {of_instructed} delivered halfway through the period"
        halfway_s = (call.start_s + response.period_end_s) / 2
        yield raised("reserve_at_risk", "warning", halfway_s, text, firing=not response.measured)
    if response.failed:
        text = f"failed, with {figure(response.delivered_mw):g} {of_instructed} delivered"
        yield raised(
            "reserve_failure",
            "warning" if call.test else "critical",
            response.period_end_s,
            text,
            not made_good,
        )
    if not response.measured:
        missing = "before its start" if isnan(response.readings.before_mw) else "at the end of its period"
        missed_s = interval_ending_from(response.period_end_s) + INTERVAL_S + READING_GRACE_S
        text = f"no verdict, for want of the reading {missing}"
        yield raised("reserve_no_data", "critical", response.period_end_s, text, True, missed_s)
