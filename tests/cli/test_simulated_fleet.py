import pytest

from bandwatch.cli.render.feed import Feed
from bandwatch.records.times import HOUR_S, format_instant
from bandwatch.simulator.fleet import SimulatedFleet
from bandwatch.simulator.portfolio import RETAIL, SMELTER, TURBINE
from bandwatch.simulator.story import FIRST_EVENT_S, START_S
from tests.support.engine import pick, replay, values


def minute(number):
    return format_instant(FIRST_EVENT_S + 60 * number)


@pytest.mark.slow
def test_the_story_of_one_afternoon():
    fleet = SimulatedFleet(seed=1)
    # Up to 14:55, while the silent meter has not yet sent what it kept.
    records = fleet.opening() + [
        record for at_s in range(START_S + 60, START_S + 1560, 60) for record in fleet.sent_at(at_s)
    ]
    results = replay(records)
    today = [found for found in pick(results, "interval", resource_id=RETAIL) if found["interval_start"] >= minute(0)]
    assert [found["state"] for found in today] == ["in_band"] * 4 + ["deficient"] * 7
    assert [found["sites_reporting"] for found in today] == [120] * 6 + [119] * 5
    assert values(results, "reserve_response", "resource_id", "passed") == [(TURBINE, True), (SMELTER, False)]
    assert values(results, "deviation", "interval_start", resource_id=TURBINE) == [minute(15), minute(20)]
    explained = [found for found in pick(results, "baseline_explanation") if found["hour_start"] >= minute(0)]
    assert {found["method"] for found in explained if found["baseline_mw"]} == {
        "ten_in_ten",
        "high_four_of_five",
        "ten_of_ten",
    }
    assert set(values(results, "event", "market")) == {"miso", "pjm", "isone", "spp"}

    later_s = range(START_S + 1560, FIRST_EVENT_S + 3 * HOUR_S + 1, 60)
    results = replay(records + [record for at_s in later_s for record in fleet.sent_at(at_s)])
    for event in (found for found in pick(results, "event") if found["end"] <= minute(180)):
        assert event["status"] == "complete"
        assert 0.8 < event["delivered_mwh"] / event["target_mwh"] < 1.25, event
    assert values(results, "reserve_response", "passed") == [True, False, True]
    priced = {
        found["charge_type"] for found in pick(results, "charge", status="complete") if float(found["amount_usd"])
    }
    assert priced >= {
        *("day_ahead_energy", "non_excessive_energy", "day_ahead_make_whole", "day_ahead_spinning"),
        *("real_time_spinning", "edr_payment", "pjm_non_performance", "isone_pay_for_performance"),
    }
    feed = Feed(minute(0))
    lines = [line for result in results for line in feed.lines(result)]
    for words in (
        "keystone-schools (pjm): reduced",
        "casco-hotels (isone): reduced",
        "osage-pipeline: day-ahead amount",
    ):
        assert any(words in line for line in lines), words
    assert not any("2025-07-16" in line for line in lines)


def test_a_seed_gives_one_fleet():
    first, again, other = (SimulatedFleet(seed).sent_at(START_S) for seed in (1, 1, 2))
    assert first == again != other
