"""The records that Bandwatch emits.

A retraction keeps the fields that name the result and leaves the others null.
"""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, Field, JsonValue

from bandwatch.records.annotations import allowed_in
from bandwatch.records.fields import Instant
from bandwatch.records.result import Output as Output
from bandwatch.records.result import Result as Result
from bandwatch.records.totals import DailyNominatedValue as DailyNominatedValue
from bandwatch.records.totals import DemandReductionValue as DemandReductionValue
from bandwatch.records.totals import EventPerformance as EventPerformance
from bandwatch.records.totals import NetPosition as NetPosition
from bandwatch.records.totals import NominatedValue as NominatedValue

IntervalState = Literal["in_band", "excessive", "deficient", "exempt", "uninstructed", "no_baseline"]
ChargeType = Literal[
    "excessive_deficient_deployment",
    "reserve_deployment_failure",
    "non_excessive_energy",
    "excessive_energy",
    "lmr_penalty",
    "spp_day_ahead_demand_reduction",
    "spp_real_time_demand_reduction",
]
AlertKind = Literal[
    "reserve_failure",
    "reserve_at_risk",
    "reserve_no_data",
    "deviation_warning",
    "deviation_charge",
    "under_delivery",
    "telemetry_stale",
    "unregistered_resource",
    "meter_data_due",
    "validation_failed",
    "unused_input",
    "meter_unstated",
]
Check = Literal["time", "sum", "high", "low", "zero"]
#: Of a `rejected` record.
PAYLOAD_SHOWN_BYTES = 16 << 10
Severity = Literal["warning", "critical"]
Money = Annotated[str, Field(pattern=r"^-?[0-9]+\.[0-9]{2}$", description="Positive: the participant pays.")]


class Interval(Result):
    """One interval that has telemetry, against its band."""

    topic = "intervals"

    type: Literal["interval"]
    interval_start: Instant
    state: IntervalState | None
    reading_mw: float | None = Field(description="The telemetry as it came.")
    target_mw: float | None
    output_mw: float | None
    baseline_mw: float | None
    base_mw: float | None
    lower_mw: float | None
    upper_mw: float | None
    run_length: int | None = Field(description="Consecutive intervals outside the band so far in the hour.")


class Deviation(Result):
    """An interval outside the band."""

    topic = "deviations"

    type: Literal["deviation"]
    interval_start: Instant
    direction: Literal["excessive", "deficient"] | None
    deviation_mw: float | None
    run_length: int | None


class Hour(Result):
    """A MISO hour that has telemetry."""

    topic = "assessments"

    type: Literal["hour"]
    hour_start: Instant
    intervals: int | None = Field(description="How many of the twelve have an output.")
    triggered: bool | None
    longest_run: int | None
    actual_energy_mwh: float | None
    excessive_mwh: float | None
    deficient_mwh: float | None
    non_excessive_mwh: float | None
    regulation_credits_usd: float | None = Field(description="What a triggered hour forfeits.")


class ReserveResponse(Result):
    """What a Contingency Reserve deployment delivered."""

    topic = "assessments"
    urgent = True

    type: Literal["reserve_response"]
    deployment_id: str
    start: Instant | None
    period_end: Instant | None = Field(description="The 10-minute mark.")
    instructed_mw: float | None
    test: bool | None
    method: Literal["samples", "intervals"] | None
    before_mw: float | None
    required_mw: float | None = Field(description="The reading that would just pass.")
    halfway_delivered_mw: float | None
    after_mw: float | None
    delta_mw: float | None
    delivered_mw: float | None
    shortfall_mw: float | None
    passed: bool | None


class ReserveCap(Result):
    """A restriction of the reserve that can be paid for."""

    topic = "assessments"

    type: Literal["reserve_cap"]
    deployment_id: str = Field(description="The failure that set it.")
    cap_mw: float | None
    start: Instant | None
    end: Instant | None


class Performance(Result):
    """An event hour of a resource that has no band."""

    topic = "assessments"

    type: Literal["performance"]
    hour_start: Instant
    target_mw: float | None
    baseline_mw: float | None
    load_mw: float | None
    reduction_mw: float | None
    shortfall_mw: float | None
    minutes: int | None = Field(None, description="In PJM and ISO New England, how long it was dispatched.")
    generation_mw: float | None = Field(None, description="Where it is metered.")
    ceiling_mw: float | None = Field(None, description="In PJM, the season's peak load, with losses.")
    loss_factor: float | None = None


class FailedReading(BaseModel):
    interval_start: Instant
    reading_mw: float
    checks: list[Check]


class DataQuality(Result):
    """An hour's telemetry, classed, of a resource that asks for validation."""

    topic = "assessments"

    type: Literal["data_quality"]
    hour_start: Instant
    classes: list[Literal["actual", "estimated", "missing"]] | None = Field(description="One an interval.")
    failed: list[FailedReading] | None = Field(description="These count as missing.")


class DayLeftOut(BaseModel):
    day: date
    reason: str


class BaselineExplanation(Result):
    """How a calculated baseline came about, for one event hour."""

    topic = "assessments"

    type: Literal["baseline_explanation"]
    hour_start: Instant
    member: str | None = Field(None, description="In a common bus group, whose baseline it is.")
    method: str | None
    days_used: list[date] | None
    days_left_out: list[DayLeftOut] | None
    unadjusted_mw: float | None
    baseline_mw: float | None
    adjustment: dict[str, JsonValue] | None = Field(description="Its kind, inputs, and whether it was limited.")
    missing_share: float | None = Field(None, description="In ISO New England, the weight of readings taken as zero.")


class Charge(Result):
    """Money owed by or to a participant for one resource and hour."""

    topic = "charges"

    type: Literal["charge"]
    charge_type: ChargeType
    hour_start: Instant
    deployment_id: str | None
    amount_usd: Money | None
    clause: str | None = Field(description="The tariff section.")
    formula: str | None = Field(description="The arithmetic, in the names of the determinants.")
    determinants: dict[str, float | None] | None


class Distribution(Result):
    """A participant's share of an hour's charges of one type. `resource_id` is the market's name."""

    topic = "charges"

    type: Literal["distribution"]
    charge_type: ChargeType
    hour_start: Instant
    amount_usd: Money | None
    clause: str | None
    formula: str | None
    determinants: dict[str, float | None] | None


class Alert(Result):
    """A condition that someone should look at. A retracted alert is also resolved."""

    topic = "alerts"

    type: Literal["alert"]
    kind: AlertKind
    severity: Severity
    state: Literal["firing", "resolved"]
    at: Instant = Field(description="When the condition arose, in event time.")
    deployment_id: str | None
    message: str


class Rejected(Output):
    """Input that could not be used. It may be delivered more than once, with the same `id`."""

    topic = "rejected"

    type: Literal["rejected"]
    id: str
    reason: str
    source_topic: str
    source_partition: int
    source_offset: int
    payload: str = Field(description="The raw payload, cut at 16 KiB.")


OUTPUTS: dict[str, type[Output]] = {
    allowed_in(model, "type")[0]: model
    for model in (
        Interval,
        Deviation,
        Hour,
        ReserveResponse,
        ReserveCap,
        Performance,
        EventPerformance,
        NetPosition,
        NominatedValue,
        DailyNominatedValue,
        DemandReductionValue,
        DataQuality,
        BaselineExplanation,
        Charge,
        Distribution,
        Alert,
        Rejected,
    )
}
OUTPUT_TOPICS = tuple(dict.fromkeys(model.topic for model in OUTPUTS.values()))
URGENT_TYPES = frozenset(name for name, model in OUTPUTS.items() if model.urgent)
