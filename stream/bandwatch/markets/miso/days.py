"""MISO's calendar: Eastern Standard Time all year, and NERC's holidays."""

from datetime import date, timedelta, timezone
from functools import lru_cache

from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.calendars import day_off, local, midnight_before_s, nerc_holidays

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


@lru_cache(maxsize=4096)
def is_working_day(day: date) -> bool:
    """Attachment TT 3.i.b: a weekday that is not a holiday. Interpretation: the holidays are NERC's."""
    return day_off(day, nerc_holidays) is None
