"""The work queue: which results must be worked out again, given what has changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf

from bandwatch.engine.state.prices import EVERY_NODE
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.engine.state.resources import Resources, ResourceSet
from bandwatch.records.times import DAY_S, HOUR_S, floor_hour

#: An alert about something that happened resolves once the resource has reported for this long since.
ALERT_LIFETIME_S = DAY_S
#: A change to more of a resource's hours than this is stored with it, and worked off a batch at a time.
_MOST_HOURS_AT_ONCE = 26
#: It bounds a step's results, and so its memory and the time for which it holds up new input.
_HOURS_PER_BATCH = 768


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

    def add_resources(self, resources: Iterable[ResourceState]) -> None:
        self._resources |= dict.fromkeys(resources)

    def add_at_next_tick(self, resource: ResourceState) -> None:
        self._at_next_tick[resource] = None

    def fact_changed(self, resource: ResourceState, hour_s: int) -> None:
        resource.invalidate(hour_s)
        resource = resource.owner
        queued, depends, index = self._hours[resource], resource.dependencies, resource.index
        queued.add(hour_s)
        if depends.back_s or depends.findings_back_s or depends.ahead_s > HOUR_S:
            self._add_span(resource, hour_s - depends.back_s, hour_s + depends.ahead_s + 1)
            if depends.findings_back_s:
                queued.update(index.with_findings.between(hour_s - depends.findings_back_s, hour_s))
        elif index.newest and hour_s < index.newest[-1] and hour_s + HOUR_S in index.hours:
            queued.add(hour_s + HOUR_S)
        # A reading resolves the alerts that the last reading of the hour before raised.
        if index.firing and hour_s - HOUR_S in index.firing:
            queued.add(hour_s - HOUR_S)
        if resource.standing.sent or resource in self._all.deployed or not resource.registrations:
            self._resources[resource] = None

    def facts_changed(self, resource: ResourceState, hours_s: range) -> None:
        resource.invalidate(hours_s.start)
        self.span_changed(resource, hours_s.start, hours_s.stop)

    def span_changed(self, resource: ResourceState, start_s: float, end_s: float) -> None:
        """A record that covers this span has changed."""
        resource, depends = resource.owner, resource.owner.dependencies
        first_s = start_s - HOUR_S - max(depends.back_s, depends.findings_back_s)
        self._add_span(resource, first_s, end_s + depends.ahead_s + HOUR_S)
        self._resources[resource] = None

    def add_all_hours(self, resource: ResourceState) -> None:
        """Always in batches, since this is done for every resource at once."""
        self._add_span(resource, 0, inf, at_once=0)
        self._resources[resource] = None

    def _add_span(
        self, resource: ResourceState, start_s: float, end_s: float, at_once: int = _MOST_HOURS_AT_ONCE
    ) -> None:
        runs = [run for run in resource.index.hours.runs(max(start_s, resource.window_start_s), end_s) if run]
        if not self._in_batches or sum(map(len, runs)) <= at_once:
            self._hours[resource].update(*runs)
            return
        queued = resource.index.queued.with_span(runs[0].start, runs[-1][-1] + HOUR_S)
        if queued != resource.index.queued:
            resource.set_index(resource.index._replace(queued=queued))
        self._batched[resource] = None

    def prices_changed(self, nodes_and_hours: Iterable[tuple[str, int]]) -> None:
        nodes_by_hour: dict[int, set[str]] = defaultdict(set)
        for node, hour_s in nodes_and_hours:
            nodes_by_hour[hour_s].add(node)
        if not nodes_by_hour:
            return
        # An hour that looked a price up has a charge, even if that is unpriced as yet.
        first_s, last_s, any_hour = min(nodes_by_hour), max(nodes_by_hour), set().union(*nodes_by_hour.values())
        for resource in self._all.with_findings:
            own = {found.pricing_node for member in resource.parts for found in member.registrations} | {EVERY_NODE}
            hours_s = () if own.isdisjoint(any_hour) else resource.index.with_findings.between(first_s, last_s + 1)
            changed = [hour_s for hour_s in hours_s if not own.isdisjoint(nodes_by_hour.get(hour_s, ()))]
            if len(changed) > _MOST_HOURS_AT_ONCE:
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
            room -= len(batch)
            if not queued:
                del self._batched[resource]

    def take_hours(self, up_to_level: float) -> Iterator[ResourceHour]:
        queued, self._hours = self._hours, defaultdict(set)
        for resource, hours in queued.items():
            if resource.dependencies.level > up_to_level:
                self._hours[resource] = hours
            else:
                yield from ((resource, hour_s) for hour_s in sorted(hours) if hour_s >= resource.window_start_s)

    def take_resources(self) -> ResourceSet:
        """Those that still have hours in the queue stay, as their own results may depend on the same facts."""
        queued, self._resources = self._resources, {found: None for found in self._hours if found in self._resources}
        return {found: None for found in queued if found not in self._resources} if self._resources else queued

    def take_for_tick(self) -> ResourceSet:
        """Those that are new, or are waiting for the wall clock."""
        due, self._all.added, self._at_next_tick = self._all.added | self._at_next_tick, {}, {}
        return due
