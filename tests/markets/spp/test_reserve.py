"""Protocols 119, 4.4.4.3 and 4.4.3.4(7). Each call starts at 14:10 Central, unless it says otherwise."""

import pytest

from tests.support import records as make
from tests.support.engine import one, pick, replay, values
from tests.support.records import HOUR, minute_of, spp_2026


def call(mw=20, setpoints=(100, 118, 120), **fields):
    terms = dict(zip(("start_mw", "ramped_mw", "stepped_mw"), setpoints or (), strict=False))
    return make.deployment(mw, **fields) | ({"setpoints": terms} if terms else {})


def sampled(before_mw, after_mw, rid="R", start=10):
    return [make.sample(at, mw, rid) for at, mw in ((start, before_mw), (start + 10, after_mw)) if mw is not None]


def verdict(*records):
    return one(replay(list(records)), "reserve_response")


@pytest.mark.parametrize(
    ("setpoints", "before_mw", "after_mw", "shortfalls_mw", "required_mw"),
    [
        ((100, 118, 120), 110, 118, [0, 2, 10, 12], 118),
        ((100, 120, 118), 110, 118, [2, 0, 12, 10], 118),
        ((100, 118, 120), 90, 108, [10, 12, 0, 2], 108),
        ((100, 120, 118), 90, 108, [12, 10, 2, 0], 108),
        ((100, 118, 120), 95, 105, [13, 15, 8, 10], 113),
        ((100, 118, 120), 100, 90, [28, 30, 28, 30], 118),
        (None, 95, 110, [None, None, 5, 5], 115),
    ],
)
def test_any_one_test_passes_it_and_the_least_shortfall_counts(
    setpoints, before_mw, after_mw, shortfalls_mw, required_mw
):
    results = replay([spp_2026(200), call(20, setpoints), *sampled(before_mw, after_mw), make.price(50)])
    found, least_mw = one(results, "reserve_response"), min(mw for mw in shortfalls_mw if mw is not None)
    assert list(found["test_shortfalls_mw"].values()) == shortfalls_mw
    assert (found["passed"], found["shortfall_mw"], found["required_mw"]) == (least_mw == 0, least_mw, required_mw)
    assert values(results, "alert", "kind") == ["reserve_failure"] * (least_mw > 0)
    assert not pick(results, "charge")


def test_without_the_reading_at_the_start_it_can_pass_by_level_but_not_fail():
    assert verdict(spp_2026(200), call(), *sampled(None, 119))["passed"] is True
    found = verdict(spp_2026(200), call(), *sampled(None, 105))
    assert (found["passed"], found["shortfall_mw"], found["status"]) == (None, None, "provisional")


def test_samples_come_first_and_five_minute_readings_serve_without_them():
    records = [spp_2026(200, "demand"), call(), *make.readings([95, 95, 100, 105])]
    assert [verdict(*records)[name] for name in ("method", "shortfall_mw")] == ["intervals", 8]
    assert [verdict(*records, *sampled(95, 113))[name] for name in ("method", "shortfall_mw")] == ["samples", 0]


def test_a_failure_by_five_minute_means_is_an_estimate_that_the_last_sample_alone_overturns():
    records = [spp_2026(200), call(20, (100, 120, 120)), *make.readings([100, 100, 105, 115])]
    found = verdict(*records)
    assert (found["shortfall_mw"], found["status"], found["flags"]) == (5, "provisional", ["estimated"])
    results = replay([*records, make.sample(20, 120)])
    assert (one(results, "reserve_response")["passed"], pick(results, "reserve_cap")) == (True, [])


def test_the_level_of_a_load_is_its_baseline_less_the_load():
    records = [spp_2026(30, "demand", meter="load"), call(10, (5, 15, 15)), *sampled(22, 15)]
    found = verdict(*records, *make.hours([30], type="baseline"))
    assert (found["passed"], found["required_mw"]) == (True, 15)
    found = verdict(*records)
    assert (found["shortfall_mw"], found["status"], found["flags"]) == (3, "provisional", ["no_baseline"])


def test_an_aggregate_passes_by_level_only_once_all_its_sites_report():
    records = [spp_2026(30, "demand", "AGG", aggregation="site_baselines"), call(10, (5, 15, 15), rid="AGG")]
    for name in "ab":
        records += [make.site(name), *make.hours([15], rid=name, type="baseline")]
    records += make.readings([11, 11, 9, 7.5], rid="a")
    found = verdict(*records)
    assert (found["shortfall_mw"], found["status"], found["sites_reporting"]) == (6.5, "provisional", 1)
    assert verdict(*records, *make.readings([11, 11, 9, 7.5], rid="b"))["passed"] is True


@pytest.mark.parametrize(
    ("of_b", "shortfalls_mw"),
    [
        ([call(10, (50, 58, 60), rid="B")], [11, 15, 11, 15]),
        ([call(10, None, rid="B")], [13, 15, 13, 15]),
        ([], [3, 5, 3, 5]),
        ([make.told(50, 0, 15, "B"), make.told(44, 15, 60, "B")], [0, 0, 0, 0]),
    ],
)
def test_a_common_bus_is_tested_as_one(of_b, shortfalls_mw):
    records = [spp_2026(200, rid=name, group="BUS") for name in ("A", "B", "OFF")]
    found = verdict(*records, call(rid="A"), *of_b, *sampled(100, 110, "A"), *sampled(50, 55, "B"))
    assert (found["resource_id"], list(found["test_shortfalls_mw"].values())) == ("BUS", shortfalls_mw)


@pytest.mark.parametrize(("after_mw", "caps_mw"), [(113, []), (112.9, [14.9]), (90, [0])])
def test_only_a_shortfall_over_a_quarter_of_the_call_caps_reserve(after_mw, caps_mw):
    assert values(replay([spp_2026(200), call(), *sampled(100, after_mw)]), "reserve_cap", "cap_mw") == caps_mw


@pytest.mark.parametrize(
    ("start", "midnight"),
    [
        ("2026-03-08T01:30:00-06:00", "2026-03-09T05:00:00Z"),
        ("2026-11-01T01:30:00-05:00", "2026-11-02T06:00:00Z"),
        ("2026-08-11T23:55:00-05:00", "2026-08-13T05:00:00Z"),
    ],
)
def test_the_cap_lasts_to_the_end_of_the_operating_day_of_the_failure(start, midnight):
    minute = minute_of(start)
    records = [spp_2026(200), call(start=minute), *sampled(95, 105, start=minute)]
    cap = one(replay(records, now_s=make.epoch_s(minute + HOUR)), "reserve_cap")
    assert (cap["cap_mw"], cap["start"], cap["end"]) == (12, make.at(minute + 10), midnight)


def test_the_warning_halfway_goes_by_what_is_needed_to_pass():
    def at_risk(before_mw, halfway_mw):
        results = replay([spp_2026(200), call(), make.sample(10, before_mw), make.sample(15, halfway_mw)])
        return values(results, "alert", "at_stake_mw", kind="reserve_at_risk")

    assert (at_risk(100, 105), at_risk(110, 115)) == ([13], [])


def test_two_calls_without_setpoints_share_what_was_delivered():
    calls = [call(10, None), call(10, None, name="d2")]
    assert values(replay([spp_2026(200), *calls, *sampled(100, 114)]), "reserve_response", "shortfall_mw") == [0, 6]
