"""Routed messages: what one partition tells another. Each goes to the partition that owns its `route`."""

from typing import NamedTuple, assert_never

from bandwatch.engine.state.keys import EVERY_PARTITION, aggregation_name, parse_aggregation_name
from bandwatch.engine.state.sums import Sums
from bandwatch.records.ownership import DISTRIBUTION_KEY
from bandwatch.records.wire import Raw
from bandwatch.tariff.aggregation import LINKS, SILENCE, AggregationKey, Contribution


class MarketRecord(NamedTuple):
    """A price, charge rate or scarcity. Every partition keeps them all."""

    record: Raw

    @property
    def route(self) -> None:
        return None


class MemberRecord(NamedTuple):
    """A copy of a member's record, for its group; or of an aggregate's, for its sites in `EVERY_PARTITION`."""

    group: str
    record: Raw

    @property
    def route(self) -> str | None:
        return None if self.group == EVERY_PARTITION else self.group


class AggregateWatermark(NamedTuple):
    """So that every partition knows the window of an aggregate or a group. Even silent sites move theirs on with it."""

    aggregate: str
    watermark_s: int

    @property
    def route(self) -> None:
        return None


class SumsChange(NamedTuple):
    """What one partition's sites now add to an aggregate's hour, less what they added before."""

    aggregate: str
    hour_s: int
    changes: Sums

    @property
    def route(self) -> str:
        return self.aggregate


class ContributionChange(NamedTuple):
    key: AggregationKey
    result_id: str
    #: None withdraws the result's contribution.
    contribution: Contribution | None

    @property
    def route(self) -> str:
        is_for_subject = self.key.subject and self.key.kind in (LINKS, SILENCE)
        return self.key.subject if is_for_subject else aggregation_name(self.key)


class ChargeChange(NamedTuple):
    """A charge that is distributed. It goes to the partition that has the withdrawals."""

    id: str
    market: str
    hour_start: str
    charge_type: str
    amount_usd: str | None
    status: str
    flags: tuple[str, ...] = ()

    @property
    def route(self) -> str:
        return DISTRIBUTION_KEY


RoutedMessage = MarketRecord | MemberRecord | AggregateWatermark | SumsChange | ContributionChange | ChargeChange


def to_wire(message: RoutedMessage) -> Raw:
    """The keys are stored in the routed topic."""
    match message:
        case MarketRecord(record):
            return {"market": record}
        case MemberRecord(group, record):
            return {"group": group, "member": record}
        case ContributionChange(key, result_id, contribution):
            return {"tally": aggregation_name(key), "id": result_id, "share": contribution}
        case AggregateWatermark():
            return {"watermark": list(message)}
        case SumsChange():
            return {"sums": list(message)}
        case ChargeChange():
            return {"charge": message._asdict()}
    assert_never(message)


def from_wire(fields: Raw) -> RoutedMessage:
    if "market" in fields:
        return MarketRecord(fields["market"])
    if "group" in fields:
        return MemberRecord(fields["group"], fields["member"])
    if "tally" in fields:
        return ContributionChange(parse_aggregation_name(fields["tally"]), fields["id"], fields["share"])
    if "watermark" in fields:
        return AggregateWatermark._make(fields["watermark"])
    if "sums" in fields:
        return SumsChange._make(fields["sums"])
    return ChargeChange(**fields["charge"])
