"""The work queue: which results must be worked out again, given what has changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from bandwatch.engine.state.prices import PriceChange, nodes_of
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.engine.state.resources import Resources, ResourceSet
from bandwatch.records.times import DAY_S, HOUR_S, floor_hour
from bandwatch.tariff.events import LOOK_BACK_S
from bandwatch.tariff.findings import Finding

#: An alert about something that happened resolves once the resource has reported for this long since.
ALERT_LIFETIME_S = DAY_S
#: A change to more of a resource's hours than this is stored with it, and worked off a batch at a time.
MOST_HOURS_AT_ONCE = 26
#: It bounds a step's results, and so its memory and the time for which it holds up new input.
_HOURS_PER_BATCH = 768
#: A change to an aggregate with more sites than this in the partition is passed on to them in batches.
_MOST_SITES_AT_ONCE = 30
#: In a summed history, a site's gaps up to this long are filled from its own baseline.
_LONGEST_GAP_S = 120 * DAY_S
#: An hour that starts further than this from a call has no part in its response.
_NEAR_A_CALL_S = 2 * HOUR_S


class _Change(NamedTuple):
    start_s: float
    end_s: float
    standing: bool = False
    is_registration: bool = False


class WorkQueue:
    """It holds hours, and resources whose deployments, registrations and missing data are to be gone over."""

    def __init__(self, resources: Resources, *, in_batches: bool) -> None:
        self._all, self._in_batches = resources, in_batches
        #: Those with hours in `index.queued`.
        self._batched: ResourceSet = {resource: None for resource in resources.values() if resource.index.queued}
        self._hours: dict[ResourceState, set[int]] = defaultdict(set)
        # So that the first step learns which verdicts are still awaited.
        self._resources: ResourceSet = dict(resources.deployed)
        self._at_next_tick: ResourceSet = {}
        #: By the copy of an aggregate, what has changed there that its sites have not been told of.
        self._for_sites: dict[ResourceState, _Change] = {}
        #: Hours behind the window that are evaluated for the sake of a total that reaches into it.
        self._final_hours: set[ResourceHour] = set()

    def add_resources(self, resources: Iterable[ResourceState]) -> None:
        self._resources |= dict.fromkeys(resources)

    def add_hours(self, hours: Iterable[ResourceHour]) -> None:
        for resource, hour_s in hours:
            self._hours[resource].add(hour_s)

    def add_at_next_tick(self, resource: ResourceState) -> None:
        self._at_next_tick[resource] = None

    def fact_changed(self, resource: ResourceState, hour_s: int) -> None:
        resource.invalidate(hour_s)
        if resource.is_copy:
            self._note_for_sites(resource, _Change(hour_s, hour_s + HOUR_S))
            return
        if resource.enrolments:
            self.add_called_hours(resource, hour_s)
            self._fill_gaps(resource)
        resource = resource.owner
        queued, depends, index = self._hours[resource], resource.dependencies, resource.index
        queued.add(hour_s)
        if resource.enrolments and (from_s := self._all.first_hour_changed_s(resource, hour_s)) > hour_s + HOUR_S:
            if index.hours[-1] > from_s:
                self._add_span(resource, from_s, hour_s + depends.ahead_s + 1)
        elif depends.back_s or depends.findings_back_s or depends.ahead_s > HOUR_S:
            self._add_span(resource, hour_s - depends.back_s, hour_s + depends.ahead_s + 1)
            if depends.findings_back_s:
                queued.update(index.with_findings.between(hour_s - depends.findings_back_s, hour_s))
        elif index.newest and hour_s < index.newest[-1] and hour_s + HOUR_S in index.hours:
            queued.add(hour_s + HOUR_S)
        if index.limited:
            self.response_changed(resource, hour_s)
        # A reading resolves the alerts that the last reading of the hour before raised.
        if index.firing and hour_s - HOUR_S in index.firing:
            queued.add(hour_s - HOUR_S)
        if resource in self._all.deployed or not resource.registrations or has_alert(resource):
            self._resources[resource] = None

    def response_changed(self, resource: ResourceState, time_s: int) -> None:
        """A fact of about the time of a deployment can change its verdict, and so the later charges that it limits."""
        calls = (call for member in resource.parts for call in member.deployments)
        if resource.index.limited and any(abs(call.time_s - time_s) < _NEAR_A_CALL_S for call in calls):
            self._add_limited(resource, time_s)

    def _add_limited(self, resource: ResourceState, changed_s: float) -> None:
        runs = resource.index.limited.runs(max(changed_s - _NEAR_A_CALL_S - HOUR_S, 0))
        self._add_runs(resource, runs, MOST_HOURS_AT_ONCE)

    def offer_changed(self, resource: ResourceState, hour_s: int) -> None:
        """An offer also holds for the later hours of its day."""
        self._hours[resource.owner].update(resource.owner.index.with_findings.between(hour_s, hour_s + DAY_S))

    def dispatch_changed(self, resource: ResourceState, start_s: int, end_s: int) -> None:
        """An instruction can change which event the hours after it belong to."""
        if later_s := resource.index.in_events.between(start_s + HOUR_S, end_s + LOOK_BACK_S):
            self._hours[resource.owner].update(later_s)

    def add_called_hours(self, site: ResourceState, time_s: int) -> None:
        """A site's response to a call is part of the hour in which the call starts."""
        called_s = (floor_hour(call.time_s) for call in site.deployments if abs(call.time_s - time_s) < _NEAR_A_CALL_S)
        if hours_s := [hour_s for hour_s in called_s if hour_s in site.index.hours]:
            self._hours[site].update(hours_s)

    def facts_changed(self, resource: ResourceState, hours_s: range) -> None:
        resource.invalidate(hours_s.start)
        self.span_changed(resource, hours_s.start, hours_s.stop)

    def span_changed(
        self, resource: ResourceState, start_s: float, end_s: float, at_once: int = MOST_HOURS_AT_ONCE
    ) -> None:
        """A record that covers this span has changed."""
        if resource.is_copy:
            self._note_for_sites(resource, _Change(start_s, end_s))
            return
        resource, depends = resource.owner, resource.owner.dependencies
        first_s = start_s - HOUR_S - max(depends.back_s, depends.findings_back_s)
        self._add_span(resource, first_s, end_s + depends.ahead_s + HOUR_S, at_once)
        if resource.index.limited and start_s < inf:
            self._add_limited(resource, start_s)
        self._resources[resource] = None

    def standing_changed(self, resource: ResourceState, start_s: float, end_s: float, *, is_registration: bool) -> None:
        change = _Change(start_s, end_s, True, is_registration)
        if resource.is_copy:
            self._note_for_sites(resource, change)
        elif resource.enrolments or resource.index.in_history:
            self._site_changed(resource, change, MOST_HOURS_AT_ONCE)
        else:
            self.span_changed(resource, start_s, end_s)

    def _note_for_sites(self, copy: ResourceState, change: _Change) -> None:
        old = self._for_sites.get(copy, change)
        self._for_sites[copy] = _Change._make([min(old[0], change[0]), *map(max, old[1:], change[1:])])

    def pass_to_sites(self) -> None:
        """Queue the hours of each site that the changes to its aggregates can affect."""
        while self._for_sites:
            copy, change = self._for_sites.popitem()
            sites = list(self._all.sites.get(copy.resource_id, ()))
            for site in sites:
                if change.standing:
                    self._all.index_standing(site)
                site.invalidate(change.start_s)
                self._site_changed(site, change, MOST_HOURS_AT_ONCE if len(sites) <= _MOST_SITES_AT_ONCE else 0)

    def _site_changed(self, site: ResourceState, change: _Change, at_once: int) -> None:
        """A silent site has results too, so it gets each hour in which its aggregate has a fact."""
        for registration, start_s, end_s in site.enrolments:
            if copy := self._all.copies.get(registration.aggregate or ""):
                first_s = max(start_s, change.start_s - HOUR_S, site.window_start_s)
                for run in copy.index.hours.runs(first_s, min(end_s, change.end_s)):
                    site.add_hours(run.start, run.start + len(run) * HOUR_S)
        self._fill_gaps(site)
        in_history = change.is_registration and (site.history_spans or site.index.in_history)
        was_queued = site in self._resources
        self.span_changed(site, 0 if in_history else change.start_s, change.end_s, at_once)
        if not change.is_registration and not was_queued and site not in self._all.deployed and not has_alert(site):
            del self._resources[site]

    def _fill_gaps(self, site: ResourceState) -> None:
        edges_s = site.index.hours if site.history_spans else ()
        for start_s, end_s in zip(edges_s[1::2], edges_s[2::2], strict=False):
            if end_s - start_s <= _LONGEST_GAP_S:
                site.add_hours(start_s, end_s)
                self._add_span(site, start_s, end_s)

    def add_all_hours(self, resource: ResourceState) -> None:
        """Always in batches, since this is done for every resource at once.

        An event that runs into the window is taken from its start, so that its totals stay whole.
        """
        first_s = resource.window_start_s
        while first_s > resource.window_start_s - LOOK_BACK_S and any(
            dispatch.target_mw > 0 for part in resource.parts for dispatch in part.dispatches(first_s - HOUR_S)
        ):
            first_s -= HOUR_S
        self._add_runs(resource, resource.index.hours.runs(min(first_s, _first_open_s(resource))), at_once=0)
        self._resources[resource] = None

    def _add_span(
        self, resource: ResourceState, start_s: float, end_s: float, at_once: int = MOST_HOURS_AT_ONCE
    ) -> None:
        self._add_runs(resource, resource.index.hours.runs(max(start_s, _first_open_s(resource)), end_s), at_once)

    def _add_runs(self, resource: ResourceState, runs: list[range], at_once: int) -> None:
        runs = [run for run in runs if run]
        if not self._in_batches or sum(map(len, runs)) <= at_once:
            self._hours[resource].update(*runs)
            return
        queued = resource.index.queued.with_span(runs[0].start, runs[-1][-1] + HOUR_S)
        if queued != resource.index.queued:
            resource.set_index(resource.index._replace(queued=queued))
        self._batched[resource] = None

    def prices_changed(self, changes: Iterable[PriceChange]) -> None:
        nodes_by_hour: dict[int, set[str]] = defaultdict(set)
        for _, node, hour_s in changes:
            nodes_by_hour[hour_s].add(node)
        if not nodes_by_hour:
            return
        # An hour that looked a price up has a charge, even if that is unpriced as yet.
        first_s, last_s, any_hour = min(nodes_by_hour), max(nodes_by_hour), set().union(*nodes_by_hour.values())
        for resource in self._all.with_findings:
            if resource.enrolments and all(found.kind == "site" for found in resource.registrations):
                continue
            own = {node for member in resource.parts for found in member.registrations for node in nodes_of(found)}
            priced = () if own.isdisjoint(any_hour) else (resource.index.with_findings, resource.index.in_episodes)
            hours_s = sorted({hour_s for hours in priced for hour_s in hours.between(first_s, last_s + 1)})
            changed = [hour_s for hour_s in hours_s if not own.isdisjoint(nodes_by_hour.get(hour_s, ()))]
            if len(changed) > MOST_HOURS_AT_ONCE:
                self._add_span(resource, changed[0], changed[-1] + 1)
            elif changed:
                self._hours[resource].update(changed)
        for resource in self._all.deployed:
            called_s = (floor_hour(call.time_s) for member in resource.parts for call in member.deployments)
            if any(hour_s in nodes_by_hour or hour_s + HOUR_S in nodes_by_hour for hour_s in called_s):
                self._resources[resource] = None

    def watermark_moved(self, resource: ResourceState) -> None:
        if resource.index.firing:
            self._hours[resource].update(resource.index.firing.between(0, resource.watermark_s - ALERT_LIFETIME_S + 1))

    def has_hours(self) -> bool:
        return bool(self._hours or self._batched)

    def take_batch(self) -> None:
        """The newest hours first, as operators are looking at those."""
        room = _HOURS_PER_BATCH
        while self._batched and room > 0:
            resource = next(iter(self._batched))
            queued = resource.index.queued
            batch = queued.newest(room)
            queued = queued.with_span(batch[0], queued[-1], present=False) if batch else queued
            resource.set_index(resource.index._replace(queued=queued))
            self._hours[resource].update(hour_s for hour_s in batch if hour_s in resource.index.hours)
            self._final_hours.update((resource, hour_s) for hour_s in batch if hour_s < resource.window_start_s)
            room -= len(batch)
            if not queued:
                del self._batched[resource]

    def take_hours(self, *, with_aggregates: bool = True) -> Iterator[ResourceHour]:
        queued, self._hours = self._hours, defaultdict(set)
        final, self._final_hours = self._final_hours, set()
        for resource, hours in queued.items():
            if resource.is_aggregate and not with_aggregates:
                self._hours[resource] = hours
                continue
            first_s = _first_open_s(resource)
            yield from ((resource, at_s) for at_s in sorted(hours) if at_s >= first_s or (resource, at_s) in final)

    def take_resources(self, *, with_aggregates: bool = True) -> ResourceSet:
        queued, self._resources = self._resources, {}
        if not with_aggregates:
            self._resources = {found: None for found in queued if found.is_aggregate}
        return {found: None for found in queued if found not in self._resources} if self._resources else queued

    def take_for_tick(self) -> ResourceSet:
        """Those that are new, or are waiting for the wall clock."""
        due, self._all.added, self._at_next_tick = self._all.added | self._at_next_tick, {}, {}
        return due


def has_alert(resource: ResourceState) -> bool:
    """Of its results that belong to no hour and no deployment, only an alert can change with a reading."""
    sent = resource.standing.sent
    return bool(resource.standing.silence or (sent and any(result_id.startswith("alert/") for result_id in sent)))


def aged(finding: Finding, resource: ResourceState, since_s: float) -> Finding:
    """The finding; resolved, if it is an alert and the resource has reported for a day since."""
    if finding.type == "alert" and resource.watermark_s >= since_s + ALERT_LIFETIME_S:
        return finding._replace(fields=finding.fields | {"state": "resolved"})
    return finding


def _first_open_s(resource: ResourceState) -> int:
    """A site's hours stay in its aggregate's history after they have left the window."""
    return 0 if resource.history_spans or resource.index.in_history else resource.window_start_s
