"""40.3.4.a to d. Every expected value is worked out from the text."""

import pytest
from pytest import approx

from bandwatch.markets.rulebook import RuleBook
from tests.support import records as make
from tests.support.engine import one, pick, replay, values

ENERGY = ("actual_energy_mwh", "excessive_mwh", "deficient_mwh", "non_excessive_mwh")


@pytest.mark.parametrize(
    ("kind", "previous", "target", "regulation", "ramp", "band"),
    [
        ("generator", 200, 220, 5, 1, (192.8, 237.2)),
        ("external", 200, 220, 5, 1, (192.8, 237.2)),
        ("drr2", 200, 220, 5, 1, (192.8, 237.2)),
        ("dear", 200, 220, 5, 1, (192.8, 237.2)),
        ("generator", None, 50, 0, 0, (44, 56)),
        ("generator", None, 500, 0, 0, (470, 530)),
        ("generator", None, 2, 0, 0, (0, 8)),
        ("generator", None, -100, 0, 0, (-108, -92)),
        ("drr1", 50, 100, 5, 1, (92, 108)),
        ("drr1", None, 4, 0, 0, (0, 10)),
        ("storage", 50, -95, -5, 1, (-108, -92)),
        ("storage", None, 2, 0, 0, (-4, 8)),
    ],
)
def test_bands(kind, previous, target, regulation, ramp, band):
    told = [make.told(target, 0, None, regulation_mw=regulation)] + [make.told(previous, -5, None)] * bool(previous)
    results = replay([make.resource(kind, ramp_mw_per_min=ramp), *told, make.reading(0, 0)])
    assert values(results, "interval", "lower_mw", "upper_mw") == [band]


LESSER = RuleBook.from_toml('[[pack]]\nname = "lesser"\nbased_on = "miso-2011"\nramp_term = "lesser"')


@pytest.mark.parametrize(
    ("kind", "ramp", "band"),
    [
        pytest.param("generator", 2, (190, 210), id="10 MW of ramp is less than 8% of 200"),
        pytest.param("generator", 4, (184, 216), id="8% of 200 is less than 20 MW of ramp"),
        pytest.param("generator", 0, (194, 206), id="a ramp of 0 leaves the 6 MW minimum"),
        pytest.param("storage", 2, (184, 216), id="storage has no ramp term"),
        pytest.param("drr1", 0, (184, 216), id="a DRR-Type I has no ramp term"),
    ],
)
def test_a_pack_may_take_the_lesser_of_the_percentage_and_the_ramp(kind, ramp, band):
    results = replay([make.resource(kind, ramp_mw_per_min=ramp), make.told(200), make.reading(0, 0)], LESSER)
    assert values(results, "interval", "lower_mw", "upper_mw") == [band]


@pytest.mark.parametrize(("kind", "band"), [("generator", (190, 210)), ("storage", (184, 216))])
def test_a_group_has_a_ramp_term_only_if_a_member_has(kind, band):
    member = [make.resource(kind, ramp_mw_per_min=1, group="bus"), make.told(100), make.reading(0, 0)]
    results = replay([record | {"resource_id": name} for name in "AB" for record in member], LESSER)
    assert values(results, "interval", "lower_mw", "upper_mw") == [band]


def evaluated(outputs, *more, target=100, kind="generator", **registration):
    return replay([make.resource(kind, **registration), make.told(target), *make.readings(outputs), *more])


def test_an_instruction_s_ramp_replaces_the_resource_s():
    assert (
        one(evaluated([0], make.told(100, ramp_mw_per_min=2, version=1), ramp_mw_per_min=1), "interval")["upper_mw"]
        == 118
    )


def test_on_a_threshold_is_inside_at_six_decimals():
    states = values(evaluated([108, 108.0000004, 108.000001, 92, 91.999999]), "interval", "state")
    assert states == ["in_band", "in_band", "excessive", "in_band", "deficient"]


def test_four_in_a_row_count_every_interval_outside_in_the_hour():
    award = make.hourly("award", regulation_credits_usd="12.34")
    market = {
        "type": "charge_rate",
        "hour_start": make.at(0),
        "regulation_credits_usd": 20_000,
        "withdrawals_mwh": 80_000,
    }
    results = evaluated([120, 100, 120, 80, 80, 132] + [100] * 6, award, market)
    assert values(results, "deviation", "deviation_mw", "run_length") == [(12, 1), (12, 1), (12, 2), (12, 3), (24, 4)]
    assert values(results, "hour", *ENERGY) == [approx((102.666667, 4, 2, 98.666667))]
    charge = one(results, "charge")
    assert charge["amount_usd"] == "38.01"
    assert charge["determinants"] == {
        "actual_energy_mwh": approx(1232 / 12, abs=1e-9),
        "regulation_credits_usd": 12.34,
        "charge_rate": 0.25,
        "market_regulation_credits_usd": 20_000,
        "market_withdrawals_mwh": 80_000,
    }


@pytest.mark.parametrize("outputs", [[80] * 3 + [100] + [80] * 3, [80] * 3 + [None] + [80] * 3, [100] * 9 + [80] * 6])
def test_three_in_a_row_are_free(outputs):
    results = evaluated(outputs, make.told(100, 60, 120))
    assert set(values(results, "hour", "triggered", "deficient_mwh")) == {(False, 0)}
    assert pick(results, "charge") == []


@pytest.mark.parametrize(("rate", "credits", "amount"), [(-1, 5, "5.00"), (0.3, -5, "15.00"), (0.0001, 0, "0.01")])
def test_negative_rates_and_credits_count_as_zero_and_half_a_cent_rounds_up(rate, credits, amount):
    results = evaluated([50] * 12, make.rate(rate), make.hourly("award", regulation_credits_usd=credits))
    assert one(results, "charge")["amount_usd"] == amount


@pytest.mark.parametrize(
    ("registration", "outputs", "meter", "first_two"),
    [
        ({}, [50, 150] * 6, 90, [45, 135]),
        ({"kind": "drr2", "regulation_qualified": True}, [50, 150] * 6, 90, [45, 135]),
        ({"kind": "drr2"}, [50, 150] * 6, 90, [50, 150]),
        ({}, [50, 150] * 5, 90, [50, 150]),
        ({"kind": "storage"}, [-10, 30] * 6, 12, [-8, 32]),
        ({}, [0] * 12, 3, [3, 3]),
    ],
    ids=["by ratio", "qualified drr2", "other drr2", "incomplete hour", "mixed signs", "zero sum"],
)
def test_scaling_by_the_revenue_meter(registration, outputs, meter, first_two):
    results = evaluated(outputs, make.hourly("meter", mwh=meter), **registration)
    assert values(results, "interval", "output_mw")[:2] == first_two
    assert one(results, "hour")["actual_energy_mwh"] == meter


@pytest.mark.parametrize(
    ("record", "exempt"),
    [
        (make.exemption(7, 15), [1, 2]),
        (make.exemption(7, 15, "trip"), list(range(12))),
        (make.deployment(0, 11), [2, 3, 4, 5]),
        (make.deployment(0, 10, end=make.at(40)), [2, 3, 4, 5, 6, 7]),
        (make.resource(intermittent=True, version=1), list(range(12))),
    ],
)
def test_exemptions(record, exempt):
    states = values(evaluated([0] * 12, record), "interval", "state")
    assert [slot for slot, state in enumerate(states) if state == "exempt"] == exempt


def test_an_uncommitted_drr1_has_no_output():
    assert values(evaluated([9], kind="drr1", target=0), "interval", "state", "output_mw") == [("uninstructed", 0)]


def bus(second_member, *more):
    members = [make.resource(rid=rid, group="bus", participant="P", ramp_mw_per_min=0.2) for rid in "AB"]
    told = [make.told(100, rid="A"), make.told(50, rid="B")]
    return replay([*members, *told, *make.readings([80] * 12, rid="A"), *make.readings(second_member, rid="B"), *more])


def test_one_member_of_a_common_bus_may_make_up_for_another():
    results = bus([70] * 12)
    assert {result["resource_id"] for result in results} == {"bus"}
    assert set(values(results, "interval", "output_mw", "lower_mw", "upper_mw", "state")) == {
        (150, 136, 164, "in_band")
    }


def test_a_common_bus_is_charged_once_on_its_summed_meters():
    results = bus([50] * 12, make.hourly("meter", rid="A", mwh=81), make.hourly("meter", rid="B", mwh=52), make.rate(1))
    assert values(results, "hour", *ENERGY) == [(133, 0, 3, 133)]
    assert values(results, "charge", "resource_id", "participant", "amount_usd") == [("bus", "P", "133.00")]


def test_two_participants_at_one_bus_are_evaluated_apart():
    results = bus([70] * 12, make.resource(rid="B", group="bus", participant="Q", version=1))
    assert values(results, "hour", "participant", "actual_energy_mwh") == [("P", 80), ("Q", 70)]


def test_a_rule_pack_holds_from_its_date():
    rulebook = RuleBook.from_toml(
        '[[pack]]\nname = "wider"\nbased_on = "miso-2011"\n'
        "effective_from = 2025-07-15T15:00:00-05:00\nband_fraction = 0.12"
    )
    results = replay([make.resource(), make.told(100, 0, 120), *make.readings([90, 90], 55)], rulebook)
    assert values(results, "interval", "rules", "lower_mw") == [("miso-2011", 92), ("wider", 88)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('name = "x"', "based_on: must be one of miso-2011"),
        ('name = "miso-2011"\nbased_on = "miso-2011"', "is taken"),
        ('name = "x"\nbased_on = "miso-2011"\nband_fraction = 12', "band_fraction"),
        ('name = "x"\nbased_on = "miso-2011"\nband_min_mw = 40', "band_min_mw is above band_max_mw"),
        ('name = "x"\nbased_on = "miso-2011"\neffective_from = 2020-01-01T00:00:00', "effective_from"),
    ],
)
def test_a_bad_rule_pack_is_refused_with_its_cause(lines, cause):
    with pytest.raises(ValueError, match=cause):
        RuleBook.from_toml(f"[[pack]]\n{lines}")
