"""The verdict on a call for reserve, and its alerts."""

from collections.abc import Callable, Iterator, Sequence
from math import isnan, nan
from typing import Any

from bandwatch.records.outputs import AlertKind
from bandwatch.records.times import INTERVAL_S, format_instant
from bandwatch.tariff.alerts import alert, severity_of
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.findings import Fields, Finding, figure, raised
from bandwatch.tariff.reserve.readings import interval_ending_from
from bandwatch.tariff.reserve.response import Response
from bandwatch.tariff.reserve.sites import SiteCounts

_SAMPLE_SHOWN_EVERY_S = 10


def results(
    resource: ResourceFacts, found: Sequence[Response], failure_charge: Callable[[Response], Finding] | None = None
) -> list[Finding]:
    """Each call's verdict and alerts, and its charge if the market prices a failure."""
    findings = []
    for index, response in enumerate(found):
        own, charge_usd = [_verdict(resource, response)], nan
        if failure_charge and response.failed and not response.call.test:
            own.append(failure_charge(response))
            charge_usd = float(own[-1].fields["amount_usd"] or nan)
        later_passed = any(
            later.measured and not later.failed and later.deployed_mw > response.deployed_mw
            for later in found[index + 1 :]
        )
        if not response.call.recalled:
            own += _alerts(response, later_passed, charge_usd)
        # Whatever hour they fall in, they belong to the registration in force when the call began.
        findings += [finding._replace(time_s=response.call.start_s) for finding in own]
    return findings


def _verdict(resource: ResourceFacts, response: Response) -> Finding:
    call, readings = response.call, response.readings
    fields = {
        "deployment_id": call.deployment_id,
        "start": format_instant(call.start_s),
        "period_end": format_instant(call.period_end_s),
        "instructed_mw": figure(call.instructed_mw),
        "test": call.test,
        "method": response.method,
        "before_mw": figure(readings.before_mw),
        "required_mw": figure(response.required_mw),
        "halfway_delivered_mw": response.halfway_delivered_mw,
        "after_mw": figure(readings.after_mw),
        "delta_mw": figure(response.delta_mw),
        "delivered_mw": figure(response.delivered_mw),
        "shortfall_mw": figure(response.shortfall_mw),
        "passed": not response.failed if response.measured else None,
        **_progress(resource, response),
        **response.own_fields,
    }
    if response.sites is not None:
        fields |= dict(zip(SiteCounts._fields[:-1], response.sites, strict=False))
    flags = response.flags + raised(recalled=call.recalled, shared=response.taken_mw > 0, test=call.test)
    provisional = response.provisional or (isnan(response.shortfall_mw) and not call.recalled)
    return Finding("reserve_response", (call.key,), call.start_s, fields, flags, provisional)


def _progress(resource: ResourceFacts, response: Response) -> Fields:
    """The samples of the period, and what the latest reading in it shows. They decide nothing."""
    call, readings, step_s = response.call, response.readings, response.call.pack.sample_seconds
    own = not resource.members and response.sites is None
    samples = resource.samples(call.start_s - step_s, call.period_end_s + step_s) if own else []
    thinned = {(at_s - call.start_s) // _SAMPLE_SHOWN_EVERY_S: (at_s, mw) for at_s, mw in samples}.values()
    marks = [(call.halfway_s, readings.halfway_mw), (call.period_end_s, readings.after_mw)]
    known = [(at_s, mw) for at_s, mw in marks if not isnan(mw)]
    if not response.measured and not call.registration.has_generation:
        known = sorted(known + [(at_s, mw) for at_s, mw in samples if at_s > call.start_s])
    latest_s, latest_mw = known[-1] if known else (None, nan)
    delta_mw = response.direction * (latest_mw - readings.before_mw) - response.taken_mw
    return {
        "delivered_so_far_mw": figure(max(delta_mw, 0)),
        "latest_at": None if latest_s is None else format_instant(latest_s),
        "samples": [(figure(at_s - call.start_s), figure(mw)) for at_s, mw in thinned],
    }


def _alerts(response: Response, later_passed: bool, charge_usd: float) -> Iterator[Finding]:
    call = response.call
    what = "test" if call.test else "deployment"
    subject = f"{call.registration.resource_id}, reserve {what} {call.deployment_id}"
    of_instructed, sites = f"of {call.instructed_mw:g} MW", response.sites

    def call_alert(kind: AlertKind, at_s: float, text: str, mw: float, usd: float = nan, **terms: Any) -> Finding:
        severity = "warning" if call.test else severity_of(call.pack, mw, usd, reserve=True)
        return alert(
            kind, severity, at_s, text, about=[call.key], deployment_id=call.deployment_id, mw=mw, usd=usd, **terms
        )

    def overdue_s(mark_s: float) -> float:
        return interval_ending_from(mark_s) + INTERVAL_S + call.pack.reading_grace_seconds

    def awaiting_sites(reporting: int, mark_s: float) -> tuple[str, float | None]:
        """An aggregate's alert waits until all its sites have reported, or the rest are overdue."""
        if sites is None or reporting >= sites.sites_enrolled:
            return "", None
        return f", with {reporting} of {sites.sites_enrolled} sites reporting", overdue_s(mark_s)

    if response.halfway_delivered_mw < figure(call.pack.at_risk_fraction * response.needed_mw):
        text = f"{subject}: only {response.halfway_delivered_mw:g} {of_instructed} delivered halfway through the period"
        partly, wait_s = awaiting_sites(sites.halfway if sites else 0, call.halfway_s)
        short_mw, firing = response.needed_mw - response.halfway_delivered_mw, not response.measured
        yield call_alert("reserve_at_risk", call.halfway_s, text + partly, short_mw, firing=firing, not_before_s=wait_s)
    if response.failed:
        text = f"{subject}: failed, with {figure(response.delivered_mw):g} {of_instructed} delivered"
        partly, wait_s = awaiting_sites(sites.sites_reporting if sites else 0, call.period_end_s)
        firing = not later_passed
        yield call_alert(
            "reserve_failure",
            call.period_end_s,
            text + partly,
            response.shortfall_mw,
            charge_usd,
            firing=firing,
            not_before_s=wait_s,
        )
    if not response.measured:
        missing = "before its start" if isnan(response.readings.before_mw) else "at the end of its period"
        missed_s = overdue_s(call.period_end_s)
        text = f"no verdict yet, as the reading {missing} has not arrived"
        if "coarse_reading" in response.flags:
            text = "no verdict yet, as that needs 5-minute readings or samples, and its readings are longer"
        if silent := [flag.removeprefix("no_reading:") for flag in response.flags if flag.startswith("no_reading:")]:
            text += f" (from {', '.join(silent[:5])})"
        yield call_alert(
            "reserve_no_data", call.period_end_s, f"{subject}: {text}", call.instructed_mw, not_before_s=missed_s
        )
