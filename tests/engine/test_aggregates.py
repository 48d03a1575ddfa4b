"""Aggregates of sites."""

import pytest

from bandwatch.engine.messages import SumsChange
from bandwatch.records.wire import BadInput, validate
from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import DAY, HOUR, aggregate, at, epoch_s, site

MIDNIGHT = -14 * HOUR
TEN_IN_TEN = {"method": "ten_in_ten"}
COUNTS = ("sites_enrolled", "sites_reporting", "unmeasured_mw")


def told(target_mw, start=0, until=60, rid="AGG", **fields):
    return make.told(target_mw, start, until, rid, **fields)


def shedding(rid, baseline_mw, load_mw, start=0):
    """An hour with a supplied baseline. A load of None is silence."""
    return make.hours([baseline_mw], start, rid, type="baseline") + make.hours([load_mw], start, rid)


def history(rid, mw, days=8):
    """Flat until 14:00 EST. Eight days hold six weekdays."""
    return make.hours([mw] * (24 * days + 14), MIDNIGHT - days * DAY, rid)


def first_interval(results, rid="AGG", minute=0):
    return one(results, "interval", resource_id=rid, interval_start=at(minute))


def messages(results, kind):
    return values(results, "alert", "message", kind=kind)


def test_an_aggregate_is_charged_as_one_and_its_sites_never():
    records = [
        aggregate(),
        site("a"),
        site("b"),
        told(20),
        make.rate(0.3),
        *shedding("a", 30, 21),
        *shedding("b", 30, 32),
    ]
    found = replay(records)
    # 9 − 2 MW, so 7 MWh at $0.30.
    assert values(found, "charge", "resource_id", "amount_usd") == [("AGG", "2.10")]
    assert [first_interval(found)[name] for name in ("reading_mw", "baseline_mw", "output_mw", "state")] == [
        53,
        60,
        7,
        "deficient",
    ]
    assert values(found, "site_performance", "reduction_mw", "shortfall_mw") == [(9, 1), (-2, 12)]
    own = first_interval(found, "b")
    assert (own["aggregate"], own["participant"], own["target_mw"], own["lower_mw"]) == ("AGG", "P", 10, None)
    assert {result["type"] for result in found if result["resource_id"] == "b"} == {
        "interval",
        "site_performance",
        "enrolment",
    }


@pytest.mark.parametrize(
    "lacking", [shedding("c", 30, None), make.hours([5], rid="c"), []], ids=["reading", "baseline", "both"]
)
def test_a_site_that_is_not_measured_adds_nothing_and_is_counted(lacking):
    sites = [site("a"), site("b"), site("c", nominated_mw=4)]
    found = replay(
        [aggregate("lmr"), *sites, told(24), make.price(100), *shedding("a", 30, 20), *shedding("b", 30, 20), *lacking]
    )
    for result in (first_interval(found), one(found, "performance")):
        assert [result[name] for name in (*COUNTS, "target_mw", "status")] == [3, 2, 4, 24, "provisional"]
        assert "sites_missing" in result["flags"]
    assert values(found, "charge", "amount_usd", "status") == [("400.00", "provisional")]
    assert values(found, "site_performance", "reduction_mw", "status", resource_id="c") == [(None, "provisional")]
    assert values(found, "event", "delivered_mwh", "flags") == [(20, ["sites_missing"])]


def test_with_every_site_silent_nothing_is_taken_as_zero():
    found = replay([aggregate("lmr"), site("a"), told(5), make.price(100)])
    assert values(found, "performance", "reduction_mw", *COUNTS) == [(None, 1, 0, 10)]
    assert (pick(found, "interval"), pick(found, "charge"), one(found, "event")["delivered_mwh"]) == ([], [], None)


def test_an_aggregates_own_telemetry_governs_its_hour():
    records = [aggregate(), site("a"), told(20, until=120), *shedding("a", 30, 25), *shedding("a", 30, 25, 60)]
    found = replay(records + shedding("AGG", 100, 82))
    assert [first_interval(found, minute=minute)["output_mw"] for minute in (0, 60)] == [18, 5]
    assert values(found, "site_performance", "reduction_mw") == [5, 5]


def test_sites_join_move_and_leave_by_date():
    moves = [site("b", "NEXT", effective_from=at(60)), site("b", retired=True, effective_from=at(120))]
    records = [aggregate(), aggregate(rid="NEXT"), site("a", effective_from=at(60)), site("b"), *moves]
    records += [told(9, until=180), told(9, until=180, rid="NEXT")]
    records += [each for start in (0, 60, 120) for each in shedding("a", 9, 8, start) + shedding("b", 9, 7, start)]
    found = replay(records)
    assert values(found, "hour", "resource_id", "hour_start", "actual_energy_mwh") == [
        *(("AGG", at(0), 2), ("AGG", at(60), 1), ("AGG", at(120), 1)),
        ("NEXT", at(60), 2),
    ]
    assert set(values(found, "enrolment", "aggregate", "start", "end", resource_id="b")) == {
        ("AGG", None, at(60)),
        ("NEXT", at(60), at(120)),
    }


def test_a_site_takes_its_event_days_only_from_the_time_that_it_is_enrolled():
    """Yesterday was an event day at 4 MW. It is left out for the old site, and is one of six days for the new."""
    records = [aggregate(), told(1), told(1, -DAY, 60 - DAY)]
    for name, start in (("old", None), ("new", at(MIDNIGHT))):
        records += [
            site(name, baseline=TEN_IN_TEN, effective_from=start),
            *history(name, 10),
            *make.hours([0], rid=name),
        ]
        records += make.hours([4], -DAY, name, version=1)
    found = replay(records)
    assert values(found, "site_performance", "resource_id", "baseline_mw", hour_start=at(0)) == [
        ("new", 9),
        ("old", 10),
    ]
    assert one(found, "baseline_explanation", resource_id="new")["days_mw"] == [4, 10, 10, 10, 10, 10]


def summed(*more, adjustment="none"):
    baseline = TEN_IN_TEN | {"adjustment": adjustment}
    return [
        aggregate("lmr", aggregation="summed_load", baseline=baseline),
        site("a"),
        told(5),
        *history("a", 10),
        *more,
    ]


def test_summed_load_adjusts_the_sum_and_not_each_site():
    """The morning runs at 15 and 5 MW. Apart, they would be held to 12 and 8; the sum's ratio is 20 ÷ 30."""
    morning = make.hours([15] * 3, -4 * HOUR, "a", version=1) + make.hours([5] * 3, -4 * HOUR, "b", version=1)
    event = make.hours([8], rid="a") + make.hours([12], rid="b")
    found = replay(summed(site("b"), *history("b", 20), *morning, *event, adjustment="symmetric"))
    assert values(found, "performance", "baseline_mw", "reduction_mw") == [(24, 4)]
    assert values(found, "site_performance", "baseline_mw") == [12, 16]


@pytest.mark.parametrize(
    ("registrations", "baseline_mw"),
    [([site("b", effective_from=at(0))], 30), ([site("b"), site("b", retired=True, effective_from=at(0))], 10)],
    ids=["joins", "leaves"],
)
def test_the_history_summed_is_that_of_the_sites_enrolled_in_the_event(registrations, baseline_mw):
    found = replay(summed(*registrations, *history("b", 20), *make.hours([7], rid="a"), *make.hours([7], rid="b")))
    assert one(found, "performance")["baseline_mw"] == baseline_mw


def test_under_summed_load_a_silent_site_is_taken_at_its_own_baseline():
    """It has been silent since before yesterday, so it has five weekdays, and the sum has six."""
    silent = [each for each in history("b", 20) if make.minute_of(each["interval_start"]) < MIDNIGHT - DAY]
    found = replay(summed(site("b"), *silent, *make.hours([7], rid="a"), adjustment="symmetric"))
    assert values(found, "performance", "baseline_mw", "load_mw", "reduction_mw", *COUNTS) == [(30, 27, 3, 2, 1, 10)]
    assert len(one(found, "baseline_explanation", resource_id="AGG")["days_used"]) == 6


def test_under_summed_load_a_site_too_new_for_a_baseline_is_in_neither_the_load_nor_the_history():
    new = [site("b"), *history("b", 20, days=1), *make.hours([1], rid="b")]
    found = replay(summed(*new, *make.hours([7], rid="a"), adjustment="symmetric"))
    assert values(found, "performance", "baseline_mw", "reduction_mw", *COUNTS, "status") == [
        (10, 3, 2, 1, 10, "provisional")
    ]


@pytest.mark.parametrize(
    "cause",
    [
        [site("b"), make.exemption(-DAY, -DAY + HOUR, "outage", "b")],
        [
            aggregate(rid="OLD"),
            site("b", "OLD", baseline=TEN_IN_TEN),
            site("b", effective_from=at(MIDNIGHT)),
            told(20, -DAY, -DAY + HOUR, "OLD"),
        ],
    ],
    ids=["outage", "earlier aggregate"],
)
def test_a_sites_own_event_day_does_not_lower_a_summed_baseline(cause):
    curtailed = make.hours([0], -DAY, "b", version=1)
    found = replay(summed(*cause, *history("b", 20), *curtailed, *make.hours([7], rid="a"), *make.hours([7], rid="b")))
    assert first_interval(found)["baseline_mw"] == 30


def test_a_summed_adjustment_that_rests_on_a_silent_site_is_provisional():
    before_today = [record for record in history("b", 20) if record["interval_start"] < at(MIDNIGHT)]
    event = [*make.hours([7], rid="a"), *make.hours([7], rid="b")]
    found = first_interval(replay(summed(site("b"), *before_today, *event, adjustment="symmetric")))
    assert (found["output_mw"], found["status"], found["flags"]) == (16, "provisional", ["no_band", "unadjusted"])


def test_a_summed_load_that_lacks_a_site_and_its_baseline_shows_no_reduction():
    records = [aggregate(aggregation="summed_load"), site("a"), site("b"), told(5), *make.hours([4], rid="a")]
    records += make.hours([20], rid="AGG", type="baseline")
    assert first_interval(replay(records))["state"] == "no_baseline"
    assert first_interval(replay(records + make.hours([9], rid="b")))["output_mw"] == 7


def test_a_site_that_leaves_is_taken_out_of_history_that_has_left_the_window():
    records = summed(site("b"), *history("b", 20))
    live = Live(partitions=3, window_days=1)
    live.feed(records)
    live.expire()
    later = [site("b", retired=True, effective_from=at(0)), *make.hours([7], rid="a")]
    assert one(live.feed(later) and live.results, "performance")["baseline_mw"] == 10


def test_iso_new_england_sums_first_and_totals_by_load_zone():
    program = {"name": "isone", "load_zone": "Maine"}
    records = [aggregate("demand", aggregation="summed_load", program=program), told(2, until=30)]
    for name in "ab":
        records += [site(name), *history(name, 1.0004), *make.readings([0.5] * 6, rid=name)]
    records += [make.isone("silent", participant="P", program=program), told(3, until=30, rid="silent")]
    found = replay(records)
    # The sum of 2.0008 rounds to 2.001 and is adjusted back; apart, each would round to 1.000.
    explained = one(found, "baseline_explanation", resource_id="AGG")
    assert (explained["unadjusted_mw"], explained["baseline_mw"]) == (2.001, 2.0008)
    zone = ("load_zone", "target_mw", "reduction_mw", "shortfall_mw", "unmeasured_mw", "reduction_mwh")
    assert values(found, "zone_performance", *zone) == [("Maine", 5, 1.0008, 3.9992, 3, 0.5004)]
    assert one(found, "demand_reduction_value", resource_id="AGG")["reduction_mwh"] == 0.5004


def test_iso_new_england_wants_an_events_data_by_one_on_the_third_business_day():
    live = Live(now_s=epoch_s(2 * HOUR))
    live.feed([make.isone(), make.told(1, 2 * DAY, 2 * DAY + 60)])  # a Thursday

    def severity(minute):
        live.tick(epoch_s(minute))
        return values(live.results, "alert", "severity", kind="meter_data_due", state="firing")

    # 13:00 EDT is two hours before the time of day of minute 0.
    assert [severity(minute) for minute in (5 * DAY, 6 * DAY, 7 * DAY - 121, 7 * DAY - 119, 92 * DAY, 93 * DAY)] == [
        *([], ["warning"], ["warning"]),
        *(["critical"], ["critical"], []),
    ]


def customer(rid, method, **terms):
    return site(rid, program=make.pjm(method, loss_factor=1, **terms)["program"])


def test_pjm_measures_each_customer_by_its_own_terms():
    records = [
        aggregate("demand", program={"name": "pjm"}),
        told(6),
        customer("fsl", "fsl"),
        customer("gld", "gld", plc_mw=9),
    ]
    records += [customer("silent", "fsl") | {"nominated_mw": 2}, *make.hours([2], rid="fsl")]
    # The hour's mean load is 5, which is 2 under the comparison load. Interval by interval it would be 3.5.
    records += make.readings([10] * 6 + [0] * 6, rid="gld") + make.hours([7], rid="gld", type="baseline")
    found = replay(records)
    assert values(found, "site_performance", "reduction_mw") == [3, 2, None]
    assert values(found, "performance", "reduction_mw", "shortfall_mw", *COUNTS) == [(5, 1, 3, 2, 2)]
    assert values(found, "net_position", "target_mw", "unmeasured_mw", "status") == [(6, 2, "provisional")]


def test_a_pjm_registration_is_worth_the_sum_of_its_customers_and_adds_to_its_demand_resource():
    linked = {"demand_resource": "DR1"}
    records = [aggregate("demand", program={"name": "pjm", "area": "East"} | linked)]
    records += [customer("a", "fsl", summer_contract_mw=1), customer("b", "gld", summer_contract_mw=2)]
    records += [make.pjm(rid="W", participant="P", loss_factor=1, summer_contract_mw=4, area="West", **linked)]
    records += [make.pjm(rid="X", participant="P", loss_factor=1, summer_contract_mw=3, area="West")]
    found = replay(records)
    assert one(found, "nominated_value", resource_id="AGG")["summer_mw"] == 6  # (5 − 1) + 2
    daily = {
        (each.get("demand_resource"), each["registrations"], each["summer_mw"])
        for each in pick(found, "daily_nominated_value")
    }
    assert daily == {("DR1", 2, 7), (None, 1, 2)}


def test_spp_settles_the_sum_of_its_sites():
    records = [aggregate("demand", program={"name": "spp"}), site("a"), site("b", meter="output"), make.price(60)]
    records += [make.hourly("award", rid="AGG", day_ahead_mwh=10), *shedding("a", 30, 22), *make.hours([4], rid="b")]
    found = replay(records)
    assert one(found, "charge", charge_type="spp_real_time_demand_reduction")["amount_usd"] == "-120.00"


def test_a_reserve_verdict_is_given_at_once_and_its_alert_waits_for_the_sites():
    live = Live(partitions=3, now_s=epoch_s(15))
    live.feed([aggregate(), site("a"), site("b"), make.deployment(10, 5, rid="AGG"), make.price(500)])
    live.feed(make.readings([30, 25, 24], rid="a") + make.readings([30, 25], rid="b"))
    live.tick(epoch_s(16.9))
    assert values(live.results, "reserve_response", "delivered_mw", "passed", *COUNTS) == [(6, False, 2, 1, 10)]
    assert values(live.results, "charge", "amount_usd", "status") == [("2000.00", "provisional")]
    assert messages(live.results, "reserve_failure") == []
    live.tick(epoch_s(17))
    assert "1 of 2 sites" in messages(live.results, "reserve_failure")[0]
    live.feed([make.reading(10, 26, "b")])
    assert values(live.results, "reserve_response", "passed", "status") == [(True, "complete")]
    assert (pick(live.results, "charge"), messages(live.results, "reserve_failure")) == ([], [])


def test_with_every_site_in_a_reserve_failure_alerts_at_once_also_across_the_hour():
    live = Live(partitions=2, now_s=epoch_s(65))
    live.feed([aggregate(), site("a"), make.deployment(10, 55, rid="AGG"), make.reading(50, 30, "a")])
    assert len(messages(live.feed([make.reading(60, 24, "a")]), "reserve_failure")) == 1


def running_event(loads_mw):
    """Three sites with a baseline of 30 MW and a target of 10 each, three intervals into an event. It is 15:00."""
    live, records = Live(partitions=3, now_s=epoch_s(15)), [aggregate(), told(30), make.rate(0.3)]
    for name, mw in loads_mw.items():
        records += [site(name), *make.hours([30], rid=name, type="baseline"), *make.readings([mw] * 3, rid=name)]
    live.feed(records)
    live.tick(epoch_s(20))
    return live


def test_an_interval_that_is_still_being_summed_raises_no_alert():
    live = running_event({"a": 20, "b": 20, "c": 20})
    for minute in (15, 20):
        for name in "abc":
            live.feed([make.reading(minute, 20, name)])
            live.tick(live.now_s + 30)
    assert values(live.outputs, "interval", "output_mw", resource_id="AGG", interval_start=at(20)) == [10, 20, 30]
    assert pick(live.outputs, "alert") == []


@pytest.mark.parametrize("restart", [False, True])
def test_a_site_that_goes_silent_holds_back_alerts_and_charges_for_two_minutes(restart):
    live = running_event({"a": 25, "b": 25, "c": 25})
    live.feed([make.reading(15, 25, name) for name in "ab"])
    if restart:
        live.restart()
    live.tick(epoch_s(21.9))
    assert (messages(live.results, "deviation_charge"), pick(live.results, "charge")) == ([], [])
    live.tick(epoch_s(22.1))
    assert len(messages(live.results, "deviation_charge")) == len(pick(live.results, "charge")) == 1


def test_a_site_that_was_already_silent_is_not_waited_for():
    live = running_event({"a": 25, "b": 25, "c": None})
    live.feed([make.reading(15, 25, name) for name in "ab"])
    assert messages(live.results, "deviation_charge") == []
    live.tick()
    assert len(messages(live.results, "deviation_charge")) == 1


def test_a_late_reading_is_work_for_one_site_and_its_aggregate():
    names = [f"s{number}" for number in range(40)]
    records = [aggregate(), told(40), *map(site, names), *(each for name in names for each in shedding(name, 3, 2))]
    live = Live()
    live.feed(records)
    (engine,) = live.engines
    engine.accept(late := [make.reading(10, 1, "s7")], live.now_s)
    for _ in engine.emit_changes(engine.new_outbox(0)):
        pass
    assert {key.split(b"/")[1] for key in engine.store.unwritten} == {b"s7"}
    assert [type(message) for message in engine.take_routed()] == [SumsChange]
    live.restart()
    assert {result["resource_id"] for result in live.feed(late)} == {"s7", "AGG"}
    assert differences(live.results, replay(records + late)) == []


def test_a_sites_alert_resolves_when_it_reports_again_long_after_the_others():
    live = Live(window_days=2)
    live.feed([aggregate(), site("a"), site("b"), make.hourly("meter", rid="b", mwh=1)])
    live.feed(make.hours([1] * 24 * 4, rid="a"))
    live.expire()
    live.feed(make.hours([1] * 3, 4 * DAY, "b"))
    assert values(live.results, "alert", "state", kind="unused_input") == ["resolved"]


def test_a_silent_sites_hours_expire_with_its_aggregates():
    live = Live(partitions=2, window_days=1)
    live.feed(
        [aggregate(), site("a"), site("silent"), told(1, -60 * DAY, 60 - 60 * DAY), *make.hours([1] * 4, rid="a")]
    )
    live.expire()
    assert [
        key for changelog in live.changelogs for key in changelog if key.startswith((b"h/silent", b"o/silent"))
    ] == []
    assert len(pick(live.results, "site_performance", resource_id="silent")) == 1


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ([], "has no resource record"),
        ([site("AGG", "top"), aggregate(rid="top")], "is itself a site"),
        ([make.resource("drr1", "AGG")], "is registered with no aggregation"),
    ],
)
def test_sites_of_what_is_no_aggregate_are_named_until_it_is_one(named, cause):
    live = Live(partitions=3)
    live.feed(records := [site("a"), site("b"), *named])
    live.tick()
    live.tick()
    expected = [f"AGG {cause}, so the sites that name it as their aggregate are not measured: a, b"]
    assert messages(live.results, "site_not_aggregated") == messages(replay(records), "site_not_aggregated") == expected
    live.feed([aggregate(version=1)])
    assert messages(live.results, "site_not_aggregated") == []


def test_what_a_site_cannot_use_is_named():
    records = [
        aggregate(),
        site("a", node="elsewhere"),
        told(5, rid="a"),
        make.deployment(5, rid="a"),
        *shedding("a", 9, 4),
    ]
    found = replay(records)
    assert (pick(found, "reserve_response"), pick(found, "event"), first_interval(found, "a")["state"]) == (
        [],
        [],
        "uninstructed",
    )
    assert messages(found, "unused_input") == [
        "a: deployment d1 is not used, because it is a site, and only its aggregate AGG is dispatched",
        "a: its instruction records are not used, because it is a site, and only its aggregate AGG is dispatched",
        "a: the node in its registration is not used, because that follows from its aggregate AGG",
    ]
    no_terms = replay([aggregate("demand", program={"name": "pjm"}), site("a")])
    assert "a is not measured: its aggregate AGG is in PJM" in messages(no_terms, "site_not_aggregated")[0]


def test_a_dispatch_to_a_common_bus_is_named():
    found = replay(
        [make.resource("drr1", "m1", group="BUS"), make.resource("drr1", "m2", group="BUS"), told(5, rid="BUS")]
    )
    (message,) = messages(found, "unregistered_resource")
    assert message.startswith("BUS is a common bus group")
    assert "(m1, m2)" in message


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (site("a", None), "aggregate: is missing"),
        (site("a", "a"), "aggregate: a is itself a site"),
        (site("a", aggregation="summed_load"), "aggregation: a site cannot"),
        (site("a", group="BUS"), "group: only"),
        (aggregate("generator"), "aggregation: only a demand resource"),
        (aggregate(group="BUS"), "group: an aggregate cannot"),
        (aggregate(aggregation="summed_load", meter="output"), "aggregation: summed_load needs"),
        (make.resource("drr1", aggregate="AGG"), "aggregate: only a site"),
        (make.spp(program={"name": "spp", "load_zone": "Z"}), "only isone takes a load_zone"),
    ],
)
def test_a_registration_that_makes_no_sense_is_refused(record, cause):
    with pytest.raises(BadInput, match=cause):
        validate(record)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ([aggregate(validation={"max_mw": 99})], "AGG: the validation in its registration is not used for its sites"),
        ([aggregate(has_generation=True)], "AGG: the has_generation in its registration is not used for its sites"),
        ([aggregate(baseline=TEN_IN_TEN)], "AGG: the baseline in its registration is not used for its sites"),
        ([aggregate(), make.reading(0, 21, "AGG")], "AGG: its sites' readings are not used in this hour"),
        ([aggregate(aggregation="summed_load")], "AGG: its sites' baselines are not used"),
    ],
)
def test_what_an_aggregate_leaves_unused_is_named(more, cause):
    found = replay([site("a"), told(10), *shedding("a", 30, 21), *more])
    assert [message[: len(cause)] for message in messages(found, "unused_input")] == [cause]
    assert pick(found, "data_quality") == []


def test_sites_of_a_retired_aggregate_are_named():
    found = replay([aggregate(), aggregate(retired=True, effective_from=at(0)), site("a")])
    assert messages(found, "site_not_aggregated") == [
        "AGG is retired, so the sites that name it as their aggregate are not measured: a"
    ]


def test_a_site_is_a_load_unless_it_says_otherwise_or_its_method_does():
    bare = {"type": "resource", "resource_id": "a", "kind": "site", "aggregate": "AGG"}
    others = ({}, {"meter": "output"}, {"baseline": {"method": "metered_generation"}})
    assert [validate(bare | other).meter for other in others] == ["load", "output", "output"]


def pjm_customers(**terms):
    program = make.pjm(plc_mw=5, loss_factor=1, **terms)["program"]
    return [aggregate("demand", program={"name": "pjm"}), *(site(name, program=program) for name in "ab"), told(6)]


def test_a_pjm_customer_that_falls_silent_within_the_hour_is_counted_as_unmeasured():
    found = one(replay([*pjm_customers(), *make.hours([2], rid="a"), make.reading(0, 2, "b")]), "performance")
    assert [found[name] for name in COUNTS] == [2, 1, 10]
    assert "sites_missing" in found["flags"]


def test_a_pjm_customers_term_that_its_registration_overrides_is_named():
    assert messages(replay(pjm_customers(lead_time_minutes=120)), "unused_input") == [
        f"{name}: the lead_time_minutes in its registration is not used, because that follows from its aggregate AGG"
        for name in "ab"
    ]


def test_a_pjm_contract_needs_the_terms_that_value_it():
    with pytest.raises(BadInput, match="a contract needs plc_mw"):
        validate(aggregate("demand", program={"name": "pjm", "summer_contract_mw": 4}))


def test_a_dispatch_for_the_hour_of_an_aggregates_watermark_reaches_sites_on_every_partition():
    names, program = [f"S{number}" for number in range(6)], make.pjm(loss_factor=1)["program"]
    live = Live(partitions=2, now_s=epoch_s(180))
    live.feed([aggregate("demand", program=program), *(site(name, program=program) for name in names)])
    live.feed([record for name in names for record in make.hours([2, 2, 2], rid=name)])
    live.tick()
    live.feed([told(18)])
    # Each has a peak load contribution of 5 MW, and a load of 2.
    assert values(live.results, "site_performance", "resource_id", "reduction_mw") == [(name, 3) for name in names]
