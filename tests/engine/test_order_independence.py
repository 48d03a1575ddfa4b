"""However the facts arrive, the results fold to those of a replay."""

import os
import random
from collections import defaultdict

import pytest

from tests.support.engine import Live, differences, replay
from tests.support.random_fleet import minute_due, random_fleet
from tests.support.records import DAY, HOUR

SEEDS = range(int(os.environ.get("BANDWATCH_TEST_SEEDS", "4")))


@pytest.mark.parametrize("fleet", [{"aggregates": 0}, {"resources": 1, "aggregates": 3}], ids=["alone", "aggregates"])
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_shuffling_duplicating_batching_and_restarting_change_nothing(seed, fleet):
    rng = random.Random(seed)
    records = random_fleet(rng, **fleet)
    expected = replay(records)
    arrivals = records + rng.sample(records, len(records) // 4)
    rng.shuffle(arrivals)
    assert differences(replay(arrivals), expected) == []

    live = Live(partitions=rng.choice([1, 2, 5]))
    while arrivals:
        size = rng.choice([1, 3, 30, 300]) if len(arrivals) > 60 else rng.choice([1, 2])
        live.feed(arrivals[:size])
        del arrivals[:size]
        if rng.random() < 0.1:
            live.restart()
        if rng.random() < 0.1:
            live.tick()
    live.settle()
    assert differences(live.results, expected) == []
    assert live.rejections == []
    assert live.feed(records) == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_the_results_are_right_after_every_single_record(seed):
    rng = random.Random(seed)
    records = random_fleet(rng, hours=3)
    rng.shuffle(records)
    held_back = 25
    live = Live(partitions=2)
    live.feed(records[:-held_back])
    for count in range(len(records) - held_back, len(records)):
        live.feed([records[count]])
        if count % 5 == 0:
            live.settle()
            assert differences(live.results, replay(records[: count + 1])) == [], records[count]


def through_a_window(rng, records, delay_of):
    """Deliver each record that many minutes after its time, while a window of one day moves on."""
    live, by_step = Live(partitions=rng.choice([1, 2]), window_days=1), defaultdict(list)
    for record in records:
        by_step[max(minute_due(record) + delay_of(record), 0) // (6 * HOUR)].append(record)
    for _, arrivals in sorted(by_step.items()):
        rng.shuffle(arrivals)
        live.feed(arrivals)
        live.settle()
        live.expire()
        if rng.random() < 0.3:
            live.restart()
    return live


@pytest.mark.parametrize("seed", SEEDS[::3])
@pytest.mark.slow
def test_with_the_window_on_results_differ_from_a_replay_only_where_a_rejection_says_so(seed):
    rng = random.Random(seed)
    records = random_fleet(rng, hours=3 * 24)
    late_ids = set(rng.sample(sorted({record.get("resource_id", "") for record in records} - {""}), 6))

    def delay_of(record):
        if record.get("resource_id") in late_ids and rng.random() < 0.01:
            return 3 * DAY - min(minute_due(record), 0)
        return rng.randrange(12 * HOUR) * (minute_due(record) > 0)

    live = through_a_window(rng, records, delay_of)
    rejected = {record["resource_id"] for record in live.rejected if "resource_id" in record}
    assert rejected <= late_ids
    assert all("too late" in reason or "names no deployment" in reason for reason in live.rejections)
    groups = {record.get("group") for record in records if record.get("resource_id") in rejected}
    members = {record["resource_id"] for record in records if record.get("group") in groups - {None}}
    members |= {record.get("aggregate") for record in records if record.get("resource_id") in rejected}
    members |= {record["resource_id"] for record in records if record.get("aggregate") in rejected}
    totals = {"miso", "pjm", "isone", "spp"} if rejected else set()
    for got, want in differences(live.results, replay(records)):
        # A share of PJM's net charge depends on the provider's other registrations.
        whose = "pjm" if (got or want)["id"].startswith("charge/pjm/") else (got or want)["resource_id"]
        assert whose in rejected | groups | members | totals, (got, want)


@pytest.mark.parametrize("seed", SEEDS[::3])
@pytest.mark.slow
def test_expiry_changes_no_result(seed):
    rng = random.Random(seed)
    records = random_fleet(rng, hours=3 * 24)
    live = through_a_window(rng, records, lambda _: 0)
    assert live.rejections == []
    assert differences(live.results, replay(records)) == []


def test_the_random_fleet_reaches_every_kind_of_result():
    results = [result for seed in range(3) for result in replay(random_fleet(random.Random(seed)))]
    assert {result["type"] for result in results} >= {
        *("interval", "deviation", "hour", "reserve_response", "reserve_cap", "performance"),
        *("baseline_explanation", "charge", "distribution", "alert"),
        *("event_performance", "net_position", "nominated_value", "daily_nominated_value"),
        *("demand_reduction_value", "data_quality", "event", "enrolment", "site_performance", "zone_performance"),
    }
    assert len({result["charge_type"] for result in results if result["type"] == "charge"}) == 21
    assert {result["market"] for result in results if result.get("reduction_mw")} >= {"miso", "pjm", "isone"}
