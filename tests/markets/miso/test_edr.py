"""Schedule 30 III to V. Every expected value is worked out from the text."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, differences, one, replay, values
from tests.support.records import HOUR

EDR = make.resource("edr", participant="P")


def offer(start=0, price=1000, rid="R"):
    return make.hourly("offer", start, rid, price=price, shutdown_cost_usd=3000)


def event(reductions_mw, start=0, **fields):
    """It is told 10 MW for those hours, at an LMP of $400."""
    end = start + len(reductions_mw) * HOUR
    prices = [make.price(400, minute) for minute in range(start, end, HOUR)]
    return [make.told(10, start, end, **fields), *make.hours(reductions_mw, start), *prices]


def amounts(results, charge_type):
    return values(results, "charge", "amount_usd", charge_type=f"edr_{charge_type}")


@pytest.mark.parametrize(
    ("reductions_mw", "payments", "shortfalls"),
    [
        ([9.5, 9.5], ["-11000.00"] * 2, []),
        ([9.5, 9.4], ["-3780.00"] * 2, ["40.00"]),
        # The event as a whole reaches 95%, and is paid $3,000 + 18 × $1,000. Its second hour is 1.5 MWh short.
        ([12, 8], ["-10500.00"] * 2, ["600.00"]),
        ([10, -2], ["-2000.00"] * 2, ["4600.00"]),
        ([10, 10, 10], ["-11000.00"] * 3, []),
    ],
)
def test_payment_and_shortfall(reductions_mw, payments, shortfalls):
    results = replay([EDR, offer(), *event(reductions_mw)])
    assert (amounts(results, "payment"), amounts(results, "shortfall")) == (payments, shortfalls)
    assert set(values(results, "charge", "status", "participant")) == {("complete", "P")}


def test_the_greater_is_taken_over_the_event_and_not_by_the_hour():
    records = [EDR, offer(), *event([10, 10]), make.price(2000, HOUR, version=1)]
    assert amounts(replay(records), "payment") == ["-12000.00"] * 2  # $24,000 of revenue against $23,000 of cost


def test_part_of_an_hour():
    records = [EDR, offer(), make.told(12, 30), *make.readings([0] * 6 + [6] * 6), make.price(400)]
    results = replay(records)
    assert (amounts(results, "payment"), amounts(results, "shortfall")) == (["-1200.00"], ["1080.00"])
    assert one(results, "charge", charge_type="edr_payment")["flags"] == ["guarantee_lost"]


def test_an_exemption_excuses_no_shortfall():
    assert amounts(replay([EDR, *event([0]), make.exemption(0, HOUR, "outage")]), "shortfall") == ["3800.00"]


@pytest.mark.parametrize(
    ("offers", "expected"),
    [
        ([offer(-14 * HOUR)], ("-11500.00", "complete", [])),
        ([offer(-2 * HOUR, 1), offer(-HOUR)], ("-11500.00", "complete", [])),
        ([offer(HOUR)], ("-11500.00", "complete", [])),
        ([offer(0), offer(HOUR, 500)], ("-9000.00", "complete", [])),
        ([offer(-15 * HOUR)], ("-4000.00", "provisional", ["no_offer"])),
    ],
)
def test_an_offer_holds_for_the_rest_of_its_day(offers, expected):
    live = Live()
    live.feed([EDR, *event([10, 10])])
    live.feed(offers)
    assert values(live.results, "charge", "amount_usd", "status", "flags") == [expected] * 2


def test_what_is_not_measured_is_not_paid_for_or_charged_yet():
    results = replay([EDR, offer(), *event([10, None])])
    assert (
        values(results, "charge", "amount_usd", "status", "flags") == [("-2000.00", "provisional", ["unmeasured"])] * 2
    )
    assert values(replay([EDR, offer(), *event([None])]), "charge", "amount_usd") == [None]


@pytest.mark.parametrize(("second_id", "expected"), [("a", "-11500.00"), ("b", "-13000.00")])
@pytest.mark.parametrize("second_start", [HOUR, 3 * HOUR])
def test_events_are_told_apart_as_their_event_results_are(second_id, second_start, expected):
    records = [EDR, offer(), *event([10], event_id="a"), *event([10], second_start, event_id=second_id)]
    assert amounts(replay(records), "payment") == [expected] * 2


def test_two_events_in_one_hour_make_one_charge():
    records = [EDR, offer(), make.told(12, 0, 20), make.told(12, 40, 60), make.price(400)]
    found = one(replay(records + make.readings([12] * 4 + [0] * 4 + [6] * 4)), "charge", charge_type="edr_payment")
    assert found["amount_usd"] == "-7800.00"  # $3,000 + 4 × $1,000, and 2 × $400
    assert found["formula"] == (
        "−max(energy_revenue_usd[1], shutdown_cost_usd[1] + energy_cost_usd[1]) ÷ hours[1]"
        " − energy_revenue_usd[2] ÷ hours[2]"
    )


def test_an_event_past_midnight_is_one_event_and_is_revised_whole():
    records = [EDR, offer(9 * HOUR), *event([10, 10], 9 * HOUR)]
    live = Live(partitions=3)
    live.feed(records)
    assert amounts(live.results, "payment") == ["-11500.00"] * 2
    live.feed(correction := make.hours([5], 10 * HOUR, version=1))
    assert amounts(live.results, "payment") == ["-3000.00"] * 2
    assert differences(live.results, replay(records + correction)) == []


def test_an_aggregate_is_paid_for_the_sites_that_have_reported():
    records = [make.aggregate("edr"), make.site("a"), make.site("b"), make.told(10, rid="AGG"), offer(rid="AGG")]
    records += [make.price(400), *(make.hours([9], rid=name, type="baseline")[0] for name in "ab")]
    results = replay(records := records + make.hours([4], rid="a"))
    assert values(results, "charge", "amount_usd", "status") == [
        ("-2000.00", "provisional"),
        ("1800.00", "provisional"),
    ]
    results = replay(records + make.hours([4], rid="b"))
    assert values(results, "charge", "resource_id", "amount_usd", "status") == [("AGG", "-13000.00", "complete")]
