"""The baseline is 1 MW in every hour from Monday 14 July 2025, after five days of 1 MW."""

import pytest

from tests.markets.isone.test_baseline import days, on
from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import at

WEEK = [make.isone(), *days(*[1] * 5)]
#: 1.3 MW in the two hours before, and then 0.05 MW from 23:00 to 01:00.
OVERNIGHT = [make.told(1, on(14, 23), on(15, 1)), *make.hours([1.3, 1.3, 0.05, 0.05], on(14, 21))]


def meters(values_mwh, start):
    return [make.hourly("meter", start + 60 * n, mwh=mwh) for n, mwh in enumerate(values_mwh)]


def quarters(values_mw, start):
    return [make.reading(start + 15 * n, mw, minutes=15) for n, mw in enumerate(values_mw)]


@pytest.mark.parametrize(("day", "before_mw", "baseline_mw"), [(15, 1.5, 1.5), (15, 1.1, 1.3), (16, 1.1, 1.3)])
def test_a_later_event_has_the_higher_of_its_own_adjustment_and_the_overnight_one(day, before_mw, baseline_mw):
    later = [make.told(1, on(day, 14), on(day, 15)), *make.hours([before_mw, before_mw, 0.5], on(day, 12))]
    results = replay(WEEK + OVERNIGHT + later)
    assert values(results, "performance", "baseline_mw", "flags", "status") == [
        (mw, [], "complete") for mw in (1.3, 1.3, baseline_mw)
    ]


def test_the_day_that_an_event_runs_into_is_left_out_of_the_baseline():
    explained = pick(replay([*WEEK, *OVERNIGHT, make.told(1, on(16, 9), on(16, 10))]), "baseline_explanation")[-1]
    assert (explained["unadjusted_mw"], explained["days_left_out"][0]["reason"]) == (1, "event day")


def test_load_that_the_last_event_held_down_is_no_shutdown():
    second = [make.told(1, on(15, 1), on(15, 2), event_id="b"), *make.hours([0.05], on(15, 1))]
    results = replay([*WEEK, OVERNIGHT[0] | {"event_id": "a"}, *OVERNIGHT[1:], *second])
    assert values(results, "performance", "reduction_mw") == [1.25] * 3


def test_a_late_reading_from_before_the_event_revises_the_hours_after_midnight():
    live, late = Live(partitions=2), OVERNIGHT[1]
    live.feed([record for record in WEEK + OVERNIGHT if record != late])
    assert values(live.results, "performance", "flags", "status") == [(["unadjusted"], "provisional")] * 2
    live.feed([late])
    assert differences(live.results, replay(WEEK + OVERNIGHT)) == []


@pytest.mark.parametrize(
    "measured",
    [
        make.readings([9] + [1.2] * 24 + [0.8], on(14, 12) + 15),
        quarters([9] + [1.2] * 8 + [0.8], on(14, 12)),
        make.hours([9, 1.2, 1.2, 0.8], on(14, 11)),
        make.hours([9, 1.2, 1.2], on(14, 11)),
        meters([9, 1.2, 1.2, 0.8], on(14, 11)) + make.readings([7] * 48, on(14, 11)),
    ],
    ids=["5", "15", "60", "60, with the next to come", "meter"],
)
def test_the_two_hours_end_with_the_last_reading_before_a_start_at_22_past(measured):
    results = replay([*WEEK, make.told(1, on(14, 14) + 22, on(14, 15)), *measured])
    assert values(results, "baseline_explanation", "baseline_mw", "status") == [(1.2, "complete")]


@pytest.mark.parametrize(
    ("minutes", "measured", "coarse"),
    [
        (26, make.readings([0.5] * 12), False),
        (30, quarters([0.5] * 4, 0), False),
        (26, quarters([0.5] * 4, 0), True),
        (58, make.hours([0.5]), True),
        (60, meters([0.5], 0), False),
        (30, meters([0.5], 0) + make.readings([9] * 12), True),
    ],
)
def test_a_reading_that_outlasts_the_event_is_too_coarse(minutes, measured, coarse):
    results = replay([make.isone(meter="output"), make.told(1, 0, minutes), *measured])
    expected = (0.5, ["coarse_reading"], "provisional") if coarse else (0.5, [], "complete")
    for type_ in ("performance", "demand_reduction_value"):
        assert values(results, type_, "reduction_mw", "flags", "status") == [expected]
    assert one(results, "performance")["minutes"] == minutes


def test_a_meter_record_beats_telemetry_in_the_baselines_history():
    results = replay([*WEEK, *meters([6], on(8, 10)), make.told(1, on(14, 10), on(14, 11))])
    assert values(results, "baseline_explanation", "unadjusted_mw", "flags") == [(2, [])]  # (4 × 1 + 6) ÷ 5


def test_a_zero_is_flagged_through_yesterdays_adjustment():
    gap = make.reading(on(8, 21), 0, cancelled=True, version=1)
    later = [make.told(1, on(15, 14), on(15, 15)), *make.hours([1, 1, 0.5], on(15, 12))]
    results = replay([*WEEK, gap, *OVERNIGHT, *later])
    # The 21:00 baseline is 0.8, so the adjustment is 1.3 − 0.9.
    for type_ in ("performance", "baseline_explanation"):
        assert values(results, type_, "baseline_mw", "flags") == [(1.4, ["missing_as_zero"])] * 3
    assert "missing_as_zero" in one(results, "interval", interval_start=at(on(15, 14)))["flags"]
    assert one(results, "interval", interval_start=at(on(15, 13)))["flags"] == []
    assert one(results, "demand_reduction_value")["flags"] == ["missing_as_zero"]


def test_an_extension_does_not_restart_the_30_minutes():
    told = [make.told(1, 0, 60, notified_at=at(-20)), make.told(1, 60, 120, notified_at=at(55))]
    results = replay([make.isone(meter="output"), *told, *make.hours([1, 1])])
    assert [found["interval_start"] for found in pick(results, "interval") if "lead_time" in found["flags"]] == [
        at(0),
        at(5),
    ]


def test_each_owner_has_its_own_monthly_value():
    owners = [make.isone(meter="output", participant=who, effective_from=at(60 * n)) for n, who in enumerate("PQP")]
    records, live = [make.told(4, 0, 180), *make.hours([1, 5, 3]), *owners], Live(partitions=3)
    for record in reversed(records):
        live.feed([record])
    assert differences(live.results, replay(records)) == []
    assert values(live.results, "demand_reduction_value", "id", "participant", "hours", "reduction_mw") == [
        ("demand_reduction_value/R/2025-07", "P", 2, 2),
        ("demand_reduction_value/R/2025-07/Q", "Q", 1, 5),
    ]
