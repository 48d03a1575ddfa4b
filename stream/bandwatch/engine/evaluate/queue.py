"""The work queue: which results must be worked out again, given what has changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from bandwatch.engine.state.prices import EVERY_NODE
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.engine.state.resources import Resources, ResourceSet
from bandwatch.records.times import DAY_S, HOUR_S, floor_hour

#: An alert about something that happened resolves once the resource has reported for this long since.
ALERT_LIFETIME_S = DAY_S


class WorkQueue:
    """It holds hours, and resources whose deployments, registrations and missing data are to be gone over."""

    def __init__(self, resources: Resources) -> None:
        self._all = resources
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
        queued, depends = self._hours[resource], resource.dependencies
        queued.add(hour_s)
        if depends.back_s or depends.findings_back_s or depends.ahead_s > HOUR_S:
            queued.update(resource.hours_between(hour_s - depends.back_s, hour_s + depends.ahead_s + 1))
            for earlier_s in range(hour_s - depends.findings_back_s, hour_s, HOUR_S):
                if resource in self._all.with_findings.get(earlier_s, ()):
                    queued.add(earlier_s)
        elif resource.newest_hours and hour_s < resource.newest_hours[-1]:
            queued.update(resource.hours_between(hour_s + HOUR_S, hour_s + HOUR_S + 1))
        # A reading resolves the alerts that the last reading of the hour before raised.
        if resource.firing_hours and hour_s - HOUR_S in resource.firing_hours:
            queued.add(hour_s - HOUR_S)
        if resource.standing.sent or resource in self._all.deployed or not resource.registrations:
            self._resources[resource] = None

    def span_changed(self, resource: ResourceState, start_s: float, end_s: float) -> None:
        """A standing record that covers this span has changed."""
        resource, depends = resource.owner, resource.owner.dependencies
        first_s = start_s - HOUR_S - max(depends.back_s, depends.findings_back_s)
        self._hours[resource].update(resource.hours_between(first_s, end_s + depends.ahead_s + HOUR_S))
        self._resources[resource] = None

    def prices_changed(self, nodes_and_hours: Iterable[tuple[str, int]]) -> None:
        nodes_by_hour: dict[int, set[str]] = defaultdict(set)
        for node, hour_s in nodes_and_hours:
            nodes_by_hour[hour_s].add(node)
        # An hour that looked a price up has a charge, even if that is unpriced as yet.
        for hour_s, nodes in nodes_by_hour.items():
            for resource in self._all.with_findings.get(hour_s, ()):
                priced_at = (member.registration_at(hour_s) for member in resource.parts)
                if any(found and (EVERY_NODE in nodes or found.node in nodes) for found in priced_at):
                    self._hours[resource].add(hour_s)
        for resource in self._all.deployed if nodes_by_hour else ():
            called_s = (floor_hour(call.time_s) for member in resource.parts for call in member.deployments)
            if any(hour_s in nodes_by_hour or hour_s + HOUR_S in nodes_by_hour for hour_s in called_s):
                self._resources[resource] = None

    def watermark_moved(self, resource: ResourceState) -> None:
        if resource.firing_hours:
            aged_s = resource.watermark_s - ALERT_LIFETIME_S
            self._hours[resource].update(hour_s for hour_s in resource.firing_hours if hour_s <= aged_s)

    def has_hours(self) -> bool:
        return bool(self._hours)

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
