"""40.3.4.e, h and Attachment TT 3.ii. Every expected value is worked out from the text."""

import pytest

from tests.support import records as make
from tests.support.engine import one, pick, replay, values
from tests.support.records import DAY, HOUR, at

SECOND = 1 / 60
VERDICT = ("method", "before_mw", "after_mw", "delivered_mw", "shortfall_mw", "passed")
LOAD = [make.resource("drr1", meter="load"), *make.readings([99, 30, 25, 18, 0])]


def test_a_load_that_falls_short_is_charged_and_capped():
    results = replay([*LOAD, make.deployment(15), make.price(85.5)])
    assert values(results, "reserve_response", *VERDICT) == [("intervals", 30, 18, 12, 3, False)]
    assert values(results, "charge", "amount_usd", "status") == [("256.50", "complete")]
    assert values(results, "reserve_cap", "cap_mw", "start", "end") == [(12, at(0), None)]


def test_exactly_enough_passes_and_a_test_is_never_charged():
    results = replay([*LOAD, make.deployment(12), make.deployment(13, name="d2", test=True), make.price(1)])
    assert (values(results, "reserve_response", "passed"), pick(results, "charge")) == ([True, False], [])


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ([make.price(10, 0, 5), make.price(30, 5, 5)], ("60.00", "provisional", [])),
        ([make.price(n, 5 * n, 5) for n in range(12)], ("16.50", "complete", [])),
        ([make.price(10, 0, 5), make.price(-2)], ("-6.00", "complete", ["negative_lmp"])),
        ([make.price(10, market="da")], (None, "provisional", ["unpriced"])),
    ],
)
def test_the_hourly_lmp(prices, expected):
    assert values(replay([*LOAD, make.deployment(15), *prices]), "charge", "amount_usd", "status", "flags") == [
        expected
    ]


@pytest.mark.parametrize(("start", "hour"), [(50, 0), (55, 60)])
def test_the_charge_belongs_to_the_hour_in_which_the_period_ends(start, hour):
    results = replay([make.resource(), make.deployment(5, start), *make.hours([1, 1])])
    assert one(results, "charge")["hour_start"] == at(hour)


@pytest.mark.parametrize(
    ("before_s", "after_s", "verdict"),
    [
        ([-11, -10, 1], [599, 600, 605], ("samples", -10, 600)),
        ([-5, 0], [609], ("samples", 0, 609)),
        ([-11], [600], ("intervals", 1, 4)),
        ([0], [610], ("intervals", 1, 4)),
    ],
)
def test_samples_and_their_stand_ins(before_s, after_s, verdict):
    samples = [make.sample(7 + seconds * SECOND, seconds) for seconds in before_s + after_s]
    found = one(
        replay([make.resource(), make.deployment(1, 7), *samples, *make.readings([1, 2, 3, 4])]), "reserve_response"
    )
    assert (found["method"], found["before_mw"], found["after_mw"]) == verdict
    assert (found["status"], found["flags"]) == (
        ("complete", []) if verdict[0] == "samples" else ("provisional", ["estimated"])
    )


def test_a_missing_reading_gives_no_verdict_no_charge_and_an_alert():
    results = replay([make.resource(), make.deployment(5), *make.readings([1, 1, 9]), make.price(1)])
    assert (one(results, "reserve_response")["passed"], pick(results, "charge")) == (None, [])
    assert values(results, "alert", "kind", "state") == [("reserve_no_data", "firing")]


def test_a_cap_is_reset_by_a_failure_and_lifted_only_by_a_pass_that_delivers_more():
    records = [make.resource()]
    for hour, (instructed, delivered) in enumerate([(10, 6), (5, 5), (10, 8), (9, 9)]):
        records += [make.deployment(instructed, hour * HOUR + 10, f"d{hour}")]
        records += make.readings([0, 0, delivered, delivered], hour * HOUR)
    assert values(replay(records), "reserve_cap", "cap_mw", "start", "end") == [
        (6, at(0), at(120)),
        (8, at(120), at(180)),
    ]


def test_a_common_bus_sums_instructions_that_start_together_and_all_its_members_readings():
    records = [
        make.resource(rid="A", group="bus"),
        make.resource("drr1", "B", group="bus", meter="load"),
        make.price(10),
    ]
    records += [make.deployment(10, rid="A"), make.deployment(5, name="d2", rid="B")]
    records += [*make.readings([50, 50, 50, 52], rid="A"), *make.readings([20, 20, 20, 9], rid="B")]
    results = replay(records)
    assert values(results, "reserve_response", "instructed_mw", "delivered_mw") == [(15, 13)]
    assert values(results, "charge", "resource_id", "amount_usd") == [("bus", "20.00")]


def test_an_hourly_drr_s_shortfall_is_setpoint_less_output_and_its_cap_ends_with_the_next_day():
    records = [
        make.resource("drr_hourly"),
        make.told(5),
        make.deployment(10),
        *make.readings([3, 3, 9, 11]),
        make.price(10),
    ]
    results = replay(records)
    assert values(results, "reserve_response", "delivered_mw", "shortfall_mw") == [(8, 4)]
    assert values(results, "charge", "amount_usd", "clause") == [("40.00", "40.3.4.h.i.a")]
    assert values(results, "reserve_cap", "cap_mw", "end") == [(8, at(DAY + 10 * HOUR))]
