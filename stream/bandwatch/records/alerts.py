"""The `alert` record, with its kinds and severities."""

from typing import Literal
from urllib.parse import quote

from bandwatch.records.fields import Instant, Money
from bandwatch.records.result import Result

AlertKind = Literal[
    "reserve_failure",
    "reserve_at_risk",
    "reserve_no_data",
    "deviation_warning",
    "deviation_charge",
    "under_delivery",
    "telemetry_stale",
    "unregistered_resource",
    "meter_data_due",
    "validation_failed",
    "unused_input",
    "meter_unstated",
    "site_not_aggregated",
    "dispatch_refused",
    "dispatch_unanswered",
    "dispatch_end_unknown",
    "dispatch_server_failing",
    "workers_stopped",
    "settlement_deadline",
]
Severity = Literal["warning", "critical"]


class Alert(Result):
    """A condition that someone should look at. A retracted alert is also resolved."""

    topic = "alerts"

    type: Literal["alert"]
    kind: AlertKind
    severity: Severity
    """A critical alert is meant to page someone."""
    state: Literal["firing", "resolved"]
    at: Instant
    """When the condition arose, in event time."""
    deployment_id: str | None
    message: str
    latest_at: Instant | None = None
    """The newest time that it is about. Null if it is about the present for as long as it fires."""
    at_stake_mw: float | None = None
    """The power that is lacking, outside the band, or unmeasured."""
    at_stake_usd: Money | None = None
    """An estimate of the cost so far, which is never settled. Null without a price."""
    action: str | None = None
    """What to do next."""
    link: str | None = None
    """Its view in the console, relative to the console's address."""
    part_of: str | None = None
    """The id of another alert that has the same cause, and that speaks for both."""
    silent: list[str] | None = None
    """Of a `telemetry_stale` about many sites or resources, the first hundred of their ids."""


def link_to(resource_id: str) -> str:
    """
    >>> link_to("a&b")
    '#/resource?id=a%26b'
    """
    return f"#/resource?id={quote(resource_id, safe='')}"
