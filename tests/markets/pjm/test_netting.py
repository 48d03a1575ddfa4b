"""With a loss factor of 1 and a PLC of 5, a reduction is 5 less the load."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, at

NET = ("registrations", "target_mw", "reduction_mw", "shortfall_mw", "gross_shortfall_mw", "allocated_fraction")


def called(rid, loads, participant="P", start=0, **program):
    registration = make.pjm(rid=rid, participant=participant, loss_factor=1, **program)
    return [registration, make.told(3, start, start + 60 * len(loads), rid), *make.hours(loads, start, rid)]


@pytest.mark.parametrize(("capacity_performance", "shortfall_mw"), [(False, 0.5), (True, 1)])
def test_a_good_hour_offsets_a_bad_one_only_without_capacity_performance(capacity_performance, shortfall_mw):
    found = one(replay(called("R", [1, 4], capacity_performance=capacity_performance)), "event_performance")
    assert (found["start"], found["end"], found["hours"], found["participant"]) == (at(0), at(120), 2, "P")
    assert (found["target_mw"], found["reduction_mw"], found["shortfall_mw"]) == (3, 2.5, shortfall_mw)


def test_two_events_in_a_day_are_apart_until_an_instruction_joins_them():
    live = Live(partitions=3)
    live.feed([*called("R", [1]), make.told(3, 120, 180), *make.hours([2, 3], 60)])
    assert values(live.results, "event_performance", "reduction_mw") == [4, 2]
    live.feed([make.told(3, 60, 120)])
    assert values(live.results, "event_performance", "reduction_mw") == [3]


def test_capacity_performance_is_netted_by_the_hour_within_a_provider_and_area():
    others = called("far", [0, 0], area="west") + called("rival", [0, 0], "Q") + called("nobody's", [0, 0], None)
    results = replay(called("a", [1, 0]) + called("b", [4, 3]) + called("c", [4, 2]) + others)
    assert values(results, "net_position", *NET, participant="P", area=None) == [
        (3, 9, 6, 3, 4, 0.75),
        (3, 9, 10, 0, 1, 0),
    ]
    assert len(pick(results, "net_position")) == 6


def test_the_rest_is_netted_over_the_event():
    legacy = {"capacity_performance": False}
    found = replay(called("a", [1, 2], **legacy) + called("b", [4, 3], start=60, **legacy))
    assert values(found, "net_position", "start", "end", *NET) == [(at(0), at(180), 2, 6, 5, 1, 1.5, 0.666667)]


def test_a_registration_with_no_data_keeps_its_commitment_and_is_given_as_unmeasured():
    found = one(replay(called("a", [3]) + called("b", [None])), "net_position")
    assert (found["unmeasured"], found["unmeasured_mw"], found["status"]) == (1, 3, "provisional")
    assert (found["target_mw"], found["reduction_mw"], found["shortfall_mw"]) == (6, 2, 4)
    assert one(replay(called("b", [None])), "net_position")["shortfall_mw"] is None


def test_a_registration_that_changes_area_takes_its_share_along():
    live = Live(partitions=4)
    live.feed(called("a", [1]) + called("b", [4]))
    live.restart()
    live.feed([called("b", [], area="west")[0] | {"version": 1}])
    assert values(live.results, "net_position", "area", "shortfall_mw") == [(None, 0), ("west", 2)]
    gone = live.feed([make.told(0, rid="b", version=1)])
    assert values(gone, "net_position", "area", "status") == [("west", "retracted")]


@pytest.mark.parametrize(
    ("method", "summer_mw", "winter_mw", "expected"),
    [
        ("fsl", 2, 1, (2.88, 3.604, 2.88)),  # 5 − 2 × 1.06, and (4 × 1.1 − 1) × 1.06
        ("fsl", 6, None, (0, None, None)),
        ("gld", 2, 1, (2.12, 1.06, 1.06)),
        ("gld", 9, 9, (5, 4.664, 4.664)),
    ],
)
def test_nominated_values(method, summer_mw, winter_mw, expected):
    results = replay([make.pjm(method, summer_contract_mw=summer_mw, winter_contract_mw=winter_mw)])
    assert values(results, "nominated_value", "summer_mw", "winter_mw", "annual_mw") == [expected]


@pytest.mark.parametrize(("capacity_performance", "non_summer_mw"), [(True, [3, 1, 1]), (False, [4, 1, 3])])
def test_the_daily_value_follows_registrations_as_they_come_and_go(capacity_performance, non_summer_mw):
    def drop(rid, summer_mw, winter_mw):
        sizes = {"summer_contract_mw": summer_mw, "winter_contract_mw": winter_mw}
        return make.pjm("gld", rid, "P", loss_factor=1, capacity_performance=capacity_performance, **sizes)

    joins, leaves = {"effective_from": "2025-06-01T23:00:00-04:00"}, {"effective_from": at(0), "retired": True}
    results = replay([drop("a", 3, 1), drop("b", 1, 2) | joins, drop("a", 3, 1) | leaves])
    assert values(results, "daily_nominated_value", "start", "registrations", "summer_mw") == [
        ("2025-06-01T04:00:00Z", 2, 4),
        ("2025-07-15T04:00:00Z", 1, 1),
        (None, 1, 3),
    ]
    assert values(results, "daily_nominated_value", "non_summer_mw") == non_summer_mw


def test_totals_wait_for_late_meter_data_and_then_are_let_go():
    live, sizes = Live(), []
    records = called("late", [None]) + called("later", [None])
    live.feed(records)
    for day in range(0, 200, 10):
        more = called("R", [4] * 4, start=day * DAY) + make.hours([0], rid="late") * (day == 100)
        records += more
        live.feed(more)
        live.expire()
        live.restart()
        sizes.append(sum(key.startswith(b"t/") for key in live.changelogs[0]))
    assert (differences(live.results, replay(records)), live.rejections) == ([], [])
    assert sizes[5] < sizes[14] == sizes[19]

    outputs = live.feed(make.hours([0], rid="later"))
    assert (one(outputs, "performance")["reduction_mw"], pick(outputs, "net_position")) == (5, [])
    assert all("is in no total" in reason for reason in live.rejections)
    assert live.rejections
