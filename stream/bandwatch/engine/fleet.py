"""All the sites of one partition, and which of their results must be worked out again."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import orjson

from bandwatch.engine import rows
from bandwatch.engine import store as keys
from bandwatch.engine.instructions import Exact, pack_exact, runs_past_its_hour, unpack_exact
from bandwatch.engine.paperwork import Paperwork
from bandwatch.engine.pool import Pool
from bandwatch.engine.prices import EVERY_NODE, PriceBook
from bandwatch.engine.site import Site
from bandwatch.engine.store import Store
from bandwatch.engine.tallies import Tallies
from bandwatch.records.times import DAY_S, HOUR_S, floor_hour
from bandwatch.rules.facts import Floats
from bandwatch.rules.market import Reach
from bandwatch.rules.markets import MARKETS
from bandwatch.rules.rulebook import RuleBook

#: An alert about something that happened resolves once the resource has reported for this long since.
ALERT_LIFETIME_S = DAY_S


@dataclass(frozen=True)
class Settings:
    rulebook: RuleBook = field(default_factory=RuleBook)
    #: How far behind a resource's newest telemetry a correction is still taken. None keeps everything.
    window_days: int | None = None
    #: How overdue a reading is before `telemetry_stale` fires. None never fires it.
    stale_after_s: int | None = None
    emit_intervals: bool = True


class Fleet:
    def __init__(self, store: Store, settings: Settings) -> None:
        self.store = store
        self.settings = settings
        #: Not a replay: more may come, and the wall clock matters.
        self.live = settings.window_days is not None
        self.sites: dict[str, Site] = {}
        self.prices = PriceBook(store)
        self.pool = Pool(store)
        self.tallies = Tallies(store)
        #: The work to do: hours to judge, and sites whose deployments and watch to go over.
        self.dirty_hours: dict[Site, set[int]] = defaultdict(set)
        self.dirty_sites: dict[Site, None] = {}
        #: Sites to go over at the next tick of the wall clock.
        self.waiting: dict[Site, None] = {}
        #: Sites whose time has moved on since it was last marked.
        self.advanced: dict[Site, None] = {}
        self.deployed: dict[Site, None] = {}
        #: Sites with a deployment that has no final verdict yet.
        self.undecided: set[Site] = set()
        self.with_findings: dict[int, dict[Site, None]] = defaultdict(dict)
        self._restore()
        #: No resource's window starts later than this.
        self.latest_horizon_s = max((site.horizon_s for site in self.sites.values()), default=0)

    def site(self, name: str) -> Site:
        found = self.sites.get(name)
        if found is None:
            group = self.site(name.rpartition("@")[0]) if name.count("@") == 2 else None
            found = self.sites[name] = Site(name, self.store, group)
            if group is not None:
                group.members = tuple(sorted((*group.members, found), key=lambda member: member.name))
            else:
                self.waiting[found] = None
        return found

    def read_papers(self, site: Site) -> None:
        site.read_papers()
        owner = site.owner
        reaches = [
            MARKETS[registration.program.name].reach(registration, pack)
            for member in owner.members or [owner]
            for registration in member.registrations
            for pack in self.settings.rulebook.packs(registration.program.name)
        ]
        owner.reach = reaches[0] if len(reaches) == 1 else Reach._make(map(max, Reach(), Reach(), *reaches))
        if any(member.deployments for member in owner.members or [owner]):
            self.deployed[owner] = None
        else:
            self.deployed.pop(owner, None)

    def put_rows(self, site_hours: Sequence[tuple[Site, int]], before: Sequence[bytes], cells: Floats) -> None:
        """Store those of these rows whose facts have changed."""
        runs_on, after = runs_past_its_hour(cells), rows.pack(cells)
        changed = [(at, *site_hours[at]) for at, (old, new) in enumerate(zip(before, after, strict=True)) if old != new]
        self.store.put_rows((site.name, hour_s, after[at]) for at, site, hour_s in changed)
        for at, site, hour_s in changed:
            if site.note_row(hour_s, after[at]):
                self._time_moved_on(site.owner)
            if site.running_in or runs_on[at]:
                for later_s in site.index_long_instructions(hour_s, cells[at]):
                    self.touch(site, later_s)
            self.touch(site, hour_s)

    def put_exact(self, site: Site, hour_s: int, by_start: dict[float, Exact]) -> None:
        """Store the instructions of an hour that its row cannot hold whole."""
        if by_start == site.exact.get(hour_s, {}):
            return
        site.exact.pop(hour_s, None)
        if by_start:
            site.exact[hour_s] = by_start
        self.store.put(site.key(keys.INSTRUCTIONS, hour_s), pack_exact(by_start) if by_start else None)
        site.add_hour(hour_s)
        for changed_s in (hour_s, *site.index_long_instructions(hour_s)):
            self.touch(site, changed_s)

    def touch(self, site: Site, hour_s: int) -> None:
        """Note that a fact of this hour has changed."""
        site.forget(hour_s)
        site = site.owner
        dirty = self.dirty_hours[site]
        dirty.add(hour_s)
        back_s, ahead_s, _, _, findings_back_s, _ = site.reach
        if back_s or findings_back_s or ahead_s > HOUR_S:
            dirty.update(site.hours_between(hour_s - back_s, hour_s + ahead_s + 1))
            for earlier_s in range(hour_s - findings_back_s, hour_s, HOUR_S):
                if site in self.with_findings.get(earlier_s, ()):
                    dirty.add(earlier_s)
        elif site.newest_hours and hour_s < site.newest_hours[-1]:
            dirty.update(site.hours_between(hour_s + HOUR_S, hour_s + HOUR_S + 1))
        if site.firing_hours and hour_s - HOUR_S in site.firing_hours:
            dirty.add(hour_s - HOUR_S)
        if site.papers.sent or site in self.deployed or not site.registrations:
            self.dirty_sites[site] = None

    def touch_span(self, site: Site, start_s: float, end_s: float) -> None:
        """Note that paperwork that covers this span has changed."""
        site = site.owner
        back_s = max(site.reach.back_s, site.reach.findings_back_s)
        reached = site.hours_between(start_s - HOUR_S - back_s, end_s + site.reach.ahead_s + HOUR_S)
        self.dirty_hours[site].update(reached)
        self.dirty_sites[site] = None

    def touch_prices(self, changed: Iterable[tuple[str, int]]) -> None:
        nodes_by_hour: dict[int, set[str]] = defaultdict(set)
        for node, hour_s in changed:
            nodes_by_hour[hour_s].add(node)
        # An hour that looked a price up has a charge, even if that is unpriced as yet.
        for hour_s, nodes in nodes_by_hour.items():
            for site in self.with_findings.get(hour_s, ()):
                priced_at = (member.registration_at(hour_s) for member in site.members or [site])
                if any(found and (EVERY_NODE in nodes or found.node in nodes) for found in priced_at):
                    self.dirty_hours[site].add(hour_s)
        for site in self.deployed if nodes_by_hour else ():
            if not nodes_by_hour.keys().isdisjoint(_hours_of_deployments(site)):
                self.dirty_sites[site] = None

    def _time_moved_on(self, site: Site) -> None:
        self.advanced[site] = None
        if site.firing_hours:
            aged_s = site.attested_hour_s - ALERT_LIFETIME_S
            self.dirty_hours[site].update(hour_s for hour_s in site.firing_hours if hour_s <= aged_s)

    def note_findings(self, site: Site, hour_s: int, sent: dict[str, list[object]]) -> None:
        if sent:
            self.with_findings[hour_s][site] = None
        elif hour_s in self.with_findings:
            self.with_findings[hour_s].pop(site, None)
            if not self.with_findings[hour_s]:
                del self.with_findings[hour_s]
        if any(firing for _, firing, *_ in sent.values()) != (hour_s in site.firing_hours):
            site.firing_hours ^= {hour_s}

    def _restore(self) -> None:
        data = self.store.data
        for key in [key for key in data if key.startswith(keys.SITE)]:
            site = self.site(key[2:].decode())
            site.papers, site.horizon_s, site.carried = Paperwork.loads(data[key])
            self.read_papers(site)
        for hour_s, by_site in sorted(self.store.rows.items()):
            for name, row in by_site.present():
                self._restore_row(self.site(name), hour_s, row)
        for key, value in data.items():
            kind = key[:2]
            if kind == keys.POOL:
                self.pool.restore(key)
            elif kind == keys.TALLY:
                self.tallies.restore(key)
            elif kind in (keys.FINDINGS, keys.INSTRUCTIONS, keys.PRICES, keys.RATE):
                name, _, hour = key[2:].decode().rpartition("/")
                if kind == keys.FINDINGS:
                    self.note_findings(self.site(name), int(hour), orjson.loads(value))
                elif kind == keys.INSTRUCTIONS:
                    site = self.site(name)
                    site.exact[int(hour)] = unpack_exact(value)
                    site.add_hour(int(hour))
                    site.index_long_instructions(int(hour))
                else:
                    self.prices.restore(name, int(hour))
        # So that the first step learns which verdicts are still awaited.
        self.dirty_sites |= self.deployed
        self.advanced = {site.owner: None for site in self.sites.values()}

    def _restore_row(self, site: Site, hour_s: int, row: bytes) -> None:
        site.note_row(hour_s, row)
        if rows.has_any(row, rows.LONG_INSTRUCTION_BITS):
            site.index_long_instructions(hour_s)
        if rows.has_any(row, rows.OWED_BITS):
            site.owed_hours |= {hour_s}


def _hours_of_deployments(site: Site) -> Iterable[int]:
    for member in site.members or [site]:
        for deployment in member.deployments:
            hour_s = floor_hour(deployment.start.timestamp())
            yield from (hour_s, hour_s + HOUR_S)
