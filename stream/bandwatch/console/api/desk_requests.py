"""What the routes of the analyst's desk take."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Base64Bytes, Field

from bandwatch.console.api.requests import Count, Paged, Request, Text
from bandwatch.ledger.desk.closing import MAX_NAME_CHARACTERS
from bandwatch.ledger.desk.site_shares import SharesPer
from bandwatch.ledger.desk.statement import Per
from bandwatch.ledger.entries import NO_CONTROLS
from bandwatch.ledger.statements import Detail
from bandwatch.records.fields import Instant
from bandwatch.tariff.review_periods import Step


class Page(Paged):
    offset: Count = 0


class AsFile(Request):
    format: Literal["csv", "xlsx"] = "csv"


class OfResources(Request):
    """Capitals make no difference in a name. One that matches nothing gets a warning."""

    first_day: date | None = None
    last_day: date | None = Field(None, description="Inclusive. Days are in each market's own time.")
    market: Text | None = None
    period: Text | None = Field(None, description="A closed period's name: its days, as they stood when it was closed.")
    participant: Text | None = None
    resource_id: Text | None = None


class Filtered(OfResources):
    charge_type: Text | None = None


class AsOf(Filtered):
    as_of: Instant | None = Field(None, description="As the ledger stood then. Give it to keep pages consistent.")


class OfStatement(AsOf):
    by: Detail = "participant"
    per: Per = "day"


class OfAdjustments(Filtered):
    period: Text = Field(description="A closed period's name.")


class OfShares(AsOf):
    site: Text | None = Field(None, description="Only this site's shares. `resource_id` names its aggregate.")
    per: SharesPer = "month"


class StatementQuery(OfStatement, Page): ...


class StatementFile(OfStatement, AsFile): ...


class AdjustmentsQuery(OfAdjustments, Page): ...


class AdjustmentsFile(OfAdjustments, AsFile): ...


class SharesQuery(OfShares, Page): ...


class SharesFile(OfShares, AsFile): ...


class RejectionsQuery(OfResources, Page): ...


class RejectionsFile(OfResources, AsFile): ...


class Upload(Request):
    name: Annotated[Text, Field(min_length=1)]
    content: Base64Bytes


class Close(Request):
    name: Annotated[Text, Field(min_length=1, max_length=MAX_NAME_CHARACTERS)]
    first_day: date
    last_day: date
    participant: Text | None = None
    market: Text | None = None


class NoteReview(Request):
    day: date = Field(description="The operating day.")
    step: Step
    taken_on: date | None = Field(None, description="By default, today.")
    participant: Text | None = None
    resource_id: Text | None = None
    note: Annotated[str, Field(max_length=2000, pattern=NO_CONTROLS)] = ""


class Reading(Request):
    encoding: Annotated[str, Field(max_length=40, pattern=r"^[A-Za-z0-9_ -]+$")] | None = Field(
        None, description="Needed for text that is neither UTF-8 nor UTF-16."
    )


class ReadingFigures(Reading):
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None


class OfTable(Reading):
    file: Upload = Field(description="CSV or xlsx.")


class CodesQuery(Request):
    participant: Text | None = Field(None, description="For a map that is only for this participant's statements.")


class SaveCodes(OfTable, CodesQuery): ...


class OfComparison(OfTable, ReadingFigures, AsOf):
    credits_positive: bool = False
    tolerance_usd: float = Field(0, ge=0, le=1e9)


class Compare(OfComparison, Page): ...


class ComparisonFile(OfComparison, AsFile): ...


class Resettle(ReadingFigures, Page):
    files: list[Upload] = Field(
        min_length=1, max_length=100, description="All the input of those days, as for `replay`."
    )
    resource_ids: list[Text] = Field(min_length=1, max_length=1000)
    first_day: date
    last_day: date
    timezone: Text | None = Field(None, description="Of times that have no offset, such as America/Chicago or EST.")
    unit: Text | None = Field(None, description="Of readings whose file gives none, such as kW.")
    stamp: Literal["beginning", "end"] | None = Field(None, description="Which end of its interval a row's time is.")
    confirmation: Text | None = Field(None, description="From an earlier answer. Only with it is anything entered.")
