"""Meters that stop: one alert for each cause."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, latest, one, pick, values
from tests.support.records import DAY, epoch_s


def started(*records, now=5):
    live = Live(partitions=3, now_s=epoch_s(now), stale_after_s=600)
    live.feed(records)
    live.settle()
    return live


def firing_at(live, minute):
    live.tick(epoch_s(minute))
    live.gather()
    return pick(latest(live.outputs), "alert", state="firing")


def ever_fired(live):
    return {alert["id"] for alert in pick(live.outputs, "alert")}


def sites(count, aggregate="AGG", nominated_mw=0.002):
    names = [f"{aggregate}-{number}" for number in range(count)]
    records = [make.site(name, aggregate, meter="output", nominated_mw=nominated_mw) for name in names]
    return names, [make.aggregate(rid=aggregate), *records]


@pytest.mark.parametrize(("minutes", "fires_at"), [(5, 20), (60, 130)])
def test_it_allows_for_the_meter_s_own_interval(minutes, fires_at):
    live = started(make.resource(), make.reading(0, 1, minutes=minutes), now=minutes)
    assert firing_at(live, fires_at - 1) == []
    assert values(firing_at(live, fires_at), "alert", "id", "severity") == [("alert/R/telemetry_stale", "warning")]
    live.feed([make.reading(fires_at - 5, 1)])
    assert firing_at(live, fires_at + 1) == []


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([make.resource()], 1),
        ([make.resource(), make.exemption(0, DAY, "outage")], 0),
        ([make.resource(retired=True)], 0),
    ],
    ids=["never heard from", "on outage", "retired"],
)
def test_who_is_missed(records, expected):
    assert len(firing_at(started(*records), 16)) == expected


@pytest.mark.parametrize(("target_mw", "severity"), [(0.9, "warning"), (1, "critical")])
def test_silence_is_critical_only_while_a_megawatt_is_dispatched(target_mw, severity):
    live = started(make.resource("drr1"), make.reading(0, 0), make.told(target_mw, 30, 40))
    seen = [values(firing_at(live, minute), "alert", "severity", "at_stake_mw") for minute in (29, 30, 40)]
    assert seen == [[("warning", None)], [(severity, target_mw)], [("warning", None)]]


def test_300_silent_sites_are_one_alert_and_no_under_delivery():
    names, records = sites(400)
    live = started(*records, make.told(0.8, rid="AGG"), *(make.reading(0, 0.002, name) for name in names))
    for minute in (5, 10, 15):
        live.tick(epoch_s(minute + 5))
        live.feed([make.reading(minute, 0.002, name) for name in names[300:]])
    live.restart()
    (alert,) = firing_at(live, 23)
    assert ever_fired(live) == {"alert/AGG/telemetry_stale"}
    # 300 sites of 2 kW each.
    assert (alert["severity"], alert["at_stake_mw"], len(alert["silent"])) == ("critical", 0.6, 100)
    assert alert["message"].startswith("AGG: 300 of 400 sites silent")
    live.feed([make.reading(15, 0.002, name) for name in names[:300]])
    assert firing_at(live, 24) == []


def test_a_few_silent_sites_are_a_warning_even_in_a_dispatch():
    names, records = sites(40)
    live = started(*records, make.told(0.08, rid="AGG"), *(make.reading(15, 0.002, name) for name in names[3:]), now=5)
    assert values(firing_at(live, 21), "alert", "severity", "flags") == [("warning", ["sites_missing"])]


@pytest.mark.parametrize(("dispatch", "severity"), [([], "warning"), ([make.told(0.5, rid="R3")], "critical")])
def test_a_stopped_feed_is_one_alert_for_each_participant(dispatch, severity):
    names, records = sites(20)
    names += [f"R{number}" for number in range(30)]
    records += [make.resource("drr1", name, participant="P") for name in names[20:]]
    records += [make.resource(rid="other", participant="Q"), make.resource(rid="earlier", participant="P")]
    readings = [make.reading(0, 0.5, name) for name in [*names, "other"]]
    live = started(*records, *dispatch, *readings, make.reading(-60, 1, "earlier"))
    feed = one(firing_at(live, 20), "alert", flags=["feed"])
    assert (feed["participant"], feed["severity"]) == ("P", severity)
    assert "Still silent: 50, in 31 of its resources" in feed["message"]
    assert ever_fired(live) == {feed["id"], "alert/other/telemetry_stale", "alert/earlier/telemetry_stale"}
    live.feed([make.reading(15, 0.5, name) for name in names[:-1]])
    assert one(firing_at(live, 21), "alert", id=feed["id"])["silent"] == ["R29"]
    live.feed([make.reading(15, 0.5, names[-1])])
    assert values(firing_at(live, 22), "alert", "resource_id") == ["earlier", "other"]


def test_one_that_joins_a_stopped_feed_is_not_said_to_be_back():
    (first, of_first), (second, of_second) = sites(10, "A"), sites(10, "B")
    readings = [make.reading(minute, 0, name) for minute, names in ((0, first), (5, second)) for name in names]
    live = started(*of_first, *of_second, *readings, now=10)
    assert values(firing_at(live, 20), "alert", "resource_id", "part_of") == [("A", None)]
    feed = "alert/P/telemetry_stale/feed"
    assert values(firing_at(live, 25), "alert", "resource_id", "part_of") == [("A", feed), ("P", None)]


def test_meters_that_are_always_late_are_one_lasting_warning_if_little_is_at_stake():
    names, records = sites(20)
    live = started(*records, make.told(0.04, rid="AGG"), *(make.reading(0, 0.002, name) for name in names))
    for start in (5, 10, 15):
        for late_by in (16, 17):
            firing_at(live, start + late_by)
        live.feed([make.reading(start, 0.002, name) for name in names])
        firing_at(live, start + 18)
    assert set(values(live.outputs, "alert", "state", "severity")) == {("firing", "warning")}
    live.feed([make.reading(25, 0.002, name) for name in names])
    assert firing_at(live, 34) == []
