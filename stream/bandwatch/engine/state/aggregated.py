"""The facts that a site has from its aggregate, and those that an aggregate has from its sites."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from bandwatch.engine.state import sums
from bandwatch.engine.state.enrolments import calculates_baseline
from bandwatch.records.times import INTERVALS_PER_HOUR, floor_hour
from bandwatch.tariff.facts import CacheKey, Floats, Hours, Mask, ResourceFacts, T, any_in_row, is_present, or_else
from bandwatch.tariff.site_sums import HistorySums, IntervalSums, over_sites, summed_history
from bandwatch.tariff.sites import sums_loads

if TYPE_CHECKING:
    from bandwatch.engine.state.resource import ResourceHour, ResourceState

_DISPATCH_FIELDS = ("target_mw", "previous_target_mw", "regulation_mw", "has_event", "day_ahead_mwh")
#: An aggregate's sites ask for the same hours, one after another.
_READS_REMEMBERED = 4


def with_aggregation(wanted: Sequence["ResourceHour"], hours: Hours) -> Hours:
    """`hours` has the resources' own facts, a row for each of those wanted."""
    dispatched: dict[ResourceState, list[int]] = defaultdict(list)
    aggregates = []
    for row, (resource, hour_s) in enumerate(wanted):
        if resource.enrolments and (dispatcher := resource.dispatcher(hour_s)) is not resource:
            dispatched[dispatcher].append(row)
        elif resource.is_aggregate:
            aggregates.append(row)
    if dispatched:
        hours = _with_dispatch(hours, dispatched)
    return _with_sites(wanted, hours, aggregates) if aggregates else hours


def _with_dispatch(hours: Hours, rows_by_aggregate: dict["ResourceState", list[int]]) -> Hours:
    """A site's own temperature comes before its aggregate's."""
    columns = {name: getattr(hours, name).copy() for name in (*_DISPATCH_FIELDS, "temperature_f")}
    for aggregate, rows in rows_by_aggregate.items():
        starts_s, which = np.unique(hours.start_s[rows], return_inverse=True)
        remembered: dict[bytes, Hours] = aggregate.cached("hours read", 0, inf, dict)
        if (theirs := remembered.get(key := starts_s.tobytes())) is None:
            if len(remembered) >= _READS_REMEMBERED:
                del remembered[next(iter(remembered))]
            theirs = remembered[key] = aggregate.hours(starts_s.tolist())
        for name in _DISPATCH_FIELDS:
            columns[name][rows] = getattr(theirs, name)[which]
        columns["temperature_f"][rows] = or_else(hours.temperature_f[rows], theirs.temperature_f[which])
    return replace(hours, **columns)


def _has_own_readings(hours: Hours, meter_is_reading: Mask) -> Mask:
    own = any_in_row(is_present(hours.reading_mw)) | (meter_is_reading & is_present(hours.meter_mwh))
    own[[row for row, checked in hours.checked.items() if is_present(checked.reading_mw).any()]] = True
    return own


def _by_field(units: Floats, fields: int) -> Floats:
    return units.reshape(len(units), fields, INTERVALS_PER_HOUR).swapaxes(0, 1)


def _with_sites(wanted: Sequence["ResourceHour"], hours: Hours, rows: list[int]) -> Hours:
    fields = len(IntervalSums._fields)
    units, rosters = np.zeros((len(wanted), fields * INTERVALS_PER_HOUR), dtype=np.int64), np.zeros((len(wanted), 2))
    is_aggregate, summed_load, meter_is_reading = np.zeros((3, len(wanted)), dtype=bool)
    for row in rows:
        resource, hour_s = wanted[row]
        if (registration := resource.registration_at(hour_s)) is not None and registration.aggregation:
            is_aggregate[row], summed_load[row] = True, sums_loads(registration)
            # MISO's `meter` record is energy injected, and no reading of a load.
            meter_is_reading[row] = registration.kind == "demand"
            units[row], rosters[row] = resource.sums(hour_s).get(sums.INTERVALS, 0), resource.roster(hour_s)
    governs = is_aggregate & ~_has_own_readings(hours, meter_is_reading)
    return over_sites(
        hours, IntervalSums._make(_by_field(sums.from_units(units), fields)), rosters, governs, summed_load
    )


def sites_read(aggregate: "ResourceState", hour_s: int) -> list[float]:
    """For each of the hour's intervals, how many sites have a reading."""
    units = aggregate.sums(hour_s).get(sums.INTERVALS, [0] * INTERVALS_PER_HOUR)
    counts: list[float] = sums.from_units(units[:INTERVALS_PER_HOUR]).tolist()
    return counts


def history_of(aggregate: "ResourceState", hour_s: int, *, with_gaps: bool) -> ResourceFacts:
    registration = aggregate.registration_at(hour_s)
    if registration is None or not sums_loads(registration) or not calculates_baseline(registration):
        return aggregate
    first = IntervalSums._fields.index("left_out") * INTERVALS_PER_HOUR
    left_out = sums.from_units(aggregate.sums(hour_s).get(sums.INTERVALS, [0])[first : first + 1] or [0])
    since_s = max(aggregate.rosters().unchanged_since_s(hour_s), floor_hour(max(registration.time_s, 0)))
    history: Any = _SummedHistory(aggregate, since_s, aggregate.roster(hour_s).sites - int(left_out[0]), with_gaps)
    facts: ResourceFacts = history
    return facts


class _SummedHistory:
    """An aggregate's facts, with the readings of the sites that are enrolled at one time."""

    def __init__(self, aggregate: "ResourceState", enrolled_at_s: int, sites: int, with_gaps: bool) -> None:
        self._aggregate, self._enrolled_at_s, self._sites, self._with_gaps = aggregate, enrolled_at_s, sites, with_gaps

    def __getattr__(self, name: str) -> Any:
        return getattr(self._aggregate, name)

    def _own(self, key: CacheKey) -> CacheKey:
        return *(key if isinstance(key, tuple) else (key,)), self._enrolled_at_s, self._sites, self._with_gaps

    def cached(self, key: CacheKey, start_s: float, end_s: float, compute: Callable[[], T], kept: int = 3) -> T:
        return self._aggregate.cached(self._own(key), start_s, end_s, compute, kept)

    def latest_cached(self, key: CacheKey, end_s: float) -> tuple[float, Any] | None:
        return self._aggregate.latest_cached(self._own(key), end_s)

    def hours(self, starts_s: Sequence[int]) -> Hours:
        fields, own = len(HistorySums._fields), self._aggregate.own_hours(starts_s)
        units = np.zeros((len(starts_s), fields * INTERVALS_PER_HOUR), dtype=np.int64)
        for row, hour_s in enumerate(starts_s):
            for name, summed in self._aggregate.sums(hour_s).items():
                if name.startswith(sums.HISTORY) and int(name.removeprefix(sums.HISTORY)) <= self._enrolled_at_s:
                    units[row] += summed
        history = HistorySums._make(_by_field(sums.from_units(units), fields))
        has_own = _has_own_readings(own, np.zeros(len(starts_s), dtype=bool))
        return summed_history(own, history, has_own, self._sites, with_gaps=self._with_gaps)

    def hours_with(self, others: Sequence[ResourceFacts], starts_s: Sequence[int]) -> Hours:
        assert not others
        return self.hours(starts_s)
