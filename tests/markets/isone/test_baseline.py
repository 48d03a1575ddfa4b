"""Days are in July 2025 unless named. Monday the 7th to Friday the 11th are the first five."""

import random
from datetime import date

import pytest

from bandwatch.markets.isone.days import holidays
from bandwatch.markets.rulebook import RuleBook
from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, HOUR, at, minute_of

MONDAY_7 = minute_of("2025-07-07T00:00-04:00")


def on(day, hour=0):
    return MONDAY_7 + (day - 7) * DAY + round(hour * HOUR)


def days(*loads_mw, start=MONDAY_7):
    """A flat load for each day."""
    return [record for n, mw in enumerate(loads_mw) for record in make.hours([mw] * 24, start + n * DAY)]


def event(day, before_mw, during_mw=0.2, hour=10, **instruction):
    told = make.told(0.1, on(day, hour), on(day, hour + 1), **instruction)
    return [told, *make.hours([before_mw, before_mw, during_mw], on(day, hour - 2))]


WEEK = [make.isone(), *days(*[0.33] * 5)]


def baselines(records, field="baseline_mw", **rules):
    return values(replay(records, **rules), "baseline_explanation", field)


@pytest.mark.parametrize(
    ("before_mw", "cause", "baseline_mw"),
    [(0.31, "forecast_peak", 0.33), (0.31, "shortage", 0.31), (0.35, "forecast_peak", 0.35)],
    ids=["example 1", "example 2", "example 3"],
)
def test_the_manuals_own_examples(before_mw, cause, baseline_mw):
    found = one(replay(WEEK + event(14, before_mw, cause=cause)), "performance")
    assert (found["baseline_mw"], found["status"], found["rules"]) == (baseline_mw, "complete", "isone-2007")
    assert found["reduction_mw"] == pytest.approx(baseline_mw - 0.2)


def test_five_days_mean_then_ninety_ten_without_day_6_weekends_or_event_days():
    history = days(1, 2, 3, 4, 5, 50, 50, 60, 13, 70, 14)
    told = [make.told(1, on(day, 10), on(day, 11)) for day in (11, 12, 16, 18)]
    results = replay([make.isone(), *history, *told])
    assert values(results, "baseline_explanation", "unadjusted_mw") == [None, 3, 4, 5]
    last = pick(results, "baseline_explanation")[-1]
    assert [day[-2:] for day in last["days_used"]] == ["17", "15", "11", "10", "09", "08", "07"]
    assert [left["reason"] for left in last["days_left_out"]] == [
        *("event day", "the first day with a baseline", "weekend", "weekend")
    ]
    assert values(results, "performance", "reduction_mw", "status")[0] == (None, "provisional")


def test_each_day_is_rounded_to_the_kwh():
    # 0.3305 gives 0.331; then 0.9 × 0.331 + 0.1 × 0.336 = 0.3315 gives 0.332, where 0.3305 would give 0.331.
    history = days(0.3325, 0.33, 0.33, 0.33, 0.33, None, None, None, 0.336)
    assert baselines([make.isone(), *history, make.told(1, on(16), on(16, 1))], "unadjusted_mw") == [0.332]


def test_a_missing_reading_is_zero_and_flagged():
    gap = make.reading(on(8, 10), 0, cancelled=True, version=1)
    results = replay([*WEEK, gap, make.told(1, on(16, 10), on(16, 12))])
    # The 8th lacks one hour, and the 15th all: 0.9 × 0.264, and 0.9 × 0.33.
    assert values(results, "baseline_explanation", "unadjusted_mw", "missing_share") == [(0.238, 0.28), (0.297, 0.1)]
    assert "missing_as_zero" in one(results, "demand_reduction_value")["flags"]


def test_nothing_before_the_registration_counts():
    late = [make.isone(effective_from=at(on(9))), *days(9, 9, 1, 1, 1, 1, 1, 1, 1)]
    assert baselines([*late, make.told(1, on(15), on(15, 1)), make.told(1, on(16), on(16, 1))]) == [None, 1]


def test_the_seven_holidays_as_observed():
    assert sorted(f"{day:%m-%d}" for day in holidays(2021)) == [
        *("01-01", "05-31", "07-05", "09-06", "11-11", "11-25", "12-24", "12-31")
    ]
    assert date(2023, 11, 10) in holidays(2023)
    from_june_30 = days(1, 1, 1, 1, 99, 99, 99, 1, start=on(0))
    assert baselines([make.isone(), *from_june_30, make.told(1, on(8, 10), on(8, 11))]) == [1]


@pytest.mark.parametrize(("before_mw", "baseline_mw"), [(0.033, 0.33), (0.034, 0.034)])
def test_a_site_at_a_tenth_of_its_baseline_is_shut_down(before_mw, baseline_mw):
    assert baselines(WEEK + event(14, before_mw)) == [baseline_mw]


def test_a_scheduled_shutdown_has_no_adjustment():
    assert baselines([*WEEK, *event(14, 0.2), make.exemption(on(14), on(15), "shutdown")]) == [0.33]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([(14, 0.36), (15, 0.34), (16, 0.3)], [0.36, 0.36, 0.36]),
        ([(14, 0.3), (15, 0.31), (16, 0.35)], [0.3, 0.31, 0.35]),
        ([(14, 0.36), (15, 0.01)], [0.36, 0.33]),
        ([(12, 0.36), (14, 0.31)], [0.36, 0.31]),
    ],
)
def test_consecutive_days_take_the_higher_adjustment(events, expected):
    assert baselines(WEEK + [record for day, mw in events for record in event(day, mw)]) == expected


def test_a_day_has_one_adjustment_and_a_later_forecast_peak_revises_it():
    live = Live()
    live.feed(WEEK + event(14, 0.31) + event(14, 0.5, hour=16))
    assert values(live.results, "performance", "baseline_mw") == [0.31, 0.31]
    live.feed([make.told(0.1, on(14, 22), None, cause="forecast_peak")])
    assert values(live.results, "performance", "baseline_mw") == [0.33] * 3


def test_an_event_off_the_hour_and_just_after_midnight():
    before = make.readings([0.9] * 6 + [0.34] * 12 + [0.36] * 12, on(13, 22))
    results = replay([*WEEK, *before, make.told(0.1, on(14, 0.5), on(14, 1)), *make.readings([0.2] * 6, on(14, 0.5))])
    assert values(results, "performance", "baseline_mw", "reduction_mw", "minutes") == [(0.35, 0.15, 30)]


def test_without_readings_before_the_event_it_is_unadjusted_and_provisional():
    results = replay(WEEK + event(14, None))
    assert values(results, "performance", "baseline_mw", "flags", "status") == [(0.33, ["unadjusted"], "provisional")]


@pytest.mark.parametrize(
    ("monday", "sunday", "clock_hours"),
    [
        ("2025-03-03T00:00-05:00", "2025-03-09T00:00-05:00", [0, 1, 3, 4]),
        ("2025-10-27T00:00-04:00", "2025-11-02T00:00-04:00", [0, 1, 1, 2]),
    ],
)
def test_the_baseline_keeps_to_the_wall_clock_when_it_changes(monday, sunday, clock_hours):
    history, sunday = make.hours(list(range(24)) * 5, minute_of(monday)), minute_of(sunday)
    # 36 hours on, the clock shows 13:00 in the spring, and 11:00 in the autumn.
    told = [make.told(1, sunday, sunday + 4 * HOUR), make.told(1, sunday + 36 * HOUR, sunday + 37 * HOUR)]
    assert baselines([make.isone(), *history, *told], "unadjusted_mw") == [*clock_hours, 9 + clock_hours[-1]]


def test_a_new_pack_weighs_only_the_days_from_its_start():
    pack = f'name = "half"\nbased_on = "isone-2007"\neffective_from = {at(on(16))}\nnew_day_weight = 0.5'
    records = [make.isone(), *days(*[10] * 8, 20, 21), make.told(1, on(17), on(17, 1))]
    assert baselines(records, "unadjusted_mw", rulebook=RuleBook.from_toml(f"[[pack]]\n{pack}")) == [16]


@pytest.mark.slow
def test_the_baseline_outlives_the_window_while_state_stops_growing():
    rng, live, sizes = random.Random(1), Live(window_days=2, emit_intervals=False), []
    records = [make.isone()]
    live.feed(records)
    for day in range(7, 7 + 130):
        # The long run of event days crosses the point up to which history is summed up.
        told = [make.told(1, on(day, 1), on(day, 2))] * (20 <= day < 80 or rng.random() < 0.2)
        late = [make.reading(on(day - 47, 1), 70, minutes=60, version=1)] * (day == 61)
        today = make.hours([rng.randint(1000, 9000) / 1000 for _ in range(24)], on(day)) + told + late
        records += today
        live.feed(today)
        live.expire()
        if day % 9 == 0:
            live.restart()
        sizes.append(sum(key.startswith(b"h/") for key in live.changelogs[0]))
        if day == 60:
            settled = replay(records)
    assert sizes[-1] == sizes[60]
    assert ["revise no event before then" in reason for reason in live.rejections] == [True]

    def within(results, first_day, end_day):
        return [r for r in results if at(on(first_day)) <= r.get("hour_start", "") < at(on(end_day))]

    assert len(within(live.results, 60, 200)) > 50
    assert differences(within(live.results, 60, 200), within(replay(records), 60, 200)) == []
    assert differences(within(live.results, 0, 58), within(settled, 0, 58)) == []


def test_history_that_has_been_summed_up_is_refused_and_not_ignored():
    live = Live(window_days=2, emit_intervals=False)
    live.feed([make.isone(), *days(*[1] * 60)])
    live.expire()
    live.feed([make.reading(on(18, 3), 5)])
    assert ["too late" in reason for reason in live.rejections] == [True]
