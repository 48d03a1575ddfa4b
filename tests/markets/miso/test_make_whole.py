"""39.3.2B and 40.3.3.b.vi. Every expected value is worked out from the text."""

from decimal import Decimal

import pytest

from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, HOUR, at

DRR = make.resource("drr1", participant="P")
#: T0 is 14:00.
MIDNIGHT = 10


def committed(hours, *, day_ahead, lmp=60, offer=100, rid="R"):
    """It gives 10 MW in each of those hours from T0. At the default prices each is $400 short, and a start $500."""
    records = []
    for start in (hour * HOUR for hour in hours):
        records += [make.told(10, start, start + HOUR, rid), *make.hours([10], start, rid)]
        records += [make.hourly("award", start, rid, day_ahead_mwh=10 * day_ahead)]
        records += [make.price(lmp, start, market="da" if day_ahead else "rt")]
        records += [make.hourly("offer", start, rid, price=offer, shutdown_cost_usd=500)] * (offer is not None)
    return records


def credits(results, market):
    return values(results, "charge", "amount_usd", charge_type=f"{market}_make_whole")


def test_a_day_ahead_day_has_a_shutdown_for_each_start_and_its_good_hours_offset_its_bad():
    results = replay([DRR, *committed([0, 1], day_ahead=True), *committed([4], day_ahead=True, lmp=180)])
    # 2 × $500 + 30 × $100, less 20 × $60 + 10 × $180. The odd cent goes to the first hour.
    assert credits(results, "day_ahead") == ["-333.34", "-333.33", "-333.33"]
    last = pick(results, "charge", charge_type="day_ahead_make_whole")[-1]
    assert (last["participant"], last["clause"], last["status"]) == ("P", "39.3.2B", "complete")
    assert last["determinants"] == {
        **{"shutdown_cost_usd": 1000, "energy_cost_usd": 3000, "energy_revenue_usd": 3000, "reserve_revenue_usd": 0},
        **{"hours": 3, "hour_mwh": 10, "hour_lmp": 180, "hour_offer": 100},
    }


def test_each_real_time_run_stands_alone():
    records = [DRR, *committed([0, 1], day_ahead=False), *committed([4], day_ahead=False, lmp=180)]
    assert credits(replay(records), "real_time") == ["-650.00", "-650.00"]


@pytest.mark.parametrize(
    ("market", "expected"), [("day_ahead", ["-900.00", "-400.00"]), ("real_time", ["-650.00", "-650.00"])]
)
def test_midnight_ends_a_day_ahead_period_but_not_a_run_and_is_no_start(market, expected):
    records = committed([MIDNIGHT - 1, MIDNIGHT], day_ahead=market == "day_ahead")
    assert credits(replay([DRR, *records]), market) == expected


def test_a_run_ends_with_a_day_that_it_fills():
    found = credits(replay([DRR, *committed(range(MIDNIGHT - 1, MIDNIGHT + 50), day_ahead=False)]), "real_time")
    assert found == ["-420.00"] * 25 + ["-400.00"] * 26


@pytest.mark.parametrize(("scheduled", "extra"), [(0, 1), (1, 0), (MIDNIGHT, MIDNIGHT - 1), (MIDNIGHT - 1, MIDNIGHT)])
def test_a_run_that_adjoins_the_schedule_is_not_paid_for_the_same_shutdown(scheduled, extra):
    results = replay([DRR, *committed([scheduled], day_ahead=True), *committed([extra], day_ahead=False)])
    assert (credits(results, "day_ahead"), credits(results, "real_time")) == (["-900.00"], ["-400.00"])


@pytest.mark.parametrize(("market", "expected"), [("day_ahead", "-860.00"), ("real_time", "-828.00")])
def test_reserve_revenue_counts(market, expected):
    day_ahead = market == "day_ahead"
    reserve = {"day_ahead_spinning_mw": 5, "real_time_spinning_mw": 6, "day_ahead_mwh": 10 * day_ahead, "version": 1}
    records = [DRR, *committed([0], day_ahead=day_ahead), make.hourly("award", **reserve)]
    records += [make.price(8, market="da", product="spinning"), make.price(12, product="spinning")]
    assert credits(replay(records), market) == [expected]


def test_excessive_energy_is_not_made_whole():
    records = [DRR, *committed([0], day_ahead=False), *make.hours([30], version=1)]
    assert credits(replay(records), "real_time") == ["-1140.00"]  # $500 + 16 × $40


@pytest.mark.parametrize("lacking", ["offer", "price", "telemetry"])
def test_an_hour_that_lacks_an_input_leaves_its_whole_run_without_an_amount(lacking):
    first = [record for record in committed([0], day_ahead=False) if record["type"] != lacking]
    assert credits(replay([DRR, *first, *committed([1], day_ahead=False)]), "real_time") == [None, None]


def test_an_offer_holds_for_the_rest_of_its_day():
    live = Live()
    live.feed([DRR, *committed([0, 1], day_ahead=False, offer=None)])
    live.feed([make.hourly("offer", -14 * HOUR, price=100, shutdown_cost_usd=500)])
    assert credits(live.results, "real_time") == ["-650.00"] * 2
    live.feed([make.hourly("offer", -14 * HOUR, cancelled=True, version=1)])
    assert credits(live.results, "real_time") == []


def test_each_restart_within_a_run_has_its_shutdown_cost():
    records = [DRR, *committed([0, 1], day_ahead=False), make.told(0, 15, 45), make.told(0, HOUR + 30, 2 * HOUR)]
    assert credits(replay(records), "real_time") == ["-700.00"] * 2  # 2 × $500 + 10 × $40


@pytest.mark.parametrize("output_mw", [0, -2])
def test_a_run_that_delivers_nothing_is_not_made_whole(output_mw):
    records = [DRR, *committed([0], day_ahead=False), *make.hours([output_mw], version=1)]
    assert credits(replay(records), "real_time") == []


@pytest.mark.parametrize(
    ("market", "expected"), [("day_ahead", ["-650.00", "-650.00"]), ("real_time", ["-900.00", "-400.00"])]
)
def test_a_missing_award_in_an_unbroken_dispatch_is_no_new_start(market, expected):
    records = committed([0, 1, 2], day_ahead=market == "day_ahead")
    results = replay([DRR, *(raw for raw in records if (raw["type"], raw.get("hour_start")) != ("award", at(HOUR)))])
    found = values(results, "charge", "amount_usd", "status", "flags", charge_type=f"{market}_make_whole")
    assert found == [(amount_usd, "provisional", ["no_award"]) for amount_usd in expected]


def test_only_a_drr_with_an_offer_is_made_whole():
    assert credits(replay([DRR, *committed([0], day_ahead=True, offer=None)]), "day_ahead") == []
    results = replay([make.resource(), *committed([0], day_ahead=True)])
    assert credits(results, "day_ahead") == []
    assert "only a DRR or an EDR" in one(results, "alert", kind="unused_input")["message"]


def test_a_member_of_a_group_is_made_whole_by_itself():
    records = [DRR | {"resource_id": name, "group": "G"} for name in "AB"]
    records += [*committed([0], day_ahead=False, rid="A"), *committed([0], day_ahead=False, rid="B", offer=1)]
    found = values(replay(records), "charge", "resource_id", "amount_usd", charge_type="real_time_make_whole")
    assert found == [("A", "-900.00")]


def test_runs_join_and_part_as_their_hours_come_and_go():
    live, records = Live(partitions=3), []
    cancelled = make.told(0, MIDNIGHT * HOUR, None, cancelled=True, version=1)
    for change, expected in (
        ([DRR, *committed([MIDNIGHT - 1, MIDNIGHT + 1], day_ahead=False)], ["-900.00"] * 2),
        (committed([MIDNIGHT], day_ahead=False), ["-566.67", "-566.67", "-566.66"]),
        ([make.price(90, (MIDNIGHT + 1) * HOUR, version=1)], ["-466.67", "-466.67", "-466.66"]),
        ([cancelled], ["-900.00", "-600.00"]),
    ):
        live.feed(change)
        records += change
        assert credits(live.results, "real_time") == expected
        assert differences(live.results, replay(records)) == []


def test_a_run_that_reaches_into_the_window_is_revised_whole():
    live = Live(window_days=1)
    live.feed([DRR, *committed([0, 1], day_ahead=False), *make.hours([0] * 3, DAY + HOUR)])
    live.expire()
    assert live.engines[0].facts("R", None, 2**33).window_start_s == make.epoch_s(HOUR)
    revised = live.feed([make.price(90, HOUR, version=1)])
    found = values(revised, "charge", "hour_start", "amount_usd", charge_type="real_time_make_whole")
    assert found == [(at(0), "-500.00"), (at(HOUR), "-500.00")]
    assert sum(map(Decimal, credits(live.results, "real_time"))) == -1000
