"""ISO New England's calendar (8.4)."""

from datetime import date, timedelta
from functools import cache

from dateutil.relativedelta import MO, TH, relativedelta

_SATURDAY, _SUNDAY = 5, 6
_OBSERVED = {_SATURDAY: timedelta(days=-1), _SUNDAY: timedelta(days=1)}


@cache
def holidays(year: int) -> frozenset[date]:
    """As observed: one on a Saturday moves to Friday, even into the year before, and one on a Sunday to Monday."""
    days = (
        date(year, 1, 1),
        date(year, 5, 31) + relativedelta(weekday=MO(-1)),
        date(year, 7, 4),
        date(year, 9, 1) + relativedelta(weekday=MO),
        date(year, 11, 11),
        date(year, 11, 1) + relativedelta(weekday=TH(4)),
        date(year, 12, 25),
        date(year + 1, 1, 1),
    )
    observed = (day + _OBSERVED.get(day.weekday(), timedelta()) for day in days)
    return frozenset(day for day in observed if day.year == year)


def day_off(day: date) -> str | None:
    """Why it is not a business day, if it is not."""
    return "weekend" if day.weekday() >= _SATURDAY else "holiday" if day in holidays(day.year) else None
