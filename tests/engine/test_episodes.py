"""An alert lasts for its episode, and its severity follows what is at stake."""

import pytest

from bandwatch.markets.rulebook import RuleBook
from tests.support import records as make
from tests.support.engine import Live, differences, latest, one, pick, replay, values
from tests.support.records import HOUR, at, epoch_s

FIRST = f"alert/R/under_delivery/{at(0)}"


def test_25_mw_of_nothing_is_one_critical_alert_for_three_hours():
    prices = [record for hour in range(3) for record in (make.price(87.5, hour * HOUR), make.rate(0.3, hour * HOUR))]
    live = Live()
    live.feed([make.resource("drr1"), make.told(25, 0, 180), *prices])
    for reading in make.readings([0] * 36):
        live.feed([reading])
        live.restart()
    speaking = [alert for alert in pick(live.outputs, "alert") if not alert["part_of"]]
    assert {(alert["id"], alert["state"], alert["severity"]) for alert in speaking} == {(FIRST, "firing", "critical")}
    assert set(values(live.outputs, "alert", "severity", part_of=FIRST)) == {"warning"}
    alert = one(live.results, "alert", kind="under_delivery")
    # 25 MW × 3 h × $87.50.
    assert (alert["at_stake_mw"], alert["at_stake_usd"]) == (25, "6562.50")
    assert (alert["at"], alert["latest_at"], alert["link"]) == (at(10), at(180), "#/resource?id=R")
    live.feed([make.reading(180, 0)])
    assert pick(latest(live.outputs), "alert", id=FIRST, state="resolved")


@pytest.mark.parametrize(
    ("target_mw", "lmp", "severity"),
    # Nothing is delivered for an hour, so the cost is the target × the LMP.
    [(1, 0, "critical"), (0.99, 100, "warning"), (0.5, 200, "critical"), (0.004, 50, "warning")],
)
def test_under_delivery_is_critical_from_a_megawatt_or_a_hundred_dollars(target_mw, lmp, severity):
    results = replay([make.resource("drr1"), make.told(target_mw), *make.readings([0] * 12), make.price(lmp)])
    assert values(results, "alert", "severity") == [severity]


def test_the_thresholds_can_be_set():
    pack = '[[pack]]\nname = "ours"\nbased_on = "miso-2011"\neffective_from = 2025-01-01T00:00:00Z\ncritical_mw = 0.2'
    results = replay([make.resource("drr1"), make.told(0.2), *make.readings([0, 0])], RuleBook.from_toml(pack))
    assert values(results, "alert", "severity") == ["critical"]


@pytest.mark.parametrize(("rate", "usd", "severity"), [(0.02, "4.80", "warning"), (0.5, "120.00", "critical")])
def test_charged_hours_in_a_row_are_one_alert_that_only_its_cost_makes_critical(rate, usd, severity):
    # 120 MWh in each of two hours, at the rate.
    rates = [make.rate(rate), make.rate(rate, HOUR)]
    results = replay([make.resource(), make.told(100, 0, 120), *make.readings([120] * 24), *rates])
    alert = one(results, "alert", kind="deviation_charge")
    assert (alert["id"], alert["at_stake_usd"]) == (f"alert/R/deviation_charge/{at(0)}", usd)
    assert (alert["severity"], alert["at_stake_mw"]) == (severity, 12)
    assert values(results, "alert", "part_of", kind="deviation_warning") == [None, alert["id"]]


def test_a_missing_reading_ends_no_episode_even_at_the_hour():
    live = Live()
    live.feed([make.resource("drr1"), make.told(4, 0, 120)])
    for reading in make.readings([0, 0, None, 0, None, None, 0], 35):
        live.feed([reading])
    assert set(values(live.outputs, "alert", "id", "state")) == {(FIRST, "firing")}


def test_corrections_split_and_join_episodes_and_a_late_price_reaches_a_middle_hour():
    records = [make.resource("drr1"), make.told(4, 0, 180), *make.readings([0] * 36)]
    live = Live()
    live.feed(records)
    for change, hours, usd in (
        (make.price(10, HOUR), [0], "40.00"),
        (make.reading(115, 4, version=1), [0, 120], "36.67"),
        (make.reading(115, 0, version=2), [0], "40.00"),
        (make.reading(55, 4, version=1), [0, 60], None),
    ):
        live.feed([change])
        records.append(change)
        assert values(live.results, "alert", "id") == [f"alert/R/under_delivery/{at(hour)}" for hour in hours]
        assert values(live.results, "alert", "at_stake_usd")[0] == usd
        assert differences(live.results, replay(records)) == []


def test_an_aggregate_s_episode_does_not_end_while_the_next_hour_s_sites_report():
    live = Live(partitions=2, now_s=epoch_s(55))
    live.feed(
        [make.aggregate(), make.told(4, 0, 120, "AGG"), *(make.site(n, meter="output", nominated_mw=2) for n in "ab")]
    )
    for minute in (50, 55, 60, 65):
        live.tick(epoch_s(minute + 5))
        for name in "ab":
            live.feed([make.reading(minute, 0, name)])
            live.settle()
    assert set(values(live.outputs, "alert", "id", "state")) == {(FIRST.replace("/R/", "/AGG/"), "firing")}


@pytest.mark.parametrize(
    ("after_mw", "test", "at_risk", "failure"),
    [(58, False, "critical", "critical"), (59.95, False, "critical", "warning"), (58, True, "warning", "warning")],
)
def test_reserve_is_critical_from_100_kw_unless_it_is_a_test(after_mw, test, at_risk, failure):
    records = [make.resource(), make.deployment(10, test=test), *make.readings([50, 50, 54, after_mw]), make.price(20)]
    short_mw = round(60 - after_mw, 2)
    assert values(replay(records), "alert", "kind", "severity", "at_stake_mw", "at_stake_usd") == [
        ("reserve_at_risk", at_risk, 6, None),
        ("reserve_failure", failure, short_mw, None if test else f"{short_mw * 20:.2f}"),
    ]


def test_late_sites_that_deliver_nothing_end_no_episode_at_the_hour():
    live = Live(now_s=epoch_s(50))
    sites = [make.site(name, meter="output", nominated_mw=2) for name in ("prompt", "late")]
    live.feed([make.aggregate(), make.told(4, 0, 120, "AGG"), *sites])
    for minute in range(45, 75, 5):
        live.tick(epoch_s(minute + 5))
        live.feed([make.reading(minute, 2, "prompt"), make.reading(minute - 5, 0, "late")])
        live.tick(epoch_s(minute + 8))
    assert set(values(live.outputs, "alert", "id", "state")) == {(FIRST.replace("/R/", "/AGG/"), "firing")}


@pytest.mark.parametrize(
    ("kind", "readings", "expected"),
    [
        ("lmr", [94, 94], [("critical", 6)]),
        ("lmr", [95, 95], []),
        ("generator", [94, 94], []),
        ("lmr", [0, None, 0], [("critical", 100)]),
        ("lmr", [0, 100, 0], []),
    ],
)
def test_a_large_event_fails_from_5_percent_short(kind, readings, expected):
    results = replay([make.resource(kind), make.told(100), *make.readings(readings)])
    assert values(results, "alert", "severity", "at_stake_mw", kind="under_delivery") == expected


def test_an_episode_ends_when_the_resource_changes_participant():
    owners = [make.resource("drr1", participant="A"), make.resource("drr1", participant="B", effective_from=at(60))]
    results = replay([*owners, make.told(4, 0, 120), *make.readings([0] * 24), make.price(10), make.price(20, HOUR)])
    found = values(results, "alert", "participant", "state", "at_stake_usd")
    assert found == [("A", "resolved", "40.00"), ("B", "firing", "80.00")]
