"""Days on a market's clock, where one may have 23 or 25 hours, and the holidays that markets choose from."""

from calendar import SATURDAY, SUNDAY
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

from dateutil.relativedelta import MO, TH, relativedelta

EASTERN = ZoneInfo("America/New_York")
CENTRAL = ZoneInfo("America/Chicago")
ONE_DAY = timedelta(days=1)

#: Added to any date, each of these gives that year's holiday.
NERC_HOLIDAYS = (
    relativedelta(month=1, day=1),  # New Year's Day
    relativedelta(month=5, day=31, weekday=MO(-1)),  # Memorial Day
    relativedelta(month=7, day=4),  # Independence Day
    relativedelta(month=9, day=1, weekday=MO),  # Labor Day
    relativedelta(month=11, day=1, weekday=TH(4)),  # Thanksgiving
    relativedelta(month=12, day=25),  # Christmas
)
VETERANS_DAY = relativedelta(month=11, day=11)


@lru_cache(maxsize=4096)
def local(time_s: float, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(time_s, zone)


@lru_cache(maxsize=4096)
def midnight_s(day: date, zone: tzinfo) -> int:
    """When the day begins.

    >>> (midnight_s(date(2025, 11, 3), EASTERN) - midnight_s(date(2025, 11, 2), EASTERN)) / 3600
    25.0
    """
    return int(datetime.combine(day, time(), zone).timestamp())


def midnight_before_s(time_s: float, zone: tzinfo, days_later: int = 0) -> int:
    """When the day that holds this time begins, or the day that many days later."""
    return midnight_s(local(time_s, zone).date() + days_later * ONE_DAY, zone)


def observed(year: int, holidays: Sequence[relativedelta], moved_days: Mapping[int, int]) -> frozenset[date]:
    """The days of the year on which the holidays are observed. `moved_days` is how far one moves, by its weekday."""
    days = (date(of_year, 1, 1) + holiday for of_year in (year, year + 1) for holiday in holidays)
    moved = (day + moved_days.get(day.weekday(), 0) * ONE_DAY for day in days)
    return frozenset(day for day in moved if day.year == year)


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    """NERC's six. One on a Sunday moves to Monday; one on a Saturday stays."""
    return observed(year, NERC_HOLIDAYS, {SUNDAY: 1})


def day_off(day: date, holidays: Callable[[int], frozenset[date]]) -> str | None:
    """Why the day is not a business day, if it is not. `holidays` gives those of a year."""
    return "weekend" if day.weekday() >= SATURDAY else "holiday" if day in holidays(day.year) else None
