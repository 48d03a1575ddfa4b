"""Whether a record's time can be used: not far ahead of the wall clock, nor behind the correction window."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from bandwatch.engine.paperwork import Paper, start_s
from bandwatch.engine.prices import EVERY_NODE
from bandwatch.engine.site import Site
from bandwatch.records.inputs import Deployment, Exemption, Input
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, floor_hour, format_instant, hours_overlapping
from bandwatch.rules.facts import Ints, any_in_row, rows_where

#: What is measured cannot be far ahead; what is scheduled or planned can.
_DAYS_AHEAD = {"telemetry": 2, "generation": 2, "meter": 2, "sample": 2, "resource": 400, "exemption": 400}
_SCHEDULE_DAYS_AHEAD = 45
_TIME_FIELDS = ("at", "start", "effective_from", "interval_start", "hour_start")

#: These may be older than the window without complaint, while a baseline has a use for them.
_HISTORY = ("telemetry", "generation", "temperature", "meter")
#: These are then too late for their own hour, but still mark an event day.
_EVENT_MARKS = ("instruction", "exemption", "deployment")
#: How long the history of a resource that is not yet registered is kept.
UNREGISTERED_KEEP_S = 49 * DAY_S


def _days_ahead(type_: str) -> int:
    return _DAYS_AHEAD.get(type_, _SCHEDULE_DAYS_AHEAD)


def _far_ahead(type_: str, field: str, time_s: float, now_s: float) -> str | None:
    if time_s <= now_s + _days_ahead(type_) * DAY_S:
        return None
    return f"{field}: is too far in the future: {format_instant(time_s)} is over {_days_ahead(type_)} days ahead"


def too_early(record: Input, now_s: float) -> str | None:
    if isinstance(record, Deployment) and record.cancelled:
        return None
    field = next(name for name in _TIME_FIELDS if name in type(record).model_fields)
    time = getattr(record, field)
    return None if time is None else _far_ahead(record.type, field, time.timestamp(), now_s)


def too_late(field: str, horizon_s: int) -> str:
    return (
        f"{field}: is too late, as the correction window now starts at {format_instant(horizon_s)}; "
        "use bandwatch replay, which has no window, or a wider --window-days"
    )


def paper_span_s(record: Paper) -> tuple[float, float]:
    """The time that it covers, give or take the rules' own margins."""
    if isinstance(record, Exemption):
        return start_s(record), record.end.timestamp()
    if isinstance(record, Deployment):
        return start_s(record), (record.end or record.start).timestamp() + 2 * HOUR_S
    return start_s(record), inf


def keep_s(site: Site) -> int:
    """How long the site's facts outlive the window."""
    site = site.owner
    return site.reach.keep_s if site.members or site.registrations else UNREGISTERED_KEEP_S


def late_prices(
    sites: Iterable[Site], latest_horizon_s: int, changed: Mapping[int, tuple[str, int]]
) -> list[tuple[int, str]]:
    """By position, the prices that changed for an hour which some resource at their node has left behind."""
    doubtful = {position: place for position, place in changed.items() if place[1] < latest_horizon_s}
    furthest: dict[str, Site] = {}
    for site in sorted(sites, key=lambda site: site.horizon_s) if doubtful else ():
        for registration in site.registrations:
            furthest[registration.node] = site
            if registration.program.name == "miso":
                furthest[EVERY_NODE] = site
    return [
        (
            position,
            f"{too_late('hour_start' if node == EVERY_NODE else 'interval_start', site.horizon_s)}; "
            f"the amounts of {site.resource_id}, and of any other resource that is as far on, are not revised",
        )
        for position, (node, hour_s) in doubtful.items()
        if node in furthest and hour_s < (site := furthest[node]).horizon_s
    ]


@dataclass
class Timeliness:
    """The verdicts on one resource's records in one batch."""

    site: Site
    now_s: float = inf
    _history_reported: bool = False

    @staticmethod
    def doubtful(type_: str, times_s: Ints, horizons_s: Ints, now_s: float) -> list[int]:
        """The records that `verdict` need be asked about."""
        return rows_where((times_s < horizons_s) | (times_s > now_s + _days_ahead(type_) * DAY_S))

    def verdict(self, type_: str, field: str, time_s: float) -> tuple[bool, str | None]:
        """Whether to keep a record, and what to tell its sender."""
        site, reach = self.site, self.site.owner.reach
        if time_s >= site.horizon_s:
            cause = _far_ahead(type_, field, time_s, self.now_s)
            return cause is None, cause
        cause = too_late(field, site.horizon_s)
        kept_from_s = site.horizon_s - (keep_s(site) - reach.sealed_s if keep_s(site) > HOUR_S else 0)
        if time_s < kept_from_s or type_ not in (*_HISTORY, *_EVENT_MARKS):
            return False, cause
        if site.registrations and not reach.uses_history:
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

    @cached_property
    def _final_event_hours(self) -> set[int]:
        """The hours behind the window that have an event, a deployment or an award."""
        site = self.site
        starts_s = site.hours_between(0, site.horizon_s)
        hours = site.hours(starts_s)
        settled = hours.has_event | any_in_row(hours.regulation_mw != 0) | ~np.isnan(hours.day_ahead_mwh)
        deployed_s = {
            hour_s
            for deployment in site.deployments
            if start_s(deployment) < site.horizon_s
            for hour_s in hours_overlapping(start_s(deployment) - INTERVAL_S, start_s(deployment) + HOUR_S // 2)
        }
        return {starts_s[row] for row in rows_where(settled)} | deployed_s
