"""40.3.4.c: what is summed and what is not. Every expected value is worked out from the text."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values
from tests.support.records import DAY, HOUR, epoch_s


def member(rid, target_mw, readings_mw, kind="generator", **fields):
    records = [make.resource(kind, rid, group="G", participant="P", node=rid, **fields)]
    return records + [make.told(target_mw, -HOUR, HOUR, rid)] * bool(target_mw) + make.readings(readings_mw, rid=rid)


def test_the_excess_is_shared_by_how_far_each_ran_over_and_priced_at_each_node():
    # Base 100, band to 108, output 140: 32 MWh of excess, shared 30 to 10.
    records = (
        member("A", 50, [80] * 12) + member("B", 50, [60] * 12) + [make.price(10, node="A"), make.price(100, node="B")]
    )
    records += [make.hourly("award", rid=rid, day_ahead_mwh=50, excessive_energy_price=40) for rid in "AB"]
    results = replay(records)
    assert values(results, "charge", "resource_id", "amount_usd", charge_type="non_excessive_energy") == [
        ("A", "-60.00"),  # (80 − 24 − 50) × 10
        ("B", "-200.00"),  # (60 − 8 − 50) × 100
    ]
    assert one(results, "charge", charge_type="excessive_energy")["amount_usd"] == "-560.00"  # 24 × 10 + 8 × 40


def test_a_late_price_at_any_members_node_prices_its_energy_and_a_retraction_names_it():
    live = Live(partitions=2)
    live.feed(member("A", 5, [5] * 12) + member("B", 5, [5] * 12) + [make.hourly("award", rid="B", day_ahead_mwh=0)])
    assert one(live.feed([make.price(10, node="B")]), "charge")["amount_usd"] == "-50.00"
    withdrawn = one(live.feed([make.hourly("award", rid="B", version=1, cancelled=True)]), "charge")
    assert (withdrawn["resource_id"], withdrawn["status"]) == ("B", "retracted")


def test_a_reserve_shortfall_is_shared_by_the_calls_and_priced_at_each_node():
    records = member("A", 0, [0, 0, 4, 4]) + member("B", 0, [0] * 4) + member("C", 0, [], "drr1")
    records += [make.deployment(15, rid="A"), make.deployment(5, rid="B")]
    results = replay([*records, make.price(10, node="A"), make.price(100, node="B")])
    assert one(results, "charge")["amount_usd"] == "520.00"  # 16 MW short: 12 × 10 + 4 × 100


@pytest.mark.parametrize("excuse", [make.exemption(0, HOUR, rid="B"), make.deployment(1, 0, rid="B", end=make.at(60))])
@pytest.mark.parametrize(("a_mw", "state"), [(100, "in_band"), (50, "deficient")])
def test_an_exempt_member_is_on_its_target_and_excuses_no_other(excuse, a_mw, state):
    results = replay([*member("A", 100, [a_mw] * 12), *member("B", 100, [0] * 12), excuse])
    assert set(values(results, "interval", "state")) == {state}
    assert one(results, "hour")["actual_energy_mwh"] == a_mw


def test_a_group_is_exempt_when_every_member_is():
    results = replay(member("A", 100, [0], intermittent=True) + member("B", 100, [7], intermittent=True))
    assert values(results, "interval", "state", "output_mw") == [("exempt", 7)]


@pytest.mark.parametrize(
    ("b", "flag"),
    [
        (member("B", 50, []), "no_reading:B"),
        (member("B", 0, [50] * 12), "no_instruction:B"),
        (member("B", 50, [50] * 12, "drr2", meter="load"), "no_baseline:B"),
    ],
)
def test_a_member_that_is_not_known_leaves_the_group_unevaluated_and_is_named(b, flag):
    results = replay([*member("A", 100, [10] * 12), *b, make.rate(1)])
    assert pick(results, "deviation") == pick(results, "charge") == []
    assert values(results, "hour", "status", "flags") == [("provisional", ["member_missing", "no_award", flag])]


def test_meter_data_is_due_from_the_member_that_lacks_it():
    live = Live(now_s=epoch_s(0), window_days=105)
    live.feed(member("A", 5, [5] * 12, "drr1")[:1] + member("B", 5, [], "drr1") + member("C", 5, []))
    live.feed([*make.readings([5] * 12, rid="A"), *(make.deployment(1, rid=rid) for rid in "AB")])
    due = []
    for day in (4, 94):
        live.tick(epoch_s(day * DAY))
        due.append(values(live.results, "alert", "id", kind="meter_data_due", state="firing"))
    assert due == [
        ["alert/B/meter_data_due/2025-07-15/ancillary_services"],
        ["alert/B/meter_data_due/2025-07-15/energy"],
    ]
