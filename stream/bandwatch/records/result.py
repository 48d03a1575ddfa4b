"""What every output has."""

from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from bandwatch.records.registration import MarketName


class Output(BaseModel):
    model_config = ConfigDict(frozen=True)

    topic: ClassVar[str]
    #: While such a result is provisional, its resource's readings overtake the others; so does it, in the console.
    urgent: ClassVar[bool] = False

    type: str


class Result(Output):
    """An upsert: the highest revision of each id is the truth."""

    id: str
    revision: int = Field(description="Only grows, and not by one. It needs 64 bits.")
    resource_id: str = Field(description="The resource, or the common bus group.")
    participant: str | None
    market: MarketName | None = Field(description="Null for a resource that is not registered.")
    rules: str = Field(description="The rule pack's name.")
    flags: list[str]
    status: Literal["provisional", "complete", "retracted"]
