"""What the API gives. These types check the code that builds an answer, and give the OpenAPI document its schemas."""

from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, NewType

import orjson
from pydantic import Field, GetPydanticSchema, WithJsonSchema
from typing_extensions import TypedDict

from bandwatch.records.fields import Instant
from bandwatch.records.outputs import IntervalState, Money

#: Worst first.
Condition = Literal[
    "reserve",
    "outside",
    "under",
    "stale",
    "late",
    "sites_missing",
    "no_baseline",
    "in_band",
    "no_band",
    "exempt",
    "uninstructed",
]
Basis = Literal["none", "if_it_goes_on", "charged"]


def _documented_as(documented: Any) -> GetPydanticSchema:
    return GetPydanticSchema(lambda _, schema_of: schema_of(documented))


Time = Annotated[str, _documented_as(Instant)]
Usd = Annotated[Decimal, _documented_as(Money)]
_RECORD = "A record as it was on its topic; schemas/outputs describes each type."
Record = Annotated[
    orjson.Fragment,
    _documented_as(dict),
    WithJsonSchema({"type": "object", "required": ["type", "id"], "description": _RECORD}),
]
#: The text of a CSV file.
Csv = NewType("Csv", str)


class Download(NamedTuple):
    content: bytes
    content_type: str


NextPage = Annotated[str | None, Field(description="The `cursor` of the next page; null on the last.")]


class FleetLine(TypedDict):
    resource_id: str
    participant: str | None
    market: str | None
    condition: Condition
    stale: bool
    late: Annotated[bool, Field(description="Its next reading is overdue.")]
    interval_start: Annotated[Time | None, Field(description="Of the newest interval. The fields below describe it.")]
    state: Annotated[str, _documented_as(IntervalState)] | None
    has_band: bool
    target_mw: float | None
    output_mw: float | None
    run_length: int | None
    sites_enrolled: Annotated[int | None, Field(description="Null unless it is an aggregate.")]
    sites_reporting: int | None
    unmeasured_mw: float | None
    run_charged: int
    triggered: bool
    at_risk_usd: Annotated[Money | None, Field(description="The hour's estimated penalties; null if unpriced.")]
    risk_basis: Basis
    risk_uncertain: bool
    alerts: Annotated[list[str], Field(description="The kinds that are firing.")]


class Fleet(TypedDict):
    resources: list[FleetLine]
    matching: int
    conditions: Annotated[dict[str, int], Field(description="Counts of what matches every filter but `condition`.")]
    at_risk_usd: Annotated[Usd, Field(description="Their sum, less the stale ones.")]
    unpriced: Annotated[int, Field(description="How many of them have something at risk that has no price.")]
    markets: list[str]


class OpenAlert(TypedDict):
    alert: Record
    acknowledgement: Annotated[Record | None, Field(description="The one by which it was taken, while that holds.")]
    notes: Annotated[
        list[Record], Field(description="Each note since it began to fire, after the last few from before.")
    ]
    silenced_until: Time | None
    history: Annotated[bool, Field(description="It was raised long after the fact, and was sent to nobody.")]


class ResolvedAlert(TypedDict):
    alert: Record
    notes: list[Record]


class ResolvedAlerts(TypedDict):
    alerts: list[ResolvedAlert]


class Silences(TypedDict):
    silences: list[Record]


class Alerts(TypedDict):
    alerts: list[OpenAlert]
    matching: int


class Acknowledged(TypedDict):
    acknowledged: list[str]
    not_taken: Annotated[dict[str, str], Field(description="By id, the reason.")]


class Results(TypedDict):
    results: list[Record]
    next: NextPage


class Stored(TypedDict):
    seq: int
    recorded_at: Annotated[Time, Field(description="When the ledger took it in.")]
    record: Record


class Revisions(TypedDict):
    revisions: list[Stored]
    next: NextPage


class Changes(TypedDict):
    changes: list[Stored]
    cursor: Annotated[int, Field(description="Store it with what you did with the changes, and ask again with it.")]
    more: bool


class Status(TypedDict):
    version: Annotated[int, Field(description="Changes when anything does.")]
    now: Time
    clock_speed: float
    zones: Annotated[dict[str, str], Field(description="Each market's time zone.")]
    newest_interval_end: Time | None
    stale: bool
    intake_troubles: list[str]
    delivery_troubles: list[str]
    worker_trouble: Annotated[str | None, Field(description="Why input is not being processed.")]
    loading_history: Annotated[bool, Field(description="The ledger is behind, but only with results for past times.")]
    caller: Annotated[str | None, Field(description="The name of your token, or the name that a proxy gave.")]
    roles: list[str]
    firing: int
    unacknowledged: Annotated[int, Field(description="Less those that are silenced, history, or part of another.")]
    unacknowledged_critical: int
    most_urgent: Record | None


class Failure(TypedDict):
    error: str
