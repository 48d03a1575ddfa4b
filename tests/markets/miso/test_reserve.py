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
    results = replay([make.resource(), make.deployment(5, start), *make.readings([1] * 24)])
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


def test_a_deployment_belongs_to_the_registration_of_its_very_start():
    records = [make.resource(participant="Old"), make.resource(participant="New", effective_from=at(12))]
    records += [*make.readings([0] * 12), make.deployment(5, 10), make.deployment(5, 30, "d2")]
    for type_ in ("reserve_response", "charge"):
        assert values(replay(records), type_, "participant") == ["Old", "New"]


def test_a_resource_that_retires_during_a_deployment_is_still_charged():
    records = [make.resource(participant="P"), make.resource(effective_from=at(60), retired=True), make.price(9, 60)]
    results = replay([*records, *make.readings([0] * 24), make.deployment(5, 55)])
    assert values(results, "charge", "participant", "amount_usd") == [("P", "45.00")]
    assert values(results, "reserve_cap", "participant", "start") == [("P", at(60))]


def test_longer_readings_give_no_verdict_and_the_alert_says_why():
    results = replay([make.resource(), make.deployment(5), make.reading(5, 0), make.reading(15, 9, minutes=15)])
    assert values(results, "reserve_response", "passed", "flags") == [(None, ["coarse_reading"])]
    assert "5-minute readings" in one(results, "alert", kind="reserve_no_data")["message"]


@pytest.mark.parametrize(("end", "passed"), [(19.9, None), (20, False)])
def test_only_a_call_that_ends_before_its_tenth_minute_is_recalled(end, passed):
    response = one(replay([*LOAD, make.deployment(15, end=at(end))]), "reserve_response")
    assert (response["passed"], response["status"], "recalled" in response["flags"]) == (passed, "complete", end < 20)


def test_calls_within_a_minute_share_what_was_delivered_and_the_cap_is_all_of_it():
    calls = [make.deployment(5, 10, "a"), make.deployment(5, 10.5, "b"), make.deployment(5, 11, "c")]
    samples = [make.sample(start + after, after * 1.2) for start in (10, 10.5, 11, 13) for after in (0, 10)]
    results = replay([make.resource(regulation_qualified=True), *calls, make.deployment(5, 13, "d"), *samples])
    assert values(results, "reserve_response", "delivered_mw", "shortfall_mw") == [(12, 0), (7, 0), (2, 3), (12, 0)]
    assert values(results, "reserve_cap", "cap_mw") == [12]


def calls_delivering(kind, *calls):
    """Each is its start and what it delivers of 10 MW."""
    records = [make.resource(kind)]
    for start, mw in calls:
        records += [make.deployment(10, start, f"d{start:05}"), *make.readings([0, mw, mw], start - 5)]
    return values(replay(records), "reserve_cap", "cap_mw", "start", "end")


def test_a_cap_holds_for_the_whole_hour_of_its_failure():
    assert calls_delivering("generator", (5, 2), (35, 6)) == [(2, at(0), at(60)), (6, at(60), None)]
    assert calls_delivering("generator", (5, 6), (35, 2)) == [(2, at(0), None)]


def test_a_later_failure_does_not_raise_an_hourly_drrs_cap():
    midnight = 10 * HOUR
    assert calls_delivering("drr_hourly", (5, 2), (125, 6)) == [(2, at(0), at(midnight + DAY))]
    assert calls_delivering("drr_hourly", (5, 2), (DAY + 5, 6)) == [
        (2, at(0), at(midnight + DAY)),
        (6, at(midnight + DAY), at(midnight + 2 * DAY)),
    ]


def test_a_chain_of_calls_shares_what_was_delivered():
    starts = (10, 10 + 40 * SECOND, 10 + 80 * SECOND)
    records = [make.deployment(10, start, f"d{number}") for number, start in enumerate(starts)]
    results = replay([make.resource(), *records, *make.readings([0, 0, 20, 20, 20])])
    assert values(results, "reserve_response", "passed") == [True, True, False]


def test_an_hourly_drr_whose_instruction_ends_during_a_call_keeps_that_setpoint():
    records = [make.resource("drr_hourly"), make.told(20), make.deployment(15, 55), *make.readings([20, 20, 25], 50)]
    assert one(replay(records), "reserve_response")["shortfall_mw"] == 10


def test_a_call_before_the_first_registration_is_not_charged():
    results = replay([make.resource(effective_from=at(30)), make.deployment(5), *make.readings([0] * 12)])
    assert (pick(results, "charge"), one(results, "alert")["kind"]) == ([], "unused_input")
