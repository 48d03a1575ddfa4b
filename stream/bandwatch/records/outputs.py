"""The records that Bandwatch emits.

A retraction keeps the fields that name the result and leaves the others null.
"""

from datetime import date
from typing import Literal

from pydantic import BaseModel, Field, JsonValue

from bandwatch.records.alerts import Alert as Alert
from bandwatch.records.alerts import AlertKind as AlertKind
from bandwatch.records.alerts import Severity as Severity
from bandwatch.records.annotations import allowed_in
from bandwatch.records.fields import Instant
from bandwatch.records.fields import Money as Money
from bandwatch.records.result import Output as Output
from bandwatch.records.result import Result as Result

IntervalState = Literal["in_band", "excessive", "deficient", "exempt", "uninstructed", "no_baseline"]
ChargeType = Literal[
    "excessive_deficient_deployment",
    "reserve_deployment_failure",
    "non_excessive_energy",
    "excessive_energy",
    "lmr_penalty",
    "day_ahead_energy",
    "day_ahead_regulation",
    "day_ahead_spinning",
    "day_ahead_supplemental",
    "real_time_regulation",
    "real_time_spinning",
    "real_time_supplemental",
    "day_ahead_make_whole",
    "real_time_make_whole",
    "edr_payment",
    "edr_shortfall",
    "pjm_non_performance",
    "isone_pay_for_performance",
    "spp_day_ahead_demand_reduction",
    "spp_real_time_demand_reduction",
    "spp_uninstructed_deviation",
]
Check = Literal["time", "sum", "high", "low", "zero"]
#: How much of its payload a `rejected` record keeps.
PAYLOAD_SHOWN_BYTES = 16 << 10


class OverSites(Result):
    """A result that, for an aggregate, says how many of its sites it rests on. Other resources leave these out."""

    sites_enrolled: int | None = None
    sites_reporting: int | None = None
    """Those that have a reading, and during a dispatch also a baseline."""
    unmeasured_mw: float | None = None
    """What the other sites have nominated."""


class Interval(OverSites):
    """One interval that has telemetry, against its band."""

    topic = "intervals"

    type: Literal["interval"]
    interval_start: Instant
    state: IntervalState | None
    """`in_band`, `excessive` (above it) or `deficient` (below it); or else why no band applies."""
    reading_mw: float | None
    """The telemetry as it came."""
    target_mw: float | None
    """For a site, its `nominated_mw` while its aggregate is dispatched."""
    output_mw: float | None
    """The reading, or for a load the baseline less the reading."""
    baseline_mw: float | None
    base_mw: float | None
    """The centre of the tolerance band, which runs from `lower_mw` to `upper_mw`."""
    lower_mw: float | None
    upper_mw: float | None
    run_length: int | None
    """Consecutive intervals outside the band so far in the hour."""
    reading_minutes: int | None = None
    """15 or 60 if the reading is that long, or an aggregate's longest is. Otherwise it is left out."""
    aggregate: str | None = None
    """Only a site's intervals have this."""


class Deviation(Result):
    """An interval outside the band."""

    topic = "deviations"

    type: Literal["deviation"]
    interval_start: Instant
    direction: Literal["excessive", "deficient"] | None
    deviation_mw: float | None
    """How far outside the band the output was. It is positive in either direction."""
    run_length: int | None
    """Consecutive intervals outside the band so far in the hour."""


class Hour(Result):
    """A MISO hour that has telemetry."""

    topic = "assessments"

    type: Literal["hour"]
    hour_start: Instant
    intervals: int | None
    """How many of the twelve have an output."""
    triggered: bool | None
    """Whether the resource was outside the band for long enough to be charged."""
    longest_run: int | None
    """The most consecutive intervals outside the band."""
    actual_energy_mwh: float | None
    excessive_mwh: float | None
    """The energy above the band."""
    deficient_mwh: float | None
    """The energy by which it fell short of the band."""
    non_excessive_mwh: float | None
    """The actual energy less the excessive energy."""
    regulation_credits_usd: float | None
    """What a triggered hour forfeits."""


class ReserveResponse(OverSites):
    """What a Contingency Reserve deployment delivered."""

    topic = "assessments"
    urgent = True

    type: Literal["reserve_response"]
    deployment_id: str
    start: Instant | None
    period_end: Instant | None
    """The 10-minute mark."""
    instructed_mw: float | None
    test: bool | None
    method: Literal["samples", "intervals"] | None
    """Whether it was measured from 10-second samples or from 5-minute telemetry."""
    before_mw: float | None
    required_mw: float | None
    """The reading that would just pass."""
    halfway_delivered_mw: float | None
    after_mw: float | None
    delta_mw: float | None
    delivered_mw: float | None
    shortfall_mw: float | None
    passed: bool | None
    """Null until it can be measured."""
    delivered_so_far_mw: float | None = None
    """By the latest reading of the period, which is of `latest_at`."""
    latest_at: Instant | None = None
    samples: list[tuple[float, float]] | None = None
    """Seconds from the start, and MW: at most one sample in each ten seconds, up to the 10-minute mark."""
    test_shortfalls_mw: dict[str, float | None] | None = None
    """In SPP, the shortfall of each of the four tests, of which the least counts. Null for one that cannot be made."""


class ReserveCap(Result):
    """A restriction of the reserve that can be paid for."""

    topic = "assessments"

    type: Literal["reserve_cap"]
    deployment_id: str
    """The failure that set it."""
    cap_mw: float | None
    start: Instant | None
    end: Instant | None


class Performance(OverSites):
    """An event hour of a resource that has no band."""

    topic = "assessments"

    type: Literal["performance"]
    hour_start: Instant
    target_mw: float | None
    baseline_mw: float | None
    load_mw: float | None
    reduction_mw: float | None
    shortfall_mw: float | None
    """How far the reduction fell short of the target."""
    minutes: int | None = None
    """In PJM and ISO New England, how long it was dispatched."""
    generation_mw: float | None = None
    """Where it is metered."""
    ceiling_mw: float | None = None
    """In PJM, the season's peak load, with losses."""
    loss_factor: float | None = None


class Enrolment(Result):
    """A site's time in an aggregate, under one registration."""

    topic = "assessments"

    type: Literal["enrolment"]
    aggregate: str | None
    start: Instant | None
    """Null for always."""
    end: Instant | None
    nominated_mw: float | None
    name: str | None
    contact: str | None


class SitePerformance(Result):
    """A site's part in an event hour of its aggregate."""

    topic = "assessments"

    type: Literal["site_performance"]
    hour_start: Instant
    aggregate: str | None
    minutes: int | None
    """How many of the hour's event minutes are measured."""
    baseline_mw: float | None
    load_mw: float | None
    reduction_mw: float | None
    """The mean over the hour's measured event intervals. Null if there is none."""
    nominated_mw: float | None
    shortfall_mw: float | None
    """How far the reduction fell short of the nomination."""


class Target(BaseModel):
    start: Instant
    end: Instant
    target_mw: float


class Event(Result):
    """A demand resource's dispatch under one `event_id`, or an unbroken run of targets above 0."""

    topic = "assessments"

    type: Literal["event"]
    event_id: str | None
    start: Instant | None
    end: Instant | None
    """As instructed so far. It may be in the future."""
    node: str | None
    targets: list[Target] | None
    """The dispatch, in order; of a long one, only the last 100 steps."""
    target_mwh: float | None
    """Over the whole event."""
    measured_target_mwh: float | None
    """Over the intervals that have an output, and so what `delivered_mwh` compares with."""
    delivered_mwh: float | None
    """Null until an interval has an output."""


class EventPerformance(Result):
    """A PJM registration's averages over the compliance hours of one event."""

    topic = "assessments"

    type: Literal["event_performance"]
    start: Instant
    """The start of its first compliance hour."""
    end: Instant | None
    capacity_performance: bool | None
    hours: int | None
    """How many are measured."""
    target_mw: float | None
    reduction_mw: float | None
    shortfall_mw: float | None


class NetPosition(Result):
    """A provider's PJM registrations in one area, netted. `resource_id` is the market's name."""

    topic = "assessments"

    type: Literal["net_position"]
    area: str | None
    capacity_performance: bool
    """If so it is for an hour, and otherwise for an event."""
    start: Instant
    end: Instant | None
    registrations: int | None
    """How many are measured."""
    unmeasured: int | None
    """How many more were dispatched. They add no reduction."""
    unmeasured_mw: float | None = None
    """Their commitment, and what the silent sites of the others have nominated."""
    target_mw: float | None
    """The commitment of them all."""
    reduction_mw: float | None
    shortfall_mw: float | None
    """After netting."""
    gross_shortfall_mw: float | None
    allocated_fraction: float | None
    """The part of its own shortfall that each one bears."""


class NominatedValue(Result):
    """What a PJM registration's contract is worth."""

    topic = "assessments"

    type: Literal["nominated_value"]
    start: Instant | None
    """The registration's `effective_from`."""
    summer_mw: float | None
    winter_mw: float | None
    annual_mw: float | None
    summer_unforced_mw: float | None = None
    """The Unforced Capacity. This and the next are left out unless it has a `forecast_pool_requirement`."""
    winter_unforced_mw: float | None = None


class DailyNominatedValue(Result):
    """The sum over the PJM registrations of one Demand Resource. `resource_id` is the market's name."""

    topic = "assessments"

    type: Literal["daily_nominated_value"]
    demand_resource: str | None = None
    area: str | None
    """Registrations that name no Demand Resource are summed by area."""
    capacity_performance: bool
    start: Instant | None
    """A midnight, or null for always. It holds until the next one's."""
    registrations: int | None
    summer_mw: float | None
    """On each day from May to October."""
    non_summer_mw: float | None
    summer_unforced_mw: float | None = None
    """The Unforced Capacity. This and the next are null unless every registration has a `forecast_pool_requirement`."""
    non_summer_unforced_mw: float | None = None


class DemandReductionValue(Result):
    """An ISO New England resource's mean performance over a month's events, while one participant held it."""

    topic = "assessments"

    type: Literal["demand_reduction_value"]
    month: str = Field(pattern=r"^[0-9]{4}-[0-9]{2}$")
    start: Instant | None
    """The start of its first event hour."""
    hours: float | None
    """The event time that is measured."""
    target_mw: float | None
    reduction_mw: float | None
    reduction_mwh: float | None = None
    """The month's total, which is what is reported (13.2)."""


class ZonePerformance(Result):
    """An event hour of a participant's ISO New England resources in one Load Zone. `resource_id` is the market."""

    topic = "assessments"

    type: Literal["zone_performance"]
    load_zone: str | None
    hour_start: Instant
    resources: int | None
    """How many are measured."""
    unmeasured: int | None
    """How many more were dispatched. They add no reduction."""
    unmeasured_mw: float | None
    """Their targets, and what the silent sites of the others have nominated."""
    target_mw: float | None
    reduction_mw: float | None
    shortfall_mw: float | None
    reduction_mwh: float | None
    """Over the event time that is measured."""


class FailedReading(BaseModel):
    interval_start: Instant
    reading_mw: float
    checks: list[Check]


class DataQuality(Result):
    """An hour's telemetry, classed, of a resource that asks for validation."""

    topic = "assessments"

    type: Literal["data_quality"]
    hour_start: Instant
    classes: list[Literal["actual", "estimated", "missing"]] | None
    """One for each interval."""
    failed: list[FailedReading] | None
    """These count as missing."""


class DayLeftOut(BaseModel):
    day: date
    reason: str


class BaselineExplanation(Result):
    """How a calculated baseline came about, for one event hour."""

    topic = "assessments"

    type: Literal["baseline_explanation"]
    hour_start: Instant
    member: str | None = None
    """In a common bus group, whose baseline it is."""
    method: str | None
    days_used: list[date] | None
    days_mw: list[float] | None = None
    """This hour's load on each of the days used. ISO New England's baseline of 2007 gives none."""
    days_left_out: list[DayLeftOut] | None
    unadjusted_mw: float | None
    baseline_mw: float | None
    adjustment: dict[str, JsonValue] | None
    """Its kind, inputs, and whether it was limited."""
    missing_share: float | None = None
    """In ISO New England, the weight of readings taken as zero."""


class Charge(Result):
    """Money owed by or to a participant for one resource and hour."""

    topic = "charges"

    type: Literal["charge"]
    charge_type: ChargeType
    hour_start: Instant
    deployment_id: str | None
    amount_usd: Money | None
    """Positive: the participant pays. Null until it can be priced."""
    clause: str | None
    """The tariff section."""
    formula: str | None
    """The arithmetic, in the names of the determinants."""
    determinants: dict[str, float | None] | None
    """Every number that the amount follows from."""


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


class Rejected(Output):
    """Input that could not be used. It may be delivered more than once, with the same `id`."""

    topic = "rejected"

    type: Literal["rejected"]
    id: str
    reason: str
    """The field at fault, and what is wrong with it."""
    source_topic: str
    source_partition: int
    source_offset: int
    payload: str
    """The raw payload, cut at 16 KiB."""


OUTPUTS: dict[str, type[Output]] = {
    allowed_in(model, "type")[0]: model
    for model in (
        Interval,
        Deviation,
        Hour,
        ReserveResponse,
        ReserveCap,
        Performance,
        Enrolment,
        SitePerformance,
        Event,
        EventPerformance,
        NetPosition,
        NominatedValue,
        DailyNominatedValue,
        DemandReductionValue,
        ZonePerformance,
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
