"""The fleet's ranking and its dollars at risk, from the engine's results as they come."""

import orjson
import pytest

from bandwatch.console.fleet_view import FleetView
from bandwatch.ledger import following, writing
from bandwatch.ledger.alerts import load_open_alerts
from bandwatch.ledger.entries import own_row
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.wire import validate
from tests.support import outputs
from tests.support.engine import replay
from tests.support.records import (
    DAY,
    deployment,
    epoch_s,
    hourly,
    isone,
    pjm,
    price,
    rate,
    readings,
    resource,
    scarcity,
    told,
)


def fleet_view_of(results, minute, rates=()):
    fleet_view = FleetView(RuleBook(), stale_after_s=600)
    fleet_view.follow([following.parse_entry(orjson.dumps(result).decode()) for result in results], epoch_s(minute))
    fleet_view.set_rates({int(found.hour_start.timestamp()): found for found in map(validate, rates)})
    return fleet_view


def lines(fleet_view, minute):
    return [line.fields() for line in fleet_view.lines(epoch_s(minute))]


def told_20(rid, values):
    return [resource("drr1", rid), told(20, rid=rid), *readings(values, rid=rid)]


@pytest.mark.parametrize(
    ("values", "more", "rates", "expected"),
    [
        ([20, 20], [], [rate(0.3)], ("0.00", "none", False)),
        # (20 + 11 × 10) ÷ 12 MWh at $0.30
        ([20, 10], [], [rate(0.3)], ("3.25", "if_it_goes_on", False)),
        ([20, 10], [hourly("award", regulation_credits_usd=40)], [rate(0.3)], ("43.25", "if_it_goes_on", False)),
        ([20, 10], [], [rate(0.6, -60)], ("6.50", "if_it_goes_on", True)),
        ([20, 10], [], [], (None, "if_it_goes_on", True)),
        # The hour's last three intervals cannot make four.
        ([20] * 9 + [10], [], [rate(0.3)], ("0.00", "none", False)),
        # (8 × 20 + 4 × 10) ÷ 12 MWh at $0.30: possible, then recovered from, then final.
        ([20] * 8 + [10], [], [rate(0.3)], ("5.00", "if_it_goes_on", False)),
        ([10] * 4 + [20], [], [rate(0.3)], ("5.00", "charged", False)),
        ([20] * 8 + [10] * 4, [], [rate(0.3)], ("5.00", "charged", False)),
        # 15 MW short at $80.
        ([20] * 4, [deployment(15), price(80)], [], ("1200.00", "charged", False)),
    ],
)
def test_dollars_at_risk(values, more, rates, expected):
    minute = 5 * len(values)
    (line,) = lines(fleet_view_of(replay([*told_20("R", values), *more, *rates]), minute, rates), minute)
    assert (line["at_risk_usd"], line["risk_basis"], line["risk_uncertain"]) == expected


_IN_PJM = pjm(participant="P", loss_factor=1)
_OBLIGED = isone(meter="output", program={"name": "isone", "obligation_mw": 3})


@pytest.mark.parametrize(
    ("registration", "values", "expected"),
    [
        # The hour's mean is 1.5 MW short, over six intervals at $100.
        (_IN_PJM, [4, 3], ("900.00", "charged")),
        (_IN_PJM, [2, 2], ("0.00", "none")),
        # 2 MW short in one interval, and 1 MW in the other five.
        (_OBLIGED, [1, 2], ("700.00", "charged")),
        # It is $200 to the good so far, and will not be.
        (_OBLIGED, [6, 2], ("200.00", "charged")),
        (_OBLIGED, [4, 4], ("0.00", "none")),
    ],
)
def test_a_capacity_charge_is_at_risk_while_its_scarcity_lasts(registration, values, expected):
    scarce = scarcity(registration["program"]["name"], 0, 30, balancing_ratio=1)
    (line,) = lines(fleet_view_of(replay([registration, told(3), *readings(values), scarce]), 10), 10)
    assert (line["at_risk_usd"], line["risk_basis"]) == expected


def test_worst_first_and_what_can_still_be_saved_before_what_is_lost():
    records = [
        *told_20("a fine", [20] * 5),
        *told_20("b charged", [10] * 5),
        *told_20("c second", [20, 20, 20, 10, 10]),
        *told_20("d third", [20, 20, 30, 10, 10]),
        *(resource("drr1", "e small"), told(4, rid="e small"), *readings([1] * 5, rid="e small")),
        *(*told_20("f reserve", [20] * 5), deployment(5, rid="f reserve")),
        *(resource("drr1", "g idle"), *readings([0] * 5, rid="g idle")),
        *told_20("h silent", [20]),
    ]
    silent = outputs.alert("telemetry_stale", rid="h silent", severity="warning", participant=None)
    shown = lines(fleet_view_of([*replay(records), silent], 25), 25)
    assert [(line["resource_id"], line["condition"], line["run_length"]) for line in shown] == [
        ("f reserve", "reserve", 0),
        ("d third", "outside", 3),
        ("c second", "outside", 2),
        ("b charged", "outside", 5),
        ("e small", "under", 0),
        ("h silent", "stale", 0),
        ("a fine", "in_band", 0),
        ("g idle", "uninstructed", 0),
    ]


def test_time_alone_makes_data_stale_and_a_reading_from_the_future_does_not_hide_it():
    fleet_view = fleet_view_of([outputs.interval(0), outputs.interval(DAY)], 5)
    assert [fleet_view.is_stale(epoch_s(minute)) for minute in (19, 20)] == [False, True]
    conditions = [lines(fleet_view, minute)[0]["condition"] for minute in (11, 12, 74, 75)]
    assert conditions == ["in_band", "late", "late", "stale"]


def test_lateness_goes_by_the_length_of_a_reading_and_does_not_hide_worse_news():
    quarter_hourly = outputs.interval(10, rid="quarter-hourly") | {"reading_minutes": 15}
    fleet_view = fleet_view_of([quarter_hourly, outputs.interval(10, "deficient")], 15)
    shown = [[(line["condition"], line["late"]) for line in lines(fleet_view, minute)] for minute in (31, 32)]
    assert shown == [[("outside", True), ("in_band", False)], [("outside", True), ("late", True)]]


def test_a_restarted_view_is_the_one_that_followed_along(ledger):
    records = [
        *told_20("A", [10] * 14),
        *told_20("B", [20, 20, 20]),
        deployment(5, 5, rid="B"),
        rate(0.3),
        rate(0.5, 60),
    ]
    results = [
        *replay(records),
        outputs.interval(70, rid="A"),
        outputs.interval(70, None, 2, rid="A", status="retracted"),
    ]
    writing.record(ledger, [own_row(result, 0) for result in results])
    # The interval that was retracted is delivered again.
    followed, restarted, now_s = fleet_view_of([*results, results[-2]], 75), fleet_view_of([], 75), epoch_s(75)
    followed.show(following.newest_hours(ledger, now_s, ["A"]), now_s)
    restarted.show(following.newest_hours(ledger, now_s), now_s)
    restarted.follow(load_open_alerts(ledger)[0], now_s)
    assert lines(restarted, 75) == lines(followed, 75)
    assert [(line["resource_id"], line["interval_start"][11:16], line["alerts"]) for line in lines(restarted, 75)] == [
        ("B", "19:10", ["reserve_failure"]),
        ("A", "20:05", ["deviation_charge"]),
    ]


def test_each_resource_is_shown_by_the_pack_of_its_own_market():
    fleet_view = FleetView(
        RuleBook.from_toml('[[pack]]\nname = "x"\nbased_on = "miso-2011"\nconsecutive_intervals = 5'), 600
    )
    markets = ("miso", "pjm", "isone", "spp", "unheard-of", None)
    results = [outputs.interval(0, rid=str(market)) | {"market": market} for market in markets]
    fleet_view.follow([following.parse_entry(orjson.dumps(result).decode()) for result in results], epoch_s(5))
    # Only MISO charges for a run of intervals.
    run_charged = {line["market"]: line["run_charged"] for line in lines(fleet_view, 5)}
    assert run_charged == dict.fromkeys(markets, 0) | {"miso": 5}


@pytest.mark.parametrize("kind", ["unused_input", "meter_unstated"])
def test_a_warning_about_input_is_listed_and_leaves_the_condition_alone(kind):
    (line,) = lines(fleet_view_of([outputs.interval(0), outputs.alert(kind, severity="warning")], 5), 5)
    assert (line["alerts"], line["condition"]) == ([kind], "in_band")
