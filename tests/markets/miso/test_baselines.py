"""Attachment TT 3.i. Every expected value is worked out from the text."""

from datetime import date

import pytest

from bandwatch.tariff.baselines.adjustments import weather_change_kw
from bandwatch.tariff.calendars import nerc_holidays
from tests.support import records as make
from tests.support.engine import one, replay, values
from tests.support.records import DAY, HOUR


def july(day, hour=0):
    """Minutes from T0 to an hour EST of a day in July 2025. The 4th is a Friday holiday; days below 1 are in June."""
    return (day - 15) * DAY + (hour - 14) * HOUR


def history(days):
    """Each day's load is flat, at the day of the month plus 100."""
    return [record for day in days for record in make.hours([100 + day] * 24, july(day))]


def event(day, *more, hour=14, **baseline):
    site = make.resource("drr1", meter="load", baseline={"method": "ten_in_ten"} | baseline)
    results = replay([site, make.told(5, july(day, hour), july(day, hour + 1)), *more])
    return one(results, "baseline_explanation", hour_start=make.at(july(day, hour)))


def days_of(explanation):
    return [int(day[-2:]) for day in explanation["days_used"]]


def test_a_weekday_takes_the_ten_latest_working_days():
    found = event(15, *history(range(-5, 15)))
    assert days_of(found) == [14, 11, 10, 9, 8, 7, 3, 2, 1, 30]
    assert found["baseline_mw"] == 106.5
    assert {day["day"][-2:]: day["reason"] for day in found["days_left_out"]} == {
        **dict.fromkeys(("13", "12", "06", "05"), "weekend"),
        "04": "holiday",
    }


def test_a_weekend_takes_the_four_latest_weekend_days_or_holidays():
    found = event(13, *history(range(-5, 13)))
    assert (days_of(found), found["baseline_mw"]) == ([12, 6, 5, 4], 106.75)


@pytest.mark.parametrize(
    ("record", "left_out"),
    [
        (make.told(1, july(14, 3), None), True),
        (make.told(0, july(14, 3), None), False),
        (make.deployment(1, july(14, 3)), True),
        (make.exemption(july(14, 3), july(14, 4), "outage"), True),
        (make.exemption(july(14, 3), july(14, 4), "test"), False),
    ],
)
def test_what_makes_an_event_day(record, left_out):
    assert (14 not in days_of(event(15, *history(range(1, 15)), record))) == left_out


@pytest.mark.parametrize(("intervals", "used"), [(6, True), (5, False)])
def test_a_day_needs_six_intervals_in_every_hour(intervals, used):
    monday = [*make.hours([1] * 23, july(14)), *make.readings([1] * intervals, july(14, 23))]
    assert (14 in days_of(event(15, *history(range(1, 14)), *monday))) == used


def test_too_few_days_are_made_up_from_the_largest_event_days():
    found = event(15, *history([2, 3, 7, 8, 9, 10]), make.told(1, july(8), july(11)))
    assert (days_of(found), found["baseline_mw"], found["flags"]) == ([10, 9, 7, 3, 2], 106.2, ["event_days_used"])


@pytest.mark.parametrize(("day", "baseline_mw"), [(17, 101.2), (18, None)])
def test_the_look_back_is_45_days_and_too_few_days_give_no_baseline(day, baseline_mw):
    # Thursday the 17th looks back to Monday 2 June; Friday the 18th no longer reaches it.
    assert event(day, *history([-28, 7, 8, 9, 10]))["baseline_mw"] == baseline_mw


def test_nerc_s_holidays_move_from_sunday_and_not_from_saturday():
    assert sorted(nerc_holidays(2021)) == [
        date(2021, *day) for day in ((1, 1), (5, 31), (7, 5), (9, 6), (11, 25), (12, 25))
    ]


FLAT = make.hours([100] * 24 * 14, july(1))


@pytest.mark.parametrize(
    ("morning", "hour", "baseline_mw", "limited"),
    [
        ([105, 110, 115, 999], 14, 110, False),
        ([150] * 4, 14, 120, True),
        ([10] * 4, 14, 80, True),
        ([110, None, 110], 14, 100, None),
        ([110] * 4, 6, 110, False),
        ([110] * 4, 5, 100, None),
    ],
)
def test_the_symmetric_adjustment(morning, hour, baseline_mw, limited):
    found = event(15, *FLAT, *make.hours(morning, july(15, hour - 4)), hour=hour, adjustment="symmetric")
    assert (found["baseline_mw"], found["adjustment"].get("limited")) == (baseline_mw, limited)


def test_the_first_event_s_adjustment_serves_the_whole_day():
    first = make.told(5, july(15, 9) + 30, None)
    assert (
        event(15, *FLAT, first, *make.hours([110] * 3 + [50] * 6, july(15, 5)), adjustment="symmetric")["baseline_mw"]
        == 110
    )


SET_POINTS = [[70, 10], [85, 40]]


@pytest.mark.parametrize(("from_f", "to_f", "kw"), [(80, 90, 200), (90, 80, -200), (60, 75, 300), (86, 99, 0)])
def test_the_weather_factor_is_integrated(from_f, to_f, kw):
    assert weather_change_kw(SET_POINTS, from_f, to_f) == kw


@pytest.mark.parametrize(
    ("hour", "today_f", "expected"),
    [(14, [90], (100.2, "complete")), (5, [90], (100, "complete")), (14, [], (100, "provisional"))],
)
def test_the_weather_adjustment(hour, today_f, expected):
    temperatures = [
        make.hourly("temperature", july(day, hour), degrees_f=f) for day, f in enumerate([80] * 14 + today_f, 1)
    ]
    found = event(15, *FLAT, *temperatures, hour=hour, adjustment="weather", set_points=SET_POINTS)
    assert (found["baseline_mw"], found["status"]) == expected


def outputs(kind, *records, **registration):
    return values(replay([make.resource(kind, **registration), *records]), "interval", "output_mw", target_mw=5)


@pytest.mark.parametrize(("kind", "expected"), [("drr1", 7), ("lmr", 9), ("edr", 9), ("dear", 9)])
def test_metered_generation_is_measured_from_two_hours_before_the_event(kind, expected):
    records = [*make.hours([2, 4, 9, 9], -2 * HOUR), make.told(5, 55, 65)]
    assert outputs(kind, *records, baseline={"method": "metered_generation"}) == [expected, expected]


@pytest.mark.parametrize(
    ("method", "expected"),
    [("supplied", [7, -3, None]), ("forecast", [7, 0, 0]), ("direct_load_control", [10, 0, None])],
)
def test_the_participant_s_own_figures(method, expected):
    records = [make.told(5), *make.readings([3, 3, 3]), *make.readings([10, 0], type="baseline")]
    assert outputs("drr2", *records, meter="load", baseline={"method": method}) == expected


def test_a_site_adds_what_its_generation_does_to_what_its_load_does():
    records = [make.told(5), *make.readings([20, 20]), make.reading(0, 24, type="baseline", minutes=60)]
    generation = [*make.hours([1], -2 * HOUR, type="generation"), make.reading(0, 4, type="generation")]
    assert outputs("drr1", *records, *generation, meter="load", has_generation=True) == [7, None]
