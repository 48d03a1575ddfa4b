import json

import pytest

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


def test_the_back_test_scores_each_method_on_the_days_that_can_be_scored():
    _, rows = baseline(SITE, "--backtest")
    # Five days are too few for ten_of_ten.
    assert rows[2:7] == [
        ["ten_in_ten+symmetric", "1", "0.000", "0.000", "0.0%", "0.0%", "yes"],
        ["high_four_of_five+additive", "2", "0.000", "0.000", "0.0%", "0.0%", "yes"],
        ["high_four_of_five", "2", "-0.500000", "0.707107", "-4.8%", "6.7%", "yes"],
        ["ten_in_ten", "1", "-1.000", "1.000", "-9.1%", "9.1%", "yes"],
        [],
    ]


def test_it_says_what_it_needs():
    run, _ = baseline([*SITE, make.resource(rid="S"), make.reading(0, 1, "S")])
    assert (run.returncode, "choose a --site from: R, S" in run.stderr) == (2, True)
    run, _ = baseline(SITE, "--day", "2020-01-01")
    assert (run.returncode, "neither load nor a baseline" in run.stderr) == (1, True)


def aggregated(aggregation):
    """One site runs 1 MW over its usual load on Monday, and the other 3 MW under."""
    records = [make.aggregate(aggregation=aggregation, baseline={"method": "ten_in_ten"}), make.told(5, rid="AGG")]
    for name, usual_mw, monday_mw in (("a", 10, 11), ("b", 20, 17)):
        records += [
            make.site(name, baseline={"method": "ten_in_ten"}),
            *make.hours([usual_mw] * 24 * 5, MIDNIGHT - 8 * DAY, name),
        ]
        records += make.hours([monday_mw] * 24 + [usual_mw] * 15, MIDNIGHT - DAY, name)
    return records


@pytest.mark.parametrize("aggregation", ["site_baselines", "summed_load"])
def test_an_aggregate_gives_each_sites_error_and_the_sums(aggregation):
    _, rows = baseline(aggregated(aggregation), "--day", "2025-07-14")
    first = next(at for at, row in enumerate(rows) if row[:1] == ["(the"])
    assert rows[first : first + 3] == [
        ["(the", "sum)", "24", "2.000", "2.000", "7.1%", "7.1%"],
        ["b", "24", "3.000", "3.000", "17.6%", "17.6%"],
        ["a", "24", "-1.000", "1.000", "-9.1%", "9.1%"],
    ]


@pytest.mark.parametrize("aggregation", ["site_baselines", "summed_load"])
def test_a_backtest_of_an_aggregate_uses_the_days_before_its_sites_joined(aggregation):
    joined = {"effective_from": make.at(MIDNIGHT)}
    records = [record | joined if record.get("kind") == "site" else record for record in aggregated(aggregation)]
    _, rows = baseline(records, "--backtest")
    assert ["ten_in_ten", "1", "2.000", "2.000", "7.1%", "7.1%", "yes"] in rows
    assert {row[0]: row[1] for row in rows if row[:1] in (["a"], ["b"])} == {"a": "9.1%", "b": "17.6%"}
