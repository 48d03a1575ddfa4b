"""Evaluating hours by their market's rules, and sending what has changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bandwatch.engine.emit.column_writer import ColumnWriter
from bandwatch.engine.emit.findings import Headed, send_changes, send_contributions
from bandwatch.engine.emit.headers import NO_RULES, header_at
from bandwatch.engine.emit.intervals import send_hours, send_intervals
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate import unused_input, unused_sums
from bandwatch.engine.evaluate.episodes import EpisodeChanges, take_episodes
from bandwatch.engine.evaluate.events import EventChanges
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import aged
from bandwatch.engine.evaluate.sites import SumChanges
from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.reading import read_hours
from bandwatch.engine.state.resource import ResourceHour
from bandwatch.engine.state.sent import read_sent
from bandwatch.markets import EDITIONS, market_of
from bandwatch.records.inputs import SUPPLY_KINDS, Resource
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.episodes import EpisodeHour, band_episodes
from bandwatch.tariff.event_totals import event_hours
from bandwatch.tariff.facts import Block, Floats, Hours, Mask, any_in_row, rows_where
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import site_intervals, site_performance
from bandwatch.tariff.under_delivery import delivery, under_delivery
from bandwatch.tariff.validation import data_quality


class _SameRules(NamedTuple):
    """Hours of one edition and rule pack, and all of sites, of aggregates or of neither.

    Hours that are not evaluated have no edition, pack or registrations.
    """

    edition: str | None
    pack: RulePack | None
    hours: list[ResourceHour]
    registrations: list[Resource]

    @property
    def of_sites(self) -> bool:
        return bool(self.registrations) and self.registrations[0].kind == "site"


class Round:
    """One evaluation of the queued hours. What spans many of them is sent at its end."""

    def __init__(self, partition: Partition, outbox: Outbox) -> None:
        self._partition, self._outbox = partition, outbox
        self._events, self._episodes, self._sums = EventChanges(), EpisodeChanges(), SumChanges(partition)

    def evaluate(self, wanted: Sequence[ResourceHour]) -> None:
        partition = self._partition
        self._sums.put_history(wanted)
        if final := [(resource, hour_s) for resource, hour_s in wanted if hour_s < resource.window_start_s]:
            self._contribute_only([(resource, hour_s) for resource, hour_s in final if not resource.enrolments])
            wanted = [(resource, hour_s) for resource, hour_s in wanted if hour_s >= resource.window_start_s]
        self._events.evaluated(wanted)
        for same in _by_rules(partition, wanted):
            cells, block = _read(partition, same)
            before = cells[:, codec.RESULT_CELLS].copy()
            if same.of_sites:
                outputs = EDITIONS[same.edition or ""].evaluate_sites(block, same.pack)
                self._sums.put_outputs(same.hours, block, outputs)
                of_sites = [*outputs.explanations, *site_performance(block, outputs)]
                evaluation = Evaluation(site_intervals(block, outputs), findings=of_sites)
            else:
                self._sums.withdraw(same.hours)
                evaluation = _evaluate(partition, same, block)
                self._put_events(same, block, evaluation)
            findings = _send_columns(partition, same, cells, block, evaluation, self._outbox)
            self._send_findings(same.hours, findings, _episode_hours(partition, same, block, evaluation))
            _mark_missing_meter_data(same, cells, block.hours, evaluation.intervals.reading_mw)
            _store_changed(partition, same.hours, cells, before)

    def _contribute_only(self, hours: Sequence[ResourceHour]) -> None:
        """The results of these hours are final, but a total that they are part of is not."""
        for same in _by_rules(self._partition, hours):
            block = _read(self._partition, same)[1]
            evaluation = _evaluate(self._partition, same, block)
            self._put_events(same, block, evaluation)
            for row, finding in evaluation.findings:
                send_contributions(same.hours[row][0].name, finding, self._outbox)

    def _put_events(self, same: _SameRules, block: Block, evaluation: Evaluation) -> None:
        if same.edition is not None:
            for own, intervals in ((block, evaluation.intervals), *evaluation.members):
                for row, began_s, hour in event_hours(own, intervals, EDITIONS[same.edition].zone):
                    self._events.put(own.resources[row], own.hour_s(row), began_s, hour)

    def _send_findings(
        self, hours: list[ResourceHour], findings: dict[int, list[Headed]], episodes: dict[int, list[EpisodeHour]]
    ) -> None:
        partition, store = self._partition, self._partition.store
        clock_s = store.header.get("clock_s", 0)
        for row, (resource, hour_s) in enumerate(hours):
            held = partition.site_waits.held_types(resource, hour_s, clock_s) if resource.is_aggregate else ()
            index, kept = resource.index, {}
            if row in findings or (index.with_findings and hour_s in index.with_findings):
                sent, found = read_sent(store, resource.key(keys.FINDINGS, hour_s)), findings.get(row, [])
                kept = take_episodes(sent)
                if held:
                    kept |= {name: sent.pop(name) for name in list(sent) if sent[name].naming_fields["type"] in held}
                    found = [(header, finding) for header, finding in found if finding.type not in held]
                sent = send_changes(resource.name, resource.resource_id, sent, found, self._outbox)
                partition.resources.put_sent(resource, hour_s, sent | kept)
            if not held and (row in episodes or kept or (index.in_episodes and hour_s in index.in_episodes)):
                self._episodes.put(resource, hour_s, episodes.get(row, []))

    def finish(self) -> None:
        self._episodes.send(self._partition, self._outbox)
        self._events.send(self._partition, self._outbox)
        self._sums.send()


def _episode_hours(
    partition: Partition, same: _SameRules, block: Block, evaluation: Evaluation
) -> dict[int, list[EpisodeHour]]:
    """By row, each hour's part of the alerts that can outlast it."""
    by_row: dict[int, list[EpisodeHour]] = defaultdict(list)
    if same.edition is None or same.pack is None or same.of_sites:
        return by_row
    market, intervals, pack = EDITIONS[same.edition], evaluation.intervals, same.pack
    penalties_usd: dict[int, float] = defaultdict(float)
    for row, finding in evaluation.findings:
        if finding.fields.get("charge_type") in market.penalties and (usd := finding.fields["amount_usd"]):
            penalties_usd[row] += max(float(usd), 0)
    found = delivery(block, intervals, pack)
    before = _under_before(partition, same.hours, found.under)
    for row, hour in (
        *under_delivery(block, intervals, found, before, penalties_usd, pack, partition.prices),
        *band_episodes(block, market.band_alerts(block, evaluation, pack), intervals, penalties_usd),
    ):
        by_row[row].append(hour)
    return by_row


def _send_columns(
    partition: Partition, same: _SameRules, cells: Floats, block: Block, evaluation: Evaluation, outbox: Outbox
) -> dict[int, list[Headed]]:
    """Send the intervals and hours. Gives, by row, the findings that are still to be sent."""
    edition, pack, hours, registrations = same
    market = None if edition is None else EDITIONS[edition].name
    facts, intervals, resources = block.hours, evaluation.intervals, [resource for resource, _ in hours]
    names, resource_ids = [found.name for found in resources], [found.resource_id for found in resources]
    participants = [found.participant for found in registrations] or [None] * len(hours)
    rules = NO_RULES if pack is None else pack.name
    writer = ColumnWriter(cells, facts.start_s, names, resource_ids, participants, market, rules, outbox)

    send_intervals(writer, intervals, partition.settings, block)
    own_flags = evaluation.totals.flags if evaluation.totals else {}
    send_hours(writer, evaluation.totals, intervals.flags | {name: mask[:, None] for name, mask in own_flags.items()})

    found = evaluation.findings
    if market is not None and pack is not None and not same.of_sites:
        found += unused_sums.alerts(block, intervals)
    findings: dict[int, list[Headed]] = defaultdict(list)
    for row, finding in found:
        findings[row].append((writer.header(row), aged(finding, *hours[row])))
    own_checked = [at for at in facts.checked if facts.sites is None or not facts.sites.governs[at]]
    only_supply = market is not None and block.is_kind(*SUPPLY_KINDS).all()
    # These are about a resource's own input, so a member of a group has them under its own name.
    for row, finding in (
        *unused_input.records(hours, cells, evaluated=pack is not None, of_sites=same.of_sites),
        *(() if only_supply else unused_input.unstated_meters(hours, facts)),
        *((at, found) for at in own_checked for found in data_quality(resource_ids[at], facts, at)),
    ):
        findings[row].append((header_at(partition.rulebook, *hours[row]), aged(finding, *hours[row])))
    return findings


def _by_rules(partition: Partition, wanted: Sequence[ResourceHour]) -> Iterator[_SameRules]:
    alike: dict[tuple[str | None, bool, bool], tuple[list[ResourceHour], list[Resource]]] = defaultdict(
        lambda: ([], [])
    )
    for resource_hour in wanted:
        if (found := resource_hour[0].registration_at(resource_hour[1])) is None:
            alike[None, False, False][0].append(resource_hour)
            continue
        hours, registrations = alike[found.program.edition, found.aggregate is None, found.aggregation is None]
        hours.append(resource_hour)
        registrations.append(found)
    rulebook = partition.rulebook
    for (edition, *_), (hours, registrations) in alike.items():
        if edition is None or len(rulebook.packs(edition)) == 1:
            yield _SameRules(edition, None if edition is None else rulebook.packs(edition)[0], hours, registrations)
            continue
        packs = [rulebook.at(edition, hour_s) for _, hour_s in hours]
        for pack in rulebook.packs(edition):
            if chosen := [at for at, found in enumerate(packs) if found is pack]:
                yield _SameRules(edition, pack, [hours[at] for at in chosen], [registrations[at] for at in chosen])


def _read(partition: Partition, same: _SameRules) -> tuple[Floats, Block]:
    cells, facts = read_hours(same.hours)
    if same.edition is None:
        return cells, Block(facts, (), ())
    resources = [resource for resource, _ in same.hours]
    return cells, Block(facts, resources, same.registrations, partition.rulebook.pack_at(same.edition))


def _evaluate(partition: Partition, same: _SameRules, block: Block) -> Evaluation:
    if same.edition is None:
        return Evaluation.nothing(len(same.hours))
    return EDITIONS[same.edition].evaluate(block, same.pack, partition.prices)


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
        if same.pack is not None and not same.of_sites:
            block = _read(partition, same)[1]
            under = delivery(block, _evaluate(partition, same, block).intervals, same.pack).under
            found[list(map(previous.__getitem__, same.hours))] = under[:, -1]
    return found


def _mark_missing_meter_data(same: _SameRules, cells: Floats, facts: Hours, used_mw: Floats) -> None:
    """`used_mw` is the readings as the market took them, which may come from other records than telemetry.

    An aggregate answers for the data of its sites.
    """
    hours, in_event = same.hours, (facts.target_mw > 0) & (not same.of_sites)
    intervals = in_event & np.isnan(facts.reading_mw) & np.isnan(used_mw)
    missing = any_in_row(intervals)
    # A member of a group has no evaluation of its own to say that its `baseline` records are its readings.
    for row in rows_where(missing & ~any_in_row(intervals & np.isnan(facts.supplied_baseline_mw))):
        registration = hours[row][0].registered_at(hours[row][1])
        missing[row] = registration is None or market_of(registration).needs_telemetry(registration)
    if facts.sites is not None:
        missing |= any_in_row(in_event & facts.sites.flags["sites_missing"])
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
