"""The parts of a `resource` record that choose its baseline and its market."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from bandwatch.records.fields import Fahrenheit, Number

Kind = Literal["generator", "external", "storage", "drr1", "drr2", "drr_hourly", "dear", "lmr", "edr", "demand"]
MarketName = Literal["miso"]
KilowattsPerDegree = Annotated[Number, Field(ge=-1e7, le=1e7)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class BaselineMethod(Part):
    """How the load that would have been is found (MISO Attachment TT 3.i)."""

    method: Literal["supplied", "ten_in_ten", "metered_generation", "forecast", "direct_load_control"]
    adjustment: Literal["none", "symmetric", "weather"] = "none"
    set_points: tuple[tuple[Fahrenheit, KilowattsPerDegree], ...] = Field(
        (), max_length=5, description="[°F, kW per °F] pairs for the weather adjustment, coolest first."
    )

    @model_validator(mode="after")
    def _adjustment_is_usable(self) -> Self:
        degrees_f = [point[0] for point in self.set_points]
        if self.adjustment != "none" and self.method != "ten_in_ten":
            raise ValueError("only ten_in_ten takes an adjustment")
        if self.adjustment == "weather" and not degrees_f:
            raise ValueError("the weather adjustment needs set_points")
        if degrees_f != sorted(set(degrees_f)):
            raise ValueError("set_points must rise in temperature")
        return self


class Program(Part):
    """The market whose rules, clock and holidays apply."""

    name: MarketName
