"""The records that producers send."""

from datetime import datetime, timedelta
from math import inf
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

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
    Text,
    Version,
)
from bandwatch.records.registration import MISO_METHODS, NO_CUSTOMER_TERMS, AnyProgram, Kind, MarketName, Part
from bandwatch.records.registration import BaselineMethod as BaselineMethod
from bandwatch.records.registration import PjmProgram as PjmProgram
from bandwatch.records.registration import Program as Program
from bandwatch.records.registration import Validation as Validation
from bandwatch.records.times import INTERVAL_S, LATEST_YEAR, require_grid

LONGEST_INSTRUCTION = timedelta(days=31)
LONGEST_DEPLOYMENT = timedelta(days=1)
LONGEST_SCARCITY = timedelta(days=7)
SUPPLY_KINDS = ("generator", "external", "storage")
GROUPED_KINDS = ("generator", "external", "storage", "drr1", "drr2", "dear")
SPP_KINDS = ("generator", "storage", "demand")

Cause = Literal["shortage", "forecast_peak"]
#: The order is stored.
Product = Literal["energy", "regulation", "spinning", "supplemental"]
RESERVE_PRODUCTS: tuple[Product, ...] = get_args(Product)[1:]
#: By market, the fields of an `award` that hold each of those.
RESERVE_FIELDS = {
    market: tuple(f"{prefix}_{product}_mw" for product in RESERVE_PRODUCTS)
    for market, prefix in (("da", "day_ahead"), ("rt", "real_time"))
}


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

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    topic: ClassVar[str]
    identity: ClassVar[tuple[str, ...]]
    #: The field that says what time the record is about.
    time_field: ClassVar[str] = "interval_start"
    #: Stand-ins for required fields, so that a cancellation needs only its identity.
    unused_when_cancelled: ClassVar[dict[str, Any]] = {}

    type: str
    version: Version = 0
    """Of the records with one identity, the highest version wins. On a tie, the later record does."""
    cancelled: Flag = False
    """If this record wins, the fact is removed. It then needs only the fields of its identity."""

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
    """When the registration starts to hold. Without it, it has always held."""
    kind: Kind
    """What the resource is, which chooses its rules. All but `demand` and `site` are MISO's. SPP also takes
    `generator` and `storage`, with an `emergency_max_mw`.

    - `generator`: a power plant.
    - `external`: an External Asynchronous Resource, which supplies MISO from outside its grid.
    - `storage`: a resource that both takes and supplies energy, such as a battery.
    - `drr1`: a Demand Response Resource (DRR) of Type I, which sheds a set amount of load when it is called.
    - `drr2`: a DRR of Type II, which follows a varying target as a generator does.
    - `drr_hourly`: a DRR that is measured by the hour (40.3.4.g).
    - `dear`: a Distributed Energy Aggregated Resource (DEAR), which is many small resources offered as one.
    - `lmr`: a Load Modifying Resource (LMR), which must reduce load in an emergency.
    - `edr`: Emergency Demand Response (EDR), which offers to reduce load in an emergency.
    - `demand`: a demand resource in PJM, ISO New England or SPP.
    - `site`: one shop or plant of an aggregate, from which it takes its node, participant, market and events.
    """
    node: Name | None = None
    """The place on the grid whose `price` records apply to it. All but a site need one."""
    participant: Name | None = None
    """The market participant: the company that pays its charges and is paid its credits."""
    meter: Literal["output", "load"] = "output"
    """What its telemetry measures.

    - `output`: power that it supplies, or a reduction that is already worked out.
    - `load`: power that it consumes. Its output is then its baseline less that load.
    """
    regulation_qualified: Flag = False
    """It may provide regulation, which is following the operator's signal from second to second."""
    intermittent: Flag = False
    """Its output depends on the weather, so MISO's tolerance band does not apply."""
    ramp_mw_per_min: PositiveMegawatts = 0
    """How fast it can change its output. In MISO, this widens the band of the kinds that ramp."""
    group: Name | None = None
    """Its common bus group. MISO and SPP evaluate and charge the members of a group as one resource."""
    baseline: BaselineMethod = BaselineMethod(method="supplied")
    program: AnyProgram = Program(name="miso")
    """Its market, with the terms of its registration there."""
    validation: Validation | None = None
    """The checks that its telemetry must pass. Without it, there are none."""
    has_generation: Flag = False
    """The resource sends `generation` records beside its load."""
    day_ahead: Flag = True
    """It may sell in MISO's day-ahead market. If not, its schedule is 0 in every hour, and it needs no `award`."""
    retired: Flag = False
    """From `effective_from` on, it is no longer evaluated, and its silence raises no alert."""
    aggregation: Literal["site_baselines", "summed_load"] | None = None
    """It is an aggregate: its readings are those of the sites that name it, unless it sends its own.

    - `site_baselines`: each site has its own baseline, and their reductions are summed.
    - `summed_load`: their loads are summed, and its own baseline method is applied to the sum.
    """
    aggregate: Name | None = None
    """Of a site, the aggregate in which it is enrolled."""
    nominated_mw: PositiveMegawatts | None = None
    """Of a site, the reduction that it has promised."""
    name: Text | None = None
    """What people call it. A site's `enrolment` carries it."""
    contact: Text | None = None
    """Whom to call about it. A site's `enrolment` carries it."""

    @property
    def pricing_node(self) -> str:
        """Empty only for a site that has not been given its aggregate's."""
        return self.node or ""

    @model_validator(mode="before")
    @classmethod
    def _complete_aggregate(cls, data: Any) -> Any:
        """An aggregate or a site is a load unless it says otherwise. In PJM an aggregate's sites have the terms."""
        if not isinstance(data, dict):
            return data
        if data.get("kind") == "site":
            method = data["baseline"].get("method") if isinstance(data.get("baseline"), dict) else None
            return data if method in ("metered_generation", "direct_load_control") else {"meter": "load"} | data
        if data.get("aggregation") is None:
            return data
        program = data.get("program")
        if isinstance(program, dict) and program.get("name") == "pjm" and "plc_mw" not in program:
            if any(program.get(name) is not None for name in ("summer_contract_mw", "winter_contract_mw")):
                raise ValueError("program: a contract needs plc_mw and the other terms; or give each site its own")
            data = data | {"program": NO_CUSTOMER_TERMS | program}
        return {"meter": "load"} | data

    @model_validator(mode="after")
    def _has_the_fields_of_its_kind(self) -> Self:
        if self.cancelled:
            return self
        if self.kind == "site":
            if self.aggregate is None and not self.retired:
                raise ValueError("aggregate: is missing, and a site needs one")
            if self.aggregate == self.resource_id:
                raise ValueError(f"aggregate: {self.aggregate} is itself a site")
            if self.aggregation is not None:
                raise ValueError("aggregation: a site cannot also be an aggregate")
            return self
        if self.node is None:
            raise ValueError("node: is missing")
        for field in ("aggregate", "nominated_mw"):
            if getattr(self, field) is not None:
                raise ValueError(f"{field}: only a site has one, and its kind is {self.kind}")
        if self.aggregation is not None and self.kind in SUPPLY_KINDS:
            raise ValueError(f"aggregation: only a demand resource can be an aggregate, and its kind is {self.kind}")
        if self.aggregation is not None and self.group is not None:
            raise ValueError("group: an aggregate cannot share a common bus")
        if self.aggregation == "summed_load" and (self.meter != "load" or self.has_generation):
            raise ValueError("aggregation: summed_load needs meter to be load; has_generation belongs to its sites")
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.cancelled:
            return self
        market = self.program.name
        if market == "miso" and self.kind == "demand":
            raise ValueError("kind: must be one of MISO's kinds; demand is for other markets")
        has_tolerance = self.program.edition == "spp-2026"
        if has_tolerance and self.kind not in (*SPP_KINDS, "site"):
            raise ValueError(f"kind: must be one of {', '.join(SPP_KINDS)} in spp")
        if has_tolerance and self.kind in SUPPLY_KINDS and self.meter != "output":
            raise ValueError(f"meter: must be output for {self.kind} in spp")
        unless = ", unless its program gives emergency_max_mw" * (market == "spp")
        if market != "miso" and not has_tolerance and self.kind not in ("demand", "site"):
            raise ValueError(f"kind: must be demand in {market}{unless}")
        if market != "miso" and self.baseline.method in MISO_METHODS:
            raise ValueError(f"baseline: {self.baseline.method} is one of MISO's methods; leave it out in {market}")
        if market == "pjm" and self.meter != "load":
            raise ValueError("meter: must be load in pjm")
        if self.group is not None and self.kind not in (SPP_KINDS if has_tolerance else GROUPED_KINDS):
            raise ValueError(f"group: only {', '.join(GROUPED_KINDS)} can share a common bus{unless}")
        if (self.baseline.is_calculated or self.baseline.method == "forecast") and self.meter != "load":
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
    """The average power over the interval."""
    minutes: Literal[5, 15, 60] = 5
    """The interval's length. One of 15 or 60 gives the same value to each 5 minutes in it."""

    @model_validator(mode="after")
    def _on_its_own_grid(self) -> Self:
        _check_own_grid(self.interval_start, self.minutes)
        return self


class Telemetry(IntervalPower):
    """Average power over an interval."""

    type: Literal["telemetry"]
    quality: Literal["actual", "estimated"] = "actual"
    """Whether the value was measured or estimated."""
    clock_offset_s: Annotated[Number, Field(ge=-1e9, le=1e9)] = 0
    """The meter's clock less true time, for the time check."""
    zero_verified: Flag = False
    """A reading of zero is known to be right."""


class Generation(IntervalPower):
    """Separately metered generation behind the meter of a resource whose telemetry is its load."""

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
    """An hour's energy by the revenue meter, which MISO calls Actual Energy Injection."""

    unused_when_cancelled: ClassVar = {"mwh": 0}

    type: Literal["meter"]
    mwh: MegawattHours


class Temperature(HourlyInput):
    """The temperature at the resource, for the weather adjustment."""

    unused_when_cancelled: ClassVar = {"degrees_f": 0}

    type: Literal["temperature"]
    degrees_f: Fahrenheit


class Award(HourlyInput):
    """What the resource cleared, or was credited, for an hour."""

    topic = "instructions"

    type: Literal["award"]
    day_ahead_mwh: MegawattHours | None = None
    """The energy that the day-ahead market scheduled."""
    regulation_credits_usd: Dollars | None = None
    """Day-ahead and real-time credits for regulation, which a triggered hour forfeits."""
    excessive_energy_price: DollarsPerMwh | None = None
    """Energy above the band is paid the lesser of this and the LMP, in $/MWh."""
    day_ahead_regulation_mw: PositiveMegawatts | None = None
    """The Regulating Reserve that the day-ahead market scheduled."""
    day_ahead_spinning_mw: PositiveMegawatts | None = None
    """The Spinning Reserve that the day-ahead market scheduled."""
    day_ahead_supplemental_mw: PositiveMegawatts | None = None
    """The Supplemental Reserve that the day-ahead market scheduled."""
    real_time_regulation_mw: PositiveMegawatts | None = None
    """The hour's mean of the Regulating Reserve that cleared in real time."""
    real_time_spinning_mw: PositiveMegawatts | None = None
    """The hour's mean of the Spinning Reserve that cleared in real time."""
    real_time_supplemental_mw: PositiveMegawatts | None = None
    """The hour's mean of the Supplemental Reserve that cleared in real time."""


class Offer(HourlyInput):
    """What a MISO DRR or EDR asked to be paid for reducing load. It is made whole to this."""

    topic = "instructions"
    unused_when_cancelled: ClassVar = {"price": 0}

    type: Literal["offer"]
    price: DollarsPerMwh
    """In $/MWh."""
    shutdown_cost_usd: Annotated[Dollars, Field(ge=0)] | None = None
    """What it costs to begin a reduction in this hour."""


class Instruction(ResourceInput):
    """A dispatch target. Where instructions overlap, the one that starts latest governs."""

    topic = "instructions"
    identity = ("resource_id", "interval_start")
    unused_when_cancelled: ClassVar = {"target_mw": 0}

    type: Literal["instruction"]
    interval_start: Instant
    """On the 5-minute grid, or any instant if `until` is given."""
    target_mw: Megawatts
    """The output that is asked for. For a demand resource, that is the reduction."""
    until: Instant | None = None
    """The end, exclusive; by default, one interval later. It covers the intervals that start before then, but PJM
    counts minutes.
    """
    regulation_mw: Megawatts = 0
    """The regulation that was deployed, which moves the centre of the band."""
    ramp_mw_per_min: PositiveMegawatts | None = None
    """Replaces the registration's ramp rate for this instruction."""
    cause: Cause | None = None
    """Why ISO New England called the event: a `shortage` of capacity (the default), or a `forecast_peak` in load. The
    adjustment never lowers the baseline of a forecast peak day.
    """
    notified_at: Instant | None = None
    """When notice was given, from which a lead time runs."""
    event_id: Name | None = None
    """Tells apart events that follow one another with no break."""

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.until is None and not self.cancelled and self.interval_start.timestamp() % INTERVAL_S:
            raise ValueError("interval_start: is off the 5-minute grid, which needs an until")
        _check_span("until", self.interval_start, self.until, LONGEST_INSTRUCTION)
        return self


class Exemption(ResourceInput):
    """A time in which the resource is excused: in MISO, the tolerance band does not apply."""

    topic = "instructions"
    identity = ("resource_id", "start")
    time_field = "start"
    unused_when_cancelled: ClassVar = {"end": f"{LATEST_YEAR}-01-01T00:00:00Z", "reason": "other"}

    type: Literal["exemption"]
    start: Instant
    end: Instant
    reason: Literal["emergency", "test", "startup", "shutdown", "trip", "weather", "outage", "other"]
    """Why it is excused. In MISO, any reason lifts the band.

    - `emergency`: the operator declared an emergency. This excuses no demand resource from its event.
    - `test`, `startup`, `shutdown`: the resource is being tested, is starting or is stopping.
    - `trip`: it went offline suddenly. MISO exempts the whole of each clock hour that this touches.
    - `outage`: it is out of service. Its silence raises no alert, and MISO's baseline treats the day as an event day.
    - `weather`, `other`: events beyond its control. Only these and `outage` excuse an LMR.
    """

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        _check_span("end", self.start, self.end)
        return self


class Setpoints(Part):
    """SPP's Setpoint Instructions around a reserve deployment, against which it is tested (protocols 4.4.4.3)."""

    start_mw: Megawatts
    """The setpoint at the start of the deployment period."""
    ramped_mw: Megawatts
    """The ramped setpoint at the end of the period."""
    stepped_mw: Megawatts
    """The stepped setpoint at the end of the period."""


class Deployment(ResourceInput):
    """A call to deliver reserve within minutes: MISO's Contingency Reserve Deployment Instruction."""

    topic = "deployments"
    identity = ("resource_id", "deployment_id")
    time_field = "start"
    unused_when_cancelled: ClassVar = {"start": f"{LATEST_YEAR}-01-01T00:00:00Z", "mw": 0}

    type: Literal["deployment"]
    deployment_id: Name
    start: Instant
    mw: PositiveMegawatts
    """The reserve that is called for."""
    end: Instant | None = None
    """When the operator released the resource, if it has."""
    test: Flag = False
    """The operator is only testing the resource."""
    setpoints: Setpoints | None = None
    """Only SPP uses them. Without them, the change in output is held against `mw`."""

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if not self.cancelled:
            _check_span("end", self.start, self.end, LONGEST_DEPLOYMENT)
        return self


class Price(Input):
    """A locational marginal price (LMP), which is the price of energy at one node; or the price of reserve there."""

    topic = "market"
    identity = ("node", "interval_start", "minutes", "market", "product")
    unused_when_cancelled: ClassVar = {"lmp": 0}

    type: Literal["price"]
    node: Name
    interval_start: IntervalStart
    minutes: Literal[5, 60] = 5
    market: Literal["rt", "da"] = "rt"
    """`rt` for the real-time market, or `da` for the day-ahead market."""
    product: Product = "energy"
    """What is priced: `energy`, or MISO's `regulation`, `spinning` or `supplemental` reserve."""
    lmp: DollarsPerMwh
    """The locational marginal price, or a reserve's Market Clearing Price, in $/MWh. It may be negative."""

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
    """In $/MWh. Give either this or both of the totals."""
    regulation_credits_usd: Dollars | None = None
    """The whole market's credits for regulation in the hour."""
    withdrawals_mwh: Annotated[MegawattHours, Field(ge=0.001)] | None = None
    """The energy that the whole market consumed in the hour."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        totals = (self.regulation_credits_usd, self.withdrawals_mwh)
        if not self.cancelled and totals.count(None) != (0 if self.rate is None else 2):
            raise ValueError("rate: give either rate, or both regulation_credits_usd and withdrawals_mwh")
        return self


class Scarcity(Input):
    """Intervals in which capacity is assessed: PJM's Performance Assessment Intervals, or ISO New England's Capacity
    Scarcity Condition. Where two overlap, the one that starts latest governs.
    """

    topic = "market"
    identity = ("program", "interval_start")
    unused_when_cancelled: ClassVar = {"until": f"{LATEST_YEAR}-01-01T00:00:00Z", "rate": 0}

    type: Literal["scarcity"]
    program: Literal["pjm", "isone"]
    """The market."""
    interval_start: IntervalStart
    until: Instant
    """The end, exclusive. It covers the intervals that start before then."""
    rate: Annotated[DollarsPerMwh, Field(ge=0)]
    """PJM's Non-Performance Charge Rate, or ISO New England's Performance Payment Rate, in $/MWh."""
    balancing_ratio: Annotated[Number, Field(ge=0, le=2)] | None = None
    """In ISO New England, the part of each obligation that was needed, such as 0.85. It is held to 1."""

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if not self.cancelled:
            _check_span("until", self.interval_start, self.until, LONGEST_SCARCITY)
        return self


class Withdrawal(Input):
    """A participant's load in an hour, by which the market's charges are handed back."""

    topic = "market"
    identity = ("program", "participant", "node", "hour_start")
    time_field = "hour_start"
    unused_when_cancelled: ClassVar = {"mwh": 0}

    type: Literal["withdrawal"]
    program: MarketName = "miso"
    """The market."""
    participant: Name
    node: Name | None = None
    """Where it was withdrawn: in SPP, the Settlement Location."""
    hour_start: HourStart
    mwh: MegawattHours
    """The energy that the participant consumed, without exports."""
    exports_mwh: Annotated[MegawattHours, Field(ge=0)] = 0
    day_ahead_mwh: MegawattHours | None = None
    """In SPP, net cleared withdrawals, with exports."""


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
        Offer,
        Deployment,
        Price,
        ChargeRate,
        Scarcity,
        Withdrawal,
    )
}
INPUT_TOPICS = tuple(dict.fromkeys(model.topic for model in INPUTS.values()))
