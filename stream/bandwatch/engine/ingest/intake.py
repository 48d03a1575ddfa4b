"""Checking input records and routed messages, and handing each to whatever stores its kind."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bandwatch.engine.evaluate.aggregations import CHARGE_SOURCE, WITHDRAWAL_SOURCE
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.ingest import obligations
from bandwatch.engine.ingest.aggregates import take_link, take_sums, take_watermark
from bandwatch.engine.ingest.batch import Batch, Rejection
from bandwatch.engine.ingest.samples import take_samples
from bandwatch.engine.ingest.series import take_columns
from bandwatch.engine.ingest.standing import take_standing
from bandwatch.engine.ingest.timeliness import late_prices, too_early, too_late
from bandwatch.engine.messages import (
    AggregateWatermark,
    ChargeChange,
    ContributionChange,
    MarketRecord,
    MemberRecord,
    RoutedMessage,
    SumsChange,
)
from bandwatch.engine.state.keys import EVERY_PARTITION
from bandwatch.markets import MARKETS
from bandwatch.records.batch import check_batch
from bandwatch.records.inputs import INPUTS, Deployment, Exemption, Resource, Sample, Withdrawal
from bandwatch.records.times import format_instant, parse_instant
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import Raw
from bandwatch.tariff.aggregation import LINKS, SILENCE, AggregationKey


def take_records(batch: Batch) -> int:
    """Gives how many unknown fields they have."""
    checked, samples = check_batch(batch.records), []
    batch.rejections += map(Rejection._make, checked.rejections)
    # Registrations first, as they say how long the others are kept.
    for position, record in sorted(checked.singles, key=lambda single: single[1].type != "resource"):
        if cause := too_early(record, batch.now_s):
            batch.reject(position, cause)
        elif isinstance(record, Sample):
            samples.append((position, record))
        elif isinstance(record, (Resource, Exemption, Deployment)):
            batch.reject(position, take_standing(batch, record, batch.records[position]))
        elif isinstance(record, Withdrawal):
            batch.reject(position, _take_withdrawal(batch.partition, record))
        else:
            batch.partition.routed.append(MarketRecord(batch.records[position]))
    take_samples(batch, samples)
    if checked.columns:
        take_columns(batch, checked.columns)
    return checked.unknown_fields


def take_routed(partition: Partition, messages: Sequence[RoutedMessage], now_s: float) -> list[Rejection]:
    batch, by_group = Batch(partition, messages, now_s), defaultdict[str, dict[int, Any]](dict)
    prices: dict[int, Any] = {}
    sums = defaultdict[tuple[str, int], dict[int, SumsChange]](dict)
    for position, message in enumerate(messages):
        match message:
            case MarketRecord(record):
                prices[position] = INPUTS[record["type"]].model_validate(record)
            case MemberRecord(group, record):
                by_group[group][position] = record
            case AggregateWatermark():
                take_watermark(partition, message)
            case SumsChange(aggregate, hour_s):
                sums[aggregate, hour_s][position] = message
            case ContributionChange(key) if key.kind == LINKS:
                take_link(partition, message)
            case ContributionChange(key) if key.kind == SILENCE:
                partition.silences.put(*message)
            case ContributionChange():
                batch.reject(position, _take_contribution(partition, message))
            case ChargeChange():
                batch.reject(position, _take_charge(partition, message))
    # Sums come by the thousand, so each cause is given once.
    causes = {take_sums(partition, list(of_hour.values()), now_s): min(of_hour) for of_hour in sums.values()}
    for cause, position in causes.items():
        batch.reject(position, cause)
    changed = partition.prices.accept(prices)
    partition.queue.prices_changed(changed)
    obligations.scarcity_changed(partition, changed)
    batch.rejections += late_prices(partition.resources, changed)
    for group, records in by_group.items():
        copies, positions = Batch(partition, list(records.values()), now_s, group), list(records)
        take_records(copies)
        # Whatever a copy of an aggregate refuses, the aggregate has reported.
        for at, cause in copies.rejections if group != EVERY_PARTITION else ():
            if _is_during_membership(copies, copies.records[at]):
                batch.reject(positions[at], f"{cause} (for the group {group})")
    partition.queue.pass_to_sites()
    return batch.rejections


def _is_during_membership(copies: Batch, raw: Raw) -> bool:
    """A group is also sent what a member did before it joined, and after it left. It does not settle those hours."""
    time = raw.get(INPUTS[raw["type"]].time_field)
    if raw["type"] == "resource" or time is None:
        return True
    return copies.resource(raw["resource_id"]).registration_at(parse_instant(time).timestamp()) is not None


def _take_withdrawal(partition: Partition, record: Withdrawal) -> str | None:
    if not MARKETS[record.program].distributed:
        return f"program: {record.program} has no charges that are distributed by withdrawals"
    key = AggregationKey.of_distribution(record.program, int(record.time_s))
    # No name holds a tab.
    source = WITHDRAWAL_SOURCE + "\t".join(filter(None, (record.participant, record.node)))
    old = partition.contributions.get(key, source)
    if old is not None and not supersedes(record.version, old["version"]):
        return None
    if partition.aggregations.put(key, source, record.model_dump(mode="json")):
        return None
    return too_late("hour_start", partition.aggregations.open_from_s(key))


def _take_charge(partition: Partition, charge: ChargeChange) -> str | None:
    aggregations = partition.aggregations
    key = AggregationKey.of_distribution(charge.market, int(parse_instant(charge.hour_start).timestamp()))
    terms = [charge.charge_type, charge.amount_usd, charge.status, *charge.flags]
    if aggregations.put(key, CHARGE_SOURCE + charge.id, None if charge.status == "retracted" else terms):
        return None
    if not any(other.market == charge.market for other in aggregations.with_withdrawals):
        return None
    return f"{too_late('hour_start', aggregations.open_from_s(key))}; this charge stands, but is not distributed"


def _take_contribution(partition: Partition, change: ContributionChange) -> str | None:
    if partition.aggregations.put(change.key, change.result_id, change.contribution):
        return None
    closed = format_instant(partition.aggregations.open_from_s(change.key) - 1)
    return (
        f"hour_start: is too late, as totals are closed up to {closed}; {change.result_id} stands, but is in no total; "
        "use bandwatch replay, which has no window"
    )
