import json

from tests.support import records as make
from tests.support.cases import case_path
from tests.support.processes import bandwatch

CASE = case_path("other-markets")


def rows_of(run):
    assert run.returncode == 0, run.stderr
    return [line.split() for line in run.stdout.splitlines()]


def given(records):
    return {"input": "\n".join(map(json.dumps, records))}


def test_the_summary_is_by_each_markets_clock_and_names_its_rules():
    run = bandwatch("replay", CASE)
    rows = rows_of(run)
    assert ["pjm-fsl-winter", "2025-01-21", "07:00", "EST", "3.000", "3.255", "0.000", "complete"] in rows
    assert ["spp", "2025-07-15", "14:00", "CDT", "spp_day_ahead_demand_reduction", "-312.72", "complete"] in rows
    assert ["isone-3", "2025-07", "1.000", "0.100000", "0.150000", "complete"] in rows
    assert "By the rules of isone-2007, pjm-2021, spp-2014." in run.stdout


def test_a_providers_results_name_the_provider_and_are_no_resource():
    records = [make.pjm(participant="Acme", summer_contract_mw=2), make.told(3), *make.hours([2])]
    rows = rows_of(bandwatch("replay", "-", **given(records)))
    assert (rows[2][:2], rows[3]) == (["R", "1"], [])
    assert ["R", "-", "2.880", "-"] in rows
    assert rows_of(bandwatch("replay", "-", "--show", "daily_nominated_value", **given(records)))[2][:2] == [
        "pjm",
        "Acme",
    ]


def test_baseline_explains_an_iso_new_england_day():
    run = bandwatch("baseline", CASE, "--site", "isone-2")
    assert ["10:00", "0.200000", "0.310000", "0.110000", "0.100000"] in [row[:5] for row in rows_of(run)]
    assert "Days used: 2025-07-11, 2025-07-10" in run.stdout
    assert "added_mw -0.020000" in run.stdout


def test_baseline_shows_all_25_hours_of_the_day_on_which_the_central_clock_goes_back():
    start = make.minute_of("2025-11-02T00:00-05:00")
    rows = rows_of(bandwatch("baseline", "-", **given([make.spp(meter="load"), *make.hours(range(25), start)])))
    assert rows[1][0] == "CDT/CST"
    assert [row[:2] for row in (rows[3], rows[4], rows[26])] == [
        ["01:00", "1.000"],
        ["01:00", "2.000"],
        ["23:00", "24.000"],
    ]
