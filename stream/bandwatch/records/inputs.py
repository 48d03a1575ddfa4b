"""The records that producers send."""

from datetime import datetime, timedelta
from math import inf
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from bandwatch.records.annotations import allowed_in
from bandwatch.records.fields import (
    Dollars,
    DollarsPerMwh,
    Fahrenheit,
    Flag,
    HourStart,
    Instant,
    IntervalStart,
    MegawattHours,
    Megawatts,
    Name,
    Number,
    PositiveMegawatts,
    Version,
)
from bandwatch.records.registration import AnyProgram, Kind, MarketName
from bandwatch.records.registration import BaselineMethod as BaselineMethod
from bandwatch.records.registration import PjmProgram as PjmProgram
from bandwatch.records.registration import Program as Program
from bandwatch.records.registration import Validation as Validation
from bandwatch.records.times import INTERVAL_S, LATEST_YEAR, require_grid

LONGEST_INSTRUCTION = timedelta(days=31)
LONGEST_DEPLOYMENT = timedelta(days=1)
SUPPLY_KINDS = ("generator", "external", "storage")
GROUPED_KINDS = ("generator", "external", "storage", "drr1", "drr2", "dear")

Cause = Literal["shortage", "forecast_peak"]


def _check_span(name: str, start: datetime, end: datetime | None, longest: timedelta | None = None) -> None:
    if end is not None and end <= start:
        raise ValueError(f"{name}: must be after the start")
    if end is not None and longest is not None and end - start > longest:
        raise ValueError(f"{name}: must be within {longest.days * 24} hours of the start")


def _check_own_grid(start: datetime, minutes: int) -> None:
    try:
        require_grid(start, minutes)
    except ValueError as error:
        raise ValueError(f"interval_start: {error}") from None


class Input(BaseModel):
    """What every input has. Among records of one identity, the highest version wins."""

    model_config = ConfigDict(frozen=True)

    topic: ClassVar[str]
    identity: ClassVar[tuple[str, ...]]
    #: The field that says what time the record is about.
    time_field: ClassVar[str] = "interval_start"
    #: Stand-ins for required fields, so that a cancellation needs only its identity.
    unused_when_cancelled: ClassVar[dict[str, Any]] = {}

    type: str
    version: Version = 0
    cancelled: Flag = False

    @property
    def time_s(self) -> float:
        """−∞ for a registration that has always held."""
        time: datetime | None = getattr(self, self.time_field)
        return -inf if time is None else time.timestamp()

    @model_validator(mode="before")
    @classmethod
    def _complete_cancellation(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("cancelled") is True:
            return cls.unused_when_cancelled | data
        return data


class ResourceInput(Input):
    resource_id: Name


class Resource(ResourceInput):
    """A registration. It holds from `effective_from`, or always, until a later one."""

    topic = "resources"
    identity = ("resource_id", "effective_from")
    time_field = "effective_from"
    unused_when_cancelled: ClassVar = {"kind": "generator", "node": "-"}

    type: Literal["resource"]
    effective_from: Instant | None = None
    kind: Kind
    node: Name
    participant: Name | None = None
    meter: Literal["output", "load"] = "output"
    regulation_qualified: Flag = False
    intermittent: Flag = False
    ramp_mw_per_min: PositiveMegawatts = 0
    group: Name | None = None
    baseline: BaselineMethod = BaselineMethod(method="supplied")
    program: AnyProgram = Program(name="miso")
    validation: Validation | None = None
    has_generation: Flag = Field(False, description="The site sends `generation` records beside its load.")
    retired: Flag = Field(False, description="From `effective_from` on, it is neither judged nor missed.")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.cancelled:
            return self
        market = self.program.name
        if market == "miso" and self.kind == "demand":
            raise ValueError("kind: must be one of MISO's kinds; demand is for other markets")
        if market != "miso" and self.kind != "demand":
            raise ValueError(f"kind: must be demand in {market}")
        if market != "miso" and self.baseline.method != "supplied":
            raise ValueError(f"baseline: {self.baseline.method} is one of MISO's methods; leave it out in {market}")
        if market == "pjm" and self.meter != "load":
            raise ValueError("meter: must be load in pjm")
        if self.group is not None and self.kind not in GROUPED_KINDS:
            raise ValueError(f"group: only {', '.join(GROUPED_KINDS)} can share a common bus")
        if self.baseline.method in ("ten_in_ten", "forecast") and self.meter != "load":
            raise ValueError(f"baseline: {self.baseline.method} needs meter to be load")
        if self.baseline.method == "metered_generation" and self.meter != "output":
            raise ValueError("baseline: metered_generation needs meter to be output")
        if self.has_generation and self.meter != "load":
            raise ValueError("has_generation: needs meter to be load")
        return self


class IntervalPower(ResourceInput):
    topic = "telemetry"
    identity = ("resource_id", "interval_start")
    unused_when_cancelled: ClassVar = {"mw": 0}

    interval_start: IntervalStart
    mw: Megawatts
    minutes: Literal[5, 15, 60] = 5

    @model_validator(mode="after")
    def _on_its_own_grid(self) -> Self:
        _check_own_grid(self.interval_start, self.minutes)
        return self


class Telemetry(IntervalPower):
    """Average power over an interval."""

    type: Literal["telemetry"]
    quality: Literal["actual", "estimated"] = "actual"
    clock_offset_s: Annotated[Number, Field(ge=-1e9, le=1e9)] = Field(
        0, description="The meter's clock less true time, for the time check."
    )
    zero_verified: Flag = Field(False, description="A reading of zero is known to be right.")


class Generation(IntervalPower):
    """Separately metered generation behind the meter of a site whose telemetry is its load."""

    type: Literal["generation"]


class Baseline(IntervalPower):
    """A baseline, forecast or comparison load that the participant supplies."""

    type: Literal["baseline"]


class Sample(ResourceInput):
    """A 10-second reading."""

    topic = "telemetry"
    identity = ("resource_id", "at")
    time_field = "at"
    unused_when_cancelled: ClassVar = {"mw": 0}

    type: Literal["sample"]
    at: Instant
    mw: Megawatts


class HourlyInput(ResourceInput):
    topic = "telemetry"
    identity = ("resource_id", "hour_start")
    time_field = "hour_start"

    hour_start: HourStart


class Meter(HourlyInput):
    """The revenue meter: Actual Energy Injection."""

    unused_when_cancelled: ClassVar = {"mwh": 0}

    type: Literal["meter"]
    mwh: MegawattHours


class Temperature(HourlyInput):
    """The site's temperature, for the weather adjustment."""

    unused_when_cancelled: ClassVar = {"degrees_f": 0}

    type: Literal["temperature"]
    degrees_f: Fahrenheit


class Award(HourlyInput):
    """What the resource cleared, or was credited, for an hour."""

    topic = "instructions"

    type: Literal["award"]
    day_ahead_mwh: MegawattHours | None = None
    regulation_credits_usd: Dollars | None = None
    excessive_energy_price: DollarsPerMwh | None = None


class Instruction(ResourceInput):
    """A dispatch target. Where instructions overlap, the one that starts latest governs."""

    topic = "instructions"
    identity = ("resource_id", "interval_start")
    unused_when_cancelled: ClassVar = {"target_mw": 0}

    type: Literal["instruction"]
    interval_start: Instant = Field(description="On the 5-minute grid, or any instant if `until` is given.")
    target_mw: Megawatts
    until: Instant | None = Field(
        None, description="Exclusive. It covers the intervals that start before; PJM counts minutes."
    )
    regulation_mw: Megawatts = 0
    ramp_mw_per_min: PositiveMegawatts | None = None
    cause: Cause | None = None
    notified_at: Instant | None = Field(None, description="When notice was given, from which a lead time runs.")
    event_id: Name | None = Field(None, description="Tells apart events that follow one another with no break.")

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.until is None and not self.cancelled and self.interval_start.timestamp() % INTERVAL_S:
            raise ValueError("interval_start: is off the 5-minute grid, which needs an until")
        _check_span("until", self.interval_start, self.until, LONGEST_INSTRUCTION)
        return self


class Exemption(ResourceInput):
    """A time in which the band does not apply."""

    topic = "instructions"
    identity = ("resource_id", "start")
    time_field = "start"
    unused_when_cancelled: ClassVar = {"end": f"{LATEST_YEAR}-01-01T00:00:00Z", "reason": "other"}

    type: Literal["exemption"]
    start: Instant
    end: Instant
    reason: Literal["emergency", "test", "startup", "shutdown", "trip", "weather", "outage", "other"]

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        _check_span("end", self.start, self.end)
        return self


class Deployment(ResourceInput):
    """A Contingency Reserve Deployment Instruction."""

    topic = "deployments"
    identity = ("resource_id", "deployment_id")
    time_field = "start"
    unused_when_cancelled: ClassVar = {"start": f"{LATEST_YEAR}-01-01T00:00:00Z", "mw": 0}

    type: Literal["deployment"]
    deployment_id: Name
    start: Instant
    mw: PositiveMegawatts
    end: Instant | None = None
    test: Flag = False

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if not self.cancelled:
            _check_span("end", self.start, self.end, LONGEST_DEPLOYMENT)
        return self


class Price(Input):
    """A locational marginal price."""

    topic = "market"
    identity = ("node", "interval_start", "minutes", "market")
    unused_when_cancelled: ClassVar = {"lmp": 0}

    type: Literal["price"]
    node: Name
    interval_start: IntervalStart
    minutes: Literal[5, 60] = 5
    market: Literal["rt", "da"] = "rt"
    lmp: DollarsPerMwh

    @model_validator(mode="after")
    def _on_its_own_grid(self) -> Self:
        _check_own_grid(self.interval_start, self.minutes)
        return self


class ChargeRate(Input):
    """MISO's Excessive/Deficient Charge Rate, or the two market totals that it follows from."""

    topic = "market"
    identity = ("hour_start",)
    time_field = "hour_start"

    type: Literal["charge_rate"]
    hour_start: HourStart
    rate: DollarsPerMwh | None = None
    regulation_credits_usd: Dollars | None = None
    withdrawals_mwh: Annotated[MegawattHours, Field(ge=0.001)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        totals = (self.regulation_credits_usd, self.withdrawals_mwh)
        if not self.cancelled and totals.count(None) != (0 if self.rate is None else 2):
            raise ValueError("rate: give either rate, or both regulation_credits_usd and withdrawals_mwh")
        return self


class Withdrawal(Input):
    """A participant's load in an hour, by which the market's charges are handed back."""

    topic = "market"
    identity = ("program", "participant", "node", "hour_start")
    time_field = "hour_start"
    unused_when_cancelled: ClassVar = {"mwh": 0}

    type: Literal["withdrawal"]
    program: MarketName = "miso"
    participant: Name
    node: Name | None = Field(None, description="Where it was withdrawn: in SPP, the Settlement Location.")
    hour_start: HourStart
    mwh: MegawattHours = Field(description="Without exports.")
    exports_mwh: Annotated[MegawattHours, Field(ge=0)] = 0
    day_ahead_mwh: MegawattHours | None = Field(None, description="In SPP, net cleared withdrawals, with exports.")


INPUTS: dict[str, type[Input]] = {
    allowed_in(model, "type")[0]: model
    for model in (
        Resource,
        Telemetry,
        Generation,
        Sample,
        Meter,
        Baseline,
        Temperature,
        Instruction,
        Exemption,
        Award,
        Deployment,
        Price,
        ChargeRate,
        Withdrawal,
    )
}
INPUT_TOPICS = tuple(dict.fromkeys(model.topic for model in INPUTS.values()))
