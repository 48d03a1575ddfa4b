"""PJM's Non-Performance Charge and Unforced Capacity, and ISO New England's Pay-for-Performance.

Every expected value is worked out from the formulas. At the default rate of $1,200, a MW costs $100 an interval.
"""

import pytest

from bandwatch.records.wire import BadInput, validate
from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, HOUR, at, minute_of


def in_pjm(rid, short_mw, participant="P", start=0, hours=1, **program):
    """It is told 3 MW, and is that far short. With None it sends no reading."""
    terms = {"loss_factor": 1, "winter_peak_mw": 5, "winter_weather_factor": 1} | program
    load_mw = None if short_mw is None else 2 + short_mw
    dispatch = make.told(3, start, start + hours * HOUR, rid)
    return [make.pjm("fsl", rid, participant, **terms), dispatch, *make.hours([load_mw] * hours, start, rid)]


def charges(results, *names):
    return values(results, "charge", *names or ("resource_id", "amount_usd"))


def test_a_provider_s_net_shortfall_is_shared_back_to_the_cent():
    records = [*in_pjm("a", 1), *in_pjm("b", 1), *in_pjm("c", 1), *in_pjm("d", -2), make.scarcity("pjm", 0, 5)]
    results = replay(records)
    assert charges(results) == [("a", "33.34"), ("b", "33.33"), ("c", "33.33")]
    first = one(results, "charge", resource_id="a")
    assert (first["participant"], first["market"], first["status"]) == ("P", "pjm", "complete")
    shortfalls = {"net_shortfall_mw": 1, "shortfall_mw": 1, "gross_shortfall_mw": 3}
    assert first["determinants"] == shortfalls | {"rate": 1200, "intervals": 1}


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (in_pjm("b", -1), []),
        (in_pjm("b", -1, "Q"), [("a", "1200.00")]),
        (in_pjm("b", -1, area="east"), [("a", "1200.00")]),
        (in_pjm("b", 2, capacity_performance=False), [("a", "1200.00")]),
        (in_pjm("b", 2, None), [("b", "2400.00"), ("a", "1200.00")]),
        (in_pjm("b", None), [("a", "1200.00"), ("b", "3600.00")]),
    ],
    ids=["netted", "another provider", "another area", "no Capacity Performance", "no provider", "silent"],
)
def test_who_is_netted_and_charged(other, expected):
    assert charges(replay([*in_pjm("a", 1), *other, make.scarcity("pjm")])) == expected


def test_a_silent_registration_s_share_says_so():
    results = replay([*in_pjm("a", 1), *in_pjm("b", None), make.scarcity("pjm")])
    expected = [("provisional", ["unmeasured"]), ("provisional", ["unmeasured", "no_reading:b"])]
    assert charges(results, "status", "flags") == expected


@pytest.mark.parametrize("participant", ["P", None])
def test_with_no_reading_at_all_the_charge_has_no_amount(participant):
    assert charges(replay([*in_pjm("a", None, participant), make.scarcity("pjm")])) == [("a", None)]


def test_another_market_s_scarcity_costs_nothing_and_pjm_has_no_ratio():
    assert charges(replay([*in_pjm("a", 1), make.scarcity("isone")])) == []
    results = replay([*in_pjm("a", 1), make.scarcity("pjm", balancing_ratio=0.5)])
    assert charges(results, "amount_usd", "flags") == [("1200.00", ["ratio_not_applied"])]


def test_a_scarcity_is_extended_overlapped_shortened_and_cancelled():
    live, records = Live(partitions=3), in_pjm("a", 1, hours=3)
    live.feed(records)
    for change, expected in (
        (make.scarcity("pjm", 30, 58), ["600.00"]),
        (make.scarcity("pjm", 30, 150, version=2), ["600.00", "1200.00", "600.00"]),
        (make.scarcity("pjm", 30, 35, version=1), ["600.00", "1200.00", "600.00"]),
        (make.scarcity("pjm", 60, 65, rate=2400), ["600.00", "1300.00", "600.00"]),
        (make.scarcity("pjm", 30, 70, version=3), ["600.00", "300.00"]),
        ({"type": "scarcity", "program": "pjm", "interval_start": at(30), "cancelled": True, "version": 4}, ["200.00"]),
    ):
        live.restart()
        live.feed([change])
        records.append(change)
        assert charges(live.results, "amount_usd") == expected
        assert differences(live.results, replay(records[::-1])) == []


def test_a_scarcity_behind_the_window_is_reported_once():
    live = Live(window_days=1)
    live.feed([*in_pjm("a", 1, hours=2), *make.hours([2] * 3, 3 * DAY, "a")])
    live.expire()
    assert live.feed([make.scarcity("pjm", 0, 120)]) == []
    (cause,) = live.rejections
    assert "too late" in cause


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"until": at(0)}, "until: must be after"),
        ({"until": at(8 * DAY)}, "within 168 hours"),
        ({"program": "miso"}, "program"),
        ({"balancing_ratio": 85}, "balancing_ratio"),
    ],
)
def test_a_bad_scarcity_is_refused(fields, cause):
    with pytest.raises(BadInput, match=cause):
        validate(make.scarcity("pjm") | fields)


def obliged(**fields):
    return make.isone(meter="output", program={"name": "isone", "obligation_mw": 2}) | fields


@pytest.mark.parametrize(
    ("outputs_mw", "ratio", "expected"),
    [
        ([1, 1], 0.75, ("100.00", "complete", [])),
        ([3, 2], 1.2, ("-100.00", "complete", [])),
        ([1, 1], None, ("200.00", "provisional", ["ratio_assumed"])),
        ([1, None], 1, ("100.00", "provisional", ["unmeasured"])),
        ([None, None], 1, (None, "provisional", ["unmeasured", "unpriced"])),
    ],
)
def test_pay_for_performance(outputs_mw, ratio, expected):
    records = [
        obliged(),
        make.told(2),
        *make.readings(outputs_mw),
        make.scarcity("isone", 0, 10, balancing_ratio=ratio),
    ]
    assert charges(replay(records), "amount_usd", "status", "flags") == [expected]


def test_each_interval_has_its_own_rate_and_ratio():
    scarce = [
        make.scarcity("isone", 0, 5, balancing_ratio=1),
        make.scarcity("isone", 5, 10, 3600, balancing_ratio=0.25),
    ]
    results = replay([obliged(), make.told(2), *make.readings([0, 1]), *scarce])
    assert charges(results, "amount_usd") == ["50.00"]  # 2 × $100 − 0.5 × $300


@pytest.mark.parametrize("step", [1, -1])
def test_an_obligation_is_charged_with_no_dispatch_and_no_reading(step):
    live = Live(partitions=2)
    for record in [obliged(), make.isone("free"), make.scarcity("isone", 30, 90, balancing_ratio=1)][::step]:
        live.feed([record])
    assert charges(live.results, "resource_id", "amount_usd", "flags") == [("R", "1200.00", ["not_dispatched"])] * 2
    live.feed([obliged(effective_from=at(HOUR), retired=True)])
    assert charges(live.results, "hour_start") == [at(0)]


def test_an_aggregate_is_charged_on_its_sites_and_they_are_not():
    records = [make.aggregate("demand", program=obliged()["program"]), make.told(2, rid="AGG")]
    records += [make.site(name, meter="output") for name in "ab"] + [make.scarcity("isone", balancing_ratio=1)]
    results = replay(records + make.hours([0.5], rid="a"))
    assert charges(results, "resource_id", "amount_usd", "flags") == [("AGG", "1800.00", ["sites_missing"])]


@pytest.mark.parametrize("market", ["pjm", "isone"])
@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2025-03-09T01:00:00-05:00", "2025-03-09T04:00:00-04:00", 2),
        ("2025-11-02T00:00:00-04:00", "2025-11-02T03:00:00-05:00", 4),
    ],
    ids=["spring", "autumn"],
)
def test_a_scarcity_across_a_change_of_the_clock_is_charged_for_the_hours_that_pass(market, start, end, hours):
    first = minute_of(start)
    records = in_pjm("R", 1, start=first, hours=hours)
    if market == "isone":
        records = [obliged(), records[1], *make.hours([1] * hours, first)]
    scarce = make.scarcity(market, balancing_ratio=1) | {"interval_start": start, "until": end}
    expected = [(at(first + hour * HOUR), "1200.00") for hour in range(hours)]
    assert charges(replay([*records, scarce]), "hour_start", "amount_usd") == expected


def nominating(rid, **program):
    """5 − 2 MW in summer, and 4 − 2 in winter."""
    contracts = {"summer_contract_mw": 2, "winter_contract_mw": 2, "loss_factor": 1, "winter_weather_factor": 1}
    return make.pjm("fsl", rid, "P", **contracts | program)


def test_unforced_capacity_is_the_nominated_value_times_the_forecast_pool_requirement():
    results = replay([nominating(name, forecast_pool_requirement=1.1) for name in "ab"])
    assert values(results, "nominated_value", "summer_unforced_mw", "winter_unforced_mw") == [(3.3, 2.2)] * 2
    assert values(results, "daily_nominated_value", "summer_unforced_mw", "non_summer_unforced_mw") == [(6.6, 4.4)]


def test_unforced_capacity_needs_every_registration_s_requirement():
    results = replay([nominating("a", forecast_pool_requirement=1.1), nominating("b")])
    assert one(results, "daily_nominated_value")["summer_unforced_mw"] is None
    assert "summer_unforced_mw" not in one(results, "nominated_value", resource_id="b")


def test_a_registration_s_customers_take_its_requirement():
    records = [make.aggregate("demand", program={"name": "pjm", "forecast_pool_requirement": 1.1})]
    records += [make.site(name, program=nominating(name)["program"]) for name in "ab"]
    assert [found["summer_unforced_mw"] for found in pick(replay(records), "nominated_value", resource_id="AGG")] == [
        6.6
    ]
