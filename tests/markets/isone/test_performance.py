import pytest

from bandwatch.studies.sampling import achieved_precision, sample_size
from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values
from tests.support.records import DAY, HOUR, at, minute_of

HISTORY = make.hours([10] * (24 * 8 + 15), -8 * DAY - 15 * HOUR)
FIGURES = ("baseline_mw", "load_mw", "generation_mw", "reduction_mw", "shortfall_mw")


@pytest.mark.parametrize(
    ("configuration", "expected"),
    [
        ({}, (10, 7, None, 3, 1)),
        ({"meter": "output"}, (None, None, 7, 7, 0)),
        ({"has_generation": True}, (10, 7, 0.5, 3.5, 0.5)),
    ],
)
def test_load_generation_and_both(configuration, expected):
    measured = [*make.hours([7]), *make.hours([0.5], type="generation")]
    results = replay([make.isone(**configuration), *HISTORY, make.told(4), *measured])
    assert values(results, "performance", *FIGURES) == [expected]


def test_generation_that_is_missing_is_not_zero():
    results = replay([make.isone(has_generation=True), *HISTORY, make.told(4), *make.hours([7])])
    assert values(results, "performance", "reduction_mw", "status") == [(None, "provisional")]


def test_under_delivery_waits_out_the_30_minutes_though_they_count():
    live = Live()
    live.feed([make.isone(), *HISTORY, make.told(4, notified_at=at(-10)), *make.readings([9] * 5)])
    assert (pick(live.results, "alert"), one(live.results, "performance")["minutes"]) == ([], 60)
    assert one(live.feed([make.reading(25, 9)]), "alert", kind="under_delivery")["state"] == "firing"


def test_the_monthly_value_is_the_mean_over_event_time_and_outlives_the_window():
    last_hour = minute_of("2025-07-31T23:00-04:00")
    live = Live(partitions=3, window_days=2)
    live.feed([make.isone(meter="output"), make.told(4, 0, 90), *make.readings([2] * 12 + [5] * 12 + [0])])
    live.feed(make.hours([0] * 3, 10 * DAY))
    live.expire()
    live.restart()
    live.feed([make.told(4, last_hour, last_hour + 120), *make.hours([8, 1], last_hour)])
    assert values(live.results, "demand_reduction_value", "month", "hours", "reduction_mw", "status") == [
        ("2025-07", 2.5, 5, "complete"),  # (2 + 5 ÷ 2 + 8) ÷ 2.5
        ("2025-08", 1, 1, "complete"),
    ]


@pytest.mark.parametrize(
    ("variation", "population", "exact", "needed"),
    [(0.5, None, 41.0881, 42), (1, None, 164.3524, 165), (0.5, 100, 29.1223, 30), (0.5, 200, 41.0881, 42)],
)
def test_sample_size(variation, population, exact, needed):
    assert sample_size(variation, population=population) == (pytest.approx(exact, abs=1e-4), needed)


@pytest.mark.parametrize(("population", "precision"), [(None, 0.2564), (200, 0.2564), (12, 0.222049), (3, 0)])
def test_achieved_precision(population, precision):
    # The mean is 10 and the standard deviation √12, so 1.282 × √0.12 ÷ √3; of 12, × √0.75.
    assert achieved_precision([8, 8, 14], population).precision == pytest.approx(precision, abs=1e-6)
