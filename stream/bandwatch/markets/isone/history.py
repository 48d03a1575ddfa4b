"""A resource's baseline on a given day. It depends on every day before, so old days are carried over."""

from datetime import date
from math import inf
from typing import Any

from bandwatch.markets.isone.adjustment import Adjustment
from bandwatch.markets.isone.baseline import Baseline
from bandwatch.markets.isone.metered_days import EVENING_HOURS, day_events, read_days
from bandwatch.markets.isone.pack import IsonePack
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.calendars import EASTERN, ONE_DAY, local, midnight_s
from bandwatch.tariff.events import event_parts, parts_between
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.market import PackAt

#: How far behind the window late history still revises a baseline.
#: No pack may change it, because stored baselines were carried over to the day that it gives.
HISTORY_S = 46 * DAY_S
#: What is carried over ends at a midnight, and the next day is read with the evening before it.
#: That follows from the calendar, so it is in no pack.
SUMMARISED_S = 2 * DAY_S
_DAYS_READ_AT_ONCE = 60


def _origin(resource: ResourceFacts, day: date) -> tuple[date, Baseline]:
    if "isone" in resource.carried:
        return Baseline.loads(resource.carried["isone"])
    first_s = next(iter(resource.hours_between(0, midnight_s(day, EASTERN))), None)
    return day if first_s is None else local(first_s, EASTERN).date(), Baseline()


def baseline_on(resource: ResourceFacts, day: date, pack_at: PackAt[IsonePack]) -> Baseline:
    """A4.2.1: the baseline as it stands when the day begins. Each earlier day goes by its own pack."""
    day_s = midnight_s(day, EASTERN)

    def compute() -> Baseline:
        past, baseline = _origin(resource, day)
        if (known := resource.latest_cached("baseline", day_s)) and known[0] > midnight_s(past, EASTERN):
            past, baseline = local(known[0], EASTERN).date(), known[1]
        while past < day:
            for each in read_days(resource, past, min((day - past).days, _DAYS_READ_AT_ONCE)).values():
                baseline = baseline.after(each, pack_at(midnight_s(each.date, EASTERN)))
                past += ONE_DAY
        return baseline

    return resource.cached("baseline", -inf, day_s, compute)


def adjustment_at(resource: ResourceFacts, hour_s: int, pack_at: PackAt[IsonePack]) -> Adjustment | None:
    """A4.2.1(4)(a): the adjustment of the events of this hour's day. None if it has no event or no baseline."""
    day = local(hour_s, EASTERN).date()
    day_s, end_s = midnight_s(day, EASTERN), midnight_s(day + ONE_DAY, EASTERN)
    parts = parts_between(resource, day_s - EVENING_HOURS * HOUR_S, hour_s) + [
        part for later_s in resource.hours_between(hour_s, end_s) for part in event_parts(resource, later_s)
    ]
    events = day_events(resource, day, parts)

    def compute() -> Adjustment | None:
        return baseline_on(resource, day, pack_at).adjustment(read_days(resource, day, 1)[day], pack_at(day_s))

    # No reading after the event's start matters, so those of the event itself leave this as it is.
    return resource.cached(("adjustment", day, events), -inf, events.event_s or day_s, compute)


def carry_over(resource: ResourceFacts, window_start_s: int, pack_at: PackAt[IsonePack]) -> dict[str, Any]:
    """The baseline of the earliest day that late history can still change, in its stored form."""
    day = local(window_start_s - HISTORY_S, EASTERN).date()
    return baseline_on(resource.history(window_start_s, with_gaps=True), day, pack_at).dumps(day)
