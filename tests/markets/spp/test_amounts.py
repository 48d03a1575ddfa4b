from decimal import Decimal

import pytest

from bandwatch.cli.render.tables import market_time
from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values
from tests.support.records import minute_of

DAY_AHEAD, REAL_TIME = "spp_day_ahead_demand_reduction", "spp_real_time_demand_reduction"
CLEARED = [make.hourly("award", day_ahead_mwh=10), make.price(40, market="da")]


def prices(lmps, start=0):
    return [make.price(lmp, start + 5 * n, 5) for n, lmp in enumerate(lmps)]


def real_time(records):
    found = one(replay(records), "charge", charge_type=REAL_TIME)
    return found["amount_usd"], found["status"], found["flags"]


@pytest.mark.parametrize(
    "measured",
    [[make.spp(), *make.hours([12])], [make.spp(meter="load"), *make.hours([18]), *make.hours([30], type="baseline")]],
    ids=["submitted", "calculated"],
)
def test_ten_cleared_and_twelve_given(measured):
    results = replay(CLEARED + prices([60] * 12) + measured)
    assert values(results, "charge", "charge_type", "amount_usd", "status", "rules") == [
        (DAY_AHEAD, "-400.00", "complete", "spp-2014"),
        (REAL_TIME, "-120.00", "complete", "spp-2014"),
    ]


def test_each_interval_has_its_own_price_and_a_shortfall_is_bought_back():
    records = [make.spp(), *CLEARED, *prices([20] * 6 + [100] * 6), *make.readings([12] * 6 + [8] * 6)]
    assert real_time(records) == ("80.00", "complete", [])
    terms = one(replay(records), "charge", charge_type=REAL_TIME)["determinants"]
    assert (len(terms), terms["output_mw_30"], terms["lmp_25"]) == (25, 8, 20)


@pytest.mark.parametrize(
    ("telemetry", "amount_usd"),
    [
        ([2] * 6 + [6] * 6, "-480.00"),  # 3 and 9 MW
        ([-2] * 6 + [6] * 6, "-600.00"),  # 0 and 12 MW
        ([0] * 12, "-360.00"),
        ([2] * 6, "-360.00"),
        ([], "-360.00"),
    ],
)
def test_an_hourly_meter_reading_is_profiled(telemetry, amount_usd):
    records = [make.spp(), make.told(6), make.hourly("meter", mwh=6), *make.readings(telemetry)]
    records += prices([20] * 6 + [100] * 6)
    assert real_time(records) == (amount_usd, "complete", ["profiled"])
    assert sum(values(replay(records), "interval", "output_mw")) == 6 * 12


def test_a_calculated_resources_meter_is_of_its_load():
    load = [make.spp(meter="load"), make.hourly("meter", mwh=18), *make.hours([30], type="baseline")]
    assert real_time([*load, make.told(12), *prices([60] * 12)]) == ("-720.00", "complete", ["profiled"])


def test_a_calculated_resource_earns_only_while_committed():
    load = [make.spp(meter="load"), *make.readings([18] * 12), *make.hours([30], type="baseline"), *prices([60] * 12)]
    assert pick(replay(load), "charge") == []
    assert real_time([*load, make.told(12, 30)]) == ("-360.00", "complete", [])


def test_what_is_missing_is_not_zero():
    assert real_time([make.spp(), *CLEARED, *prices([60] * 12), *make.readings([12] * 6)])[:2] == (
        "-60.00",
        "provisional",
    )
    assert real_time([make.spp(), make.told(12), *prices([60] * 11), *make.hours([12])]) == (
        None,
        "provisional",
        ["unpriced"],
    )


@pytest.mark.parametrize(
    "records",
    [
        [make.spp(), *CLEARED],
        [make.spp(), make.told(10)],
        [make.spp(), *CLEARED, *make.readings([12] * 5 + [None] + [12] * 6)],
        [make.spp(meter="load"), *CLEARED, *make.hours([12])],
        [make.spp(meter="load"), *CLEARED, *make.hours([12]), *make.readings([30] * 11, type="baseline")],
    ],
    ids=["award", "dispatch", "gap", "no baseline", "part of a baseline"],
)
def test_a_committed_interval_with_no_output_leaves_no_amount(records):
    assert real_time([*records, *prices([60] * 12)]) == (None, "provisional", ["unmeasured", "unpriced"])


@pytest.mark.parametrize("idle", [[], [make.told(0)], [make.hourly("award", day_ahead_mwh=0)]])
def test_output_that_nobody_asked_for_is_not_paid(idle):
    assert pick(replay([make.spp(), *idle, *make.hours([2]), make.price(60)]), "charge", charge_type=REAL_TIME) == []


@pytest.mark.parametrize("before_mw", [2, None])
def test_only_the_dispatched_intervals_need_readings_and_prices(before_mw):
    records = [make.spp(), make.told(12, 30), *make.readings([before_mw] * 6 + [12] * 6), *prices([60] * 6, 30)]
    assert real_time(records) == ("-360.00", "complete", [])


@pytest.mark.parametrize(
    ("measured", "expected"),
    [
        (make.hours([6]), ("-180.00", "provisional", ["coarse_reading"])),
        ([make.hourly("meter", mwh=6)], ("-180.00", "provisional", ["coarse_reading", "profiled"])),
        ([make.hourly("meter", mwh=6), *make.readings([0] * 6 + [10] * 6)], ("-360.00", "complete", ["profiled"])),
        ([make.reading(start, 12, minutes=15) for start in (30, 45)], ("-360.00", "complete", [])),
    ],
)
def test_a_reading_that_is_longer_than_the_dispatch(measured, expected):
    assert real_time([make.spp(), make.told(12, 30), *measured, *prices([60] * 12)]) == expected


@pytest.mark.parametrize(("known", "amount_usd", "status"), [(0, "-720.00", "complete"), (6, "-420.00", "provisional")])
def test_the_hourly_price_stands_in(known, amount_usd, status):
    records = [make.spp(), make.told(12), make.price(60), *prices([10] * known), *make.hours([12])]
    assert real_time(records) == (amount_usd, status, ["hourly_price"])


def test_distribution_by_net_withdrawals_adds_up_and_follows_a_correction():
    live = Live(partitions=3)
    loads = [("a", 10, 0, 1), ("b", 5, 15, 1), ("c", -40, 0, 1), ("d", 0, 0, -5)]
    live.feed(
        [make.withdrawal(who, mwh, program="spp", exports_mwh=out, day_ahead_mwh=da) for who, mwh, out, da in loads]
    )
    live.feed([make.spp(), *CLEARED, *prices([60] * 12), *make.hours([12]), make.withdrawal("in MISO", 99)])
    assert values(live.results, "distribution", "clause", "participant", "amount_usd") == [
        ("8.5.25", "a", "133.34"),
        ("8.5.25", "b", "133.33"),
        ("8.5.25", "c", "133.33"),
        ("8.6.22", "a", "40.00"),
        ("8.6.22", "b", "80.00"),
    ]
    live.feed(make.hours([7], version=1))
    assert values(live.results, "distribution", "amount_usd", charge_type=REAL_TIME) == ["-60.00", "-120.00"]


def test_an_injection_at_one_location_offsets_no_withdrawal_at_another():
    loads = [("a", "L1", 20), ("a", "L2", -15), ("a", "L3", 10), ("b", "L1", 10)]
    records = [make.withdrawal(who, mwh, program="spp", node=node, day_ahead_mwh=mwh) for who, node, mwh in loads]
    results = replay([make.spp(), *CLEARED, *prices([60] * 12), *make.hours([12]), *records])
    # 30 and 10 of 40 MWh, of $400 and of $120.
    assert values(results, "distribution", "amount_usd") == ["300.00", "100.00", "90.00", "30.00"]


def test_actual_withdrawals_stand_in_for_cleared_ones():
    results = replay([make.spp(), *CLEARED, make.withdrawal("a", 1, program="spp")])
    assert values(results, "distribution", "amount_usd", "flags") == [("400.00", ["estimated"])]


def test_under_delivery_fires_during_the_event():
    results = replay([make.spp(), make.told(10), *make.readings([7, 7])])
    assert values(results, "alert", "kind", "state", "market") == [("under_delivery", "firing", "spp")]


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        (("2025-03-09T00:00-06:00", "2025-03-10T00:00-05:00"), ["00:00 CST", "01:00 CST", "03:00 CDT", 23]),
        (("2025-11-02T00:00-05:00", "2025-11-03T00:00-06:00"), ["00:00 CDT", "01:00 CDT", "01:00 CST", 25]),
    ],
)
def test_every_hour_is_settled_once_on_the_days_when_the_central_clock_changes(day, clock):
    records = [make.spp()]
    for start in range(*map(minute_of, day), 60):
        records += [make.hourly("award", start, day_ahead_mwh=10), make.price(40, start, market="da")]
        records += [*prices([60] * 12, start), *make.hours([12], start)]
    results, (*labels, hours) = replay(records), clock
    shown = [market_time(start, "spp") for start in values(results, "charge", "hour_start", charge_type=REAL_TIME)]
    assert ([text[11:] for text in shown[:3]], {text[:10] for text in shown}) == (labels, {day[0][:10]})
    assert sum(map(Decimal, values(results, "charge", "amount_usd"))) == -520 * hours
