"""Whether a record's time can be used: not far ahead of the wall clock, nor behind the correction window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from bandwatch.engine.ingest.batch import Rejection
from bandwatch.engine.state.expiry import keep_s
from bandwatch.engine.state.prices import EVERY_NODE, PriceChange, nodes_of
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.resources import Resources
from bandwatch.records.inputs import ChargeRate, Deployment, Input, Instruction, Price
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, floor_hour, format_instant, hours_overlapping
from bandwatch.tariff.facts import Ints, any_in_row, rows_where

#: What is measured cannot be far ahead; what is scheduled or planned can.
_DAYS_AHEAD = {"telemetry": 2, "generation": 2, "meter": 2, "sample": 2, "resource": 400, "exemption": 400}
_SCHEDULE_DAYS_AHEAD = 45

#: These may be older than the window without complaint, while a baseline has a use for them.
_HISTORY = ("telemetry", "generation", "temperature", "meter")
#: These are then too late for their own hour, but still mark an event day.
_EVENT_MARKS = ("instruction", "exemption", "deployment")


def _far_ahead(type_: str, field: str, time_s: float, now_s: float) -> str | None:
    days = _DAYS_AHEAD.get(type_, _SCHEDULE_DAYS_AHEAD)
    if time_s <= now_s + days * DAY_S:
        return None
    return f"{field}: is too far in the future: {format_instant(time_s)} is over {days} days ahead"


def too_early(record: Input, now_s: float) -> str | None:
    if isinstance(record, Deployment) and record.cancelled:
        return None
    return _far_ahead(record.type, record.time_field, record.time_s, now_s)


def too_late(field: str, window_start_s: int) -> str:
    return (
        f"{field}: is too late, as the correction window now starts at {format_instant(window_start_s)}; "
        "use bandwatch replay, which has no window, or raise --window-days if it is under 105"
    )


def partly_late(field: str, window_start_s: int) -> str:
    return f"{too_late(field, window_start_s)}; it is applied from then on, and earlier results stand"


def doubtful(type_: str, times_s: Ints, window_starts_s: Ints, now_s: float) -> list[int]:
    """The records that `Timeliness` need be asked about."""
    latest_s = now_s + _DAYS_AHEAD.get(type_, _SCHEDULE_DAYS_AHEAD) * DAY_S
    return rows_where((times_s < window_starts_s) | (times_s > latest_s))


def late_prices(resources: Resources, changes: Sequence[PriceChange]) -> list[Rejection]:
    """Of the prices that changed, those whose first hour has left the window of a resource at their node."""
    behind = (change for change in reversed(changes) if change.hour_s < resources.latest_window_start_s)
    old = {position: (node, hour_s) for position, node, hour_s in behind}
    furthest: dict[str, ResourceState] = {}
    with_final = [resource for resource in resources.values() if resource.has_final_results] if old else []
    for resource in sorted(with_final, key=lambda resource: resource.window_start_s):
        for registration in (found for found in resource.registrations if found.kind != "site"):
            furthest |= dict.fromkeys(nodes_of(registration), resource)
    return [
        Rejection(
            position,
            f"{too_late((ChargeRate if node == EVERY_NODE else Price).time_field, resource.window_start_s)}; "
            f"the amounts of {resource.resource_id}, and of any other resource that is as far on, are not revised",
        )
        for position, (node, hour_s) in sorted(old.items())
        if node in furthest and hour_s < (resource := furthest[node]).window_start_s
    ]


@dataclass
class Timeliness:
    """The verdicts on one resource's records in one batch."""

    resource: ResourceState
    now_s: float = inf
    _history_reported: bool = False

    def verdict(self, type_: str, field: str, time_s: float) -> tuple[bool, str | None]:
        """Whether to keep a record, and what to tell its sender."""
        resource, depends = self.resource, self.resource.owner.dependencies
        if time_s >= resource.window_start_s:
            cause = _far_ahead(type_, field, time_s, self.now_s)
            return cause is None, cause
        cause = too_late(field, resource.window_start_s)
        history_s = keep_s(resource) - depends.summarised_s if keep_s(resource) > HOUR_S else 0
        if time_s < resource.window_start_s - history_s or type_ not in (*_HISTORY, *_EVENT_MARKS):
            return False, cause
        if resource.registrations and not depends.uses_history:
            return True, f"{cause}; it is kept only for the sake of later hours"
        if type_ in _EVENT_MARKS:
            return True, f"{cause}; it is kept only to mark an event day for baselines"
        if floor_hour(time_s) in self._final_event_hours:
            return True, f"{cause}; it is kept for later baselines, but the event in its own hour is not revised"
        # History comes by the thousand, so this is said once.
        if time_s < max(self._final_event_hours, default=0) and not self._history_reported:
            self._history_reported = True
            return True, f"{cause}; it and the history sent with it are kept, but revise no event before then"
        return True, None

    def instruction_verdict(self, record: Instruction, *, is_copy: bool) -> tuple[bool, str | None]:
        """One from before the window is kept if it replaces one that is in force at the window start.

        So is a copy of such a one. Any other could be a stale duplicate of one whose cancellation has left the window.
        """
        start_s = self.resource.window_start_s
        if is_copy and record.until and record.time_s < start_s < record.until.timestamp():
            return True, None
        if any(found.start_s == record.time_s for found in self.resource.running_in(start_s)):
            return True, None if is_copy else partly_late(record.time_field, start_s)
        return self.verdict(record.type, record.time_field, int(record.time_s))

    @cached_property
    def _final_event_hours(self) -> set[int]:
        """The hours behind the window that have an event, a deployment or an award."""
        resource = self.resource
        starts_s = resource.hours_between(0, resource.window_start_s)
        hours = resource.hours(starts_s)
        has_event = hours.has_event | any_in_row(hours.regulation_mw != 0) | ~np.isnan(hours.day_ahead_mwh)
        called_s = [call.time_s for call in resource.deployments if call.time_s < resource.window_start_s]
        deployed = (hours_overlapping(time_s - INTERVAL_S, time_s + HOUR_S // 2) for time_s in called_s)
        return {starts_s[row] for row in rows_where(has_event)}.union(*deployed)
