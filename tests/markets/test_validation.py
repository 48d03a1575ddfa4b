import pytest

from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values
from tests.support.random_fleet import TEN_IN_TEN
from tests.support.records import DAY, HOUR, at

LIMITS = {"validation": {"min_mw": -1, "max_mw": 50}}


def failed(results):
    return [reading["checks"] for hour in pick(results, "data_quality") for reading in hour["failed"]]


@pytest.mark.parametrize(
    ("mw", "fields", "checks"),
    [
        (50, {"clock_offset_s": -120}, []),
        (-1, {"clock_offset_s": 120.1}, ["time"]),
        (50.1, {"clock_offset_s": -121}, ["time", "high"]),
        (-1.1, {}, ["low"]),
        (0, {}, ["zero"]),
        (0, {"zero_verified": True, "quality": "estimated"}, []),
    ],
)
@pytest.mark.parametrize("registration", [make.resource(), make.pjm(), make.isone(), make.spp()])
def test_a_reading_that_fails_is_not_used_and_raises_an_alert(registration, mw, fields, checks):
    results = replay([registration | LIMITS, make.reading(0, mw, **fields)])
    assert failed(results) == [checks] * bool(checks)
    assert values(results, "interval", "reading_mw") == [mw] * (not checks)
    assert values(results, "alert", "kind", "state") == [("validation_failed", "firing")] * bool(checks)


def test_nothing_is_checked_unless_asked_for():
    reading = make.reading(0, 0, clock_offset_s=999, quality="estimated")
    assert [result["type"] for result in replay([make.isone(), reading])] == ["interval"]
    results = replay([make.spp(validation={"zero": False, "clock_tolerance_s": None}), reading])
    assert values(results, "interval", "flags") == [["estimated"]]


@pytest.mark.parametrize(
    ("registration", "readings", "count"),
    [
        (make.resource(), [102] * 12, 0),
        (make.resource(), [102.1] * 12, 12),
        (make.isone(), [97.9] * 12, 12),
        (make.resource(), [50] * 11, 0),
        (make.resource("drr1", meter="load"), [50] * 12, 0),
    ],
)
def test_the_sum_check(registration, readings, count):
    results = replay([registration | {"validation": {}}, make.hourly("meter", mwh=100), *make.readings(readings)])
    assert failed(results) == [["sum"]] * count


def test_data_is_classed():
    readings = [*make.readings([1, None, 99]), make.reading(15, 1, quality="estimated", clock_offset_s=3)]
    found = one(replay([make.resource(**LIMITS), *readings]), "data_quality")
    assert found["classes"] == ["actual", "missing", "missing", "estimated"] + ["missing"] * 8
    assert found["failed"] == [{"interval_start": at(10), "reading_mw": 99, "checks": ["high"]}]


def test_a_correction_withdraws_the_alert_and_is_used():
    live = Live()
    live.feed([make.resource(**LIMITS), make.told(40), *make.readings([10, 10, 0, 10])])
    assert pick(live.results, "charge") == []
    live.restart()
    outputs = live.feed([make.reading(10, 0, version=1, zero_verified=True)])
    assert one(outputs, "alert", kind="validation_failed")["status"] == "retracted"
    assert len(pick(outputs, "charge")) == 1


def test_a_failed_reading_stays_out_of_baselines_and_reserve_verdicts():
    history = make.hours([10] * 24 * 9 + [999] + [10] * 23, -10 * DAY)
    office = make.resource("drr1", meter="load", baseline=TEN_IN_TEN | {"adjustment": "none"}, **LIMITS)
    results = replay([office, *history, make.told(5), make.deployment(5), *make.readings([10, 10, 5, -7])])
    assert one(results, "baseline_explanation")["baseline_mw"] == 10
    assert one(results, "reserve_response")["passed"] is None


def test_a_member_of_a_group_is_checked_under_its_own_name_even_if_it_joins_late():
    live = Live(partitions=3)
    live.feed([make.reading(0, 7, clock_offset_s=500), make.reading(HOUR, 0, zero_verified=True)])
    live.feed([make.resource(group="bus", **LIMITS)])
    assert values(live.results, "alert", "resource_id", "market") == [("R", "miso")]
    assert values(live.results, "interval", "resource_id", "interval_start") == [("bus", at(HOUR))]
