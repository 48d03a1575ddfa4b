"""MISO's calendar: Eastern Standard Time all year, and NERC's holidays."""

from calendar import SUNDAY
from datetime import date, timedelta, timezone
from functools import cache, lru_cache

from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.calendars import NERC_HOLIDAYS, day_off, local, midnight_before_s, observed

EST = timezone(timedelta(hours=-5), "EST")


@lru_cache(maxsize=4096)
def day_start_s(time_s: float) -> int:
    """When the operating day that holds this time begins."""
    return midnight_before_s(time_s, EST)


def day_hours(day_s: int) -> range:
    return range(day_s, day_s + DAY_S, HOUR_S)


@lru_cache(maxsize=4096)
def date_of(time_s: float) -> date:
    return local(time_s, EST).date()


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    """The holidays of Attachment TT 3.i.b.

    Interpretation: they are NERC's six. One on a Sunday moves to Monday; one on a Saturday stays.
    """
    return observed(year, NERC_HOLIDAYS, {SUNDAY: 1})


@lru_cache(maxsize=4096)
def is_working_day(day: date) -> bool:
    """Attachment TT 3.i.b: a weekday that is not a holiday."""
    return day_off(day, nerc_holidays) is None
