"""ISO New England's calendar (8.4)."""

from calendar import SATURDAY, SUNDAY
from datetime import date
from functools import cache

from bandwatch.tariff.calendars import NERC_HOLIDAYS, VETERANS_DAY, observed


@cache
def holidays(year: int) -> frozenset[date]:
    """8.4: the seven Demand Response Holidays, as observed.

    One on a Saturday moves to Friday, even into the year before, and one on a Sunday to Monday.
    """
    return observed(year, (*NERC_HOLIDAYS, VETERANS_DAY), {SATURDAY: -1, SUNDAY: 1})
