"""Input that can affect no result is reported."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values
from tests.support.records import DAY, HOUR, at


def warnings(records, kind="unused_input"):
    return values(replay(records), "alert", "message", kind=kind)


@pytest.mark.parametrize(
    ("registration", "record", "cause"),
    [
        (make.resource(), make.reading(0, 1, type="generation"), "has_generation"),
        (make.resource("drr1"), make.reading(0, 1, type="baseline"), "meter load"),
        (make.resource("drr1"), make.hourly("temperature", degrees_f=80), "weather"),
        (make.resource("lmr"), make.hourly("award", day_ahead_mwh=1), "energy market"),
        (make.resource(retired=True), make.deployment(5), "retired"),
        (make.resource(retired=True), make.reading(0, 1), "retired"),
        (make.resource(effective_from=at(HOUR)), make.deployment(5), "not registered"),
        (make.resource("storage", ramp_mw_per_min=1), make.reading(0, 1), "ramp"),
        (make.pjm(), make.deployment(5), "reserve"),
        (make.pjm(), make.told(1, regulation_mw=1), "the regulation_mw in its instruction records"),
        (make.resource("drr1"), make.told(1, regulation_mw=1), "regulation term"),
        (make.spp(), make.hourly("award", excessive_energy_price=1), "MISO"),
        (make.isone(), make.sample(0, 1), "reserve"),
    ],
)
def test_the_warning_gives_the_cause(registration, record, cause):
    (message,) = warnings([registration, record])
    assert cause in message


def test_a_feed_raises_one_warning_a_day_and_a_new_registration_withdraws_it():
    live = Live()
    live.feed([make.resource("drr1", meter="load"), *make.hours([1] * 8, type="generation")])
    assert values(live.results, "alert", "at") == [at(0), at(5 * HOUR)]
    live.feed([make.resource("drr1", meter="load", has_generation=True, version=1)])
    assert pick(live.results, "alert") == []


def test_a_withdrawal_in_a_market_that_distributes_nothing_is_rejected():
    live = Live()
    live.feed([make.withdrawal("P", 1, program="pjm")])
    assert live.rejections == ["program: pjm has no charges that are distributed by withdrawals"]


CONSUMPTION = [make.told(10, HOUR, 2 * HOUR), *make.hours([30, 20])]


@pytest.mark.parametrize(
    ("records", "warned"),
    [
        ([make.resource("drr1"), *CONSUMPTION], True),
        ([make.spp(), *CONSUMPTION], True),
        ([make.spp(), make.hourly("meter", mwh=10)], True),
        ([make.resource("lmr"), make.told(10, 10), *make.readings([30, 30] + [20] * 10)], True),
        ([make.resource("drr1", meter="output"), *CONSUMPTION], False),
        ([make.resource("generator"), *CONSUMPTION], False),
        ([make.resource("drr1"), make.told(10, HOUR, 2 * HOUR), *make.hours([0, 10])], False),
        ([make.resource("drr1"), make.told(10, 10), *make.readings([0, 4] + [10] * 10)], False),
    ],
)
def test_readings_that_look_like_consumption_need_a_meter(records, warned):
    assert len(warnings(records, "meter_unstated")) == warned


def test_stating_the_default_meter_withdraws_the_warning_for_good():
    live = Live()
    live.feed([make.resource("drr1"), *CONSUMPTION])
    assert one(live.feed([make.resource("drr1", meter="output")]), "alert")["status"] == "retracted"
    live.restart()
    assert pick(live.feed(make.hours([30], 9 * HOUR)), "alert") == []


EVENT = [make.told(1), *make.hours([5] * 24, -23 * HOUR)]


@pytest.mark.parametrize(
    ("registration", "late", "cause"),
    [
        (make.isone(), make.reading(0, 1, version=1), "its own hour is not revised"),
        (make.isone(), make.hourly("meter", mwh=1), "its own hour is not revised"),
        (make.isone(), make.reading(-HOUR, 1, version=1), "revise no event"),
        (make.isone(), make.told(2, version=1), "mark an event day"),
        (make.pjm(), make.reading(0, 1, version=1), "too late"),
        (make.resource(), make.price(1), "amounts of R"),
        (make.resource(), make.rate(1), "amounts of R"),
        (make.resource(), make.resource(node="M", version=1), "earlier results stand"),
        (make.resource(), make.exemption(0, 9 * DAY), "earlier results stand"),
        (
            make.resource(),
            {"type": "deployment", "resource_id": "R", "deployment_id": "d", "cancelled": True},
            "names no",
        ),
    ],
)
def test_whatever_comes_too_late_to_revise_a_result_is_reported(registration, late, cause):
    live = Live(partitions=2)
    live.feed([registration, *EVENT, *make.hours([5] * 4, 8 * DAY)])
    live.expire()
    live.feed([late])
    (reason,) = live.rejections
    assert cause in reason
