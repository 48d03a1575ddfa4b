"""An output record as a row of the ledger.

Only what the console relies on is checked, so that it keeps a later worker's new types and fields too.
"""

from datetime import UTC, datetime, tzinfo
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, NamedTuple

import orjson
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from bandwatch.markets import MARKETS
from bandwatch.records.wire import BadInput, Raw, describe_errors

#: What the console itself writes.
ACKNOWLEDGEMENT, SILENCE, GAP = "acknowledgement", "silence", "gap"
#: What an analyst enters.
CLOSING, CHARGE_CODES, RESETTLEMENT, REVIEW = DESK_TYPES = "closing", "charge_codes", "resettlement", "review"
#: Nearly all that is sent.
BULK_TYPES = ("interval", "hour", "deviation", "site_performance")
MONEY_TYPES = ("charge", "distribution")
#: Interval history, which is pruned.
PRUNED_TYPES = ("interval", "deviation")
#: Results that each reading revises. Their earlier revisions are interval history too.
RUNNING_TOTALS = ("hour", "site_performance", "event")
#: The flag, and so the `kind`, of a dispatched hour that has no day-ahead award.
NO_AWARD = "no_award"
#: More than a worker's longest, and within what PostgreSQL can index.
MAX_ID_BYTES = 2500
NO_CONTROLS = r"^[^\x00-\x1f]*$"

_Name = Annotated[str, Field(min_length=1, max_length=256, pattern=NO_CONTROLS)]
_Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Number = _Real | None
_Instant = Annotated[AwareDatetime, Field(gt=datetime(1970, 1, 2, tzinfo=UTC), lt=datetime(9000, 1, 1, tzinfo=UTC))]
_Time = _Instant | None

_Count = Annotated[int, Field(ge=0, lt=2**31)] | None


class Target(BaseModel):
    start: _Instant
    end: _Instant
    target_mw: _Real


class Entry(BaseModel):
    """The fields, of any output, that the console works with."""

    type: _Name
    id: Annotated[str, Field(min_length=1, pattern=NO_CONTROLS)]
    revision: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    status: Literal["provisional", "complete", "retracted"] = "complete"
    resource_id: _Name | None = None
    participant: _Name | None = None
    market: _Name | None = None
    rules: _Name | None = None
    flags: tuple[str, ...] = ()
    interval_start: _Time = None
    hour_start: _Time = None
    start: _Time = None
    end: _Time = None
    at: _Time = None
    charge_type: _Name | None = None
    amount_usd: Annotated[str, Field(pattern=r"^-?[0-9]{1,13}\.[0-9]{2}$")] | None = None
    determinants: dict[str, Any] | None = None
    kind: _Name | None = None
    severity: _Name | None = None
    state: _Name | None = None
    message: str | None = None
    target_mw: _Number = None
    output_mw: _Number = None
    reading_mw: _Number = None
    reading_minutes: _Count = None
    baseline_mw: _Number = None
    base_mw: _Number = None
    lower_mw: _Number = None
    upper_mw: _Number = None
    run_length: _Count = None
    triggered: bool | None = None
    actual_energy_mwh: _Number = None
    regulation_credits_usd: _Number = None
    sites_enrolled: _Count = None
    sites_reporting: _Count = None
    unmeasured_mw: _Number = None
    aggregate: _Name | None = None
    nominated_mw: _Number = None
    reduction_mw: _Number = None
    minutes: _Number = None
    name: str | None = None
    contact: str | None = None
    event_id: str | None = None
    node: _Name | None = None
    targets: tuple[Target, ...] | None = None

    @cached_property
    def time_s(self) -> int | None:
        """The time that it is about."""
        instant = self.interval_start or self.hour_start or self.at or self.start
        return None if instant is None else int(instant.timestamp())

    @property
    def sites_missing(self) -> int:
        return (self.sites_enrolled or 0) - (self.sites_reporting or 0)

    @property
    def firing(self) -> bool:
        return self.type == "alert" and self.state == "firing" and self.status != "retracted"


class Row(NamedTuple):
    id: str
    revision: int
    type: str
    #: An alert's kind, the statement's line for money, or `NO_AWARD`.
    kind: str | None
    status: str
    firing: int
    resource_id: str | None
    participant: str | None
    market: str | None
    time_s: int
    #: In the market's time.
    day: str
    amount_cents: int | None
    body: str


class Numbered(NamedTuple):
    """A row that is about to be stored."""

    seq: int
    recorded_ms: int
    row: Row


class Revision(NamedTuple):
    """A row as queries give it."""

    seq: int
    recorded_ms: int
    id: str
    revision: int
    time_s: int
    body: str
    resource_id: str | None
    participant: str | None
    market: str | None
    kind: str | None
    status: str
    amount_cents: int | None
    #: No higher revision of it has been written. It may be None unless the query asked.
    latest: bool | None = None

    def is_visible_to(self, participants: frozenset[str] | None) -> bool:
        return participants is None or self.participant in participants


STORED_FIELDS = Revision._fields[:-1]


def zone_of(market: str | None) -> tzinfo:
    return MARKETS[market].zone if market in MARKETS else UTC


@lru_cache(maxsize=4096)
def market_day(time_s: int, market: str | None) -> str:
    """
    >>> market_day(1752638400, "miso"), market_day(1752638400, None)
    ('2025-07-15', '2025-07-16')
    """
    return datetime.fromtimestamp(time_s, zone_of(market)).date().isoformat()


def read_output(payload: bytes | None, arrived_s: float) -> tuple[Entry, Row]:
    """Raises BadInput. A record that is about no time is filed under its arrival."""
    try:
        entry = Entry.model_validate_json(payload or b"")
    except ValidationError as error:
        raise BadInput(describe_errors(error, "record")) from None
    if len(entry.id.encode()) > MAX_ID_BYTES:
        raise BadInput(f"id: is over {MAX_ID_BYTES} bytes")
    time_s, kind = entry.time_s, entry.kind
    if entry.type in MONEY_TYPES:
        if time_s is None or entry.charge_type is None or entry.resource_id is None:
            raise BadInput(f"record: a {entry.type} needs hour_start, charge_type and resource_id")
        kind = entry.charge_type if entry.type == "charge" else f"{entry.charge_type}_distribution"
    elif entry.type == "hour" and NO_AWARD in entry.flags:
        kind = NO_AWARD
    # Together they are a key of the totals.
    if kind and len(f"{kind}{entry.resource_id}{entry.participant}{entry.market}".encode()) > MAX_ID_BYTES:
        raise BadInput(f"record: its names together are over {MAX_ID_BYTES} bytes")
    if entry.type == "site_performance" and (time_s is None or entry.resource_id is None):
        raise BadInput("record: a site_performance needs hour_start and resource_id")
    time_s = int(arrived_s) if time_s is None else time_s
    return entry, Row(
        entry.id,
        entry.revision,
        entry.type,
        kind,
        entry.status,
        int(entry.firing),
        entry.resource_id,
        entry.participant,
        entry.market,
        time_s,
        market_day(time_s, entry.market),
        None if entry.amount_usd is None else int(entry.amount_usd.replace(".", "")),
        (payload or b"").decode(),
    )


def own_row(record: Raw, now_s: float) -> Row:
    return read_output(orjson.dumps(record), now_s)[1]
