"""40.3.3.b and c, 40.3.4.f and g, and 69.3.9. Every expected value is worked out from the text."""

import pytest

from tests.support import records as make
from tests.support.engine import one, pick, replay, values
from tests.support.records import DAY, HOUR, at


@pytest.mark.parametrize(
    ("setpoint", "actual", "outside"),
    [
        (20, 16, False),
        (20, 15.9, True),
        (20, 24, False),
        (20, 24.1, True),
        (100, 92, False),
        (100, 91.9, True),
        (100, 108.1, True),
    ],
)
def test_an_hourly_drr_s_band(setpoint, actual, outside):
    results = replay([make.resource("drr_hourly"), make.told(setpoint), *make.hours([actual])])
    assert (one(results, "hour")["triggered"], pick(results, "deviation")) == (outside, [])


def test_one_hour_outside_charges_every_hour_of_that_est_day():
    records = [make.resource("drr_hourly"), make.told(20, 8 * HOUR, 11 * HOUR), *make.hours([22, 10, 20], 8 * HOUR)]
    results = replay([*records, *(make.rate(0.5, hour * HOUR) for hour in (8, 9, 10))])
    assert values(results, "charge", "hour_start", "amount_usd") == [(at(8 * HOUR), "11.00"), (at(9 * HOUR), "10.00")]


def test_an_hourly_drr_is_not_judged_on_part_of_an_hour():
    assert pick(replay([make.resource("drr_hourly"), make.told(20), *make.readings([20] * 6)]), "charge") == []


@pytest.mark.parametrize(
    ("kind", "price_cap", "excessive_usd"),
    [("generator", 25, "-300.00"), ("generator", 99, "-480.00"), ("generator", None, None), ("storage", 25, "-480.00")],
)
def test_energy_amounts(kind, price_cap, excessive_usd):
    award = make.hourly("award", day_ahead_mwh=90, excessive_energy_price=price_cap)
    results = replay([make.resource(kind), make.told(100), *make.hours([120]), award, make.price(40)])
    amounts = dict(values(results, "charge", "charge_type", "amount_usd"))
    assert (amounts["non_excessive_energy"], amounts["excessive_energy"]) == ("-720.00", excessive_usd)


def test_energy_short_of_the_day_ahead_schedule_is_paid_for():
    records = [make.resource("drr1"), make.told(20), *make.hours([18]), make.hourly("award", day_ahead_mwh=20)]
    assert values(replay([*records, make.price(40)]), "charge", "amount_usd") == ["80.00"]


def emergency(kind, *more):
    site = [make.resource(kind, meter="load"), make.told(10), make.reading(0, 30, type="baseline", minutes=60)]
    return replay([*site, *make.hours([23]), make.price(100), *more])


@pytest.mark.parametrize(("kind", "penalties"), [("lmr", ["300.00"]), ("edr", [])])
def test_lmr_and_edr_performance(kind, penalties):
    results = emergency(kind)
    assert values(results, "performance", "baseline_mw", "load_mw", "reduction_mw", "shortfall_mw") == [(30, 23, 7, 3)]
    assert (values(results, "charge", "amount_usd"), pick(results, "deviation")) == (penalties, [])


@pytest.mark.parametrize(
    ("record", "amount"),
    [
        (make.told(10, 0, 30, version=1), "150.00"),
        (make.exemption(0, 20, "outage"), "200.00"),
        (make.exemption(0, 60, "emergency"), "300.00"),
    ],
)
def test_the_lmr_penalty_is_for_the_instructed_and_unexcused_time(record, amount):
    assert one(emergency("lmr", record), "charge")["amount_usd"] == amount


def test_a_second_lmr_failure_a_day_later_is_flagged():
    results = replay([make.resource("lmr"), make.told(5, 0, DAY + HOUR), *make.hours([0] + [5] * 22 + [0, 0])])
    assert ["second_failure" in flags for flags in values(results, "charge", "flags")] == [False, False, True]


def test_charges_go_back_by_load_ratio_share_to_the_cent():
    records = [
        make.resource(),
        make.told(100),
        *make.hours([50]),
        make.rate(0.02),
        make.deployment(10, 45),
        make.price(9),
    ]
    loads = [make.withdrawal("A", 10), make.withdrawal("B", 10), make.withdrawal("C", 10, exports_mwh=60)]
    results = replay(records + loads)
    shares = {
        kind: values(results, "distribution", "participant", "amount_usd", charge_type=kind)
        for kind in values(results, "charge", "charge_type")
    }
    assert shares == {
        "excessive_deficient_deployment": [("A", "-0.34"), ("B", "-0.33"), ("C", "-0.33")],
        "reserve_deployment_failure": [("A", "-10.00"), ("B", "-10.00"), ("C", "-70.00")],
    }
