"""What the routes take and give."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from bandwatch.console.at_risk import Basis
from bandwatch.console.lines import Condition
from bandwatch.ledger.entries import MAX_ID_BYTES, NO_CONTROLS
from bandwatch.ledger.statements import Detail
from bandwatch.records.fields import Instant
from bandwatch.records.outputs import OUTPUTS, IntervalState, Money

MAX_PAGE = 1000
MAX_ACKNOWLEDGED = 500

Text = Annotated[str, Field(max_length=256, pattern=NO_CONTROLS)]
ResultId = Annotated[str, Field(min_length=1, max_length=MAX_ID_BYTES, pattern=NO_CONTROLS)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
Record = Annotated[
    dict[str, Any],
    WithJsonSchema(
        {
            "type": "object",
            "required": ["type", "id"],
            "description": "A record as it was on its topic; schemas/outputs describes each type.",
        }
    ),
]
RecordType = Annotated[
    Text,
    WithJsonSchema({"type": "string", "enum": [*OUTPUTS, "acknowledgement", "gap"]}),
]
NextPage = Annotated[str | None, Field(description="The `cursor` of the next page; null on the last.")]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Paged(Request):
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class Ranked(Paged):
    """The order changes as the fleet does, so these pages go by position."""

    offset: Count = 0
    search: Text = Field("", description="Words that must all occur, in any case.")


class FleetQuery(Ranked):
    resource_id: Text | None = None
    market: Text | None = None
    participant: Text | None = None
    condition: Condition | Literal["trouble"] | None = None


class FleetLine(BaseModel):
    resource_id: str
    participant: str | None
    market: str | None
    condition: Condition
    stale: bool
    interval_start: Instant | None = Field(description="Of its newest interval, which the fields below are about.")
    state: IntervalState | None
    has_band: bool
    target_mw: float | None
    output_mw: float | None
    run_length: int | None
    run_charged: int
    triggered: bool
    at_risk_usd: Money | None = Field(description="An estimate of the hour's penalties; null if they have no price.")
    risk_basis: Basis
    risk_uncertain: bool
    alerts: list[str] = Field(description="The kinds that are firing.")


class Fleet(BaseModel):
    resources: list[FleetLine]
    matching: int
    conditions: dict[str, int] = Field(description="Counts of what matches every filter but `condition`.")
    at_risk_usd: Money = Field(description="Their sum, less the stale ones.")
    unpriced: int = Field(description="How many of them have something at risk that has no price.")
    markets: list[str]


class AlertsQuery(Ranked):
    resource_id: Text | None = None
    severity: Text | None = None
    acknowledged: bool | None = None


class OpenAlert(BaseModel):
    alert: Record
    acknowledgement: Record | None


class Alerts(BaseModel):
    alerts: list[OpenAlert]
    matching: int


class AlertSeen(Request):
    id: ResultId
    revision: Count = Field(description="The one that was seen. If the alert has changed since, it is not taken.")


class Acknowledge(Request):
    alerts: list[AlertSeen] = Field(min_length=1, max_length=MAX_ACKNOWLEDGED)
    by: Annotated[Text, Field(min_length=1)]
    note: Annotated[str, Field(max_length=2000, pattern=NO_CONTROLS)] = ""


class Acknowledged(BaseModel):
    acknowledged: list[str]
    not_taken: dict[str, str] = Field(description="By id, the reason.")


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


class Results(BaseModel):
    results: list[Record]
    next: NextPage


class RevisionsQuery(Paged):
    id: ResultId
    cursor: Count | None = None


class Stored(BaseModel):
    seq: int
    recorded_at: Instant = Field(description="When the ledger took it in.")
    record: Record


class Revisions(BaseModel):
    revisions: list[Stored]
    next: NextPage


class ChangesQuery(Paged):
    cursor: Count = Field(0, description="From the last answer; 0 starts at the beginning.")
    type: Annotated[
        list[RecordType], BeforeValidator(lambda types: types.split(",")), Field(max_length=32), Field(default=[])
    ]


class Changes(BaseModel):
    changes: list[Stored]
    cursor: int = Field(description="Store it with what you did with the changes, and ask again with it.")
    more: bool


class StatementQuery(Paged):
    first_day: date | None = None
    last_day: date | None = Field(None, description="Inclusive. Days are in each market's own time.")
    participant: Text | None = None
    market: Text | None = None
    by: Detail = "participant"
    as_of: Instant | None = Field(None, description="As the ledger stood then. Give it to keep pages consistent.")
    offset: Count = 0


class StatementLine(BaseModel):
    day: date
    market: str | None
    participant: str | None
    resource_id: str | None = None
    hour_start: Instant | None = None
    charge_type: str
    amount_usd: Money | None = Field(description="Of the charges that have a price.")
    charges: int
    provisional: int
    unpriced: int


class Statement(BaseModel):
    lines: list[StatementLine]
    matching: int
    total_usd: Money = Field(description="Of every page.")
    unpriced: int


class Status(BaseModel):
    version: int = Field(description="Changes when anything does.")
    now: Instant
    clock_speed: float
    zones: dict[str, str] = Field(description="Each market's time zone.")
    newest_interval_end: Instant | None
    stale: bool
    intake_troubles: list[str]
    delivery_troubles: list[str]
    firing: int
    unacknowledged: int
    unacknowledged_critical: int
    most_urgent: Record | None


class Failure(BaseModel):
    error: str
