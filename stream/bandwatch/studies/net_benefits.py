"""The Net Benefits Test (3.9): from last year's offers to a month's threshold price."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from typing import NamedTuple

import numpy as np

from bandwatch.studies.supply_curve import FEWEST_PRICES, Smoothed, rms_error, smooth, threshold_mw
from bandwatch.tariff.calendars import CENTRAL, local
from bandwatch.tariff.facts import Floats


class Offer(NamedTuple):
    """One block of one resource's offer for an hour."""

    hour_s: int
    fuel: str
    mw: float
    price: float


class Fuel(NamedTuple):
    #: Of the reference month, a year before.
    spot_price: float
    #: Of the month that is studied.
    forward_price: float
    #: The part of an offer that is typically the cost of fuel.
    share: float


@dataclass(frozen=True)
class PeakHour:
    hour_s: int
    #: The supply curve: each distinct adjusted price, rising, and the capacity that is offered at or below it.
    mw: Floats
    price: Floats
    #: None if there are too few prices.
    curve: Smoothed | None
    threshold_mw: float | None

    @property
    def threshold_price(self) -> float | None:
        if self.curve is None or self.threshold_mw is None:
            return None
        return float(self.curve.price(np.array(self.threshold_mw)))

    @property
    def rms_error(self) -> float | None:
        return None if self.curve is None else rms_error(self.curve, self.mw, self.price)


def _by_day(hours_s: Iterable[int], month: date) -> dict[date, list[int]]:
    by_day = defaultdict(list)
    for hour_s in sorted(hours_s):
        if (day := local(hour_s, CENTRAL).date()).replace(day=1) == month:
            by_day[day].append(hour_s)
    return by_day


def reference_month(study_month: date) -> date:
    """Step 1: the test uses the offers of the same month a year before."""
    return date(study_month.year - 1, study_month.month, 1)


def peak_hours(offered_hours_s: Iterable[int], load_mw: Mapping[int, float] | None, study_month: date) -> list[int]:
    """Step 1: the first hour of highest load on each day that has offers. Raises ValueError if it cannot be told."""
    month = reference_month(study_month)
    offered, loaded = _by_day(offered_hours_s, month), _by_day(load_mw or (), month)
    if not offered:
        raise ValueError(f"there are no offers from {month:%B %Y}, which the test for {study_month:%B %Y} rests on")
    peaks_s = []
    for day, hours_s in offered.items():
        if load_mw is None and len(hours_s) > 1:
            raise ValueError(f"{day} has offers for {len(hours_s)} hours, and no loads to tell its peak by")
        if load_mw is not None and day not in loaded:
            raise ValueError(f"{day} has offers, but no loads")
        peaks_s.append(hours_s[0] if load_mw is None else max(loaded[day], key=load_mw.__getitem__))
        if peaks_s[-1] not in hours_s:
            raise ValueError(f"{day} has no offers for its peak hour, {local(peaks_s[-1], CENTRAL):%H:%M %Z}")
    return peaks_s


def adjusted_price(offer: Offer, fuels: Mapping[str, Fuel]) -> float:
    """Step 2: the fuel's share of the offer moves with its price. An offer of any other fuel stays as it is."""
    fuel = fuels.get(offer.fuel)
    return offer.price * (1 if fuel is None else 1 + fuel.share * (fuel.forward_price / fuel.spot_price - 1))


def study_hour(hour_s: int, offers: Sequence[Offer], fuels: Mapping[str, Fuel]) -> PeakHour:
    """Steps 2 to 5. Blocks at one price are joined, so it does not matter how an offer is split into rows."""
    blocks = np.array(sorted((adjusted_price(offer, fuels), offer.mw) for offer in offers if offer.mw > 0))
    block_price, block_mw = blocks.reshape(-1, 2).T
    price, counts = np.unique(block_price, return_counts=True)
    mw = np.cumsum(block_mw)[np.cumsum(counts) - 1]
    if price.size < FEWEST_PRICES:
        return PeakHour(hour_s, mw, price, None, None)
    curve = smooth(mw, price)
    return PeakHour(hour_s, mw, price, curve, threshold_mw(curve, float(mw[-1])))


def monthly_threshold(hours: Iterable[PeakHour]) -> float | None:
    """Step 6: the month's threshold is the mean of the days'. Interpretation: a day that has none is left out."""
    prices = [price for hour in hours if (price := hour.threshold_price) is not None]
    return fmean(prices) if prices else None
