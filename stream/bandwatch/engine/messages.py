"""Routed messages: what one partition tells another. Each goes to the partition that owns its `route`."""

from typing import NamedTuple, assert_never

from bandwatch.engine.state.keys import aggregation_name, parse_aggregation_name
from bandwatch.records.ownership import DISTRIBUTION_KEY
from bandwatch.records.wire import Raw
from bandwatch.tariff.aggregation import RESOURCE_HOUR, AggregationKey, Contribution


class MarketRecord(NamedTuple):
    """A price or charge rate. Every partition keeps them all."""

    record: Raw

    @property
    def route(self) -> None:
        return None


class MemberRecord(NamedTuple):
    """A copy of a member's record, for its group."""

    route: str
    record: Raw


class ContributionChange(NamedTuple):
    key: AggregationKey
    result_id: str
    #: None withdraws the result's contribution.
    contribution: Contribution | None

    @property
    def route(self) -> str:
        return self.key.subject if self.key.kind == RESOURCE_HOUR else aggregation_name(self.key)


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


RoutedMessage = MarketRecord | MemberRecord | ContributionChange | ChargeChange


def to_wire(message: RoutedMessage) -> Raw:
    """The keys are those of format 1 of the routed topic."""
    match message:
        case MarketRecord(record):
            return {"market": record}
        case MemberRecord(group, record):
            return {"group": group, "member": record}
        case ContributionChange(key, result_id, contribution):
            return {"tally": aggregation_name(key), "id": result_id, "share": contribution}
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
    return ChargeChange(**fields["charge"])
