"""State that a released commit wrote opens whole, and is evaluated again by today's rules.

The samples are never made again. `state-1` is a random MISO fleet and `state-1-markets` has tallies, a carried
baseline and shared cells. `state-1-edges` is what 609a54b stored and sent for each of the edge cases that it could run.
`state-1-exact` has instructions in exact time, withdrawals by node, and a carried cap and LMR failure.
`state-1-midnight` is what 609a54b stored and sent for one PJM event. `state-2-aggregates` has sites and events.
`state-2` is a random fleet of all four markets, in format 2. `state-2-credits` has reserve awards, offers and a
scarcity. `state-2-waiting` has a silent resource, and a history that is yet to be copied to a group.
"""

import base64
import gzip
import random
from pathlib import Path

import orjson
import pytest

from bandwatch.engine.ingest.copies import records_of
from bandwatch.engine.messages import from_wire, to_wire
from tests.support import records as make
from tests.support.edge_cases import EDGE_CASES
from tests.support.engine import Live, comparable, latest, one, pick, replay, values
from tests.support.random_fleet import random_fleet

STORED = Path(__file__).parent / "stored"
EDGES = orjson.loads(gzip.decompress((STORED / "state-1-edges.json.gz").read_bytes()))
#: That release did not store an instruction's exact times, or a withdrawal's node.
FACTS_LOST = {"pjm-26-minutes", "pjm-starts-at-12-past", "spp-two-locations"}


def opened(state, **settings):
    live = Live(**settings)
    live.changelogs = [{key.encode(): base64.b64decode(value) for key, value in state.items()}]
    live.restart()
    return live


def compressed_sample(name):
    return orjson.loads(gzip.decompress((STORED / f"{name}.json.gz").read_bytes()))


def sample(name):
    return orjson.loads((STORED / f"{name}.json").read_bytes())


@pytest.mark.parametrize("name", sorted(EDGES.keys() - FACTS_LOST))
def test_an_upgrade_revises_what_the_last_release_got_wrong(name):
    live = opened(EDGES[name]["state"])
    live.outputs += EDGES[name]["sent"]
    assert EDGE_CASES[name].faults(live.results)
    live.tick()
    assert EDGE_CASES[name].faults(live.results) == []
    live.restart()
    sent = len(live.outputs)
    live.tick()
    assert len(live.outputs) == sent


def test_a_stored_fleet_sends_only_what_a_replay_of_its_facts_gives():
    stored = sample("state-1")
    assert {key[:2] for key in stored} == {"f/", "h/", "s/", "o/", "p/", "r/", "d/", "he"}
    live = opened(stored)
    (engine,) = live.engines
    facts = [
        fact
        for resource in engine.resources
        if resource.owner is resource
        for fact in records_of(resource, resource.hours_between(0, 2**33))
    ]
    expected = comparable(replay(facts))
    live.tick()
    unpriced = [result for result in latest(live.outputs) if result["type"] not in ("charge", "distribution")]
    assert unpriced
    for result_id, result in comparable(unpriced).items():
        # The replay has no prices.
        result |= {"at_stake_usd": None} if result["type"] == "alert" else {}
        assert expected.get(result_id) == (None if result["status"] == "retracted" else result)

    corrected = one(live.feed([make.reading(0, 26, version=1)]), "charge", resource_id="R")
    assert corrected["amount_usd"] == "5.15"  # (8 × 20 + 4 × 10 + 6) ÷ 12 × 0.30
    assert corrected["revision"] > orjson.loads(base64.b64decode(stored["header"]))["revision"]


def test_stored_tallies_and_a_carried_baseline_go_on():
    live = opened(sample("state-1-markets"))
    live.tick()
    corrected = live.feed(make.hours([5], rid="b", version=1))
    assert (one(corrected, "net_position")["shortfall_mw"], one(corrected, "performance")["minutes"]) == (2, 40)
    assert pick(live.outputs, "nominated_value") == []
    # From 19 May to 14 July there are 39 business days, all with no readings: 500 × 0.9³⁹.
    explained = one(live.feed([make.told(1, rid="I")]), "baseline_explanation")
    assert round(explained["unadjusted_mw"], 1) == 8.2


def test_a_cap_and_an_lmr_failure_that_were_carried_over_go_on():
    failed_s = int(make.epoch_s(-10 * make.DAY))
    carried = {"cap": ["d0", "d0", 4.0, failed_s, None, False], "first_lmr_failure_s": failed_s}
    stored = {"records": [make.resource("lmr")], "sent": {}, "first_seen_s": 1, "debts": []}
    stored |= {"horizon_s": failed_s + 86400, "carried": {"miso": carried}}
    live = opened({"f/R": base64.b64encode(orjson.dumps(stored))})
    live.feed([make.told(5, 60, 120), make.deployment(5), *make.readings([0, 0, 5, 5]), *make.hours([0], 60)])
    assert (one(live.results, "reserve_cap")["cap_mw"], one(live.results, "reserve_cap")["end"]) == (4, make.at(0))
    assert "second_failure" in one(live.results, "charge")["flags"]


def test_exact_times_nodes_and_what_was_carried_go_on():
    live = opened(sample("state-1-exact"))
    live.feed([*make.hours([4, 4], version=1), make.price(50, market="da", version=1)])
    assert values(live.results, "performance", "minutes", "reduction_mw") == [(48, 1)]
    assert values(live.results, "distribution", "participant", "amount_usd") == [("A", "400.00"), ("B", "100.00")]
    live.feed([make.told(5, rid="L"), *make.hours([0], rid="L"), make.deployment(5, name="d2", rid="G")])
    live.feed(make.readings([0, 0, 5, 5], rid="G"))
    assert "second_failure" in one(live.results, "charge", resource_id="L")["flags"]
    assert values(live.results, "reserve_cap", "cap_mw", "end") == [(4, make.at(0))]


CHARGE = {
    "id": "c",
    "market": "miso",
    "hour_start": make.at(0),
    "charge_type": "t",
    "amount_usd": "1.00",
    "status": "complete",
}


@pytest.mark.parametrize(
    ("message", "route"),
    [
        ({"market": make.price(1)}, None),
        ({"group": "G@P", "member": make.reading(0, 1)}, "G@P"),
        (
            {"tally": "pjm@net@pjm@3600@a%40b@@hourly", "id": "x", "share": {"hour_s": 0}},
            "pjm@net@pjm@3600@a%40b@@hourly",
        ),
        ({"charge": CHARGE}, "withdrawal"),
    ],
)
def test_routed_messages_of_format_1_keep_their_form_and_their_partition(message, route):
    assert from_wire(message).route == route
    assert to_wire(from_wire(message)) in (message, {"charge": CHARGE | {"flags": ()}})


def test_format_2_opens_whole():
    live = opened(compressed_sample("state-2"))
    live.tick()
    live.feed([make.reading(0, 26, version=1), make.reading(60, 20)])
    assert one(live.results, "charge", resource_id="R")["amount_usd"] == "5.15"  # (8 × 20 + 4 × 10 + 6) ÷ 12 × 0.30
    assert one(live.results, "interval", resource_id="R", interval_start=make.at(60))["target_mw"] == 20


def test_stored_awards_offers_and_scarcity_go_on():
    """R has sold 10 MW of reserve and is capped. D and E give 10 MW for two hours at $60. In PJM, a and b are short."""
    live = opened(compressed_sample("state-2-credits"))
    live.tick()
    later = [*make.hours([8], 60, "D", version=1), *make.hours([9], 60, "E", version=1)]
    corrected = live.feed([make.reading(15, 7, version=1), *later, *make.hours([4], rid="a", version=1)])
    for charge_type, amounts_usd in (
        ("real_time_spinning", ["36.00"] * 3),  # 3 MW × $12
        ("real_time_make_whole", ["-610.00"] * 2),  # $500 + 18 × ($100 − $60)
        ("edr_payment", ["-11000.00"] * 2),  # $3,000 + 19 × $1,000
        ("pjm_non_performance", ["1200.00", "600.00"]),  # 2 MW and 1 MW, for half an hour at $1,200
    ):
        assert values(latest(corrected), "charge", "amount_usd", charge_type=charge_type) == amounts_usd


def test_stored_sums_and_events_go_on():
    """Two sites of a summed load, each at 10 MW for days, are at 4 MW in an event. One is now corrected to 1."""
    live = opened(compressed_sample("state-2-aggregates"))
    live.tick()
    corrected = live.feed(make.hours([1], rid="a", version=1))
    assert values(corrected, "event", "resource_id", "delivered_mwh") == [("AGG", 15)]
    # A day of history at 22 MW in place of 10 adds 2 MW to the mean of six.
    assert one(live.feed(make.hours([22], -make.DAY, rid="b", version=1)), "event")["delivered_mwh"] == 17


def test_a_stored_silence_and_a_copy_to_a_group_go_on():
    """R has sent nothing since its first interval. M has 41 hours at 10 MW, and has just joined a group."""
    live = opened(compressed_sample("state-2-waiting"), window_days=105, now_s=make.epoch_s(35), stale_after_s=600)
    live.feed([make.reading(30, 1)])
    live.gather()
    assert values(live.results, "hour", "actual_energy_mwh", resource_id="bus") == [10] * 41
    assert values(live.results, "alert", "id", "state") == [("alert/R/telemetry_stale", "resolved")]


@pytest.mark.parametrize("seed", range(2))
def test_the_upgrade_builds_the_indexes_that_format_2_would_have_kept(seed):
    live = Live()
    # Format 1 has no scarcity.
    live.feed([raw for raw in random_fleet(random.Random(seed), hours=3, aggregates=0) if raw["type"] != "scarcity"])
    (kept,) = live.changelogs
    header = orjson.dumps(orjson.loads(kept[b"header"]) | {"format": 1, "rules_digest": 0})
    of_format_1 = {key: value for key, value in kept.items() if not key.startswith((b"x/", b"n/", b"e/", b"t/@links"))}
    live.changelogs = [of_format_1 | {b"header": header}]
    live.restart()
    assert {result["type"] for result in live.feed([])} == {"event"}
    assert live.changelogs[0] | {b"header": b""} == kept | {b"header": b""}


def test_an_event_that_runs_past_midnight_and_into_the_window_stays_whole_in_an_upgrade():
    """From 22:00 to 04:00 it is told 3 MW and gives 2. The window starts at 02:00."""
    stored = sample("state-1-midnight")
    live = opened(stored["state"])
    live.outputs += stored["sent"]
    live.tick()
    live.feed(make.hours([0], 11 * 60, version=1))
    # One hour of the six now gives 5 MW.
    whole = [(make.at(7 * 60), make.at(13 * 60), 2.5, 0.5)]
    for type_ in ("event_performance", "net_position"):
        assert values(live.results, type_, "start", "end", "reduction_mw", "shortfall_mw") == whole
    assert values(live.results, "event", "start", "target_mwh", "delivered_mwh") == [(make.at(7 * 60), 18, 15)]
