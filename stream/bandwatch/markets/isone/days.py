"""ISO New England's calendar (8.4)."""

from calendar import SATURDAY, SUNDAY
from datetime import date
from functools import cache

from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import EASTERN, NERC_HOLIDAYS, VETERANS_DAY, observed
from bandwatch.tariff.demand import by_revenue_meter


@cache
def holidays(year: int) -> frozenset[date]:
    """8.4: the seven Demand Response Holidays, as observed.

    One on a Saturday moves to Friday, even into the year before, and one on a Sunday to Monday.
    """
    return observed(year, (*NERC_HOLIDAYS, VETERANS_DAY), {SATURDAY: -1, SUNDAY: 1})


#: For a baseline that a registration chooses in place of the manual's.
CONVENTIONS = Conventions(EASTERN, holidays, lambda hours, _: by_revenue_meter(hours).reading_mw)
