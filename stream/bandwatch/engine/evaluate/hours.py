"""Evaluating hours by their market's rules, and sending what has changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandwatch.engine.emit.column_writer import ColumnWriter
from bandwatch.engine.emit.findings import Headed, send_changes
from bandwatch.engine.emit.headers import NO_RULES, header_at
from bandwatch.engine.emit.intervals import send_hours, send_intervals
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate import unused_input
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import ALERT_LIFETIME_S
from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.resource import ResourceHour, ResourceState, read_hours
from bandwatch.engine.state.sent import read_sent
from bandwatch.markets import MARKETS, market_of
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.alerts import under_delivery, under_target
from bandwatch.tariff.facts import Block, Floats, Hours, Mask, any_in_row, rows_where
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.validation import data_quality


class _SameRules(NamedTuple):
    """Hours of one market and rule pack. Hours that are not evaluated have neither, and no registrations."""

    market: str | None
    pack: RulePack | None
    hours: list[ResourceHour]
    registrations: list[Resource]


def aged(finding: Finding, resource: ResourceState, since_s: float) -> Finding:
    """The finding; resolved, if it is an alert and the resource has reported for a day since."""
    if finding.type == "alert" and resource.watermark_s >= since_s + ALERT_LIFETIME_S:
        return replace(finding, fields=finding.fields | {"state": "resolved"})
    return finding


def evaluate_hours(partition: Partition, wanted: Sequence[ResourceHour], outbox: Outbox) -> None:
    for same in _by_rules(partition, wanted):
        market, pack, hours, registrations = same
        cells, block, evaluation = _evaluate(partition, same)
        facts, intervals, resources = block.hours, evaluation.intervals, [resource for resource, _ in hours]
        names, resource_ids = [found.name for found in resources], [found.resource_id for found in resources]
        participants = [found.participant for found in registrations] or [None] * len(hours)
        rules = NO_RULES if pack is None else pack.name
        writer = ColumnWriter(cells, facts.start_s, names, resource_ids, participants, market, rules, outbox)

        before = cells[:, codec.RESULT_CELLS].copy()
        send_intervals(writer, intervals, partition.settings.emit_intervals)
        send_hours(writer, evaluation.totals, intervals.flags)
        _mark_missing_meter_data(hours, cells, facts, intervals.reading_mw)
        _store_changed(partition, hours, cells, before)

        findings: dict[int, list[Headed]] = defaultdict(list)
        if market is not None and pack is not None:
            under = under_target(intervals, pack)
            alerts = under_delivery(block, intervals, under, _under_before(partition, hours, under), pack)
            for row, finding in (*evaluation.findings, *alerts, *MARKETS[market].band_alerts(block, evaluation, pack)):
                findings[row].append((writer.header(row), aged(finding, *hours[row])))
        # These are about a resource's own input, so a member of a group has them under its own name.
        for row, finding in (
            *unused_input.records(hours, cells, evaluated=pack is not None),
            *unused_input.unstated_meters(hours, facts),
            *((at, found) for at in facts.checked for found in data_quality(resource_ids[at], facts, at)),
        ):
            findings[row].append((header_at(partition.rulebook, *hours[row]), aged(finding, *hours[row])))
        _send_findings(partition, hours, findings, outbox)


def _by_rules(partition: Partition, wanted: Sequence[ResourceHour]) -> Iterator[_SameRules]:
    by_market: dict[str | None, tuple[list[ResourceHour], list[Resource]]] = defaultdict(lambda: ([], []))
    for resource_hour in wanted:
        registration = resource_hour[0].registration_at(resource_hour[1])
        hours, registrations = by_market[None if registration is None else registration.program.name]
        hours.append(resource_hour)
        if registration is not None:
            registrations.append(registration)
    rulebook = partition.rulebook
    for market, (hours, registrations) in by_market.items():
        if market is None or len(rulebook.packs(market)) == 1:
            yield _SameRules(market, None if market is None else rulebook.packs(market)[0], hours, registrations)
            continue
        packs = [rulebook.at(market, hour_s) for _, hour_s in hours]
        for pack in rulebook.packs(market):
            if chosen := [at for at, found in enumerate(packs) if found is pack]:
                yield _SameRules(market, pack, [hours[at] for at in chosen], [registrations[at] for at in chosen])


def _evaluate(partition: Partition, same: _SameRules) -> tuple[Floats, Block, Evaluation]:
    cells, facts = read_hours(same.hours)
    if same.market is None:
        return cells, Block(facts, (), ()), Evaluation.nothing(len(cells))
    resources = [resource for resource, _ in same.hours]
    block = Block(facts, resources, same.registrations, partition.rulebook.pack_at(same.market))
    return cells, block, MARKETS[same.market].evaluate(block, same.pack, partition.prices)


def _under_before(partition: Partition, hours: list[ResourceHour], under: Mask) -> Mask:
    """By row, whether the previous hour ended under target. Only worked out where this one starts so."""
    previous = {(hours[row][0], hours[row][1] - HOUR_S): row for row in rows_where(under[:, 0])}
    found = np.zeros(len(hours), dtype=bool)
    if not previous:
        return found
    for resource_hour, ended_under in zip(hours, under[:, -1].tolist(), strict=True):
        if resource_hour in previous:
            found[previous.pop(resource_hour)] = ended_under
    for same in _by_rules(partition, list(previous)):
        if same.pack is not None:
            intervals = _evaluate(partition, same)[-1].intervals
            found[list(map(previous.__getitem__, same.hours))] = under_target(intervals, same.pack)[:, -1]
    return found


def _mark_missing_meter_data(hours: list[ResourceHour], cells: Floats, facts: Hours, used_mw: Floats) -> None:
    """`used_mw` is the readings as the market took them, which may come from other records than telemetry."""
    intervals = (facts.target_mw > 0) & np.isnan(facts.reading_mw) & np.isnan(used_mw)
    missing = any_in_row(intervals)
    # A member of a group has no evaluation of its own to say that its `baseline` records are its readings.
    for row in rows_where(missing & ~any_in_row(intervals & np.isnan(facts.supplied_baseline_mw))):
        registration = hours[row][0].registered_at(hours[row][1])
        missing[row] = registration is None or market_of(registration).needs_telemetry(registration)
    for row in rows_where(missing == np.isnan(cells[:, codec.METER_DATA_MISSING])):
        resource, hour_s = hours[row]
        unmeasured = resource.index.unmeasured.with_hour(hour_s, bool(missing[row]))
        resource.set_index(resource.index._replace(unmeasured=unmeasured))
    cells[:, codec.METER_DATA_MISSING] = np.where(missing, 1, np.nan)


def _store_changed(partition: Partition, hours: list[ResourceHour], cells: Floats, before: Floats) -> None:
    changed = rows_where((np.fmax(cells[:, codec.RESULT_CELLS], -1) != np.fmax(before, -1)).any(axis=1))
    if len(changed) < len(hours):
        hours, cells = [hours[row] for row in changed], cells[changed]
    row_keys = [resource.row_key % hour_s for resource, hour_s in hours]
    partition.store.put_many(zip(row_keys, codec.pack(cells), strict=True))


def _send_findings(
    partition: Partition, hours: list[ResourceHour], findings: dict[int, list[Headed]], outbox: Outbox
) -> None:
    for row, (resource, hour_s) in enumerate(hours):
        if row in findings or (resource.index.with_findings and hour_s in resource.index.with_findings):
            sent = read_sent(partition.store, resource.key(keys.FINDINGS, hour_s))
            sent = send_changes(resource.name, resource.resource_id, sent, findings.get(row, ()), outbox)
            partition.resources.put_sent(resource, hour_s, sent)
