import json

from tests.support import records as make
from tests.support.processes import bandwatch
from tests.support.records import DAY, HOUR

# Monday 7 to Friday 11 July at 10 MW, Monday at 11 MW, and an event on Tuesday.
MIDNIGHT = -14 * HOUR
SITE = [
    make.resource("drr1", meter="load", baseline={"method": "ten_in_ten", "adjustment": "symmetric"}),
    *make.hours([10] * 24 * 5, MIDNIGHT - 8 * DAY),
    *make.hours([11] * 24, MIDNIGHT - DAY),
    *make.hours([20] * 14 + [5], MIDNIGHT),
    make.told(5),
]


def baseline(records, *flags):
    run = bandwatch("baseline", "-", *flags, input="\n".join(map(json.dumps, records)))
    return run, [line.split() for line in run.stdout.splitlines()]


def test_the_last_event_day_with_its_chart_and_explanation():
    run, rows = baseline(SITE)
    assert ["14:00", "5.000", "12.200", "7.200", "5.000", "█" * 10, "│"] in rows  # 61 ÷ 6 × 1.2
    assert "Days used: 2025-07-14, 2025-07-11" in run.stdout
    assert "Left out (weekend): 2025-07-13, 2025-07-12" in run.stdout
    assert "factor 1.200, limited yes" in run.stdout


def test_the_back_test_scores_each_method_on_the_one_day_that_can_be_scored():
    _, rows = baseline(SITE, "--backtest")
    assert rows[2:4] == [
        ["symmetric", "1", "0.000", "0.000", "0.0%", "0.0%"],
        ["none", "1", "-1.000", "1.000", "-9.1%", "9.1%"],
    ]


def test_it_says_what_it_needs():
    run, _ = baseline([*SITE, make.resource(rid="S"), make.reading(0, 1, "S")])
    assert (run.returncode, "choose a --site from: R, S" in run.stderr) == (2, True)
    run, _ = baseline(SITE, "--day", "2020-01-01")
    assert (run.returncode, "neither load nor a baseline" in run.stderr) == (1, True)
