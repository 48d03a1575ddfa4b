"""With a loss factor of 1 and a PLC of 5, a reduction is 5 less the load. The commitment is 3 MW."""

import random

import pytest

from tests.support import records as make
from tests.support.engine import Live, differences, replay, values
from tests.support.records import DAY, HOUR, at, minute_of

MIDNIGHT = minute_of("2025-07-16T00:00-04:00")


def registered(rid="R", participant="P", **program):
    return make.pjm(rid=rid, participant=participant, loss_factor=1, capacity_performance=False, **program)


def called(rid, loads, start=0, **instruction):
    told = make.told(3, start, start + HOUR * len(loads), rid, **instruction)
    return [registered(rid), told, *make.hours(loads, start, rid)]


def in_any_order(records):
    """The results of a replay, once the live fold of a few orders has matched them."""
    results = replay(records)
    for seed in range(3):
        live = Live(partitions=4)
        for record in random.Random(seed).sample(records, len(records)):
            live.feed([record])
        assert differences(live.results, results) == []
    return results


def test_a_registration_that_joins_after_midnight_is_netted_with_the_event():
    results = in_any_order(called("a", [1, 1], MIDNIGHT - 2 * HOUR) + called("b", [4, 4], MIDNIGHT))
    assert values(results, "net_position", "start", "end", "registrations", "shortfall_mw") == [
        (at(MIDNIGHT - 2 * HOUR), at(MIDNIGHT + 2 * HOUR), 2, 1)  # 6 − (4 + 1)
    ]


@pytest.mark.parametrize(("early", "start", "shortfall_mw"), [(15, MIDNIGHT, 2), (60, MIDNIGHT - HOUR, 0.5)])
def test_an_instruction_that_moves_the_start_to_the_day_before(early, start, shortfall_mw):
    records = [*called("R", [4], MIDNIGHT), make.told(3, MIDNIGHT - early, MIDNIGHT), *make.hours([1], MIDNIGHT - HOUR)]
    results = in_any_order(records)
    for type_ in ("event_performance", "net_position"):
        assert values(results, type_, "start", "shortfall_mw") == [(at(start), shortfall_mw)]


@pytest.mark.parametrize(
    ("first", "second", "shortfalls_mw"),
    [
        ({"event_id": "a"}, {"event_id": "b"}, [0, 2]),
        ({"event_id": "a"}, {"event_id": "a"}, [0.5]),
        ({"event_id": "a"}, {}, [0.5]),
        ({}, {}, [0.5]),
        ({"until": at(MIDNIGHT - 10)}, {}, [0, 2]),
    ],
)
def test_events_that_follow_one_another(first, second, shortfalls_mw):
    records = [registered(), make.told(3, MIDNIGHT - HOUR, MIDNIGHT) | first, *make.hours([1, 4], MIDNIGHT - HOUR)]
    results = in_any_order([*records, make.told(3, MIDNIGHT, MIDNIGHT + HOUR) | second])
    for type_ in ("event_performance", "net_position"):
        assert values(results, type_, "shortfall_mw") == shortfalls_mw


def test_event_ids_keep_different_registrations_events_apart():
    results = replay(called("a", [1], event_id="first") + called("b", [4], HOUR, event_id="second"))
    assert values(results, "net_position", "shortfall_mw") == [0, 2]


def test_an_hour_of_two_events_goes_to_the_one_with_more_of_it():
    told = [make.told(3, 0, 80, event_id="a"), make.told(3, 80, 180, event_id="b")]
    results = replay([registered(), *told, *make.hours([1, 2, 4])])
    assert values(results, "event_performance", "hours", "reduction_mw") == [(1, 4), (2, 2)]


@pytest.mark.parametrize("change", [0, MIDNIGHT])
def test_each_provider_has_its_own_hours(change):
    sold = registered(participant="Q") | {"effective_from": at(change)}
    results = in_any_order([*called("R", [1, 4], change - HOUR, event_id="a"), sold])
    for type_ in ("event_performance", "net_position"):
        assert values(results, type_, "participant", "shortfall_mw") == [("P", 0), ("Q", 2)]


def test_a_change_of_area_splits_the_netting_but_not_the_registrations_average():
    results = replay([*called("R", [1, 4]), registered(area="west") | {"effective_from": at(HOUR)}])
    assert values(results, "event_performance", "shortfall_mw") == [0.5]
    assert values(results, "net_position", "area", "shortfall_mw") == [(None, 0), ("west", 2)]


def test_an_event_of_many_days_has_every_hour_in_one_total_as_the_window_moves():
    start = MIDNIGHT - 2 * HOUR
    records, live = called("R", [1] * 122, start), Live(partitions=3, window_days=1)
    live.feed(records[:2])
    for first in range(2, len(records), 12):
        live.feed(records[first : first + 12])
        live.expire()
    results = replay(records)
    assert (differences(live.results, results), live.rejections) == ([], [])
    assert values(results, "event_performance", "hours") == [50, 24, 24, 24]
    assert values(results, "net_position", "end") == [at(MIDNIGHT + days * DAY) for days in (2, 3, 4, 5)]
