"""Which offer holds in an hour."""

from math import isnan, nan
from typing import NamedTuple

from bandwatch.markets.miso.days import day_start_s
from bandwatch.tariff.facts import Hours, ResourceFacts, is_present, rows_where


class Offer(NamedTuple):
    """NaN is missing."""

    price: float = nan
    shutdown_cost_usd: float = nan


def _given(hours: Hours, row: int) -> Offer:
    return Offer(float(hours.offer_price[row]), float(hours.shutdown_cost_usd[row]))


def offer_in(resource: ResourceFacts, hours: Hours, row: int) -> Offer:
    """Schedule 30 III: an offer holds until it is changed, so an hour with none has its day's latest before it.

    Interpretation: so does a DRR's.
    """
    hour_s = int(hours.start_s[row])
    if not isnan(hours.offer_price[row]):
        return _given(hours, row)

    def latest() -> Offer:
        if not (earlier_s := resource.hours_between(day_start_s(hour_s), hour_s)):
            return Offer()
        earlier = resource.hours(earlier_s)
        rows = rows_where(is_present(earlier.offer_price))
        return _given(earlier, rows[-1]) if rows else Offer()

    return resource.cached("offer", day_start_s(hour_s), hour_s, latest)
