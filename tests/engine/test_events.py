"""The `event` result of a demand resource."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, at

TOTALS = ("start", "end", "target_mwh", "delivered_mwh")


@pytest.mark.parametrize(
    "registration",
    [
        make.resource("drr1"),
        make.resource("edr"),
        make.resource("drr2", group="BUS"),
        make.spp(),
        make.isone(meter="output"),
    ],
    ids=["drr1", "edr", "in a group", "spp", "isone"],
)
def test_an_unbroken_run_of_targets_is_one_event(registration):
    records = [registration, make.told(6, 30, 60), make.told(12, 60, 90), make.told(0, 90, 120), make.told(6, 120, 130)]
    found = replay(records + make.readings([6] * 26))
    assert values(found, "event", *TOTALS) == [(at(30), at(90), 9, 6), (at(120), at(130), 1, 1)]
    assert {(result["resource_id"], result["status"]) for result in pick(found, "event")} == {("R", "complete")}


def test_a_generator_has_none():
    assert pick(replay([make.resource(), make.told(6), *make.readings([6] * 12)]), "event") == []


def test_an_event_id_joins_across_a_gap_and_divides_a_run():
    records = [
        make.told(6, 0, 30, event_id="a"),
        make.told(6, 120, 150, event_id="a"),
        make.told(6, 150, 160, event_id="b"),
    ]
    found = replay([make.resource("lmr"), *records])
    assert values(found, "event", "event_id", *TOTALS) == [
        ("a", at(0), at(150), 6, None),
        ("b", at(150), at(160), 1, None),
    ]


def test_a_running_event_gives_what_is_still_to_come_and_what_is_measured():
    found = one(
        replay([make.resource("lmr"), make.told(6, 0, 90), make.told(3, 90, 120), *make.readings([3, None, 3])]),
        "event",
    )
    assert [tuple(target.values()) for target in found["targets"]] == [(at(0), at(90), 6), (at(90), at(120), 3)]
    assert [found[name] for name in ("target_mwh", "measured_target_mwh", "delivered_mwh", "status")] == [
        10.5,
        1,
        0.5,
        "provisional",
    ]


def test_a_late_instruction_joins_two_events_and_its_cancellation_parts_them():
    records = [make.resource("drr1"), make.told(6, 0, 60), make.told(6, 120, 600)]
    live = Live()
    live.feed(records)
    live.feed([between := make.told(6, 60, 120)])
    assert values(live.results, "event", "start", "end") == [(at(0), at(600))]
    live.feed([between | {"cancelled": True, "version": 1}])
    assert differences(live.results, replay(records)) == []


def test_an_event_that_outlasts_its_third_day_has_a_result_for_each_later_one():
    found = replay([make.resource("drr2"), make.told(1, 0, 4 * DAY)])
    assert values(found, "event", "target_mwh") == [10 + 48, 24, 14]


def test_an_event_stays_whole_as_its_first_hours_leave_the_window():
    live = Live(window_days=1)
    live.feed([make.resource("drr1"), make.told(2, 0, 2 * DAY), *make.hours([1] * 47)])
    live.expire()
    assert one(live.feed(make.hours([1], 47 * 60)), "event")["delivered_mwh"] == 48
    live.feed(make.hours([1] * 3, 9 * DAY))
    live.expire()
    assert [key for key in live.changelogs[0] if key.startswith(b"e/")] == []
