"""The fields that outputs have in common."""

from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict

from bandwatch.records.registration import MarketName


class Output(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    topic: ClassVar[str]
    #: While such a result is provisional, its resource's readings go first. The console handles it first too.
    urgent: ClassVar[bool] = False

    type: str


class Result(Output):
    """An upsert: the highest revision of each id is the truth."""

    id: str
    """The same for every revision of the result. It is also the Kafka key."""
    revision: int
    """Only grows, and not by one. It needs 64 bits."""
    resource_id: str
    """The resource, or the common bus group."""
    participant: str | None
    market: MarketName | None
    """Null for a resource that is not registered."""
    rules: str
    """The rule pack's name."""
    flags: list[str]
    """Remarks on how the result was reached, such as that a reading was missing."""
    status: Literal["provisional", "complete", "retracted"]
    """`provisional` while an input is missing, then `complete`; `retracted` if it no longer holds."""
