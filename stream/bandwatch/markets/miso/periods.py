"""Amounts that are worked out over several hours, and spread evenly over them: make-whole credits and EDR payments.

Each hour contributes its terms to an aggregation of its resource and operating day. That gives the charges of its own
day alone, so that each id has one key, and is also sent the hours of the days beside it that a period can reach.
"""

from collections.abc import Iterator, Sequence
from math import fsum, isnan, nan
from typing import Literal, TypedDict, TypeVar

from bandwatch.markets.miso.days import day_start_s
from bandwatch.records.times import DAY_S
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.facts import ResourceFacts, or_nan
from bandwatch.tariff.money import allocate, to_cents


class PricedHour(TypedDict):
    """It is stored, and what is missing is then None."""

    hour_s: int
    participant: str | None
    #: The energy that is paid for.
    mwh: float | None
    lmp: float | None
    offer: float | None
    shutdown_cost_usd: float | None
    provisional: bool
    flags: list[str]


Hour = TypeVar("Hour", bound=PricedHour)


def day_keys(kind: str, resource: ResourceFacts, time_s: float, days: range) -> list[AggregationKey]:
    """Those of the operating days that are so many days after the one that holds this time."""
    ends_s = (day_start_s(time_s) + (later + 1) * DAY_S for later in days)
    return [AggregationKey("miso", kind, resource.resource_id, end_s) for end_s in ends_s]


def is_own(key: AggregationKey, hour: PricedHour) -> bool:
    return key.time_s - DAY_S <= hour["hour_s"] < key.time_s


def spread(key: AggregationKey, amount_usd: float, period: Sequence[Hour]) -> Iterator[tuple[Hour, float]]:
    """Each hour of the key's day with its even part of the total. The odd cents go to the period's first hours."""
    names = [str(hour["hour_s"]).zfill(12) for hour in period]
    parts_usd = {} if isnan(amount_usd) else allocate(to_cents(amount_usd), dict.fromkeys(names, 1))
    return (
        (hour, float(parts_usd.get(name, nan))) for hour, name in zip(period, names, strict=True) if is_own(key, hour)
    )


def total_usd(period: Sequence[PricedHour], price: Literal["lmp", "offer"]) -> float:
    """The period's energy at one of its prices. An hour with no energy needs none."""
    return fsum(or_nan(hour["mwh"]) * or_nan(hour[price]) for hour in period if hour["mwh"] != 0)


def terms_of(hour: PricedHour) -> dict[str, float]:
    """The determinants that show an hour's part in the totals of its period."""
    return {"hour_mwh": or_nan(hour["mwh"]), "hour_lmp": or_nan(hour["lmp"]), "hour_offer": or_nan(hour["offer"])}


def flags_of(period: Sequence[PricedHour]) -> list[str]:
    return sorted({flag for hour in period for flag in hour["flags"]})
