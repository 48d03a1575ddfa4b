"""40.3.3.b and c, 40.3.4.f and g, and 69.3.9. Every expected value is worked out from the text."""

import pytest

from tests.support import records as make
from tests.support.engine import one, pick, replay, values
from tests.support.records import HOUR, at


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


def test_an_hourly_drr_is_not_evaluated_on_part_of_an_hour():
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
    assert (
        one(replay([*records, make.price(40)]), "charge", charge_type="non_excessive_energy")["amount_usd"] == "80.00"
    )


def emergency(kind, *more):
    site = [make.resource(kind, meter="load"), make.told(10), make.reading(0, 30, type="baseline", minutes=60)]
    return replay([*site, *make.hours([23]), make.price(100), *more])


@pytest.mark.parametrize(("kind", "penalties"), [("lmr", ["300.00"]), ("edr", ["-700.00", "250.00"])])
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


@pytest.mark.parametrize(
    ("events", "seconds"),
    [
        ([(0, 1), (24, 25)], [False, False]),  # 23 hours after the first ended
        ([(0, 1), (25, 27)], [False, True, True]),
        ([(0, 0.5), (24.5, 25)], [False, True]),
        ([(0, 1), (24, 27)], [False] * 4),  # it began too soon, however long it lasts
        ([(0, 1), (12, 13), (25, 26)], [False, False, True]),
        ([(0, 30)], [False] * 30),
    ],
)
def test_a_second_lmr_failure_begins_24_hours_after_the_first_ended(events, seconds):
    told = [make.told(5, start * HOUR, end * HOUR) for start, end in events]
    results = replay([make.resource("lmr"), *told, *make.readings([0] * 12 * 30)])
    assert ["second_failure" in flags for flags in values(results, "charge", "flags")] == seconds


@pytest.mark.parametrize(
    ("reason", "excused"),
    [*((reason, True) for reason in ("outage", "weather", "other")), ("trip", False), ("test", False)],
)
def test_only_maintenance_and_force_majeure_excuse_an_lmr(reason, excused):
    records = [make.resource("lmr"), make.told(5), *make.hours([0]), make.exemption(0, 60, reason), make.price(10)]
    assert values(replay(records), "charge", "amount_usd") == ([] if excused else ["50.00"])


def test_a_reading_that_straddles_the_start_of_an_event_gives_a_provisional_penalty():
    records = [make.resource("lmr"), make.told(10, 30, 120), *make.hours([5, 5]), make.price(1), make.price(1, 60)]
    assert values(replay(records), "charge", "amount_usd", "status", "flags") == [
        ("2.50", "provisional", ["coarse_reading"]),
        ("5.00", "complete", []),
    ]


@pytest.mark.parametrize(
    ("kind", "records", "amount_usd"),
    [
        ("generator", [make.told(100), *make.readings([100] * 11)], None),
        ("generator", [make.told(100)], None),
        ("generator", [], None),
        ("generator", make.readings([100] * 6), None),
        ("generator", [make.told(100), make.reading(0, 100), make.hourly("meter", mwh=90)], "100.00"),
        ("drr1", [make.told(100), make.reading(0, 100), make.hourly("meter", mwh=90)], None),
        ("drr1", [], "1000.00"),
        ("drr1", [make.told(100, 0, 30), *make.readings([100] * 6)], "500.00"),
        ("drr_hourly", [make.told(100), make.hourly("meter", mwh=99)], "10.00"),
    ],
)
def test_energy_has_an_amount_only_when_its_output_is_known(kind, records, amount_usd):
    results = replay([make.resource(kind), make.hourly("award", day_ahead_mwh=100), make.price(10), *records])
    charge = one(results, "charge", charge_type="non_excessive_energy")
    assert (charge["amount_usd"], "unmeasured" in charge["flags"]) == (amount_usd, amount_usd is None)


def test_a_missing_forecast_is_zero_and_every_result_says_so():
    registration = make.resource("drr2", meter="load", baseline={"method": "forecast"}, regulation_qualified=True)
    records = [registration, make.told(20, -60, 60), *make.hours([30]), make.hourly("meter", mwh=5), make.rate(1)]
    # The outputs with a forecast are 0 too, so the meter's 5 MWh is added to those six alone.
    records += [*make.readings([30] * 6, type="baseline"), make.withdrawal("P", 1)]
    results = replay(records)
    assert values(results, "interval", "output_mw") == [10] * 6 + [0] * 6
    for type_ in ("hour", "charge", "distribution"):
        assert "missing_as_zero" in one(results, type_)["flags"]


def test_a_participant_may_withdraw_at_several_nodes():
    loads = [make.withdrawal("A", 10, node="1"), make.withdrawal("A", 20, node="2"), make.withdrawal("B", 10)]
    results = replay([make.resource(), make.told(100), *make.hours([40]), make.rate(1), *loads])
    assert values(results, "distribution", "amount_usd") == ["-30.00", "-10.00"]


def test_charges_go_back_by_load_ratio_share_to_the_cent():
    records = [
        make.resource(),
        make.told(100),
        *make.readings([50] * 12),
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
