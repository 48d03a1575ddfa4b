"""A day's unadjusted baseline: the mean of the days that its rule selects."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.baselines.days import history, look_back
from bandwatch.tariff.baselines.method import ClockHour, Method
from bandwatch.tariff.baselines.selection import LeftOut, select_days
from bandwatch.tariff.facts import Floats, Mask, ResourceFacts, any_in_row, mean_present, rounded

#: How many profiles a resource keeps. A day has one for each of its events if they are ranked by the event's hours.
_KEPT, _KEPT_BY_EVENT = 3, 6


@dataclass(frozen=True, slots=True)
class Profile:
    """By hour of the clock. Its values are missing if there are too few days."""

    demand_mw: Sequence[float]
    #: Twelve values for each hour, if the rule goes by intervals.
    intervals_mw: Floats | None
    temperature_f: Floats
    #: Some day that is used has no temperature.
    lacks_temperature: Mask
    #: Newest first.
    days_used: list[date]
    #: For each hour, the demand on each of those days.
    days_mw: Floats
    days_left_out: list[LeftOut]
    uses_event_days: bool

    def by_interval_mw(self, hour: int) -> list[float]:
        if self.intervals_mw is None:
            return [self.demand_mw[hour]] * INTERVALS_PER_HOUR
        values_mw: list[float] = self.intervals_mw[hour].tolist()
        return values_mw


def profile(resource: ResourceFacts, day: ClockHour, method: Method, event_hours: tuple[int, ...] = ()) -> Profile:
    """That of the day which holds the hour. `event_hours` are the hours of the clock by which days are ranked."""

    def compute() -> Profile:
        looked_at = look_back(day.date, method.rule, method.market.zone, method.market.holidays)
        days = history(resource, looked_at, method)
        used, left_out = select_days(days, method.rule, looked_at.counts, event_hours)
        days_mw = np.array([each.demand_mw for each in used]).reshape(-1, 24).T
        temperatures_f = np.array([each.temperature_f for each in used]).reshape(-1, 24).T
        intervals_mw = [each.intervals_mw for each in used if each.intervals_mw is not None]
        newest_first = sorted(range(len(used)), key=lambda at: used[at].date, reverse=True)
        return Profile(
            demand_mw=array("d", mean_present(days_mw).tolist()),
            intervals_mw=np.mean(intervals_mw, axis=0) if intervals_mw else None,
            temperature_f=mean_present(temperatures_f),
            lacks_temperature=any_in_row(np.isnan(temperatures_f)),
            days_used=[used[at].date for at in newest_first],
            days_mw=rounded(days_mw[:, newest_first]),
            days_left_out=left_out,
            uses_event_days=any(each.event for each in used),
        )

    kept = _KEPT_BY_EVENT if method.by_event_hours else _KEPT
    return resource.cached(("profile", method.key, event_hours), 0, day.day_s, compute, kept)
