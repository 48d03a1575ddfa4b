"""Elasticity is one where P = MW × dP/dMW, that is, where A − C·MW² − 2D·MW³ + (1 − E·MW)·e^(E·MW + F) = 0."""

from datetime import date
from math import e

import numpy as np
import pytest

from bandwatch.studies.net_benefits import Fuel, Offer, adjusted_price, monthly_threshold, peak_hours, study_hour
from tests.support.records import epoch_s, minute_of

#: The middle of each block. They are so narrow that the steps are close to the smooth curve.
BLOCK_MW = 10
MW = np.arange(BLOCK_MW / 2, 40_000, BLOCK_MW)
#: With E = 1 ÷ 10,000 and A = C × 10,000² + 2D × 10,000³, the root is 10,000 MW.
PARAMETERS = (7, 1e-3, 3e-8, 2e-12, 1e-4, 1)
KNOWN = 7 + 1e-3 * MW + 3e-8 * MW**2 + 2e-12 * MW**3 + np.exp(1e-4 * MW + 1)
THRESHOLD = 7 + 10 + 3 + 2 + e**2


def studied(prices):
    return study_hour(0, [Offer(0, "", BLOCK_MW, price) for price in reversed(prices)], {})


def test_the_fit_recovers_the_parameters_and_the_threshold():
    hour = studied(KNOWN)
    assert (*hour.curve.cubic, hour.curve.e, hour.curve.f) == pytest.approx(PARAMETERS, rel=1e-3)
    assert (hour.threshold_mw, hour.threshold_price) == pytest.approx((10_000, THRESHOLD), rel=1e-5)


def test_a_hockey_stick():
    # At 36,000 MW the exponential is 2 and E × MW is 36, so A = 35 × 2.
    hour = studied(70 + 5e-4 * MW + 2 * np.exp(1e-3 * (MW - 36_000)))
    assert (hour.threshold_mw, hour.threshold_price) == pytest.approx((36_000, 90), rel=1e-5)


def test_noise_moves_it_little():
    noisy = KNOWN + np.random.default_rng(1).normal(0, 0.1, MW.size)
    assert studied(noisy).threshold_price == pytest.approx(THRESHOLD, abs=0.3)


def test_only_the_last_fall_below_one_counts():
    # In GW, P − MW × dP/dMW is −(x − 10)(x − 30)(x + 7.5) ÷ 100: it is below zero up to 10, and again from 30.
    x = MW / 1000
    assert studied(-22.5 + 8 * x - 0.325 * x**2 + 0.005 * x**3).threshold_mw == pytest.approx(30_000, rel=1e-5)


@pytest.mark.slow
def test_curves_with_no_crossing():
    always_elastic, never_elastic, flat, too_short = map(studied, (50 + MW / 1000, MW / 1000 - 5, MW * 0, KNOWN[:6]))
    assert (always_elastic.threshold_price, flat.threshold_price, too_short.curve) == (None, None, None)
    assert never_elastic.threshold_price == pytest.approx(-5, abs=0.01)
    assert monthly_threshold([always_elastic, too_short]) is None
    assert monthly_threshold([studied(KNOWN), always_elastic, studied(3 * KNOWN)]) == pytest.approx(2 * THRESHOLD, 1e-5)


def test_a_concave_curve_that_would_want_a_negative_exponential_gets_the_best_cubic_or_better():
    prices = 100 - np.exp(4 - MW / 8000)
    mw, offered = np.arange(0.5, 40_000), np.repeat(prices, BLOCK_MW)
    cubic_error = np.sqrt(np.mean((np.polynomial.Polynomial.fit(mw, offered, 3)(mw) - offered) ** 2))
    assert studied(prices).rms_error <= cubic_error + 1e-5


#: MW and price of each block: large cheap ones, then small dear ones.
STACK = [(9000, 12), (7000, 18), (6000, 22), (4000, 26), (2500, 33), (1500, 45), (800, 70), (400, 120), (200, 250)]


def split(blocks, pieces):
    """Each block as rows of unequal size, as many as `pieces` gives for its price."""
    shares = {price: np.arange(1, pieces(price) + 1) for _, price in blocks}
    return [Offer(0, "", mw * n / shares[price].sum(), price) for mw, price in blocks for n in shares[price]]


def worked_by_the_megawatt(blocks):
    """The threshold and the error by another route: a point for each MW, a search of E by thirds, and a scan."""
    offered = np.concatenate([np.full(mw, float(price)) for mw, price in blocks])
    x = (np.arange(offered.size) + 0.5) / offered.size

    def fitted(rate):
        columns = np.column_stack([x**0, x, x**2, x**3, np.exp(rate * (x - 1))])
        return columns @ np.linalg.lstsq(columns, offered)[0]

    def error(rate):
        return np.sqrt(np.mean((fitted(rate) - offered) ** 2))

    best = min(range(5, 300, 5), key=error)
    low, high = best - 5, best + 5
    for _ in range(25):
        third = (high - low) / 3
        low, high = (low, high - third) if error(low + third) < error(high - third) else (low + third, high)
    price = fitted(low)
    last_elastic = np.flatnonzero(x * np.gradient(price, x) <= price)[-1]
    return price[last_elastic], error(low)


def test_the_threshold_is_the_same_however_the_blocks_are_split():
    ways = (lambda _: 1, lambda _: 7, lambda price: 50 if price < 20 else 1, lambda price: 50 if price > 60 else 1)
    hours = [study_hour(0, split(STACK, pieces), {}) for pieces in ways]
    expected = worked_by_the_megawatt(STACK)
    for hour in hours:
        assert (hour.threshold_price, hour.rms_error) == pytest.approx(expected, abs=0.003)
        assert hour.threshold_price == pytest.approx(hours[0].threshold_price, abs=1e-5)


def test_splitting_neither_makes_enough_blocks_nor_moves_the_start_of_the_search():
    assert study_hour(0, split(STACK[:6], lambda _: 9), {}).curve is None
    assert study_hour(0, split(STACK[:7], lambda _: 1), {}).curve is not None
    # A straight line from below zero is inelastic from its first MW.
    line = [(100, price / 10 - 50) for price in range(400)]
    whole, cut = (study_hour(0, split(line, pieces), {}) for pieces in (lambda _: 1, lambda _: 3))
    assert (whole.threshold_mw, cut.threshold_mw) == (0, 0)


def test_only_the_fuels_share_of_an_offer_follows_its_price():
    fuels = {"gas": Fuel(spot_price=2, forward_price=3, share=0.8)}
    assert [adjusted_price(Offer(0, fuel, 1, 50), fuels) for fuel in ("gas", "wind")] == [70, 50]


def hour_s(instant):
    return int(epoch_s(minute_of(instant)))


def test_peak_hours_are_by_the_central_day_of_the_year_before():
    times = ("10-31T23:00-05", "11-02T01:00-05", "11-02T01:00-06", "11-02T23:00-06", "11-30T23:00-06")
    hours_s = [hour_s(f"2025-{time}:00") for time in times]
    loads = dict(zip(hours_s, (9, 5, 6, 4, 1), strict=True))
    assert peak_hours(hours_s, loads, date(2026, 11, 1)) == [hours_s[2], hours_s[4]]
    for offered, load_mw, year, cause in (
        (hours_s, None, 2026, "2025-11-02 has offers for 3 hours"),
        (hours_s[:2], loads, 2026, "no offers for its peak hour, 01:00 CST"),
        (hours_s, {}, 2026, "no loads"),
        (hours_s, loads, 2025, "no offers from November 2024"),
    ):
        with pytest.raises(ValueError, match=cause):
            peak_hours(offered, load_mw, date(year, 11, 1))
