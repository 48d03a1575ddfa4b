"""What the routes take."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, GetPydanticSchema, WithJsonSchema

from bandwatch.console.event_responses import Phase, SiteCondition
from bandwatch.console.responses import Condition
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, DESK_TYPES, GAP, MAX_ID_BYTES, NO_CONTROLS, SILENCE
from bandwatch.records.fields import Instant
from bandwatch.records.outputs import OUTPUTS

MAX_PAGE = 1000
MAX_ACKNOWLEDGED = 500
MAX_SILENCE_MINUTES = 7 * 24 * 60

Text = Annotated[str, Field(max_length=256, pattern=NO_CONTROLS)]
ResultId = Annotated[str, Field(min_length=1, max_length=MAX_ID_BYTES, pattern=NO_CONTROLS)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
RecordType = Annotated[
    Text, WithJsonSchema({"type": "string", "enum": [*OUTPUTS, ACKNOWLEDGEMENT, SILENCE, GAP, *DESK_TYPES]})
]


def _sort_by(*names: str) -> Any:
    def check(sort: str) -> str:
        if sort.removeprefix("-") not in names:
            raise ValueError(f"must be one of {', '.join(names)}, with - before it for the highest first")
        return sort

    choices = [sign + name for name in names for sign in ("", "-")]
    schema = {"type": "string", "enum": choices, "description": "With - before it, the highest come first."}
    return GetPydanticSchema(
        lambda source, handler: handler(Annotated[source, AfterValidator(check)]),
        lambda _schema, _handler: dict(schema),
    )


_OF_A_SITE = ("name", "nominated_mw", "mean_mw", "mean_share")
FleetSort = _sort_by(
    *("resource_id", "participant", "market", "condition", "target_mw", "output_mw", "share", "run_length"),
    *("unmeasured_mw", "at_risk_usd", "interval_start"),
)
SiteSort = _sort_by(*_OF_A_SITE, "output_mw", "short_mw")
RecordSort = _sort_by(*_OF_A_SITE, "aggregate", "hours", "measured_hours", "best_mw", "mean_short_mw")


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Paged(Request):
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class Ranked(Paged):
    """The order changes as the fleet does, so these pages go by position."""

    offset: Count = 0
    search: Text = Field("", description="Words that must all occur, whatever the capitals and punctuation.")


class OfResources(Ranked):
    resource_id: Text | None = None
    market: Text | None = None
    participant: Text | None = None


class FleetQuery(OfResources):
    condition: Condition | Literal["trouble"] | None = None
    sort: Annotated[str, FleetSort] | None = Field(None, description="By default, worst first.")


class EventsQuery(OfResources):
    phase: Phase | None = None


class EventQuery(Request):
    id: ResultId = Field(description="Of the `event` result.")


class SitesQuery(Ranked):
    event: ResultId = Field(description="The id of the `event` result.")
    condition: SiteCondition | None = None
    sort: Annotated[str, SiteSort] = "-short_mw"


class SiteRecordsQuery(Ranked):
    aggregate: Text | None = None
    resource_id: Text | None = None
    start: Instant | None = Field(None, description="By default, 90 days before the end.")
    end: Instant | None = Field(None, description="Exclusive; by default, now.")
    sort: Annotated[str, RecordSort] = "-mean_short_mw"


class IntervalsQuery(Request):
    resource_id: Text
    start: Instant
    end: Instant = Field(description="Exclusive, and at most 366 days after the start.")


class AlertsQuery(Ranked):
    resource_id: Text | None = None
    severity: Text | None = None
    acknowledged: bool | None = None


class ResolvedAlertsQuery(Paged):
    resource_id: Text | None = None


class AlertSeen(Request):
    id: ResultId
    revision: Count = Field(description="The one that was seen. If the alert has worsened since, it is not taken.")


class Signed(Request):
    by: Annotated[Text, Field(min_length=1)] | None = Field(None, description="Needed unless the token has a name.")
    note: Annotated[str, Field(max_length=2000, pattern=NO_CONTROLS)] = ""


class Acknowledge(Signed):
    alerts: list[AlertSeen] = Field(min_length=1, max_length=MAX_ACKNOWLEDGED)
    undo: bool = False


class AddSilence(Signed):
    """It covers the alerts that match all that it gives, which is at least one thing."""

    minutes: int = Field(ge=1, le=MAX_SILENCE_MINUTES)
    kind: Annotated[Text, Field(min_length=1)] | None = None
    resource_id: Annotated[Text, Field(min_length=1)] | None = None
    participant: Annotated[Text, Field(min_length=1)] | None = None


class EndSilence(Signed):
    id: ResultId


class ResultsQuery(Paged):
    type: RecordType
    resource_id: Text | None = None
    participant: Text | None = None
    market: Text | None = None
    kind: Text | None = Field(None, description="An alert's kind, or a charge's type.")
    status: Literal["provisional", "complete"] | None = None
    start: Instant | None = None
    end: Instant | None = Field(None, description="Exclusive.")
    cursor: Annotated[str, Field(max_length=8192, pattern=r"^[0-9]{1,12}\.[A-Za-z0-9_=-]+$")] | None = None


class RevisionsQuery(Paged):
    id: ResultId
    cursor: Count | None = None


class ChangesQuery(Paged):
    cursor: Count = Field(0, description="From the last answer; 0 starts at the beginning.")
    type: Annotated[list[RecordType], BeforeValidator(lambda types: types.split(",")), Field(max_length=32, default=[])]
