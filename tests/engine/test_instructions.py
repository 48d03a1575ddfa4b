"""Instructions that start or end at any instant, or name their event."""

import pytest

from bandwatch.records.wire import BadInput, validate
from tests.support import records as make
from tests.support.engine import Live, replay, values
from tests.support.records import at

READINGS = [make.resource(), *make.readings([0] * 6)]


def test_an_instruction_covers_the_intervals_that_start_within_it():
    told = [make.told(1, 2, 26), make.told(2, 11, 16), make.told(3, 12, 14), make.told(4, 20, None)]
    assert values(replay([*READINGS, *told]), "interval", "target_mw") == [None, 1, 1, 2, 4, 1]


def test_only_an_instruction_with_an_end_may_start_off_the_grid():
    with pytest.raises(BadInput, match="off the 5-minute grid"):
        validate(make.told(1, 2, None))
    live = Live()
    live.feed([make.told(1, 2, None)])
    assert "off the 5-minute grid" in live.rejections[0]


@pytest.mark.parametrize("start", [0, 2])
@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 2, 0]])
def test_the_highest_version_wins_whether_or_not_it_is_exact(start, order):
    versions = [
        make.told(1, start, 12, event_id="e"),
        make.told(2, start, 20, version=2),
        make.told(3, start, 27, version=1),
    ]
    live = Live()
    live.feed(READINGS)
    for number in order:
        live.feed([versions[number]])
        live.restart()
    assert values(live.results, "interval", "target_mw")[1:] == [2, 2, 2, None, None]
    live.feed(
        [{"type": "instruction", "resource_id": "R", "interval_start": at(start), "version": 3, "cancelled": True}]
    )
    live.feed(versions)
    assert set(values(live.results, "interval", "target_mw")) == {None}


def test_they_leave_the_window_and_an_hour_holds_a_limited_number():
    live = Live()
    live.feed([make.resource(), *(make.told(1, 0.001 + n / 200, 60) for n in range(501))])
    assert [reason.split(":")[0] for reason in live.rejections] == ["interval_start"]
    live.feed(make.hours([0] * 4, 9 * make.DAY))
    assert any(key.startswith(b"i/") for key in live.changelogs[0])
    live.expire()
    assert not any(key.startswith(b"i/") for key in live.changelogs[0])
