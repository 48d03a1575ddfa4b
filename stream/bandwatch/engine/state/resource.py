"""One resource, or one group: its facts as the rules see them, and an index of its hours."""

import sys
from array import array
from bisect import bisect_left, insort
from collections.abc import Callable, Hashable, Iterable, Sequence
from math import inf
from operator import attrgetter
from typing import Any

import numpy as np

from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.contributions import Contributions
from bandwatch.engine.state.hour_rows import NO_ROWS
from bandwatch.engine.state.instructions import Exact, governing_in, starting_in
from bandwatch.engine.state.resolve import resolve
from bandwatch.engine.state.standing import Standing
from bandwatch.engine.state.store import Store
from bandwatch.engine.state.versioned import Entries, live_values, unpack_entries
from bandwatch.markets import market_of
from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, hours_overlapping
from bandwatch.tariff.aggregation import AggregationKey, Contribution
from bandwatch.tariff.facts import Dispatch, Floats, Hours, T
from bandwatch.tariff.market import Dependencies

#: The watermark is the third newest hour with a measurement, so that one wrong timestamp cannot move it.
WATERMARK_HOURS = 3


def group_name(registration: Resource) -> str | None:
    group = market_of(registration).group_of(registration)
    return group and f"{keys.escape(group)}@{keys.escape(registration.participant or '')}"


class ResourceState:
    """Named RESOURCE, GROUP@PARTICIPANT, or GROUP@PARTICIPANT@RESOURCE for a group's copy of a member."""

    __slots__ = (
        *("name", "resource_id", "owner", "members", "standing", "window_start_s", "carried", "dependencies"),
        *("registrations", "exemptions", "deployments", "groups", "validates", "running_in", "exact"),
        *("hour_index", "newest_hours", "firing_hours", "unmeasured_hours"),
        *("_store", "_contributions", "_cache", "_always", "_measurement_bits"),
    )

    def __init__(
        self, name: str, store: Store, contributions: Contributions, group: "ResourceState | None" = None
    ) -> None:
        self.name = sys.intern(name)
        self.resource_id = keys.unescape(name.split("@")[2 if group else 0])
        #: The resource whose results these facts go into.
        self.owner = group or self
        self.members: tuple[ResourceState, ...] = ()
        self.standing = Standing()
        self.window_start_s: int = group.window_start_s if group else 0
        self.carried: dict[str, Any] = {}
        self.dependencies = Dependencies()
        self.hour_index = array("q")
        self.registrations: Sequence[Resource] = ()
        self.exemptions: Sequence[Exemption] = ()
        self.deployments: Sequence[Deployment] = ()
        #: The groups that need a copy of its facts.
        self.groups: Sequence[str] = ()
        #: The last three that have a measurement.
        self.newest_hours: tuple[int, ...] = ()
        #: Those with an alert that is firing.
        self.firing_hours: frozenset[int] = frozenset()
        #: Those with an event that lacks meter data.
        self.unmeasured_hours: frozenset[int] = frozenset()
        #: Whether any of its registrations asks for validation.
        self.validates = False
        #: By hour, the instructions that began in an earlier one.
        self.running_in: dict[int, list[Dispatch]] = {}
        #: By hour and start, the instructions that a row cannot hold whole.
        self.exact: dict[int, dict[float, Exact]] = {}
        self._store, self._contributions = store, contributions
        self._cache: dict[Hashable, tuple[float, Any]] = {}
        self._always: Resource | None = None
        self._measurement_bits = codec.MEASUREMENT_BITS

    def key(self, prefix: bytes, time_s: int) -> bytes:
        return keys.timed(prefix, self.name, time_s)

    def row(self, hour_s: int) -> bytes:
        return self._store.rows.get(hour_s, NO_ROWS)[self.name] or codec.EMPTY

    def save(self) -> None:
        self._store.put(keys.STANDING + self.name.encode(), self.standing.dumps(self.window_start_s, self.carried))

    def index_standing(self) -> None:
        """Bring what follows from the standing records up to date."""
        live = sorted(
            (record for record in self.standing.records.values() if not record.cancelled), key=attrgetter("time_s")
        )
        self.registrations = tuple(record for record in live if isinstance(record, Resource))
        self.exemptions = tuple(record for record in live if isinstance(record, Exemption))
        self.deployments = tuple(record for record in live if isinstance(record, Deployment))
        if self.owner is self:
            self.groups = tuple(sorted({name for found in self.registrations if (name := group_name(found))}))
        self.validates = any(found.validation is not None for found in self.registrations)
        self._cache.clear()
        self._always = None
        if len(self.registrations) == 1 and self.registrations[0].effective_from is None:
            self._always = self.registration_at(0)
        unmetered = not all(market_of(found).needs_telemetry(found) for found in self.registrations)
        wanted_bits = codec.MEASUREMENT_BITS | (codec.BASELINE_BITS if unmetered else 0)
        if wanted_bits != self._measurement_bits:
            self._measurement_bits, self.newest_hours = wanted_bits, ()
            for hour_s in reversed(self.hour_index):
                self.index_row(hour_s, self.row(hour_s))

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
        evaluated_in = None if self.owner is self else self.owner.name
        return found if found is not None and not found.retired and group_name(found) == evaluated_in else None

    @property
    def parts(self) -> Sequence["ResourceState"]:
        """A group's members, or else the resource itself."""
        return self.members or (self,)

    @property
    def markets(self) -> list[str]:
        return sorted({found.program.name for member in self.parts for found in member.registrations})

    def add_hour(self, hour_s: int) -> None:
        index = self.hour_index
        if not index or hour_s > index[-1]:
            index.append(hour_s)
        elif index[bisect_left(index, hour_s)] != hour_s:
            insort(index, hour_s)
        if self.owner is not self:
            self.owner.add_hour(hour_s)

    def index_row(self, hour_s: int, row: bytes) -> bool:
        """Index a row. Gives whether the owner's watermark may have moved."""
        owner = self.owner
        newest = owner.newest_hours
        if hour_s in newest and owner is self:
            return False
        self.add_hour(hour_s)
        too_old = len(newest) == WATERMARK_HOURS and hour_s < newest[0]
        if too_old or hour_s in newest or not codec.has_any(row, self._measurement_bits):
            return False
        owner.newest_hours = tuple(sorted((*newest, hour_s))[-WATERMARK_HOURS:])
        return True

    @property
    def watermark_s(self) -> int:
        """An hour that the resource's measurements have surely reached; 0 if there are too few to say."""
        return self.newest_hours[0] if len(self.newest_hours) == WATERMARK_HOURS else 0

    def has_telemetry(self, hour_s: int) -> bool:
        return any(
            codec.has_any(
                resource.row(hour_s), resource._measurement_bits & (codec.TELEMETRY_BITS | codec.BASELINE_BITS)
            )
            for resource in self.parts
        )

    def instructions_starting(self, hour_s: int, cells: Floats | None = None) -> list[Dispatch]:
        if cells is None:
            if hour_s not in self.exact and not codec.has_any(self.row(hour_s), codec.INSTRUCTION_BITS):
                return []
            cells = codec.unpack([self.row(hour_s)])[0]
        return starting_in(hour_s, cells, self.exact.get(hour_s, {}))

    def instruction_version(self, start_s: float) -> float:
        """Of the stored instruction that starts at this instant; 0 if there is none."""
        hour_s = floor_hour(start_s)
        if entry := self.exact.get(hour_s, {}).get(start_s):
            return entry.version
        slot, past_s = divmod(start_s - hour_s, INTERVAL_S)
        versions = codec.unpack([self.row(hour_s)])[0, codec.SERIES["instruction"].cells("version")]
        return 0 if past_s else float(np.nan_to_num(versions[int(slot)]))

    def index_long_instructions(self, hour_s: int, cells: Floats | None = None) -> list[int]:
        """Note which of the hour's instructions run on past it. Gives the later hours that are affected."""
        end_s = hour_s + HOUR_S
        instructions = [found for found in self.instructions_starting(hour_s, cells) if found.end_s > end_s]
        old = [found for found in self.running_in.get(end_s, ()) if hour_s <= found.start_s < end_s]
        if old == instructions:
            return []
        affected = hours_overlapping(end_s, max(found.end_s for found in (*old, *instructions)))
        for later_s in affected:
            others = [found for found in self.running_in.pop(later_s, ()) if not hour_s <= found.start_s < end_s]
            if running := others + [found for found in instructions if found.end_s > later_s]:
                self.running_in[later_s] = sorted(running, key=lambda found: found.start_s)
            self.add_hour(later_s)
        return list(affected)

    def dispatches(self, hour_s: int) -> Sequence[Dispatch]:
        return governing_in(hour_s, [*self.running_in.get(hour_s, ()), *self.instructions_starting(hour_s)])

    def hours_between(self, start_s: float, end_s: float) -> Sequence[int]:
        return self.hour_index[bisect_left(self.hour_index, start_s) : bisect_left(self.hour_index, end_s)]

    def hours(self, starts_s: Sequence[int]) -> Hours:
        return read_hours([(self, hour_s) for hour_s in starts_s])[1]

    def contributions(self, hour_s: int) -> list[Contribution]:
        return self._contributions.of(AggregationKey.of_resource_hour(self.resource_id, hour_s))

    def sample_entries(self, interval_s: int) -> Entries:
        return unpack_entries(self._store.data.get(self.key(keys.SAMPLES, interval_s)))

    def samples(self, first_s: float, last_s: float) -> list[tuple[float, float]]:
        intervals_s = range(int(first_s // INTERVAL_S) * INTERVAL_S, int(last_s) + 1, INTERVAL_S)
        buckets = (live_values(self._store.data.get(self.key(keys.SAMPLES, time_s))) for time_s in intervals_s)
        return [(at_s, mw) for bucket in buckets for at_s, mw in bucket.items() if first_s <= at_s <= last_s]

    def cached(self, key: Hashable, start_s: float, end_s: float, compute: Callable[[], T]) -> T:
        entry = self._cache.get((key, start_s, end_s))
        if entry is None:
            entry = self._cache[key, start_s, end_s] = (end_s, compute())
        value: T = entry[1]
        return value

    def invalidate(self, since_s: float, until_s: float = inf) -> None:
        """Drop what was cached of a span that ends in (since, until]."""
        if self._cache:
            self._cache = {key: entry for key, entry in self._cache.items() if not since_s < entry[0] <= until_s}


ResourceHour = tuple[ResourceState, int]


def rows_of(wanted: Iterable[ResourceHour]) -> list[bytes]:
    """`ResourceState.row`, without a call for each."""
    return [resource._store.rows.get(hour_s, NO_ROWS)[resource.name] or codec.EMPTY for resource, hour_s in wanted]


def read_hours(wanted: Sequence[ResourceHour]) -> tuple[Floats, Hours]:
    """The cells of these distinct hours, and the facts in them."""
    row_of = {resource_hour: row for row, resource_hour in enumerate(wanted)}
    previous_rows = [row_of.setdefault((resource, hour_s - HOUR_S), len(row_of)) for resource, hour_s in wanted]
    cells = codec.unpack(rows_of(row_of))
    starts_s = np.array([hour_s for _, hour_s in row_of], dtype=np.int64)
    instructions: dict[int, Sequence[Dispatch]] = {}
    placed = cells
    for (resource, hour_s), row in row_of.items():
        running = resource.running_in.get(hour_s, ())
        if hour_s in resource.exact or (running and any(found.end_s % INTERVAL_S for found in running)):
            placed = cells.copy() if placed is cells else placed
            placed[row, codec.SERIES["instruction"].cells("target_mw")] = np.nan
            instructions[row] = resource.dispatches(hour_s)
        elif running:
            instructions[row] = running
    validated = {
        row_of[resource, hour_s]: found
        for resource, hour_s in wanted
        if resource.validates and (found := resource.registered_at(hour_s)) and found.validation and not found.retired
    }
    return cells[: len(wanted)], resolve(
        placed, starts_s, np.array(previous_rows, dtype=np.int64), instructions, validated
    )
