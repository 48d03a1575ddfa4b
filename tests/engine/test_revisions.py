"""Corrections, cancellations and late prices; and state that is stored, restored or rolled back."""

from dataclasses import replace

import pytest

from bandwatch.markets.rulebook import RuleBook
from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values

CHARGED = [make.resource("drr1"), make.told(20), *make.readings([20] * 8 + [10] * 4)]


def test_a_late_rate_prices_the_charge_and_a_correction_retracts_it():
    live = Live(partitions=3)
    for records in (
        CHARGED,
        [make.rate(0.3)],
        [make.rate(0.6, version=1)],
        [make.reading(45, 20, version=1)],
    ):
        live.feed(records)
    history = [output for output in live.outputs if output["type"] == "charge"]
    assert [(charge["amount_usd"], charge["status"]) for charge in history] == [
        (None, "provisional"),
        ("5.00", "complete"),
        ("10.00", "complete"),
        (None, "retracted"),
    ]
    revisions = [charge["revision"] for charge in history]
    assert revisions == sorted(set(revisions))


def test_a_new_reading_sends_only_what_it_changes():
    live = Live()
    live.feed([make.resource(), make.told(20), *make.readings([20] * 5)])
    assert sorted(output["type"] for output in live.feed([make.reading(25, 20)])) == ["hour", "interval"]


def test_a_cancelled_reading_retracts_its_results_and_stays_cancelled():
    live = Live()
    live.feed([make.resource(), make.told(20), make.reading(0, 1)])
    cancel = {
        "type": "telemetry",
        "resource_id": "R",
        "interval_start": make.at(0),
        "version": 1,
        "cancelled": True,
    }
    assert {(output["type"], output["status"]) for output in live.feed([cancel])} == {
        ("interval", "retracted"),
        ("deviation", "retracted"),
        ("hour", "retracted"),
    }
    assert live.feed([make.reading(0, 1)]) == []


@pytest.mark.parametrize("together", [True, False])
def test_the_highest_version_wins_and_then_the_later_record(together):
    records = [
        make.resource(),
        make.reading(0, 1, version=2),
        make.reading(0, 2, version=2),
        make.reading(0, 3, version=1),
    ]
    live = Live()
    for batch in [records] if together else [[record] for record in records]:
        live.feed(batch)
    assert one(live.results, "interval")["output_mw"] == 2


def test_the_instruction_that_starts_latest_governs():
    told = [make.told(1, 0, 130), make.told(2, 50, 65), make.told(3, 55, None)]
    results = replay([make.resource(), *told, *make.hours([0] * 3)])
    assert values(results, "interval", "target_mw") == [1] * 10 + [2, 3, 2] + [1] * 13 + [None] * 10


def test_long_readings_are_spread_flat_under_later_ones():
    results = replay([make.resource(), *make.hours([1]), make.reading(15, 2, minutes=15), make.reading(20, 3)])
    assert values(results, "interval", "output_mw") == [1, 1, 1, 2, 3, 2] + [1] * 6


def test_a_registration_holds_from_its_hour():
    later = make.resource(intermittent=True, effective_from=make.at(70))
    results = replay([make.resource(), later, make.told(9, 0, 120), *make.hours([9, 9])])
    assert values(results, "interval", "state") == ["in_band"] * 12 + ["exempt"] * 12


def test_new_rules_judge_the_window_again_after_a_restart():
    live = Live()
    live.feed([*CHARGED, make.rate(0.3)])
    wider = RuleBook.from_toml('[[pack]]\nname = "wide"\nbased_on = "miso-2011"\nband_min_mw = 10')
    live.settings = replace(live.settings, rulebook=wider)
    live.restart()
    live.tick()
    assert (pick(live.results, "charge"), one(live.results, "hour")["rules"]) == ([], "wide")


@pytest.mark.parametrize("name", ['a",\\n  "b', '","', "\\", "%b%s", "},{", "é/@"])
def test_any_name_comes_out_as_it_went_in(name):
    records = [make.resource(rid=rid, participant=rid) for rid in (name, "plain")]
    records += [record for rid in (name, "plain") for record in (make.told(50, rid=rid), make.reading(0, 1, rid))]
    for type_ in ("interval", "deviation", "hour"):
        assert sorted(values(replay(records), type_, "resource_id", "participant")) == sorted(
            [(name, name), ("plain", "plain")]
        )
