from collections import Counter

import pytest

from bandwatch.cli.render.feed import Feed
from bandwatch.records.times import format_instant
from bandwatch.simulator.fleet import START_S, SimulatedFleet
from tests.support.engine import Live, pick, replay, values


@pytest.mark.parametrize("seed", [1, 2])
def test_the_story_of_one_act(seed):
    fleet = SimulatedFleet(seed)
    results = replay(fleet.history() + [record for number in range(25) for record in fleet.at_boundary(number)])
    assert Counter(values(results, "charge", "charge_type", status="complete")) == {
        "excessive_deficient_deployment": 1,
        "reserve_deployment_failure": 1,
        "spp_day_ahead_demand_reduction": 4,
        "spp_real_time_demand_reduction": 2,
    }
    assert values(results, "reserve_response", "passed") == [False, True]
    assert {len(found["days_used"]) for found in pick(results, "baseline_explanation", market="miso")} == {10}
    short = [found for found in pick(results, "performance", status="complete") if found["shortfall_mw"] > 1]
    assert [found["market"] for found in short] == ["isone", "pjm"]


def test_a_seed_gives_one_fleet():
    first, again, other = (SimulatedFleet(seed).at_boundary(9) for seed in (1, 1, 2))
    assert first == again != other


def test_under_delivery_fires_in_every_market_within_half_an_hour_and_a_wild_reading_is_mended():
    fleet, live, feed, lines = SimulatedFleet(seed=1), Live(emit_intervals=False), Feed(), []
    live.feed(fleet.history())
    for number in range(13):
        lines += [line for output in live.feed(fleet.at_boundary(number)) for line in feed.lines(output)]
    fired = pick(live.outputs, "alert", kind="under_delivery", state="firing")
    early = {alert["market"] for alert in fired if alert["at"] <= format_instant(START_S + 1800)}
    assert early == {"miso", "pjm", "isone", "spp"}
    assert values(live.outputs, "alert", "state", kind="validation_failed") == ["firing", "resolved"]
    for words in ("keystone-data-centre (pjm): reduced", "osage-pipeline: day-ahead amount", " credit, final"):
        assert any(words in line for line in lines)
