"""The parts of a `resource` record that choose its baseline, its market and the checks on its readings."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from bandwatch.records.fields import Fahrenheit, Flag, Megawatts, Name, Number, PositiveMegawatts

Kind = Literal["generator", "external", "storage", "drr1", "drr2", "drr_hourly", "dear", "lmr", "edr", "demand", "site"]
MarketName = Literal["miso", "pjm", "isone", "spp"]
KilowattsPerDegree = Annotated[Number, Field(ge=-1e7, le=1e7)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


#: The methods that Bandwatch calculates from a resource's earlier days, each with the adjustments that it takes.
CALCULATED_METHODS = {
    "ten_in_ten": ("none", "symmetric", "weather"),
    "high_four_of_five": ("none", "additive"),
    "ten_of_ten": ("additive",),
    "custom": ("none", "symmetric", "additive", "weather"),
}
MISO_METHODS = ("ten_in_ten", "metered_generation", "forecast", "direct_load_control")


class BaselineMethod(Part):
    """How to estimate the load that there would have been with no event."""

    method: Literal[
        "supplied",
        "ten_in_ten",
        "metered_generation",
        "forecast",
        "direct_load_control",
        "high_four_of_five",
        "ten_of_ten",
        "custom",
    ]
    """Where the baseline comes from. `ten_in_ten`, `metered_generation`, `forecast` and `direct_load_control` are for
    MISO alone.

    - `supplied`: from `baseline` records. ISO New England calculates its baseline of 2007 from the load.
    - `ten_in_ten`: the mean load of the ten latest weekdays with no event, or of four weekend days or holidays.
    - `metered_generation`: a DRR's generation shortly before the event. For an LMR or EDR it is zero.
    - `forecast`: from `baseline` records that forecast the load. Where one is zero or absent, the output is zero.
    - `direct_load_control`: each `baseline` record is itself the reduction.
    - `high_four_of_five`: PJM's. Of the five latest weekdays with no event, the four with most load in its hours.
    - `ten_of_ten`: ISO New England's. Each interval's mean over ten weekdays, adjusted to the load before the notice.
    - `custom`: the one that your rule pack describes under `name`.
    """
    name: Name | None = None
    """Of a `custom` baseline, its name in the rule pack."""
    adjustment: Literal["none", "symmetric", "weather", "additive"] = "none"
    """How a calculated baseline is fitted to the day: `symmetric` scales it by the load before the event, `additive`
    shifts it by that load, and `weather` shifts it by the temperature. `ten_of_ten` is always `additive`.
    """
    set_points: tuple[tuple[Fahrenheit, KilowattsPerDegree], ...] = Field((), max_length=5)
    """[°F, kW per °F] pairs for the weather adjustment, coolest first."""

    @property
    def is_calculated(self) -> bool:
        return self.method in CALCULATED_METHODS

    @property
    def rule_name(self) -> str:
        """What a rule pack and an explanation call it."""
        return self.name or self.method

    @model_validator(mode="before")
    @classmethod
    def _ten_of_ten_is_adjusted(cls, data: Any) -> Any:
        is_ten_of_ten = isinstance(data, dict) and data.get("method") == "ten_of_ten"
        return {"adjustment": "additive"} | data if is_ten_of_ten else data

    @model_validator(mode="after")
    def _adjustment_is_usable(self) -> Self:
        degrees_f = [point[0] for point in self.set_points]
        if self.adjustment not in (allowed := CALCULATED_METHODS.get(self.method, ("none",))):
            raise ValueError(f"the adjustment of {self.method} must be {' or '.join(allowed)}")
        if (self.name is None) == (self.method == "custom"):
            raise ValueError("a custom baseline needs a name, and no other takes one")
        if self.set_points and self.method in ("high_four_of_five", "ten_of_ten"):
            raise ValueError(f"{self.method} has no weather adjustment, so it takes no set_points")
        if self.adjustment == "weather" and not degrees_f:
            raise ValueError("the weather adjustment needs set_points")
        if degrees_f != sorted(set(degrees_f)):
            raise ValueError("set_points must rise in temperature")
        return self


class Program(Part):
    """The market whose rules, clock and holidays apply."""

    name: Literal["miso", "isone", "spp"]
    load_zone: Name | None = None
    """In ISO New England, a participant's resources are totalled within each Load Zone."""
    obligation_mw: PositiveMegawatts | None = None
    """In ISO New England, its Capacity Supply Obligation, by which Pay-for-Performance is settled."""
    emergency_max_mw: Annotated[PositiveMegawatts, Field(gt=0)] | None = None
    """In SPP, its Maximum Emergency Capacity Operating Limit. With it, the rules of `spp-2026` apply. For storage, give
    the greater of its charge and discharge limits, and for block demand response its economic limit.
    """

    @property
    def edition(self) -> str:
        """Which of its market's sets of rules it is under."""
        return self.name if self.emergency_max_mw is None else "spp-2026"

    @model_validator(mode="after")
    def _terms_are_its_own(self) -> Self:
        if self.load_zone is not None and self.name != "isone":
            raise ValueError("only isone takes a load_zone")
        if self.obligation_mw is not None and self.name != "isone":
            raise ValueError("only isone takes an obligation_mw")
        if self.emergency_max_mw is not None and self.name != "spp":
            raise ValueError("only spp takes an emergency_max_mw")
        return self


class PjmProgram(Part):
    """A PJM Demand Resource Registration (Attachment DD-1, G to J), or one customer on it.

    An aggregate may leave out its customers' terms: the method, the peak loads and the two factors.
    """

    name: Literal["pjm"]
    method: Literal["fsl", "gld"]
    """`fsl`, Firm Service Level: reduce load to a level. `gld`, Guaranteed Load Drop: reduce it by an amount."""
    plc_mw: PositiveMegawatts
    """Peak load contribution: the customer's load at the grid's summer peaks."""
    loss_factor: Annotated[Number, Field(ge=0.5, le=2)]
    """A multiplier for the power lost on the way to the customer, such as 1.06."""
    winter_peak_mw: PositiveMegawatts
    """Winter Peak Load, which takes the place of `plc_mw` outside the summer."""
    winter_weather_factor: Annotated[Number, Field(ge=0.5, le=2)]
    """The zone's Winter Weather Adjustment Factor, which multiplies `winter_peak_mw`."""
    capacity_performance: Flag = True
    """If so, shortfalls are netted by the hour, and otherwise over the whole event."""
    lead_time_minutes: Literal[30, 60, 120] = 30
    """How long it has to respond after notice is given."""
    summer_contract_mw: PositiveMegawatts | None = None
    """The service level, or the load drop."""
    winter_contract_mw: PositiveMegawatts | None = None
    area: Name | None = None
    """A provider's registrations are netted within each area."""
    demand_resource: Name | None = None
    """The Demand Resource that it is linked to, whose daily value it adds to. Without one, that is its area's."""
    forecast_pool_requirement: Annotated[Number, Field(ge=0.5, le=2)] | None = None
    """The Forecast Pool Requirement of its delivery year, which turns its Nominated Value into Unforced Capacity."""

    @property
    def edition(self) -> str:
        return self.name


#: What stands for a customer's terms in an aggregate that leaves them out. No load can be measured by them.
NO_CUSTOMER_TERMS = {"method": "fsl", "plc_mw": 0, "loss_factor": 1, "winter_peak_mw": 0, "winter_weather_factor": 1}


AnyProgram = Annotated[Program | PjmProgram, Field(discriminator="name")]


class Validation(Part):
    """The checks that telemetry must pass to be used (ISO New England M-MVDR 12.2). Null turns one off."""

    # A misspelt limit must not pass for no limit.
    model_config = ConfigDict(extra="forbid")

    clock_tolerance_s: Annotated[int, Field(strict=True, ge=0, le=3600)] | None = 120
    """The largest `clock_offset_s` that passes."""
    sum_tolerance_fraction: Annotated[Number, Field(ge=0, le=1)] | None = 0.02
    """How far an hour's telemetry may differ from its `meter` record."""
    min_mw: Megawatts | None = None
    max_mw: Megawatts | None = None
    zero: Flag = True
    """A reading of zero fails unless it is marked `zero_verified`."""

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.min_mw is not None and self.max_mw is not None and self.min_mw > self.max_mw:
            raise ValueError("min_mw is above max_mw")
        return self
