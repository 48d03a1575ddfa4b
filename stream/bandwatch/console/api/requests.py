"""What the routes take."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from bandwatch.console.responses import Condition
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, GAP, MAX_ID_BYTES, NO_CONTROLS
from bandwatch.ledger.statements import Detail
from bandwatch.records.fields import Instant
from bandwatch.records.outputs import OUTPUTS

MAX_PAGE = 1000
MAX_ACKNOWLEDGED = 500

Text = Annotated[str, Field(max_length=256, pattern=NO_CONTROLS)]
ResultId = Annotated[str, Field(min_length=1, max_length=MAX_ID_BYTES, pattern=NO_CONTROLS)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
RecordType = Annotated[Text, WithJsonSchema({"type": "string", "enum": [*OUTPUTS, ACKNOWLEDGEMENT, GAP]})]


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


class AlertsQuery(Ranked):
    resource_id: Text | None = None
    severity: Text | None = None
    acknowledged: bool | None = None


class AlertSeen(Request):
    id: ResultId
    revision: Count = Field(description="The one that was seen. If the alert has changed since, it is not taken.")


class Acknowledge(Request):
    alerts: list[AlertSeen] = Field(min_length=1, max_length=MAX_ACKNOWLEDGED)
    by: Annotated[Text, Field(min_length=1)]
    note: Annotated[str, Field(max_length=2000, pattern=NO_CONTROLS)] = ""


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


class StatementQuery(Paged):
    first_day: date | None = None
    last_day: date | None = Field(None, description="Inclusive. Days are in each market's own time.")
    participant: Text | None = None
    market: Text | None = None
    by: Detail = "participant"
    as_of: Instant | None = Field(None, description="As the ledger stood then. Give it to keep pages consistent.")
    offset: Count = 0
