"""MISO's calendar: Eastern Standard Time all year, and NERC's holidays."""

from datetime import date, datetime, timedelta, timezone
from functools import cache

from dateutil.relativedelta import MO, TH, relativedelta

from bandwatch.records.times import DAY_S, HOUR_S

EST = timezone(timedelta(hours=-5), "EST")
_EST_S = -5 * HOUR_S
_SATURDAY, _SUNDAY = 5, 6


def day_start_s(time_s: float) -> int:
    """When the operating day that holds this time begins."""
    return int((time_s + _EST_S) // DAY_S) * DAY_S - _EST_S


def day_hours(day_s: int) -> range:
    return range(day_s, day_s + DAY_S, HOUR_S)


def date_of(time_s: float) -> date:
    return datetime.fromtimestamp(time_s, EST).date()


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    """One on a Sunday moves to Monday; one on a Saturday stays."""
    days = (
        date(year, 1, 1),
        date(year, 5, 31) + relativedelta(weekday=MO(-1)),
        date(year, 7, 4),
        date(year, 9, 1) + relativedelta(weekday=MO),
        date(year, 11, 1) + relativedelta(weekday=TH(4)),
        date(year, 12, 25),
    )
    return frozenset(day + timedelta(days=day.weekday() == _SUNDAY) for day in days)


def is_weekend(day: date) -> bool:
    return day.weekday() >= _SATURDAY


def is_working_day(day: date) -> bool:
    return not is_weekend(day) and day not in nerc_holidays(day.year)
