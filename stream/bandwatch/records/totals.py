"""The outputs that are about more than an hour, or more than a resource."""

from typing import Literal

from pydantic import Field

from bandwatch.records.fields import Instant
from bandwatch.records.result import Result


class EventPerformance(Result):
    """A PJM registration's averages over the compliance hours of one event."""

    topic = "assessments"

    type: Literal["event_performance"]
    start: Instant = Field(description="Of its first compliance hour.")
    end: Instant | None
    capacity_performance: bool | None
    hours: int | None = Field(description="How many are measured.")
    target_mw: float | None
    reduction_mw: float | None
    shortfall_mw: float | None


class NetPosition(Result):
    """A provider's PJM registrations in one area, netted. `resource_id` is the market's name."""

    topic = "assessments"

    type: Literal["net_position"]
    area: str | None
    capacity_performance: bool = Field(description="If so it is for an hour, and otherwise for an event.")
    start: Instant
    end: Instant | None
    registrations: int | None = Field(description="How many are in the sums.")
    unmeasured: int | None = Field(description="How many more were dispatched.")
    target_mw: float | None
    reduction_mw: float | None
    shortfall_mw: float | None = Field(description="After netting.")
    gross_shortfall_mw: float | None
    allocated_fraction: float | None = Field(description="The part of its own shortfall that each one bears.")


class NominatedValue(Result):
    """What a PJM registration's contract is worth."""

    topic = "assessments"

    type: Literal["nominated_value"]
    start: Instant | None = Field(description="The registration's `effective_from`.")
    summer_mw: float | None
    winter_mw: float | None
    annual_mw: float | None


class DailyNominatedValue(Result):
    """The sum over a provider's PJM registrations in one area. `resource_id` is the market's name."""

    topic = "assessments"

    type: Literal["daily_nominated_value"]
    area: str | None
    capacity_performance: bool
    start: Instant | None = Field(description="A midnight, or null for always. It holds until the next one's.")
    registrations: int | None
    summer_mw: float | None = Field(description="On each day from May to October.")
    non_summer_mw: float | None


class DemandReductionValue(Result):
    """An ISO New England resource's mean performance over a month's events, while one participant held it."""

    topic = "assessments"

    type: Literal["demand_reduction_value"]
    month: str = Field(pattern=r"^[0-9]{4}-[0-9]{2}$")
    start: Instant | None = Field(description="Of its first event hour.")
    hours: float | None = Field(description="The event time that is measured.")
    target_mw: float | None
    reduction_mw: float | None
