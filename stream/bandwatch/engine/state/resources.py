"""All the resources and groups of one partition. Their standing records and indexes are kept in memory."""

from collections import defaultdict
from itertools import chain

from bandwatch.engine.state import keys
from bandwatch.engine.state.contributions import Contributions
from bandwatch.engine.state.index import Index
from bandwatch.engine.state.resource import ResourceState, Shared
from bandwatch.engine.state.sent import Sent, write_sent
from bandwatch.engine.state.standing import Standing
from bandwatch.engine.state.store import Store
from bandwatch.markets import EDITIONS, market_of
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import Deployment
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.market import Dependencies
from bandwatch.tariff.sites import EnrolledSite

#: A set that keeps its order, so that results always come out in the same one.
ResourceSet = dict[ResourceState, None]
_LIMITED = frozenset(charge_type for market in EDITIONS.values() for charge_type in market.limited_by_deployments)


class Resources(dict[str, ResourceState]):
    """By name. Indexing it with a new name adds a resource. The copies of aggregates' dispatch are kept apart."""

    def __init__(self, store: Store, contributions: Contributions, rulebook: RuleBook) -> None:
        self._store, self._shared, self._rulebook = store, Shared(store, contributions), rulebook
        #: Those that have been added since the work queue last took them.
        self.added: ResourceSet = {}
        #: Those with a deployment in the window.
        self.deployed: ResourceSet = {}
        #: By an aggregate's id, those that are ever enrolled in it.
        self.sites: dict[str, ResourceSet] = defaultdict(dict)
        # A site's registration is read within its aggregate's, so the copies come first.
        of_copies = keys.STANDING + keys.COPY.encode()
        others = (entry for entry in store.scan(keys.STANDING) if not entry[0].startswith(of_copies))
        for key, stored in chain(store.scan(of_copies), others):
            resource = self[key[2:].decode()]
            resource.standing, resource.window_start_s, resource.carried = Standing.loads(stored)
            self.index_standing(resource)
        for key, stored in store.scan(keys.INDEX):
            self[key[2:].decode()].index = Index.loads(stored)
        self._shared.unsaved.clear()
        #: Those that have sent a finding for some hour, and so may have looked up a price.
        self.with_findings: ResourceSet = {found: None for found in self.values() if found.index.with_findings}
        #: Those with hours in `index.uncopied`.
        self.uncopied: ResourceSet = {found: None for found in self.values() if found.index.uncopied}
        #: Those whose watermark has moved since the window last did.
        self.advanced: ResourceSet = {resource.owner: None for resource in chain(self.values(), self.copies.values())}
        #: No resource's window starts later than this.
        self.latest_window_start_s = max((resource.window_start_s for resource in self.values()), default=0)

    @property
    def copies(self) -> dict[str, ResourceState]:
        return self._shared.copies

    def __missing__(self, name: str) -> ResourceState:
        if name.startswith(keys.COPY):
            copy = self.copies.get(keys.unescape(name.removeprefix(keys.COPY))) or ResourceState(name, self._shared)
            return self.copies.setdefault(copy.resource_id, copy)
        group = self[name.rpartition("@")[0]] if name.count("@") == 2 else None
        resource = self[name] = ResourceState(name, self._shared, group)
        if group is not None:
            group.members = tuple(sorted((*group.members, resource), key=lambda member: member.name))
        else:
            resource.window_start_s = self._store.header.get("closed_before_s", 0)
            self.added[resource] = None
        return resource

    def index_standing(self, resource: ResourceState) -> None:
        """Call it when the resource's standing records have changed."""
        for span in resource.enrolments:
            self.sites[span.registration.aggregate or ""].pop(resource, None)
        resource.index_standing()
        for span in resource.enrolments:
            self.sites[span.registration.aggregate or ""][resource] = None
        owner = resource.owner
        each = [
            market_of(registration).dependencies(registration, pack)
            for member in owner.parts
            for registration in member.registrations
            for pack in self._rulebook.packs(registration.program.edition)
        ]
        widest = each[0] if len(each) == 1 else Dependencies._make(map(max, Dependencies(), Dependencies(), *each))
        owner.dependencies = widest
        deployed = resource.own_records(Deployment) if resource.enrolments else not resource.is_copy
        if deployed and any(member.deployments or member.enrolments for member in owner.parts):
            self.deployed[owner] = None
        else:
            self.deployed.pop(owner, None)

    def first_hour_changed_s(self, site: ResourceState, hour_s: int) -> float:
        """As its market says, if it has one registration for that hour and all later ones, and one rule pack."""
        latest = site.registrations[-1]
        packs = self._rulebook.packs(latest.program.edition)
        if latest.time_s > hour_s or not isinstance(latest, EnrolledSite) or len(packs) > 1:
            return hour_s + HOUR_S
        return market_of(latest).first_hour_changed_s(site, latest, hour_s, packs[0])

    def put_sent(self, resource: ResourceState, hour_s: int, sent: Sent) -> None:
        write_sent(self._store, resource.key(keys.FINDINGS, hour_s), sent)
        self.index_sent(resource, hour_s, sent)

    def index_sent(self, resource: ResourceState, hour_s: int, sent: Sent) -> None:
        index, firing = resource.index, any(finding.firing for finding in sent.values())
        limited = any(finding.naming_fields.get("charge_type") in _LIMITED for finding in sent.values())
        was = (hour_s in index.with_findings, hour_s in index.firing, bool(index.limited) and hour_s in index.limited)
        if was != (bool(sent), firing, limited):
            with_findings = index.with_findings.with_hour(hour_s, bool(sent))
            resource.set_index(
                index._replace(
                    with_findings=with_findings,
                    firing=index.firing.with_hour(hour_s, firing),
                    limited=index.limited.with_hour(hour_s, limited),
                )
            )
            if with_findings:
                self.with_findings[resource] = None
            else:
                self.with_findings.pop(resource, None)

    def save_indexes(self) -> None:
        indexes = {keys.INDEX + resource.name.encode(): resource.index for resource in self._shared.unsaved}
        stored = {index: index.dumps() for index in set(indexes.values())}
        self._store.put_each({key: stored[index] for key, index in indexes.items()})
        self._shared.unsaved.clear()

    def trim_caches(self) -> None:
        while self._shared.overgrown:
            self._shared.overgrown.pop().trim_cache()
