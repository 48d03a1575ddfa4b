"""What the rules may look at.

Arrays have a row for each hour and a column for each of its twelve intervals; an hourly quantity has one
value a row. NaN is missing. Times are seconds since the epoch.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from bandwatch.records.inputs import ChargeRate, Deployment, Exemption, Product, Resource, Scarcity
from bandwatch.records.times import HOUR_S, INTERVAL_S

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
T = TypeVar("T")
#: A name, alone or followed by whatever else the value depends on.
CacheKey = str | tuple[Hashable, ...]

INTERVAL_OFFSETS_S = np.arange(0, HOUR_S, INTERVAL_S)


class Checked(NamedTuple):
    """One hour of a resource that asks for validation."""

    #: As they came, failures too.
    reading_mw: Floats
    #: By check, the intervals that fail it.
    failures: dict[str, Mask]


class Dispatch(NamedTuple):
    """An instruction, or the stretch of it that governs, in exact time. The order of the fields is stored."""

    start_s: float
    end_s: float
    target_mw: float
    regulation_mw: float = 0
    ramp_mw_per_min: float | None = None
    forecast_peak: bool = False
    notified_s: float | None = None
    event_id: str | None = None


class Roster(NamedTuple):
    """The sites that are enrolled in an aggregate in one hour."""

    sites: int
    nominated_mw: float


@dataclass(frozen=True)
class OverSites:
    """What the sites of aggregates add up to. In any other row, nothing is set and none is enrolled."""

    # By hour.
    enrolled: Ints
    #: Its readings are its sites', as it has none of its own.
    governs: Mask
    #: Its own baseline method is applied to their summed load.
    summed_load: Mask
    # By interval.
    #: Those that have a reading.
    read: Ints
    reporting: Ints
    unmeasured_mw: Floats
    baseline_mw: Floats
    #: Under `summed_load`, only what is generated beside the load; missing unless the sum has every site's load.
    output_mw: Floats
    #: The length of the longest reading.
    reading_minutes: Floats
    #: Some site is missing, or its own result is provisional.
    provisional: Mask
    flags: dict[str, Mask]

    def applied(self, baseline_mw: Floats, output_mw: Floats) -> tuple[Floats, Floats]:
        """The baseline and output, given those that the market's rules make of the summed readings."""
        summed, governs = self.summed_load[:, None], self.governs[:, None]
        own_baseline_mw = np.where(np.isnan(self.output_mw), np.nan, baseline_mw)
        return (
            np.where(governs, np.where(summed, own_baseline_mw, self.baseline_mw), baseline_mw),
            np.where(governs, np.where(summed, output_mw, 0) + self.output_mw, output_mw),
        )


@dataclass(frozen=True)
class Hours:
    """The winning facts, with longer records spread over the intervals that they govern."""

    start_s: Ints
    #: A reading that fails validation is missing.
    reading_mw: Floats
    estimated: Mask
    #: The length of the record that each interval's value comes from: 5, 15 or 60.
    reading_minutes: Floats
    generation_mw: Floats
    generation_minutes: Floats
    #: Some instant of the hour has a target above 0, even if no interval starts in it.
    has_event: Mask
    supplied_baseline_mw: Floats
    target_mw: Floats
    previous_target_mw: Floats
    regulation_mw: Floats
    #: The instruction's own ramp, where it gave one.
    ramp_mw_per_min: Floats
    meter_mwh: Floats
    temperature_f: Floats
    day_ahead_mwh: Floats
    regulation_credits_usd: Floats
    excessive_energy_price: Floats
    # These two have a column for each of `RESERVE_PRODUCTS`.
    day_ahead_reserve_mw: Floats
    real_time_reserve_mw: Floats
    offer_price: Floats
    shutdown_cost_usd: Floats
    checked: Mapping[int, Checked] = field(default_factory=dict)
    #: None unless some row is an aggregate's.
    sites: OverSites | None = None
    #: In an aggregate's history, the part of its sites that each reading lacks.
    missing_share: Floats | None = None


class ResourceFacts(Protocol):
    """Everything known about one resource, or about one common bus group.

    A site has its aggregate's instructions, deployments, exemptions and awards, for the hours in which it is enrolled.
    """

    resource_id: str
    #: Hours before this have left the correction window. Their results are final.
    window_start_s: int
    #: What `Market.carry_over` kept of those hours, by market.
    carried: dict[str, Any]

    @property
    def members(self) -> Sequence["ResourceFacts"]:
        """Empty, unless this is a group."""

    @property
    def is_aggregated(self) -> bool:
        """It is, at some time, an aggregate or a site."""

    @property
    def exemptions(self) -> Sequence[Exemption]: ...

    @property
    def deployments(self) -> Sequence[Deployment]: ...

    def registration_at(self, time_s: float, *, exact: bool = False) -> Resource | None:
        """The registration of that hour, or with `exact` of that instant. None if it is not evaluated then."""

    def registered_at(self, time_s: float, *, exact: bool = False) -> Resource | None:
        """Likewise, but also if it is retired or evaluated in a group."""

    def dispatches(self, hour_s: int) -> Sequence[Dispatch]:
        """The instructed stretches of an hour, earliest first. They do not overlap."""

    def hours_between(self, start_s: float, end_s: float) -> Sequence[int]:
        """The hours in [start, end) that have any facts."""

    def hours(self, starts_s: Sequence[int]) -> Hours: ...

    def hours_with(self, others: Sequence["ResourceFacts"], starts_s: Sequence[int]) -> Hours:
        """Those hours of this resource, and then of each of the others. It is much quicker than a read of each."""

    def has_telemetry(self, hour_s: int) -> bool: ...

    def dispatcher(self, hour_s: int, end_s: int = 0) -> "ResourceFacts":
        """A site's aggregate in that hour, and in each one up to `end_s`; or else the resource itself.

        What follows from the dispatch alone can be worked out once there, for all the sites.
        """

    def history(self, hour_s: int, *, with_gaps: bool = False) -> "ResourceFacts":
        """The facts from which that hour's baseline is calculated.

        Under `summed_load` its readings are those of the sites that are enrolled in that hour. A sum that lacks one of
        them is missing, unless `with_gaps`.
        """

    def roster(self, hour_s: int) -> Roster: ...

    def site_terms(self, hour_s: int, name: str) -> list[float] | None:
        """The sum of the `SiteOutputs.terms` of that name, over an aggregate's sites. None if no site gave any."""

    def samples(self, first_s: float, last_s: float) -> list[tuple[float, float]]:
        """(time, MW) in [first, last], oldest first."""

    def cached(self, key: CacheKey, start_s: float, end_s: float, compute: Callable[[], T], kept: int = 3) -> T:
        """`compute()`, kept until a fact in [start, end) changes. Of each name, only the latest `kept` last long."""

    def latest_cached(self, key: CacheKey, end_s: float) -> tuple[float, Any] | None:
        """The end and the value of the last cached span to end by that time."""


class HourPrices(NamedTuple):
    """One market's prices of one product, at one node and for one hour."""

    hourly: float | None
    five_minute: tuple[float | None, ...]


class Prices(Protocol):
    def lmp(self, node: str, hour_s: int, market: str = "rt", product: Product = "energy") -> HourPrices: ...

    def charge_rate(self, hour_s: int) -> ChargeRate | None: ...

    def scarcity(self, market: str, hour_s: int) -> Mapping[int, Scarcity]:
        """By the number of each of the hour's intervals that is scarce, in order, the record that governs it."""


def _no_packs(time_s: float) -> Any:
    raise LookupError("a block needs `pack_at` to be given to `Market.evaluate`")


@dataclass(frozen=True)
class Block:
    """Hours of any number of resources, to be evaluated at once. Row i belongs to `resources[i]`."""

    hours: Hours
    resources: Sequence[ResourceFacts]
    registrations: Sequence[Resource]
    #: The market's rule pack at any time, for a result that builds on earlier days by the rules of each.
    pack_at: Callable[[float], Any] = _no_packs

    def hour_s(self, row: int) -> int:
        return int(self.hours.start_s[row])

    @classmethod
    def of(cls, resource: ResourceFacts, starts_s: Sequence[int]) -> "Block":
        """Those of the hours in which the resource is evaluated."""
        evaluated = {start: found for start in starts_s if (found := resource.registration_at(start)) is not None}
        return cls(resource.hours(list(evaluated)), [resource] * len(evaluated), list(evaluated.values()))

    def no_intervals(self) -> Mask:
        """A new mask with nothing set."""
        return np.zeros(self.hours.reading_mw.shape, dtype=bool)

    def overlapping(self, spans_s: Callable[[ResourceFacts, Resource], Iterable[tuple[float, float]]]) -> Mask:
        """The intervals that overlap any [start, end) that `spans_s` gives for a row's exemptions and deployments."""
        found = self.no_intervals()
        for row, resource in enumerate(self.resources):
            if resource.exemptions or resource.deployments:
                hour_s = self.hour_s(row)
                for start_s, end_s in spans_s(resource, self.registrations[row]):
                    if start_s < hour_s + HOUR_S and end_s > hour_s:
                        starts_s = hour_s + INTERVAL_OFFSETS_S
                        found[row] |= (starts_s < end_s) & (starts_s + INTERVAL_S > start_s)
        return found

    def is_kind(self, *kinds: str) -> Mask:
        names, numbers = self._kinds
        return np.array([name in kinds for name in names], dtype=bool)[numbers]

    @cached_property
    def _kinds(self) -> tuple[list[str], Ints]:
        """The kinds that occur, and which each row is."""
        kinds: list[str] = [registration.kind for registration in self.registrations]
        names = list(set(kinds))
        return names, np.array(list(map(names.index, kinds)), dtype=np.int64)


def rows_where(mask: Mask) -> list[int]:
    rows: list[int] = mask.ravel().nonzero()[0].tolist()
    return rows


def any_in_row(mask: Mask) -> Mask:
    found: Mask = np.logical_or.reduce(mask, axis=1)
    return found


def is_present(values: Floats) -> Mask:
    """Where a value is not missing."""
    return ~np.isnan(values)


def or_nan(value: float | None) -> float:
    return np.nan if value is None else value


def or_else(values: Floats, fallback: Floats) -> Floats:
    """The values, with the fallback wherever one is missing."""
    return np.where(np.isnan(values), fallback, values)


def mean_present(values: Floats, at_least: int = 1) -> Floats:
    """The mean over the last axis of the values that are there; missing if too few are."""
    present = is_present(values)
    count = present.sum(axis=-1)
    return np.where(count >= at_least, np.where(present, values, 0).sum(axis=-1) / np.maximum(count, 1), np.nan)


def rounded(megawatts: Floats) -> Floats:
    """MW are compared, and reported, at six decimals."""
    return np.round(megawatts, 6) + 0.0
