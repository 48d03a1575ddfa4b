"""Protocols 119, 4.4.4 and 4.4.4.1. T0 is 14:00 Central."""

import pytest

from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.wire import BadInput, validate
from tests.support import records as make
from tests.support.engine import one, pick, replay, values
from tests.support.records import HOUR, minute_of, spp_2026

CHARGE = {"charge_type": "spp_uninstructed_deviation"}


def bands(results, **fields):
    return values(results, "interval", "state", "lower_mw", "upper_mw", **fields)


def amount(results):
    return one(results, "charge", **CHARGE)["amount_usd"]


@pytest.mark.parametrize(("limit_mw", "tolerance_mw"), [(8, 0.8), (50, 5), (51, 5), (200, 10), (400, 20), (900, 20)])
def test_the_tolerance_follows_the_limit_and_its_edge_is_inside(limit_mw, tolerance_mw):
    outputs = [3 + tolerance_mw, 3 - tolerance_mw, 3.001 + tolerance_mw, 2.999 - tolerance_mw]
    results = replay([spp_2026(limit_mw), make.told(3), *make.readings(outputs)])
    assert values(results, "interval", "state") == ["in_band", "in_band", "excessive", "deficient"]
    assert values(results, "deviation", "deviation_mw") == [0.001, 0.001]
    assert {(result["market"], result["rules"]) for result in results} == {("spp", "spp-2026")}


def test_each_interval_pays_its_own_absolute_price_on_what_is_past_the_tolerance():
    prices = [make.price(lmp, 5 * slot, 5) for slot, lmp in enumerate([-60, 999, 24])]
    results = replay([spp_2026(200), make.told(100), *make.readings([115, 100, 87] + [100] * 9), *prices])
    charge = one(results, "charge")
    assert (charge["amount_usd"], charge["status"]) == ("31.00", "complete")  # (5 × 60 + 3 × 24) ÷ 12
    assert charge["determinants"] == {
        "divisor": 12,
        "deviation_mw_00": 5,
        "lmp_00": -60,
        "deviation_mw_10": 3,
        "lmp_10": 24,
    }


def test_a_missing_price_leaves_no_amount_and_a_missing_reading_a_provisional_one():
    records = [spp_2026(200), make.told(100), *make.readings([122, None, 100])]
    assert amount(replay(records)) is None
    charge = one(replay([*records, make.price(30)]), "charge")
    assert (charge["amount_usd"], charge["status"], charge["flags"]) == (
        "30.00",
        "provisional",
        ["unmeasured", "hourly_price"],
    )


def test_the_base_is_this_setpoint_with_its_regulation_and_storage_may_charge():
    told = [make.told(20, 0, 5), make.told(-30, 5, 10, regulation_mw=2)]
    results = replay([spp_2026(40, "storage"), *told, *make.readings([20, -33, 0])])
    assert bands(results) == [("in_band", 16, 24), ("deficient", -32, -24), ("uninstructed", None, None)]


@pytest.mark.parametrize(
    ("excuse", "exempt"),
    [
        (make.deployment(5, 10), [2, 3]),
        (make.deployment(5, 12), [2, 3, 4]),
        (make.deployment(5, 10, end=make.at(14)), [2]),
        (make.deployment(5, 10, end=make.at(26)), [2, 3, 4, 5]),
        (make.exemption(7, 11, "trip"), [1, 2]),
    ],
)
def test_intervals_with_a_deployment_or_an_exemption_are_not_charged(excuse, exempt):
    results = replay([spp_2026(200), make.told(100), *make.readings([122] * 12), make.price(10), excuse])
    assert [slot for slot, state in enumerate(values(results, "interval", "state")) if state == "exempt"] == exempt
    assert amount(results) == f"{10 * (12 - len(exempt))}.00"


def test_a_long_reading_over_a_moving_setpoint_is_only_provisional():
    told = [make.told(80, 0, 30), make.told(120, 30, 60)]
    charge = one(replay([spp_2026(200), *told, *make.hours([100]), make.price(10)]), "charge")
    assert (charge["amount_usd"], charge["status"], charge["flags"][0]) == ("100.00", "provisional", "coarse_reading")


def test_demand_response_is_paid_as_before_and_also_charged():
    facts = [make.told(10), *make.hours([13]), *make.hours([20], type="baseline"), make.price(60)]
    before = replay([make.spp(meter="load"), *facts])
    assert values(before, "charge", "amount_usd", "rules") == [("-420.00", "spp-2014")]
    assert values(before, "interval", "state") == ["exempt"] * 12
    results = replay([spp_2026(10, "demand", meter="load"), *facts])
    assert values(results, "charge", "amount_usd") == ["-420.00", "120.00"]  # 3 MW short, of which 1 is allowed


def test_an_aggregate_is_held_to_one_tolerance_and_says_when_a_site_is_silent():
    records = [spp_2026(20, "demand", "AGG", aggregation="site_baselines"), make.told(12, rid="AGG"), make.price(10)]
    for name in "ab":
        records += [make.site(name), *make.hours([10], rid=name, type="baseline")]
    whole = replay([*records, *make.hours([4], rid="a"), *make.hours([7], rid="b")])
    assert (amount(whole), one(whole, "charge", **CHARGE)["status"]) == ("10.00", "complete")
    assert set(values(whole, "site_performance", "rules")) == {"spp-2026"}
    charge = one(replay([*records, *make.hours([4], rid="a")]), "charge", **CHARGE)
    assert (charge["amount_usd"], charge["status"], "sites_missing" in charge["flags"]) == (
        "40.00",
        "provisional",
        True,
    )


def bus(a, b, **b_fields):
    """Each is a target and an output. Alone each would be allowed 4 MW, and together they are allowed 5."""
    records = [spp_2026(40, rid="A", group="BUS"), spp_2026(40, rid="B", group="BUS") | b_fields, make.price(12)]
    for name, (target_mw, output_mw) in {"A": a, "B": b}.items():
        records += [make.told(target_mw, rid=name)] * (target_mw is not None) + make.readings(
            [output_mw] * 12, rid=name
        )
    return records


@pytest.mark.parametrize(
    ("a", "b", "band", "amount_usd"),
    [
        ((30, 40), (30, 20), ("in_band", 55, 65), None),
        ((30, 34), (30, 34), ("excessive", 55, 65), "36.00"),
        ((30, 35), (0, 0), ("excessive", 26, 34), "12.00"),
        ((30, 35), (None, 0), ("excessive", 26, 34), "12.00"),
        ((30, 35), (0, -0.2), ("excessive", 26, 34), "12.00"),
        ((30, 35), (None, -0.2), ("excessive", 26, 34), "12.00"),
    ],
)
def test_a_common_bus_has_one_tolerance_from_its_on_line_limits(a, b, band, amount_usd):
    results = replay(bus(a, b))
    assert bands(results) == bands(results, resource_id="BUS") == [band] * 12
    assert values(results, "charge", "resource_id", "amount_usd") == [("BUS", amount_usd)] * bool(amount_usd)


def test_a_member_without_readings_is_named():
    for records, flag in ((bus((30, 50), (30, None)), "no_reading:B"), (bus((30, 50), (None, 9)), "no_instruction:B")):
        charge = one(replay(records), "charge")
        assert (charge["amount_usd"], charge["status"], flag in charge["flags"]) == (None, "provisional", True)
    # Members' readings of the newest interval come one after another.
    assert not pick(
        replay([*bus((30, None), (30, None)), *make.readings([30] * 3, rid="A"), *make.readings([30] * 2, rid="B")]),
        "charge",
    )
    charge = one(replay(bus((30, 35), (None, None))), "charge")
    assert (charge["status"], "taken_as_off_line:B" in charge["flags"]) == ("provisional", True)


def test_an_exempt_member_excuses_no_other():
    results = replay([*bus((30, 37), (30, 10)), make.exemption(0, 60, rid="B")])
    assert amount(results) == "24.00"


def test_an_exemption_never_brings_a_charge():
    """The bus is on its setpoint, as the other member supplies what the exempt one does not."""
    assert not pick(replay([*bus((30, 10), (10, 30)), make.deployment(20, 0, rid="A", end=make.at(60))]), "charge")


def test_a_load_has_its_real_reduction_as_output_under_a_target_of_zero():
    facts = [make.told(0, regulation_mw=3), *make.hours([17]), *make.hours([20], type="baseline"), make.price(60)]
    results = replay([spp_2026(12, "demand", meter="load"), *facts])
    assert (set(values(results, "interval", "output_mw", "state")), pick(results, "charge")) == ({(3, "in_band")}, [])
    offsetting = [*bus((30, 20), (0, 10), kind="demand", meter="load"), *make.hours([20], rid="B", type="baseline")]
    assert not pick(replay(offsetting), "charge")


def test_members_are_priced_at_their_own_nodes_and_paid_for_their_own_reductions():
    results = replay([*bus((30, 36), (30, 33), node="M", kind="demand"), make.price(30, node="M")])
    assert amount(results) == "72.00"  # 4 MW past it: two thirds at $12, and one third at $30
    assert one(results, "charge", resource_id="B")["amount_usd"] == "-990.00"
    assert one(results, "event", resource_id="B")["delivered_mwh"] == 33


def test_the_charges_go_back_by_load_ratio_share_to_the_cent():
    loads = [make.withdrawal(name, 10, program="spp") for name in "PQS"]
    results = replay([spp_2026(200), make.told(100), *make.hours([111]), make.price(1), *loads])
    assert values(results, "distribution", "amount_usd", **CHARGE, rules="spp-2026") == ["-0.34", "-0.33", "-0.33"]


def test_an_interval_near_the_edge_warns_before_any_is_charged():
    def alerts(outputs):
        results = replay([spp_2026(200), make.told(100), *make.readings(outputs), make.price(30)])
        return values(results, "alert", "kind", "state", "at_stake_usd")

    assert alerts([108]) == []
    assert alerts([108, 109]) == [("deviation_warning", "firing", None)]
    assert alerts([109, 100]) == [("deviation_warning", "resolved", None)]
    assert alerts([109, 112]) == [("deviation_charge", "firing", "5.00"), ("deviation_warning", "resolved", None)]


@pytest.mark.parametrize(("midnight", "hours"), [("2026-03-08T00:00:00-06:00", 23), ("2026-11-01T00:00:00-05:00", 25)])
def test_a_day_on_which_the_clock_changes_is_charged_for_each_of_its_hours(midnight, hours):
    start = minute_of(midnight)
    records = [spp_2026(200), make.told(100, start, start + hours * HOUR), *make.hours([111] * hours, start)]
    records += [make.price(hour + 1, start + hour * HOUR) for hour in range(hours)]
    results = replay(records, now_s=make.epoch_s(start + 99 * HOUR))
    assert values(results, "charge", "amount_usd") == [f"{hour + 1}.00" for hour in range(hours)]


def test_each_edition_has_packs_of_its_own():
    rulebook = RuleBook.from_toml('[[pack]]\nname = "mine"\nbased_on = "spp-2026"\ndeviation_divisor = 1')
    records = [
        spp_2026(200),
        make.spp("OLD"),
        make.told(100),
        make.reading(0, 112),
        make.reading(0, 1, "OLD"),
        make.price(10),
    ]
    results = replay(records, rulebook)
    assert (amount(results), values(results, "interval", "rules")) == ("20.00", ["spp-2014", "mine"])


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (make.spp(kind="generator"), "must be demand in spp, unless its program gives emergency_max_mw"),
        (make.spp(group="BUS"), "can share a common bus, unless its program gives emergency_max_mw"),
        (spp_2026(40, "drr1"), "must be one of generator, storage, demand"),
        (spp_2026(40, meter="load"), "meter: must be output"),
        (spp_2026(0), "emergency_max_mw"),
        (make.resource(program={"name": "miso", "emergency_max_mw": 5}), "only spp takes"),
    ],
)
def test_a_registration_that_cannot_be_judged_is_refused(record, cause):
    with pytest.raises(BadInput, match=cause):
        validate(record)


def test_input_that_the_protocols_do_not_use_raises_a_warning():
    records = [spp_2026(40, intermittent=True), make.hourly("meter", mwh=3), make.hourly("award", day_ahead_mwh=3)]
    assert len(pick(replay([*records, make.sample(0, 1)]), "alert", kind="unused_input")) == 3
