"""All the resources and groups of one partition, and indexes over them. It is rebuilt from the store."""

from collections import defaultdict

from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.contributions import Contributions
from bandwatch.engine.state.instructions import unpack_exact
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.sent import Sent, read_sent, write_sent
from bandwatch.engine.state.standing import Standing
from bandwatch.engine.state.store import Store
from bandwatch.markets import market_of
from bandwatch.markets.rulebook import RuleBook
from bandwatch.tariff.aggregation import RESOURCE_HOUR
from bandwatch.tariff.market import Dependencies

#: A set that keeps its order, so that results always come out in the same one.
ResourceSet = dict[ResourceState, None]


class Resources(dict[str, ResourceState]):
    """By name. Indexing it with a new name adds a resource."""

    def __init__(self, store: Store, contributions: Contributions, rulebook: RuleBook) -> None:
        self._store, self._contributions, self._rulebook = store, contributions, rulebook
        #: Those that have been added since the work queue last took them.
        self.added: ResourceSet = {}
        #: Those with a deployment in the window.
        self.deployed: ResourceSet = {}
        #: By hour, those that have sent a finding for it.
        self.with_findings: dict[int, ResourceSet] = defaultdict(dict)
        self._restore()
        #: Those whose watermark has moved since the window last did.
        self.advanced: ResourceSet = {resource.owner: None for resource in self.values()}
        #: No resource's window starts later than this.
        self.latest_window_start_s = max((resource.window_start_s for resource in self.values()), default=0)

    def __missing__(self, name: str) -> ResourceState:
        group = self[name.rpartition("@")[0]] if name.count("@") == 2 else None
        resource = self[name] = ResourceState(name, self._store, self._contributions, group)
        if group is not None:
            group.members = tuple(sorted((*group.members, resource), key=lambda member: member.name))
        else:
            self.added[resource] = None
        return resource

    def index_standing(self, resource: ResourceState) -> None:
        """Call it when the resource's standing records have changed."""
        resource.index_standing()
        owner = resource.owner
        each = [
            market_of(registration).dependencies(registration, pack)
            for member in owner.parts
            for registration in member.registrations
            for pack in self._rulebook.packs(registration.program.name)
        ]
        widest = each[0] if len(each) == 1 else Dependencies._make(map(max, Dependencies(), Dependencies(), *each))
        owner.dependencies = widest
        if any(member.deployments for member in owner.parts):
            self.deployed[owner] = None
        else:
            self.deployed.pop(owner, None)

    def put_sent(self, resource: ResourceState, hour_s: int, sent: Sent) -> None:
        write_sent(self._store, resource.key(keys.FINDINGS, hour_s), sent)
        self._index_sent(resource, hour_s, sent)

    def _index_sent(self, resource: ResourceState, hour_s: int, sent: Sent) -> None:
        if sent:
            self.with_findings[hour_s][resource] = None
        elif hour_s in self.with_findings:
            self.with_findings[hour_s].pop(resource, None)
            if not self.with_findings[hour_s]:
                del self.with_findings[hour_s]
        if any(finding.firing for finding in sent.values()) != (hour_s in resource.firing_hours):
            resource.firing_hours ^= {hour_s}

    def _restore(self) -> None:
        data = self._store.data
        for key in [key for key in data if key.startswith(keys.STANDING)]:
            resource = self[key[2:].decode()]
            resource.standing, resource.window_start_s, resource.carried = Standing.loads(data[key])
            self.index_standing(resource)
        for hour_s, by_resource in sorted(self._store.rows.items()):
            for name, row in by_resource.present():
                resource = self[name]
                resource.index_row(hour_s, row)
                if codec.has_any(row, codec.LONG_INSTRUCTION_BITS):
                    resource.index_long_instructions(hour_s)
                if codec.has_any(row, codec.METER_DATA_MISSING_BITS):
                    resource.unmeasured_hours |= {hour_s}
        for key in [key for key in data if key.startswith((keys.FINDINGS, keys.INSTRUCTIONS))]:
            name, hour_s = keys.parse_timed(key)
            resource = self[name]
            resource.add_hour(hour_s)
            if key.startswith(keys.FINDINGS):
                self._index_sent(resource, hour_s, read_sent(self._store, key))
            else:
                resource.exact[hour_s] = unpack_exact(data[key])
                resource.index_long_instructions(hour_s)
        for aggregation in self._contributions.sources:
            if aggregation.kind == RESOURCE_HOUR:
                self[keys.escape(aggregation.subject)].add_hour(aggregation.time_s)
