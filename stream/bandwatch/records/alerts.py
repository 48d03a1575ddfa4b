"""The `alert` record, with its kinds and severities."""

from typing import Literal

from bandwatch.records.fields import Instant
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
]
Severity = Literal["warning", "critical"]


class Alert(Result):
    """A condition that someone should look at. A retracted alert is also resolved."""

    topic = "alerts"

    type: Literal["alert"]
    kind: AlertKind
    severity: Severity
    state: Literal["firing", "resolved"]
    at: Instant
    """When the condition arose, in event time."""
    deployment_id: str | None
    message: str
