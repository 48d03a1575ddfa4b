"""39.3.2 to 39.3.2C and 40.3.3.b: energy and reserve credits. Every expected value is worked out from the text."""

import pytest

from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, HOUR, at


def amounts(results, **fields):
    return dict(values(results, "charge", "charge_type", "amount_usd", **fields))


def reserve_prices(start=0, node="N", **by_product):
    """Each product's day-ahead and real-time price."""
    return [
        make.price(price, start, market=market, product=product, node=node)
        for product, prices in by_product.items()
        for market, price in zip(("da", "rt"), prices, strict=True)
    ]


def award(start=0, rid="R", **by_product):
    """Each product's day-ahead and real-time MW."""
    fields = {
        f"{market}_{product}_mw": mw
        for product, cleared in by_product.items()
        for market, mw in zip(("day_ahead", "real_time"), cleared, strict=True)
    }
    return make.hourly("award", start, rid, **fields)


@pytest.mark.parametrize(
    ("kind", "mwh", "amount_usd", "clause"),
    [("generator", 90, "-2700.00", "39.3.2"), ("storage", -10, "300.00", "39.3.2"), ("drr2", 1, "-30.00", "39.3.2C.b")],
)
def test_day_ahead_energy_needs_no_reading(kind, mwh, amount_usd, clause):
    results = replay([make.resource(kind), make.hourly("award", day_ahead_mwh=mwh), make.price(30, market="da")])
    found = one(results, "charge", charge_type="day_ahead_energy")
    assert (found["amount_usd"], found["clause"], found["status"]) == (amount_usd, clause, "complete")
    assert found["determinants"] == {"day_ahead_mwh": mwh, "lmp": 30}


def test_a_real_time_or_reserve_price_does_not_price_day_ahead_energy():
    records = [make.resource(), make.hourly("award", day_ahead_mwh=5), make.price(30), *reserve_prices(spinning=(1, 2))]
    assert amounts(replay(records))["day_ahead_energy"] is None


@pytest.mark.parametrize(
    ("fields", "records", "flagged"),
    [
        ({}, [make.told(20)], True),
        ({"kind": "storage"}, [make.told(-20)], True),
        ({}, [make.told(20), award(spinning=(1, 1))], True),
        ({}, [make.told(20), make.hourly("award", day_ahead_mwh=0)], False),
        ({"day_ahead": False}, [make.told(20)], False),
        ({}, [make.told(0)], False),
        ({}, [], False),
        ({"kind": "lmr"}, [make.told(20)], False),
    ],
)
def test_a_dispatched_hour_with_no_schedule_is_flagged(fields, records, flagged):
    results = replay([make.resource("drr1") | fields, *make.hours([20]), *records])
    assert ("no_award" in one(results, "hour")["flags"]) == flagged
    assert not any("no_award" in found["flags"] for found in pick(results, "interval"))


def test_with_day_ahead_false_only_hours_with_energy_are_settled_and_a_schedule_is_not_used():
    records = [make.resource("drr1", day_ahead=False), make.told(20), *make.hours([20, 20]), make.price(10)]
    results = replay([*records, make.hourly("award", day_ahead_mwh=5), make.price(30, market="da")])
    assert values(results, "charge", "charge_type", "amount_usd") == [("non_excessive_energy", "-200.00")]
    assert "day_ahead false" in one(results, "alert", kind="unused_input")["message"]


@pytest.mark.parametrize(
    ("cleared", "expected"),
    [
        ((10, 12), {"day_ahead_supplemental": "-30.00", "real_time_supplemental": "-10.00"}),
        ((10, 0), {"day_ahead_supplemental": "-30.00", "real_time_supplemental": "50.00"}),
        ((None, 4), {"real_time_supplemental": "-20.00"}),
        ((10, None), {"day_ahead_supplemental": "-30.00", "real_time_supplemental": None}),
        ((0, 0), {}),
    ],
)
def test_reserve_is_settled_day_ahead_and_then_on_the_difference(cleared, expected):
    records = [make.resource(), award(supplemental=cleared), *reserve_prices(supplemental=(3, 5), spinning=(7, 9))]
    assert amounts(replay(records)) == expected


def test_a_reserve_price_is_the_mean_of_its_five_minute_prices():
    prices = [make.price(lmp, 5 * n, 5, product="spinning") for n, lmp in enumerate([10] * 6 + [20] * 6)]
    records = [make.resource(), award(spinning=(None, 2))]
    assert values(replay(records + prices[:6]), "charge", "amount_usd", "status") == [("-20.00", "provisional")]
    assert values(replay(records + prices), "charge", "amount_usd", "status") == [("-30.00", "complete")]


@pytest.mark.parametrize(("kind", "product"), [("storage", "spinning"), ("drr1", "regulation")])
def test_a_kind_that_cannot_supply_a_product_is_not_credited_and_is_told_so(kind, product):
    results = replay([make.resource(kind), award(**{product: (None, 5)}), *reserve_prices(**{product: (1, 1)})])
    assert amounts(results) == {}
    assert "39.3.2A" in one(results, "alert", kind="unused_input")["message"]
    assert pick(replay([make.resource(kind), award(**{product: (0, 0)})]), "alert") == []


@pytest.mark.parametrize(
    ("given", "prices", "expected"),
    [
        # 50 MWh × $0.30, and 5 × $20 − 1 × $30.
        (None, reserve_prices(regulation=(20, 30)), ("85.00", "complete")),
        (12, reserve_prices(regulation=(20, 30)), ("27.00", "complete")),
        (None, reserve_prices(regulation=(2, 30)), ("15.00", "complete")),
        (None, reserve_prices(regulation=(20, 30))[:1], ("115.00", "provisional")),
    ],
)
def test_a_triggered_hour_forfeits_the_regulation_credits_of_its_award_or_else_those_computed(given, prices, expected):
    cleared = award(regulation=(5, 4)) | {"regulation_credits_usd": given}
    results = replay([make.resource(), make.told(100), *make.hours([50]), make.rate(0.3), cleared, *prices])
    found = one(results, "charge", charge_type="excessive_deficient_deployment")
    assert (found["amount_usd"], found["status"]) == expected


def test_a_group_forfeits_the_sum_of_its_members_credits_and_each_is_paid_at_its_own_node():
    records = [make.rate(0), *reserve_prices(regulation=(20, 0)), *reserve_prices(node="M", regulation=(7, 0))]
    for name, node in (("A", "N"), ("B", "M"), ("C", "M")):
        records += [make.resource(rid=name, node=node, group="G"), make.told(100, rid=name), *make.hours([0], rid=name)]
        records.append(award(rid=name, regulation=(2, 2)) | ({"regulation_credits_usd": 1} if name == "C" else {}))
    results = replay(records)
    assert amounts(results, resource_id="G") == {"excessive_deficient_deployment": "55.00"}  # 40 + 14 + 1
    credited = values(results, "charge", "resource_id", "amount_usd", charge_type="day_ahead_regulation")
    assert credited == [("A", "-40.00"), ("B", "-14.00"), ("C", "-14.00")]
    assert "no_award" in one(results, "hour")["flags"]


def call(delivered_mw, start=10, name="d1", rid="R"):
    """For 10 MW."""
    return [make.deployment(10, start, name, rid), *make.readings([0, 0, delivered_mw], start - 5, rid)]


@pytest.mark.parametrize(
    ("delivered_mw", "spinning_usd", "supplemental_usd"),
    [(4, "24.00", "25.00"), (8, "0.00", "15.00"), (0, "72.00", "25.00"), (10, "0.00", "0.00")],
)
def test_a_cap_holds_spinning_and_then_supplemental_but_not_regulation(delivered_mw, spinning_usd, supplemental_usd):
    records = [make.resource(), *call(delivered_mw), award(spinning=(6, 6), supplemental=(5, 5), regulation=(9, 9))]
    found = amounts(replay(records + reserve_prices(spinning=(1, 12), supplemental=(1, 5), regulation=(1, 99))))
    real_time = [found[f"real_time_{product}"] for product in ("spinning", "supplemental", "regulation")]
    assert (real_time, found["day_ahead_spinning"]) == ([spinning_usd, supplemental_usd, "0.00"], "-6.00")


def test_a_group_s_members_share_its_cap():
    records = [*call(4, rid="A"), *make.readings([0] * 3, 5, "B"), *reserve_prices(spinning=(0, 10))]
    for name, mw in (("A", 6), ("B", 2)):
        records += [make.resource(rid=name, group="G"), award(rid=name, spinning=(mw, mw))]
    assert values(replay(records), "charge", "amount_usd", charge_type="real_time_spinning") == ["30.00", "10.00"]


def sold_for(hours, rid="R"):
    return [
        record
        for start in range(0, hours * HOUR, HOUR)
        for record in (award(start, rid, spinning=(10, 10)), *reserve_prices(start, spinning=(8, 12)))
    ]


def bought_back(live):
    return values(live.results, "charge", "amount_usd", charge_type="real_time_spinning")


def test_whatever_changes_a_verdict_revises_every_later_hour():
    live = Live()
    live.feed([make.resource(), *sold_for(40)])
    for records, expected in (
        (call(4), ["72.00"] * 40),
        ([make.reading(15, 7, version=1)], ["36.00"] * 40),
        ([make.sample(10, 0), make.sample(20, 1)], ["108.00"] * 40),
        ([make.sample(20, 2, version=1)], ["96.00"] * 40),
        (call(10, 30 * HOUR + 10, "d2"), ["96.00"] * 30 + ["0.00"] * 10),
        ([make.deployment(10, cancelled=True, version=1)], ["0.00"] * 40),
    ):
        live.restart()
        live.feed(records)
        assert bought_back(live) == expected


def test_an_aggregate_s_cap_follows_its_sites():
    live = Live(partitions=2, waits_for_sites=False)
    live.feed([make.aggregate(), make.site("a"), make.site("b"), make.deployment(10, rid="AGG"), *sold_for(5, "AGG")])
    live.feed(make.readings([9, 9, 5], 5, "a"))
    assert bought_back(live) == ["72.00"] * 5
    live.feed(make.readings([9, 9, 3], 5, "b"))
    assert bought_back(live) == ["0.00"] * 5


def test_a_cap_costs_money_after_its_failure_has_left_the_window():
    records = [make.resource(), *call(4), *make.hours([0] * 4, 3 * DAY)]
    later = [award(4 * DAY, spinning=(10, 10)), *reserve_prices(4 * DAY, spinning=(8, 12))]
    live = Live(window_days=1)
    live.feed(records)
    live.expire()
    live.feed(later)
    assert values(live.results, "charge", "hour_start", "amount_usd", flags=["capped"]) == [(at(4 * DAY), "72.00")]
    assert differences(live.results, replay(records + later)) == []


def test_a_call_with_no_verdict_leaves_the_rest_of_its_day_in_doubt():
    records = [make.resource(), make.deployment(10), *sold_for(11), *make.hours([0] * 3, DAY + 2 * HOUR)]
    live = Live(window_days=1)
    live.feed(records)
    found = values(live.results, "charge", "status", "flags", charge_type="real_time_spinning")
    assert found == [("provisional", ["no_verdict"])] * 10 + [("complete", [])]
    live.expire()
    corrected = live.feed([make.price(13, 5 * HOUR, product="spinning", version=1)])
    assert one(corrected, "charge")["flags"] == ["no_verdict"]
