"""From the XML that openleadr writes to instructions. Times are minutes from T0."""

import lzma
from datetime import timedelta

import pytest
from openleadr.messaging import create_message

from bandwatch.openadr.alerts import event_conditions
from bandwatch.openadr.events import read_event
from bandwatch.openadr.following import follow, forget_old_events
from bandwatch.openadr.instructions import update_instructions
from bandwatch.openadr.mapping import Mapping
from bandwatch.openadr.state import State, StateError, pack, unpack
from bandwatch.openadr.transport import _parsed
from bandwatch.records.wire import validate
from tests.openadr.server import VEN_ID, event
from tests.support.records import DAY, T0, at, epoch_s, minute_of

CANCELLED = {"event_status": "cancelled"}


class Follower:
    """It restarts before every list."""

    def __init__(self, **mapping):
        self.mapping, self.state = Mapping(**{"resource_id": "Mill"} | mapping), State()

    def hears(self, minute, *events):
        state, now_s = unpack(pack(self.state)), int(epoch_s(minute))
        xml = create_message("oadrDistributeEvent", request_id="r", vtn_id="v", events=list(events))
        forget_old_events(state, now_s)
        elements = _parsed(xml.encode()).findall("oadrEvent")
        follow(state, [read_event(element, self.mapping, VEN_ID, now_s) for element in elements], now_s)
        update_instructions(state, now_s)
        self.state, self.records = state, list(state.instructions.values())
        found = [c for held in state.events.values() for c in event_conditions(held, now_s, will_answer=True)]
        self.alerts = " ".join(condition.message for condition in found)
        assert all(map(validate, self.records))
        return sorted(
            (minute_of(record["interval_start"]), minute_of(record["until"]), record["target_mw"])
            for record in self.records
            if not record.get("cancelled")
        )


def minutes(count):
    return T0 + timedelta(minutes=count)


def test_an_event_keeps_its_id_as_text_and_its_first_notice():
    follower = Follower()
    assert follower.hears(-60, event(T0, [-500, -1500], "007")) == [(0, 30, 0.5), (30, 60, 1.5)]
    follower.hears(-50, event(T0, [-600], "007", 1, descriptor={"created_date_time": minutes(-55)}))
    assert follower.records[0].items() >= {"event_id": "007", "notified_at": at(-180), "target_mw": 0.6}.items()


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (event(minutes(7), [-500, -500], modification=1), [(7, 37, 0.5), (37, 67, 0.5)]),
        (event(T0, [-500], modification=1), [(0, 30, 0.5)]),
        (event(T0, [-500, -900], modification=1, minutes=10), [(0, 10, 0.5), (10, 20, 0.9)]),
        (event(T0, [-500, -500], modification=1, descriptor=CANCELLED), []),
        (event(T0, [1], modification=1, name="LOAD_CONTROL", type_="x-loadControlCapacity"), []),
    ],
    ids=["moved", "fewer", "shorter", "cancelled", "no longer mapped"],
)
def test_a_change_cancels_what_no_longer_holds_and_a_stale_copy_does_not_undo_it(changed, expected):
    follower = Follower()
    follower.hears(-60, event(T0, [-500, -500]))
    assert follower.hears(-59, changed) == expected
    version = follower.state.version
    assert follower.hears(-58, event(T0, [-500, -500])) == expected
    assert follower.state.version == version


def test_versions_grow_when_the_clock_goes_back():
    follower = Follower()
    follower.hears(-10, event(T0, [-500]))
    first = follower.records[0]["version"]
    follower.hears(-20)
    assert follower.records[0]["cancelled"]
    assert follower.records[0]["version"] > first


@pytest.mark.parametrize(
    ("heard", "now", "descriptor", "end", "in_doubt"),
    [
        (19, 20, CANCELLED, 19, False),
        (10, 90, CANCELLED, 10, True),
        (10, 90, CANCELLED | {"modification_date_time": minutes(25)}, 25, False),
        (19, 20, None, 19, False),
        (10, 40, None, 10, True),
        (10, 90, None, 60, False),
    ],
)
def test_what_was_asked_before_a_withdrawal_stands(heard, now, descriptor, end, in_doubt):
    follower = Follower()
    follower.hears(heard, event(T0, [-500], minutes=60))
    listed = [event(T0, [-500], modification=1, minutes=60, descriptor=descriptor)] if descriptor else []
    assert follower.hears(now, *listed) == follower.hears(now + 1, *listed) == [(0, end, 0.5)]
    assert ("was withdrawn between" in follower.alerts) == in_doubt


def test_an_event_that_comes_back_is_followed_again():
    follower = Follower()
    follower.hears(5, event(T0, [-500]))
    assert follower.hears(6) == [(0, 5, 0.5)]
    assert follower.hears(7, event(T0, [-500])) == [(0, 30, 0.5)]


def test_an_open_end_stays_a_day_ahead_until_it_is_cancelled():
    follower, endless = Follower(), event(T0, [-500], minutes=0)
    assert follower.hears(-5, endless) == [(0, DAY, 0.5)]
    assert follower.hears(40 * DAY + 10, endless) == [(day * DAY, (day + 1) * DAY, 0.5) for day in range(34, 42)]
    ended = event(T0, [-500], modification=1, minutes=0, descriptor=CANCELLED)
    assert follower.hears(40 * DAY + 11, ended)[-1] == (40 * DAY, 40 * DAY + 10, 0.5)
    assert follower.hears(50 * DAY) == follower.hears(50 * DAY) == []
    assert follower.state.events == follower.state.instructions == {}


def test_priority_governs_an_overlap_and_the_other_event_survives():
    follower, long = Follower(), event(T0, [-500], minutes=60)
    urgent = event(T0, [-900], "E2", descriptor={"priority": 1})
    assert follower.hears(-9, urgent, long) == [(0, 30, 0.9), (30, 60, 0.5)]
    assert follower.hears(-8, long) == [(0, 60, 0.5)]


@pytest.mark.parametrize(
    ("listed", "mapping", "target_mw"),
    [
        (event(T0, [2500], type_="setpoint"), {}, 2.5),
        (event(T0, [2], measurement={"scale": "M"}), {"positive_setpoint": "shed"}, 2),
        (event(T0, [2], measurement={"scale": "M"}), {"positive_setpoint": "raise"}, -2),
        # 500 kWh in half an hour.
        (event(T0, [-500], measurement={"name": "energyReal", "unit": "Wh", "power_attributes": None}), {}, 1),
        (event(T0, [2], name="SIMPLE", type_="level"), {"levels_mw": {(None, 2): 3, ("Mill", 2): 4}}, 4),
        (event(T0, [0], name="SIMPLE", type_="level"), {}, 0),
    ],
)
def test_signals_and_units(listed, mapping, target_mw):
    assert Follower(**mapping).hears(-9, listed) == [(0, 30, target_mw)]


@pytest.mark.parametrize(
    ("listed", "named"),
    [
        (event(T0, [9], name="ELECTRICITY_PRICE", type_="price"), "'ELECTRICITY_PRICE'"),
        (event(T0, [0.5], type_="multiplier"), "'multiplier'"),
        (event(T0, [-5], measurement={"name": "powerReactive", "unit": "VAR"}), "'VAR'"),
        (event(T0, [-5], targets=[{"ven_id": VEN_ID}, {"group_id": "north"}]), "--target 'groupID:north=RESOURCE'"),
        (event(T0, [-5], targets=[{"ven_id": "other"}]), "venID:other"),
        (event(T0, [1], name="SIMPLE", type_="level"), "--level 1=MW"),
        (event(T0, [5]), "--positive-setpoint"),
        (event(T0, ["NaN"]), "nan MW"),
        (event(T0, [-5], descriptor={"test_event": True}), "--follow-test-events"),
        (event(T0, [-5], "x" * 500), "128 printable"),
        (event(T0, [-5], descriptor={"modification_number": "two"}), "'two'"),
        (event(T0, [-5] * 1001), "1001 intervals"),
    ],
)
def test_what_cannot_be_mapped_is_refused_by_name_and_stops_no_other_event(listed, named):
    follower = Follower()
    assert follower.hears(-9, listed, event(minutes(-5), [-100], "good", minutes=5)) == [(-5, 0, 0.1)]
    assert named in follower.alerts


def test_a_group_reaches_each_of_its_resources_up_to_the_limit():
    follower = Follower(targets={("groupID", "north"): [f"R{n}" for n in range(11)]})
    assert len(follower.hears(-9, event(T0, [-5], targets=[{"group_id": "north"}]))) == 11
    assert follower.hears(-8, event(T0, [-5] * 1000, modification=1, targets=[{"group_id": "north"}])) == []
    assert "10,000 instructions" in follower.alerts


def test_load_dispatch_makes_simple_needless():
    follower, both = Follower(), event(T0, [1], name="SIMPLE", type_="level")
    both["event_signals"] += event(T0, [-500])["event_signals"]
    assert (follower.hears(-9, both), follower.alerts) == ([(0, 30, 0.5)], "")


def test_format_1_is_read_and_a_later_one_is_refused():
    stored = b'{"format":1,"events":{"E":{"event_id":"E","notified_s":1,"spans":[["Mill",300,600,0.5]]}},"version":9}'
    assert unpack(lzma.compress(stored)).events["E"].spans == [("Mill", 300, 600, 0.5)]
    with pytest.raises(StateError, match="has format 2"):
        unpack(lzma.compress(b'{"format":2}'))
