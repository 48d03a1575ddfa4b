"""One resource, or one group: its facts as the rules see them, and an index of its hours."""

import sys
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import inf
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

import numpy as np

from bandwatch.engine.state import aggregated, codec, enrolments, keys
from bandwatch.engine.state.contributions import Contributions
from bandwatch.engine.state.index import NO_INDEX, WATERMARK_HOURS, Index, with_measurement
from bandwatch.engine.state.instructions import Exact, governing_in, starting_in, unpack_exact
from bandwatch.engine.state.reading import read_hours, read_own_hours
from bandwatch.engine.state.standing import Standing
from bandwatch.engine.state.store import Store
from bandwatch.engine.state.sums import Sums, from_units, unpack_sums
from bandwatch.engine.state.versioned import Entries, live_values, unpack_entries
from bandwatch.markets import market_of
from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, hours_overlapping
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.facts import CacheKey, Dispatch, Hours, ResourceFacts, Roster, T
from bandwatch.tariff.market import Dependencies
from bandwatch.tariff.sites import EnrolledSite

#: Between steps, a cache that has grown by this many entries keeps only the newest of each name.
_CACHE_GROWTH = 8
#: An aggregate is asked about the same hours by every one of its sites, so it keeps this many times more.
_KEPT_FOR_SITES = 32
#: In the cache, an hour's instructions. Its readings do not invalidate them, so `index_long_instructions` does.
_RUNNING_ON = "running on"

Record = TypeVar("Record", Resource, Exemption, Deployment)


def group_name(registration: Resource) -> str | None:
    group = market_of(registration).group_of(registration)
    return group and f"{keys.escape(group)}@{keys.escape(registration.participant or '')}"


@dataclass
class Shared:
    """What all the resources of a partition share."""

    store: Store
    contributions: Contributions
    #: Those whose index has changed since it was last put in the store.
    unsaved: dict["ResourceState", None] = field(default_factory=dict)
    #: Those whose cache has outgrown its limit.
    overgrown: set["ResourceState"] = field(default_factory=set)
    #: By an aggregate's id, the copy of its dispatch.
    copies: dict[str, "ResourceState"] = field(default_factory=dict)


class ResourceState:
    """Named RESOURCE or GROUP@PARTICIPANT.

    A group's copy of a member is GROUP@PARTICIPANT@RESOURCE, and the copy of an aggregate's dispatch is @@RESOURCE.
    """

    __slots__ = (
        *("name", "resource_id", "owner", "members", "standing", "window_start_s", "carried", "dependencies"),
        *("registrations", "exemptions", "deployments", "groups", "validates", "index", "row_key"),
        *("enrolments", "history_spans", "is_aggregate", "is_aggregated", "is_copy"),
        *("_shared", "_cache", "_cached_until_s", "_trim_at", "_always", "_measurement_bits"),
    )

    def __init__(self, name: str, shared: Shared, group: "ResourceState | None" = None) -> None:
        self.name = sys.intern(name)
        self.is_copy = name.startswith(keys.COPY)
        self.resource_id = keys.unescape(name.split("@")[2 if group or self.is_copy else 0])
        #: The resource whose results these facts go into.
        self.owner = group or self
        self.members: tuple[ResourceState, ...] = ()
        self.standing = Standing()
        self.window_start_s: int = group.window_start_s if group else 0
        self.carried: dict[str, Any] = {}
        self.dependencies = Dependencies()
        self.index = NO_INDEX
        #: With an hour filled in, the key of that hour's row.
        self.row_key = keys.HOUR + name.encode().replace(b"%", b"%%") + b"/%d"
        self.registrations: Sequence[Resource] = ()
        self.exemptions: Sequence[Exemption] = ()
        self.deployments: Sequence[Deployment] = ()
        #: The groups that need a copy of its facts.
        self.groups: Sequence[str] = ()
        #: Whether any of its registrations asks for validation.
        self.validates = False
        #: As a site, by its own registrations.
        self.enrolments: Sequence[enrolments.Span] = ()
        self.history_spans: Sequence[enrolments.Span] = ()
        self.is_aggregate = self.is_aggregated = False
        self._shared = shared
        self._cache: dict[tuple[CacheKey, float, float], tuple[int, Any]] = {}
        self._trim_at = _CACHE_GROWTH
        #: No cached span ends later.
        self._cached_until_s = -inf
        self._always: Resource | None = None
        self._measurement_bits = codec.MEASUREMENT_BITS

    @property
    def store(self) -> Store:
        return self._shared.store

    def key(self, prefix: bytes, time_s: int) -> bytes:
        return keys.timed(prefix, self.name, time_s)

    def row(self, hour_s: int) -> bytes:
        return (hour_s in self.index.hours and self._shared.store.get(self.row_key % hour_s)) or codec.EMPTY

    def save(self) -> None:
        self._shared.store.put(
            keys.STANDING + self.name.encode(), self.standing.dumps(self.window_start_s, self.carried)
        )

    def set_index(self, index: Index) -> None:
        self.index = index
        self._shared.unsaved[self] = None

    def own_records(self, kind: type[Record]) -> tuple[Record, ...]:
        """As they were sent, oldest first."""
        live = [
            record for record in self.standing.records.values() if isinstance(record, kind) and not record.cancelled
        ]
        return tuple(sorted(live, key=attrgetter("time_s")) if len(live) > 1 else live)

    def index_standing(self) -> None:
        """Bring what follows from the standing records up to date; for a site, also from its aggregates'."""
        self.registrations = self.own_records(Resource)
        if len(self.standing.records) > len(self.registrations) or self.exemptions or self.deployments:
            self.exemptions, self.deployments = self.own_records(Exemption), self.own_records(Deployment)
        self.enrolments = self.history_spans = ()
        if self.owner is self and not self.is_copy:
            self.is_aggregate = any(found.aggregation for found in self.registrations)
            groups = sorted({name for found in self.registrations if (name := group_name(found))})
            self.groups = (*groups, *[keys.EVERY_PARTITION] * self.is_aggregate)
            self.enrolments = enrolments.enrolments(self.registrations)
            self.is_aggregated = self.is_aggregate or bool(self.enrolments)
        if self.enrolments:
            self._take_from_aggregates()
        self.validates = any(found.validation is not None for found in self.registrations)
        self._cache.clear()
        self._always = None
        if len(self.registrations) == 1 and self.registrations[0].effective_from is None:
            self._always = self.registration_at(0)
        unmetered = not all(market_of(found).needs_telemetry(found) for found in self.registrations)
        wanted_bits = codec.MEASUREMENT_BITS | (codec.BASELINE_BITS if unmetered else 0)
        if wanted_bits != self._measurement_bits:
            self._measurement_bits = wanted_bits
            self.set_index(self.index._replace(newest=()))
            for hour_s in reversed(self.index.hours.between()):
                if self.owner.watermark_s > hour_s:
                    break
                self.index_row(hour_s, self.row(hour_s))

    def _take_from_aggregates(self) -> None:
        copies = self._shared.copies
        own = [
            found for found in self.deployments if not any(s.start_s <= found.time_s < s.end_s for s in self.enrolments)
        ]
        records: list[Exemption | Deployment] = [*self.exemptions, *own]
        for span in self.enrolments:
            if copy := copies.get(span.registration.aggregate or ""):
                records += enrolments.inherited(span, copy.exemptions, copy.deployments)
        records.sort(key=attrgetter("time_s"))
        self.exemptions = tuple(record for record in records if isinstance(record, Exemption))
        self.deployments = tuple(record for record in records if isinstance(record, Deployment))
        self.registrations = tuple(
            enrolments.within_aggregates(
                self.registrations, lambda name: getattr(copies.get(name), "registrations", ())
            )
        )
        self.history_spans = enrolments.history_spans(self.registrations)

    def registered_at(self, time_s: float, *, exact: bool = False) -> Resource | None:
        """A registration takes effect from the start of the hour in which its time falls, unless `exact`."""
        if exact:
            return next((found for found in reversed(self.registrations) if found.time_s <= time_s), None)
        hour_end_s = floor_hour(time_s) + HOUR_S
        return next((found for found in reversed(self.registrations) if found.time_s < hour_end_s), None)

    def registration_at(self, time_s: float, *, exact: bool = False) -> Resource | None:
        if self._always is not None:
            return self._always
        if self.members:
            first = next(filter(None, (member.registration_at(time_s, exact=exact) for member in self.members)), None)
            return first and market_of(first).group_registration(first, self.resource_id)
        found = self.registered_at(time_s, exact=exact)
        if found is None or found.retired or (found.kind == "site" and not isinstance(found, EnrolledSite)):
            return None
        return found if group_name(found) == (None if self.owner is self else self.owner.name) else None

    def dispatcher(self, hour_s: int, end_s: int = 0) -> "ResourceState":
        if not self.enrolments or not isinstance(site := self.registration_at(hour_s), EnrolledSite):
            return self
        if end_s and site is not self.registration_at(end_s - HOUR_S):
            return self
        return self._shared.copies[site.within.resource_id]

    def aggregates(self) -> list["ResourceState"]:
        """The copies of those in which it is ever enrolled."""
        names = dict.fromkeys(span.registration.aggregate or "" for span in self.enrolments)
        return [self._shared.copies[name] for name in names if name in self._shared.copies]

    @property
    def parts(self) -> Sequence["ResourceState"]:
        """A group's members, or else the resource itself."""
        return self.members or (self,)

    @property
    def editions(self) -> list[str]:
        return sorted({found.program.edition for member in self.parts for found in member.registrations})

    def add_hours(self, start_s: int, end_s: int) -> None:
        for holder in (self, self.owner):
            if (hours := holder.index.hours.with_span(start_s, end_s)) != holder.index.hours:
                holder.set_index(Index(hours, *holder.index[1:]))

    def index_row(self, hour_s: int, row: bytes | None) -> bool:
        """Index a row, or with None an hour in which an aggregate's sites have readings.

        Gives whether the owner's watermark may have moved.
        """
        owner = self.owner
        newest = owner.index.newest
        # The copy of an aggregate is given its newest hours, and may have no row in them yet.
        if hour_s in newest and owner is self and hour_s in self.index.hours:
            return False
        too_old = len(newest) == WATERMARK_HOURS and hour_s < newest[0]
        if too_old or hour_s in newest or (row is not None and not codec.has_any(row, self._measurement_bits)):
            if hour_s not in self.index.hours:
                self.add_hours(hour_s, hour_s + HOUR_S)
            return False
        if owner is not self:
            self.add_hours(hour_s, hour_s + HOUR_S)
        owner.set_index(with_measurement(owner.index, hour_s))
        return True

    @property
    def watermark_s(self) -> int:
        """An hour that the resource's measurements have surely reached; 0 if there are too few to say."""
        return self.index.newest[0] if len(self.index.newest) == WATERMARK_HOURS else 0

    @property
    def has_final_results(self) -> bool:
        """Whether any of its hours or deployments may be from before the window start."""
        index = self.owner.index
        if not index.starts_in_window:
            return self.window_start_s > 0
        return any(first_s < self.window_start_s for first_s in index.hours[:1])

    def has_telemetry(self, hour_s: int) -> bool:
        return (self.is_aggregate and any(aggregated.sites_read(self, hour_s))) or any(
            codec.has_any(
                resource.row(hour_s), resource._measurement_bits & (codec.TELEMETRY_BITS | codec.BASELINE_BITS)
            )
            for resource in self.parts
        )

    def exact_instructions(self, hour_s: int) -> dict[float, Exact]:
        """By start, those of the hour's instructions that its row cannot hold whole."""
        stored = hour_s in self.index.exact and self._shared.store.get(self.key(keys.INSTRUCTIONS, hour_s))
        return unpack_exact(stored) if stored else {}

    def instructions_starting(self, hour_s: int) -> list[Dispatch]:
        row, exact = self.row(hour_s), self.exact_instructions(hour_s)
        if not exact and not codec.has_any(row, codec.INSTRUCTION_BITS):
            return []
        return starting_in(hour_s, row, exact)

    def instruction_version(self, start_s: float) -> float:
        """Of the stored instruction that starts at this instant; 0 if there is none."""
        hour_s = floor_hour(start_s)
        if entry := self.exact_instructions(hour_s).get(start_s):
            return entry.version
        slot, past_s = divmod(start_s - hour_s, INTERVAL_S)
        versions = codec.unpack([self.row(hour_s)])[0, codec.SERIES["instruction"].cells("version")]
        return 0 if past_s else float(np.nan_to_num(versions[int(slot)]))

    def index_long_instructions(self, hour_s: int) -> range:
        """Note how far the hour's instructions run on past it. Gives the later hours that they cover, or did."""
        end_s = hours_overlapping(0, max((found.end_s for found in self.instructions_starting(hour_s)), default=0)).stop
        starts_s, ends_s = list(self.index.long_starts_s), list(self.index.long_ends_s)
        at, old_end_s = bisect_left(starts_s, hour_s), 0
        if starts_s[at : at + 1] == [hour_s]:
            del starts_s[at]
            old_end_s = ends_s.pop(at)
        if end_s > hour_s + HOUR_S:
            starts_s.insert(at, hour_s)
            ends_s.insert(at, end_s)
        if (old_end_s or end_s > hour_s + HOUR_S) and old_end_s != end_s:
            longest_s = max(self.index.longest_s, end_s - hour_s)
            self.set_index(
                self.index._replace(long_starts_s=tuple(starts_s), long_ends_s=tuple(ends_s), longest_s=longest_s)
            )
            self.add_hours(hour_s + HOUR_S, end_s)
        self._cache.pop((_RUNNING_ON, hour_s, hour_s), None)
        return range(hour_s + HOUR_S, max(end_s, old_end_s), HOUR_S)

    def running_in(self, hour_s: int) -> list[Dispatch]:
        """The instructions that began in an earlier hour, earliest first."""
        index = self.index
        first, last = (bisect_left(index.long_starts_s, time_s) for time_s in (hour_s - index.longest_s, hour_s))
        return [
            instruction
            for start_s, end_s in zip(index.long_starts_s[first:last], index.long_ends_s[first:last], strict=True)
            if end_s > hour_s
            for instruction in self.cached(_RUNNING_ON, start_s, start_s, partial(self.instructions_starting, start_s))
            if instruction.end_s > hour_s
        ]

    def dispatches(self, hour_s: int) -> Sequence[Dispatch]:
        dispatcher = self.dispatcher(hour_s)
        if hour_s not in dispatcher.index.hours:
            return ()
        return dispatcher.cached("dispatches", hour_s, hour_s + HOUR_S, partial(dispatcher._governing, hour_s))

    def _governing(self, hour_s: int) -> Sequence[Dispatch]:
        running = self.running_in(hour_s) if self.index.longest_s else []
        return governing_in(hour_s, running + self.instructions_starting(hour_s))

    def hours_between(self, start_s: float, end_s: float) -> Sequence[int]:
        return self.index.hours.between(start_s, end_s)

    def hours(self, starts_s: Sequence[int]) -> Hours:
        return read_hours([(self, hour_s) for hour_s in starts_s])[1]

    def hours_with(self, others: Sequence[Any], starts_s: Sequence[int]) -> Hours:
        return read_hours([(resource, hour_s) for resource in (self, *others) for hour_s in starts_s])[1]

    def own_hours(self, starts_s: Sequence[int]) -> Hours:
        """With nothing from an aggregate or from sites."""
        return read_own_hours([(self, hour_s) for hour_s in starts_s])[1]

    def history(self, hour_s: int, *, with_gaps: bool = False) -> ResourceFacts:
        return aggregated.history_of(self, hour_s, with_gaps=with_gaps) if self.is_aggregate else self

    def links(self) -> list[enrolments.Link]:
        """Of the resources that name this one as their aggregate or group."""
        return self._shared.contributions.of(AggregationKey.of_links(self.resource_id))

    def rosters(self) -> enrolments.Rosters:
        return self.cached("rosters", -inf, 0, lambda: enrolments.Rosters(self.links()))

    def roster(self, hour_s: int) -> Roster:
        return self.rosters().at(hour_s)

    def sums(self, hour_s: int) -> Sums:
        return unpack_sums(self._shared.store.get(self.key(keys.SUMS, hour_s)))

    def site_terms(self, hour_s: int, name: str) -> list[float] | None:
        units = self.sums(hour_s).get(name)
        return None if units is None else list(map(float, from_units(units)))

    def sample_entries(self, interval_s: int) -> Entries:
        return unpack_entries(self._shared.store.get(self.key(keys.SAMPLES, interval_s)))

    def samples(self, first_s: float, last_s: float) -> list[tuple[float, float]]:
        intervals_s = range(int(first_s // INTERVAL_S) * INTERVAL_S, int(last_s) + 1, INTERVAL_S)
        buckets = (live_values(self._shared.store.get(self.key(keys.SAMPLES, time_s))) for time_s in intervals_s)
        return [(at_s, mw) for bucket in buckets for at_s, mw in bucket.items() if first_s <= at_s <= last_s]

    def cached(self, key: CacheKey, start_s: float, end_s: float, compute: Callable[[], T], kept: int = 3) -> T:
        entry = self._cache.get((key, start_s, end_s))
        if entry is None:
            entry = kept, compute()
            self._cache[key, start_s, end_s] = entry
            self._cached_until_s = max(self._cached_until_s, end_s)
            if len(self._cache) > self._trim_at:
                self._shared.overgrown.add(self)
        value: T = entry[1]
        return value

    def latest_cached(self, key: CacheKey, end_s: float) -> tuple[float, Any] | None:
        found = ((span[2], value) for span, (_, value) in self._cache.items() if span[0] == key and span[2] <= end_s)
        return max(found, key=itemgetter(0), default=None)

    def trim_cache(self) -> None:
        counts, scale = Counter[Hashable](), _KEPT_FOR_SITES if self.is_copy or self.is_aggregate else 1
        for span in sorted(self._cache, key=itemgetter(2), reverse=True):
            counts[name := span[0][0] if isinstance(span[0], tuple) else span[0]] += 1
            if counts[name] > self._cache[span][0] * scale:
                del self._cache[span]
        # A dict does not shrink by itself.
        self._cache, self._trim_at = dict(self._cache.items()), len(self._cache) + _CACHE_GROWTH

    def invalidate(self, since_s: float, until_s: float = inf) -> None:
        """Drop what was cached of a span that ends in (since, until]."""
        if since_s < self._cached_until_s:
            self._cache = {span: entry for span, entry in self._cache.items() if not since_s < span[2] <= until_s}
            if until_s >= self._cached_until_s:
                self._cached_until_s = since_s


ResourceHour = tuple[ResourceState, int]
