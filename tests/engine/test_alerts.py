"""Each alert fires, and resolves when its cause is gone."""

from typing import get_args

import pytest

from bandwatch.records.alert_traits import action_of
from bandwatch.records.alerts import AlertKind
from tests.support import records as make
from tests.support.engine import Live, latest, one, pick, replay, values
from tests.support.processes import ROOT
from tests.support.records import DAY, HOUR, at, epoch_s


def states(live, kind):
    return values(latest(live.outputs), "alert", "state", kind=kind)


def started(*records, now=0, **settings):
    live = Live(now_s=epoch_s(now), **settings)
    live.feed(records)
    return live


def test_deviation_warning_fires_on_the_third_and_resolves_on_recovery():
    live = started(make.resource(), make.told(100), *make.readings([90, 90]))
    assert states(live, "deviation_warning") == []
    assert one(live.feed([make.reading(10, 90)]), "alert")["at"] == at(15)
    assert states(live, "deviation_warning") == ["firing"]
    live.feed([make.reading(15, 100)])
    assert states(live, "deviation_warning") == ["resolved"]


def test_no_warning_when_a_fourth_cannot_follow():
    assert pick(replay([make.resource(), make.told(100), *make.readings([100] * 9 + [90] * 3)]), "alert") == []


def test_the_fourth_turns_the_warning_into_a_charge_and_a_correction_ends_that():
    live = started(make.resource(), make.told(100), *make.readings([90] * 3))
    live.feed([make.reading(15, 90)])
    assert (states(live, "deviation_warning"), states(live, "deviation_charge")) == (["resolved"], ["firing"])
    live.feed([make.reading(5, 100, version=1)])
    assert states(live, "deviation_charge") == ["resolved"]


def test_a_charge_alert_resolves_after_a_day_and_the_charge_stays():
    live = started(make.resource(), make.told(100), *make.hours([90] * 26), now=2 * DAY)
    assert states(live, "deviation_charge") == ["firing"]
    live.feed(make.hours([90], 26 * HOUR))
    assert states(live, "deviation_charge") == ["resolved"]
    assert len(pick(live.results, "charge")) == 1


def test_under_delivery_by_a_resource_too_small_to_leave_its_band_across_an_hour():
    live = started(make.resource("drr1"), make.told(4, 0, 120), *make.readings([3.2, 3.1], 50))
    assert states(live, "under_delivery") == []
    live.feed([make.reading(60, 0)])
    assert (states(live, "under_delivery"), pick(live.results, "deviation")) == (["firing"], [])
    live.feed([make.reading(65, 4)])
    assert states(live, "under_delivery") == ["resolved"]


def test_reserve_at_risk_then_failure_with_no_price_then_made_good():
    live = started(make.resource(), make.deployment(10), *make.readings([50, 50, 54]))
    assert states(live, "reserve_at_risk") == ["firing"]
    live.feed([make.reading(15, 58)])
    assert (states(live, "reserve_at_risk"), states(live, "reserve_failure")) == (["resolved"], ["firing"])
    assert values(live.results, "charge", "amount_usd", "status") == [(None, "provisional")]
    live.feed([make.deployment(9, 70, "d2"), *make.readings([50, 50, 59, 59], 60)])
    assert states(live, "reserve_failure") == ["resolved"]


def test_half_delivered_is_not_at_risk():
    assert states(started(make.resource(), make.deployment(10), *make.readings([50, 50, 55])), "reserve_at_risk") == []


def test_reserve_no_data_waits_for_the_wall_clock():
    live = started(make.resource(), make.deployment(10), *make.readings([50, 50]))
    live.tick(epoch_s(21))
    assert states(live, "reserve_no_data") == []
    live.restart()
    live.tick(epoch_s(22))
    assert states(live, "reserve_no_data") == ["firing"]
    assert one(live.feed([make.reading(15, 60)]), "alert", kind="reserve_no_data")["state"] == "resolved"


def test_unregistered_resource_is_judged_once_it_registers():
    live = started(make.reading(0, 1))
    assert live.outputs == []
    live.tick()
    live.tick()
    assert states(live, "unregistered_resource") == ["firing"]
    assert len(pick(live.feed([make.resource()]), "interval")) == 1
    assert states(live, "unregistered_resource") == ["resolved"]
    assert one(replay([make.reading(0, 1)]), "alert")["kind"] == "unregistered_resource"


@pytest.mark.parametrize(
    ("kind", "event", "warn_day", "due_day"),
    [("drr1", make.deployment(5), 3, 5), ("edr", make.told(5), 43, 53), ("drr1", make.told(5), 93, 103)],
    ids=["ancillary services", "edr", "energy"],
)
def test_meter_data_due(kind, event, warn_day, due_day):
    live, midnight = started(make.resource(kind), event), -14 * HOUR
    for minute, expected in (
        (warn_day * DAY - 1, []),
        (warn_day * DAY, ["warning"]),
        (due_day * DAY + 23 * HOUR, ["warning"]),
        (due_day * DAY + DAY, ["critical"]),
    ):
        live.tick(epoch_s(midnight + minute))
        live.tick(live.now_s + 60 * (minute % HOUR == 0))
        assert values(live.results, "alert", "severity", kind="meter_data_due") == expected
    live.feed(make.readings([5] * 12))
    assert states(live, "meter_data_due") == ["resolved"]


def test_meter_data_is_still_missed_after_its_hour_has_left_the_window():
    live = started(make.resource("drr1"), make.told(5), *make.hours([1] * 3, 20 * DAY), now=21 * DAY)
    live.expire()
    live.restart()
    live.tick(epoch_s(93 * DAY))
    assert states(live, "meter_data_due") == ["firing"]


def test_unregistered_resource_resolves_when_all_its_records_are_cancelled():
    records = [make.reading(0, 1), make.told(5, 60, 200), make.sample(300, 1), make.deployment(5)]
    live = started(*records, now=400)
    live.settle()
    for record in records:
        assert states(live, "unregistered_resource") == ["firing"]
        live.feed([record | {"cancelled": True, "version": 1}])
    assert states(live, "unregistered_resource") == ["resolved"]


@pytest.mark.parametrize("kind", get_args(AlertKind))
def test_each_kind_has_an_action_and_a_part_of_the_runbook(kind):
    assert action_of(kind)
    assert f"### `{kind}`" in (ROOT / "docs/operating/alerts.md").read_text()
