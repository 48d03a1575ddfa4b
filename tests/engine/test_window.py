"""The correction window."""

import gc
import random
import sys
import tracemalloc

import orjson
import pytest

from bandwatch.engine.state.keys import HEADER
from bandwatch.records.times import format_instant
from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.random_fleet import TEN_IN_TEN
from tests.support.records import DAY, HOUR, at, epoch_s


def busy_day(day):
    """A charge, a failed deployment with samples, a group, prices and a distribution."""
    start, records = day * DAY, []
    for rid in ("R", "member"):
        records += [make.told(100, start, start + DAY, rid), *make.hours([100, 50] * 12, start, rid)]
        records += [make.deployment(9, start + 10, f"d{day:03}", rid), make.sample(start + 10, 100, rid)]
        records += [make.exemption(start + 600, start + 620, rid=rid)]
    for hour in range(start, start + DAY, HOUR):
        records += [make.price(40, hour), make.rate(0.5, hour), make.withdrawal("P", 10, hour)]
    return records


@pytest.mark.slow
def test_state_stops_growing_over_30_days_and_nothing_is_lost():
    records = [make.resource(), make.resource(rid="member", group="bus")]
    live, sizes = Live(partitions=2), []
    live.feed(records)
    for day in range(30):
        records += busy_day(day)
        live.feed(busy_day(day))
        live.expire()
        sizes.append([(len(log), sum(map(len, log.values())) - len(log[HEADER])) for log in live.changelogs])
    assert sizes[29] == sizes[20] == sizes[12]
    assert sizes[3] < sizes[12]
    assert differences(live.results, replay(records)) == []
    assert live.rejections == []


@pytest.mark.slow
def test_memory_stops_growing_too():
    live, held_bytes = Live(window_days=2), {}
    live.feed([make.resource(), make.resource(rid="member", group="bus")])
    tracemalloc.start()
    for day in range(12):
        live.feed(busy_day(day))
        live.expire()
        live.outputs.clear()
        # Three bounded caches would otherwise still be filling: of attributes, of times, and orjson's of keys.
        sys._clear_type_cache()
        format_instant.cache_clear()
        orjson.loads(orjson.dumps(dict.fromkeys(map(str, range(30_000)))))
        gc.collect()
        engine_only = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/bandwatch/engine/*")])
        held_bytes[day] = sum(trace.size for trace in engine_only.traces)
    tracemalloc.stop()
    assert held_bytes[11] < 1.1 * held_bytes[5]


def after_days(days, records, **settings):
    live = Live(**settings)
    live.feed([*records, *make.hours([100] * 4, days * DAY)])
    live.expire()
    return live


CHARGED = [make.resource(), make.told(100), *make.readings([50] * 4 + [100] * 8), make.rate(0.3)]


def test_a_correction_100_days_late_with_the_window_at_105():
    live = after_days(100, CHARGED, window_days=105)
    assert one(live.results, "charge")["amount_usd"] == "25.00"
    live.restart()
    assert one(live.feed([make.reading(0, 100, version=1)]), "charge")["status"] == "retracted"


@pytest.mark.parametrize(
    "record",
    [
        make.reading(0, 100, version=1),
        make.told(50, version=1),
        make.deployment(5),
        make.sample(1, 1),
        make.exemption(0, 9),
    ],
    ids=lambda record: record["type"],
)
def test_input_behind_the_window_is_rejected_and_the_charge_stands(record):
    live = after_days(8, CHARGED)
    assert live.feed([record]) == []
    (reason,) = live.rejections
    assert "too late" in reason
    assert "replay" in reason
    assert one(live.results, "charge")["amount_usd"] == "25.00"


def long_instruction(rid="R"):
    """It runs for five days, and the window starts within it. On its fourth day, an hour is 50 MWh short."""
    return [make.resource(rid=rid), make.told(100, 0, 5 * DAY, rid), *make.hours([50], 3 * DAY, rid)]


@pytest.mark.parametrize("change", [{"until": at(3 * DAY)}, {"cancelled": True}], ids=["shortened", "cancelled"])
def test_an_instruction_that_runs_into_the_window_can_still_be_changed(change):
    live = after_days(8, [*long_instruction(), make.rate(0.3, 3 * DAY)])
    assert one(live.results, "charge")["amount_usd"] == "15.00"
    assert one(live.feed([make.told(100, 0, 5 * DAY, version=1) | change]), "charge")["status"] == "retracted"
    assert "applied from then on" in live.rejections[0]
    live.feed(make.hours([100] * 4, 9 * DAY))
    live.expire()
    assert pick(live.feed([make.told(100, 0, 5 * DAY)]), "charge") == []


def test_a_member_brings_an_instruction_that_runs_into_the_window_to_its_group():
    first = [make.resource(rid="first", group="bus"), make.told(100, 0, 5 * DAY, "first")]
    first += [*make.hours([100], 3 * DAY, "first"), *make.hours([100] * 4, 8 * DAY, "first")]
    live = after_days(8, [*first, *long_instruction(), make.rate(0.3, 3 * DAY)])
    joined = live.feed([make.resource(group="bus", effective_from=at(2 * DAY))])
    charges = {found["resource_id"]: found for found in pick(joined, "charge")}
    assert charges.pop("R")["status"] == "retracted"
    # The group gives 150 MWh of 200, which is outside its band, and pays $0.30 on each.
    assert [found["amount_usd"] for found in charges.values()] == ["45.00"]
    assert live.rejections == []


def test_one_wild_timestamp_expires_nothing_and_hushes_no_alert():
    live = Live()
    live.feed([make.resource(), *make.hours([100] * 3, -3 * HOUR), make.reading(300 * DAY, 1)])
    live.expire()
    live.feed([make.told(100), *make.readings([50] * 3)])
    assert live.rejections == []
    assert one(live.results, "alert", kind="deviation_warning")["state"] == "firing"


def test_a_topic_that_runs_ahead_makes_nothing_late():
    live = Live()
    live.feed([make.resource(), *make.hours([50] * 24 * 20)])
    (engine,) = live.engines
    marked = engine.mark(live.now_s)
    live.feed([make.told(100), make.rate(0.3)])
    engine.expire(marked)
    assert one(live.results, "charge")["amount_usd"] == "15.00"


def test_prices_wait_for_a_resource_whose_meter_data_lags():
    live = Live()
    live.feed([make.resource(), make.told(100), *(make.rate(0.3, hour * HOUR) for hour in range(24 * 20))])
    live.expire()
    assert one(live.feed(make.hours([50])), "charge")["amount_usd"] == "15.00"


@pytest.mark.parametrize("first", [[], make.hours([1] * 3, 5 * DAY)], ids=["silent", "from a later day"])
def test_prices_wait_for_a_resource_that_has_sent_nothing_of_their_hours(first):
    live = Live()
    live.feed([make.resource(), *first, *(make.rate(0.3, hour * HOUR) for hour in range(24 * 20))])
    live.expire()
    assert one(live.feed([make.told(100), *make.hours([50])]), "charge")["amount_usd"] == "15.00"


def test_a_silent_resource_keeps_prices_for_only_105_days_more():
    live = Live()
    live.feed([make.resource(), *(make.rate(0.3, day * DAY) for day in range(120))])
    live.expire()
    # The third newest is of day 117, so the rate's window starts on day 110.
    assert sum(key.startswith(b"r/") for key in live.changelogs[0]) == len(range(5, 120))


@pytest.mark.parametrize("group", [None, "bus"])
def test_a_registration_or_price_is_not_late_until_the_window_has_passed_some_hour(group):
    live = Live()
    live.feed([make.resource(group=group), *make.hours([1] * 3)])
    live.expire()
    live.restart()
    live.feed([make.resource(group=group, ramp_mw_per_min=1, version=1), make.price(1, -8 * DAY)])
    assert live.rejections == []
    live.feed(make.hours([1] * 3, 30 * DAY))
    live.expire()
    live.feed(make.hours([1] * 3, 31 * DAY))
    live.expire()
    live.feed([make.resource(group=group, version=2), make.price(1)])
    causes = {cause.partition(",")[0] for cause in live.rejections}
    assert causes == {"effective_from: is too late", "interval_start: is too late"}


def one_lagging(*records):
    """Each has a charge in its first hour. The window of `fast` has passed that hour, and that of `slow` has not."""
    live = Live(partitions=2)
    live.feed(records)
    for rid, last in (("fast", 8), ("slow", 5)):
        live.feed([make.told(100, rid=rid), *make.hours([50], rid=rid), *make.hours([1] * 3, last * DAY, rid)])
    live.expire()
    live.restart()
    return live


@pytest.mark.parametrize(
    ("groups", "rid", "to"),
    [
        ({"fast": "A", "slow": "A"}, "slow", None),
        ({"fast": "A", "slow": None}, "slow", "A"),
        ({"fast": "A", "slow": "B"}, "fast", "B"),
        ({"fast": None, "slow": "B"}, "fast", "B"),
        ({"fast": None, "slow": None}, "fast", "new"),
    ],
    ids=["leaves", "joins", "to one that lags", "joins one that lags", "founds one"],
)
def test_a_change_of_group_that_one_side_could_not_follow_changes_nothing(groups, rid, to):
    registered = [make.resource(rid=name, group=group) for name, group in groups.items()]
    live = one_lagging(*registered, make.rate(0.3))
    charges = pick(live.results, "charge")
    assert sum(float(charge["amount_usd"]) for charge in charges) == 2 * 50 * 0.3
    assert live.feed([make.resource(rid=rid, group=to, version=1)]) == []
    (cause,) = live.rejections
    assert f"results before {at(DAY)} are final; nothing is changed" in cause

    live.feed([make.resource(rid=rid, group=to, effective_from=at(DAY))])
    assert (live.rejections, pick(live.results, "charge")) == ([cause], charges)


def test_a_site_cannot_move_to_an_aggregate_whose_window_has_passed_its_hours():
    sites = [make.site(rid, rid.upper(), meter="output") for rid in ("fast", "slow")]
    live = one_lagging(make.aggregate(rid="FAST"), make.aggregate(rid="SLOW"), *sites)
    live.rejections.clear()
    assert live.feed([make.site("slow", "FAST", meter="output", version=1)]) == []
    assert ["nothing is changed" in cause for cause in live.rejections] == [True]


def test_a_site_moves_with_all_its_hours_while_none_is_final():
    records = [make.aggregate(rid="A"), make.aggregate(rid="B"), make.site("s", "A", meter="output")]
    records += [make.told(1, rid="A"), make.told(1, rid="B"), *make.hours([1] * 3, rid="s")]
    live = Live(partitions=2)
    live.feed(records)
    live.expire()
    live.feed(moved := [make.site("s", "B", meter="output", version=1)])
    live.settle()
    assert (live.rejections, differences(live.results, replay(records + moved))) == ([], [])


def test_a_first_registration_is_late_only_if_readings_have_left_the_window():
    live = one_lagging()
    live.feed([make.resource(rid="slow"), make.resource(rid="fast")])
    assert [record["resource_id"] for record in live.rejected] == ["fast"]


def test_the_facts_of_an_hour_include_the_instruction_that_runs_into_it():
    live = Live()
    live.feed([make.resource(), make.told(7, 0, 5), make.told(100, 10, DAY), *make.hours([50] * 6)])
    records = live.engines[0].facts("R", epoch_s(3 * HOUR), epoch_s(4 * HOUR)).records
    assert [(found["type"], found.get("interval_start")) for found in records] == [
        ("resource", None),
        ("telemetry", at(3 * HOUR)),
        ("instruction", at(10)),
    ]


def test_a_cap_and_an_lmr_failure_outlive_the_window():
    failed = [make.resource(), make.deployment(10), *make.readings([0, 0, 4, 4])]
    live = after_days(10, [*failed, make.resource("lmr", "L"), make.told(5, rid="L"), *make.hours([0], rid="L")])
    live.feed(make.hours([0] * 4, 10 * DAY, "L"))
    live.expire()
    live.restart()
    live.feed([make.deployment(5, 11 * DAY + 10, "d2"), *make.readings([0, 0, 5, 5], 11 * DAY)])
    live.feed([make.told(5, 10 * DAY, 10 * DAY + 60, "L")])
    assert values(live.results, "reserve_cap", "cap_mw", "end") == [(4, at(11 * DAY))]
    assert values(live.results, "charge", "flags", resource_id="L") == [
        ["unpriced"],
        ["second_failure", "unpriced"],
    ]


def office(minutes):
    """45 days at 10 MW, but for Monday 14 July at 20."""
    midnight = -14 * HOUR
    starts = range(midnight - 45 * DAY, midnight, minutes)
    return [make.reading(start, 20 if start >= midnight - DAY else 10, minutes=minutes) for start in starts]


OFFICE = make.resource("drr1", meter="load", baseline=TEN_IN_TEN | {"adjustment": "none"})


@pytest.mark.parametrize(("minutes", "rejected"), [(5, []), (15, [OFFICE]), (60, [OFFICE])])
def test_45_days_of_history_in_any_order_give_a_baseline_on_the_first_day(minutes, rejected):
    history = [*office(minutes), OFFICE]
    random.Random(minutes).shuffle(history)
    live = Live(emit_intervals=False)
    for part in range(4):
        live.feed(history[part::4])
        live.expire()
    assert one(live.feed([make.told(5), make.reading(0, 6)]), "baseline_explanation")["baseline_mw"] == 11
    # Two of these orders bring the registration after the window has moved, so its earlier hours have no results.
    assert live.rejected == rejected


def test_history_behind_the_window_still_revises_a_baseline():
    live = Live()
    live.feed([OFFICE, *office(60), make.told(5), make.reading(0, 6)])
    live.expire()
    tuesday_1_july = -14 * DAY
    revised = live.feed([make.reading(tuesday_1_july, 30, minutes=60, version=1)])
    assert one(revised, "interval", interval_start=at(0))["output_mw"] == 7  # (8 × 10 + 20 + 30) ÷ 10 − 6
    revised = live.feed([make.told(1, tuesday_1_july, None)])
    assert one(revised, "interval", interval_start=at(0))["output_mw"] == 5
    assert {"day": "2025-07-01", "reason": "event day"} in one(revised, "baseline_explanation")["days_left_out"]
    assert "only to mark an event day" in live.rejections[0]


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (make.reading(3 * DAY, 1), "interval_start"),
        (make.sample(3 * DAY, 1), "at"),
        (make.price(1, 46 * DAY), "interval_start"),
    ],
)
def test_the_far_future_is_refused(record, field):
    live = Live(now_s=epoch_s(0))
    live.feed([make.resource(), record, make.reading(0, 1)])
    assert [reason.split(": ")[:2] for reason in live.rejections] == [[field, "is too far in the future"]]
    assert len(pick(live.results, "interval")) == 1


def test_limits_on_what_one_resource_may_hold():
    live = Live()
    live.feed([make.exemption(minute, minute + 1) for minute in range(2001)])
    live.feed([make.sample(n / 1000, 1) for n in range(3001)])
    assert [reason.split(":")[0] for reason in live.rejections] == ["resource_id", "at"]


def test_a_cancellation_with_only_its_identity_leaves_the_window_too():
    cancel = {"type": "deployment", "resource_id": "R", "deployment_id": "gone", "version": 1, "cancelled": True}
    live = after_days(1, [make.resource(), make.deployment(5, name="gone"), cancel])
    assert (pick(live.results, "reserve_response"), b"gone" in live.changelogs[0][b"f/R"]) == ([], True)
    live.feed(make.hours([1] * 4, 40 * DAY))
    live.expire()
    assert b"gone" not in live.changelogs[0][b"f/R"]
