"""Judging hours by their market's rules, and sending what has changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import orjson

from bandwatch.engine import rows, unused
from bandwatch.engine import store as keys
from bandwatch.engine.dense import send_hours, send_intervals
from bandwatch.engine.findings import reconcile
from bandwatch.engine.fleet import ALERT_LIFETIME_S, Fleet
from bandwatch.engine.headings import NO_RULES, heading_at
from bandwatch.engine.hour_alerts import band_alerts, under_delivery, under_target
from bandwatch.engine.outbox import Forward, Heading, Outbox
from bandwatch.engine.sheet import Sheet
from bandwatch.engine.site import Site, read_hours
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S
from bandwatch.rules.facts import Block, Floats, Hours, Mask, any_in_row, rows_where
from bandwatch.rules.findings import Finding
from bandwatch.rules.markets import MARKETS
from bandwatch.rules.packs import RulePack
from bandwatch.rules.validation import data_quality
from bandwatch.rules.verdicts import Verdicts

SiteHour = tuple[Site, int]


def aged(finding: Finding, site: Site, since_s: float) -> Finding:
    """The finding, resolved if it is an alert that has had its day."""
    if finding.type == "alert" and site.attested_hour_s >= since_s + ALERT_LIFETIME_S:
        return replace(finding, fields=finding.fields | {"state": "resolved"})
    return finding


def _by_rules(
    fleet: Fleet, wanted: Sequence[SiteHour]
) -> Iterator[tuple[str | None, RulePack | None, list[SiteHour], list[Resource]]]:
    """The hours of each market and pack, with their registrations. Hours that are not judged have neither."""
    by_market: dict[str | None, tuple[list[SiteHour], list[Resource]]] = defaultdict(lambda: ([], []))
    for site_hour in wanted:
        registration = site_hour[0].registration_at(site_hour[1])
        hours, registrations = by_market[None if registration is None else registration.program.name]
        hours.append(site_hour)
        if registration is not None:
            registrations.append(registration)
    rulebook = fleet.settings.rulebook
    for market, (hours, registrations) in by_market.items():
        if market is None or len(rulebook.packs(market)) == 1:
            yield market, None if market is None else rulebook.packs(market)[0], hours, registrations
            continue
        packs = [rulebook.at(market, hour_s) for _, hour_s in hours]
        for pack in rulebook.packs(market):
            if chosen := [at for at, found in enumerate(packs) if found is pack]:
                yield market, pack, [hours[at] for at in chosen], [registrations[at] for at in chosen]


def _verdicts(
    fleet: Fleet,
    market: str | None,
    pack: RulePack | None,
    wanted: list[SiteHour],
    registrations: list[Resource],
) -> tuple[Floats, Hours, Verdicts]:
    cells, hours = read_hours(wanted)
    if market is None:
        return cells, hours, Verdicts.nothing(len(wanted))
    block = Block(hours, [site for site, _ in wanted], registrations, partial(fleet.settings.rulebook.at, market))
    return cells, hours, MARKETS[market].judge(block, pack, fleet.prices)


def _under_before(fleet: Fleet, wanted: list[SiteHour], under: Mask) -> Mask:
    """By row, whether the previous hour ended under target. Only worked out where this one starts so."""
    previous = {(wanted[row][0], wanted[row][1] - HOUR_S): row for row in rows_where(under[:, 0])}
    found = np.zeros(len(wanted), dtype=bool)
    if not previous:
        return found
    for site_hour, ended_under in zip(wanted, under[:, -1].tolist(), strict=True):
        if site_hour in previous:
            found[previous.pop(site_hour)] = ended_under
    for market, pack, hours, registrations in _by_rules(fleet, list(previous)):
        if pack is not None:
            intervals = _verdicts(fleet, market, pack, hours, registrations)[-1].intervals
            found[[previous[site_hour] for site_hour in hours]] = under_target(intervals, pack)[:, -1]
    return found


def judge_hours(fleet: Fleet, wanted: Sequence[SiteHour], outbox: Outbox, forwards: list[Forward]) -> None:
    for market, pack, hours, registrations in _by_rules(fleet, wanted):
        cells, facts, verdicts = _verdicts(fleet, market, pack, hours, registrations)
        sites = [site for site, _ in hours]
        starts_s = np.array([hour_s for _, hour_s in hours], dtype=np.int64)
        rules = NO_RULES if pack is None else pack.name
        participants = [found.participant for found in registrations] or [None] * len(sites)
        names, resource_ids = [site.name for site in sites], [site.resource_id for site in sites]
        sheet = Sheet(cells, starts_s, names, resource_ids, participants, market, rules, outbox)

        before = cells[:, rows.RESULT_CELLS].copy()
        send_intervals(sheet, verdicts.intervals, fleet.settings.emit_intervals)
        send_hours(sheet, verdicts.totals, verdicts.intervals.flags)
        _note_owed(hours, cells, facts, verdicts)
        _store_changed(fleet, hours, cells, before)

        findings: dict[int, list[tuple[Heading, Finding]]] = defaultdict(list)
        if pack is not None:
            under = under_target(verdicts.intervals, pack)
            alerts = under_delivery(
                sites, starts_s, verdicts.intervals, under, _under_before(fleet, hours, under), pack
            )
            for row, finding in (*verdicts.findings, *alerts, *band_alerts(sites, starts_s, verdicts)):
                findings[row].append((sheet.heading(row), aged(finding, *hours[row])))
        for row, finding in (
            *unused.records(hours, cells, judged=pack is not None),
            *unused.unstated_meters(hours, facts),
        ):
            findings[row].append((heading_at(fleet, *hours[row]), aged(finding, *hours[row])))
        for row in facts.checked:
            # A member of a group is checked under its own name, though it is not judged under it.
            site, hour_s = hours[row]
            for finding in data_quality(site.resource_id, facts, row):
                findings[row].append((heading_at(fleet, site, hour_s), aged(finding, site, hour_s)))
        _send_findings(fleet, hours, findings, outbox, forwards)


def _note_owed(hours: list[SiteHour], cells: Floats, facts: Hours, verdicts: Verdicts) -> None:
    missing = (facts.target_mw > 0) & np.isnan(facts.reading_mw) & np.isnan(verdicts.intervals.reading_mw)
    owed = any_in_row(missing)
    # A member of a group has no verdicts of its own to say that its estimates are its readings.
    for row in rows_where(owed & ~any_in_row(missing & np.isnan(facts.supplied_baseline_mw))):
        registration = hours[row][0].registered_at(hours[row][1])
        owed[row] = registration is None or registration.baseline.method != "direct_load_control"
    for row in rows_where(owed == np.isnan(cells[:, rows.OWED])):
        site, hour_s = hours[row]
        site.owed_hours = site.owed_hours | {hour_s} if owed[row] else site.owed_hours - {hour_s}
    cells[:, rows.OWED] = np.where(owed, 1, np.nan)


def _store_changed(fleet: Fleet, hours: list[SiteHour], cells: Floats, before: Floats) -> None:
    changed = rows_where((np.fmax(cells[:, rows.RESULT_CELLS], -1) != np.fmax(before, -1)).any(axis=1))
    if len(changed) < len(hours):
        hours, cells = [hours[row] for row in changed], cells[changed]
    fleet.store.put_rows((site.name, hour_s, row) for (site, hour_s), row in zip(hours, rows.pack(cells), strict=True))


def _send_findings(
    fleet: Fleet,
    hours: list[SiteHour],
    findings: dict[int, list[tuple[Heading, Finding]]],
    outbox: Outbox,
    forwards: list[Forward],
) -> None:
    with_findings = fleet.with_findings
    for row, (site, hour_s) in enumerate(hours):
        if row in findings or site in with_findings.get(hour_s, ()):
            key = site.key(keys.FINDINGS, hour_s)
            sent = orjson.loads(fleet.store.data.get(key, b"{}"))
            sent = reconcile(site.name, site.resource_id, sent, findings.get(row, ()), outbox, forwards)
            fleet.store.put(key, orjson.dumps(sent) if sent else None)
            fleet.note_findings(site, hour_s, sent)
