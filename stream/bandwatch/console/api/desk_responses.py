"""What the routes of the analyst's desk give, for the OpenAPI document. `Report.document` builds each."""

from datetime import date
from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from bandwatch.records.fields import Instant
from bandwatch.records.outputs import Money
from bandwatch.tariff.review_periods import Step

_UNKNOWN = "Null if it is not known, or not for this token."


class Lines(TypedDict):
    matching: int
    warnings: Annotated[list[str], Field(description="What the lines lack, and any name that matches nothing.")]


class Summed(Lines):
    total_usd: Annotated[Money, Field(description="Of every page.")]


class Named(TypedDict):
    """A line has the names that its detail asks for."""

    day: NotRequired[date]
    month: NotRequired[str]
    hour_start: NotRequired[Instant]
    market: NotRequired[str | None]
    participant: NotRequired[str | None]
    resource_id: NotRequired[str | None]
    charge_type: str


class Counted(Named):
    charges: Annotated[int, Field(description="How many amounts the line adds up.")]
    provisional: int
    unpriced: int


class StatementLine(Counted):
    """A month's line also has its credits, its charges and its days."""

    amount_usd: Annotated[Money | None, Field(description="Of the amounts that have a price.")]
    credits_usd: NotRequired[Money]
    charges_usd: NotRequired[Money]
    first_day: NotRequired[date]
    last_day: NotRequired[date]


class TypeTotal(TypedDict):
    credits_usd: Money
    charges_usd: Money
    amount_usd: Money | None


class Lacks(TypedDict):
    provisional: int
    provisional_usd: Money
    unpriced: int
    no_award_hours: int
    rejected: Annotated[int | None, Field(description=f"Input that may belong to these days. {_UNKNOWN}")]
    input_waiting: Annotated[
        int | None, Field(description=f"Messages that the workers have yet to process. {_UNKNOWN}")
    ]
    results_waiting: Annotated[int | None, Field(description=f"Results that are not yet in the ledger. {_UNKNOWN}")]
    gaps: Annotated[int | None, Field(description=f"Losses of results since the first day. {_UNKNOWN}")]


class Period(TypedDict):
    name: str
    first_day: date
    last_day: date
    participant: str | None
    market: str | None
    closed_usd: Annotated[Money | None, Field(description="Null in a list, if it has other participants' amounts.")]
    closed_at: Instant
    by: str | None


class AdjustedPeriod(Period):
    """Its amounts are of what the filters let through."""

    adjustments_usd: Money
    now_usd: Money


class Statement(Summed):
    lines: list[StatementLine]
    credits_usd: Annotated[Money, Field(description="The sum of the negative amounts.")]
    charges_usd: Annotated[Money, Field(description="The sum of the positive amounts.")]
    unpriced: int
    by_charge_type: dict[str, TypeTotal]
    lacks: Lacks
    filters: Annotated[dict[str, str | None], Field(description="The days and names, as the ledger spells them.")]
    period: AdjustedPeriod | None


class Periods(Lines):
    lines: list[Period]


class BeforeAndAfter(TypedDict):
    before: Any
    after: Any


class ChangedAmount(Named):
    before_usd: Money | None
    now_usd: Money | None
    change_usd: Money
    change: Literal["new", "revised", "withdrawn"]
    determinants: dict[str, BeforeAndAfter]


class Adjustment(ChangedAmount):
    adjusted_on: date
    recorded_at: Instant
    id: Annotated[str, Field(description="Of the charge.")]
    results: Annotated[dict[str, dict[str, BeforeAndAfter]], Field(description="By id, what was revised with it.")]


class Adjustments(Summed):
    lines: list[Adjustment]


class SiteShare(Counted):
    aggregate: str
    site: Annotated[str | None, Field(description="Null for amounts in hours with no site.")]
    site_name: str | None
    share_usd: Money | None
    now_usd: NotRequired[Annotated[Money | None, Field(description="Of a closed period, the share as it is now.")]]
    change_usd: NotRequired[Money]
    basis: str | None


class SiteShares(Summed):
    lines: list[SiteShare]


class Rejection(TypedDict):
    rejected_at: Instant
    input_type: str | None
    resource_id: str | None
    input_time: Instant | None
    reason: str | None
    payload: str | None


class Rejections(Lines):
    lines: list[Rejection]


class Difference(Named):
    ours_usd: Money | None
    theirs_usd: Money | None
    difference_usd: Annotated[Money | None, Field(description="Theirs less ours.")]
    note: str


class Comparison(Summed):
    lines: list[Difference]


class ChargeCode(TypedDict):
    code: str
    charge_type: str


class ChargeCodes(Lines):
    lines: list[ChargeCode]


class Resettled(Summed):
    lines: list[ChangedAmount]
    changed: Annotated[dict[str, int], Field(description="By type, how many results differ.")]
    confirmation: Annotated[str, Field(description="Send the request again with this to enter the difference.")]
    entered: bool


class ReviewLine(TypedDict):
    day: date
    participant: str | None
    resource_id: str | None
    step: Step
    taken_on: date
    last_day: Annotated[date | None, Field(description="Of the period that the step starts.")]
    state: Literal["open", "running out", "auto-confirmed", "auto-denied", "disputed", "confirmed"]
    by: str | None
    note: str


class Reviews(Lines):
    lines: list[ReviewLine]
