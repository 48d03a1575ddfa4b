"""`high_four_of_five`, `ten_of_ten` and a pack's own baselines. Times are Eastern, and the event is at 14:00."""

from datetime import UTC, date, datetime, time, timedelta

import pytest

from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.wire import BadInput, validate
from bandwatch.tariff.calendars import EASTERN
from tests.support import records as make
from tests.support.engine import Live, differences, one, pick, replay, values
from tests.support.records import HOUR

TUESDAY = date(2025, 7, 15)
HIGH, ADDITIVE = {"method": "high_four_of_five"}, {"method": "high_four_of_five", "adjustment": "additive"}
TEN = {"method": "ten_of_ten"}


def minute(day, hour=0.0):
    return make.minute_of((datetime.combine(day, time(), EASTERN) + timedelta(hours=hour)).isoformat())


def load(day, mw, rid="R", **by_hour):
    """A day of hourly readings. `h14=3` sets that hour of the clock."""
    starts = range(minute(day), minute(day, 24), HOUR)
    clock = (datetime.fromtimestamp(make.epoch_s(start), UTC).astimezone(EASTERN).hour for start in starts)
    return make.hours([by_hour.get(f"h{hour}", mw) for hour in clock], starts.start, rid)


def weekdays(loads_mw, rid="R", before=TUESDAY):
    """The latest first. 4 July is passed over."""
    days = (before - timedelta(days=back) for back in range(1, 99))
    days = (day for day in days if day.weekday() < 5 and day != date(2025, 7, 4))
    return [reading for mw, day in zip(loads_mw, days, strict=False) for reading in load(day, mw, rid)]


def july(day):
    return date(2025, 7, day)


def event(day=TUESDAY, start=14, end=15, rid="R", **fields):
    return make.told(3, minute(day, start), minute(day, end), rid, **fields)


def pjm(baseline=HIGH, **fields):
    return make.pjm("gld", plc_mw=99, winter_peak_mw=99, loss_factor=1) | {"baseline": baseline} | fields


def baselines(*records, rulebook=None):
    return values(replay(list(records), rulebook), "performance", "baseline_mw")


def reasons(explanation):
    return {found["day"][5:]: found["reason"] for found in explanation["days_left_out"]}


def test_high_four_of_five_explains_its_days():
    history = [*weekdays([10, 12, 1, 11, 50, 13, 9, 70]), event(july(8))]
    results = replay([pjm(ADDITIVE), *history, *load(TUESDAY, 12.5, h13=40, h14=9.5), event()])
    found = pick(results, "baseline_explanation")[-1]
    assert (found["days_used"], found["days_mw"]) == (
        ["2025-07-14", "2025-07-11", "2025-07-09", "2025-07-07"],
        [10, 12, 11, 13],
    )
    assert (found["unadjusted_mw"], found["adjustment"]["added_mw"], found["baseline_mw"]) == (11.5, 1, 12.5)
    assert reasons(found) == {
        **{"07-13": "Sunday", "07-12": "Saturday", "07-10": "load under 25% of the days' mean", "07-08": "event day"},
        **{"07-06": "Sunday", "07-05": "Saturday", "07-04": "holiday", "07-03": "not among the highest 4"},
    }
    assert pick(results, "performance")[-1]["reduction_mw"] == 3


def test_days_are_ranked_by_the_events_hours_and_anew_when_it_is_extended():
    history = [*weekdays([10] * 3, before=july(11)), *load(july(11), 30, h14=2.9), *load(july(14), 5, h14=14)]
    live = Live(window_days=30)
    live.feed([pjm(), *history, *load(TUESDAY, 7), event()])
    assert values(live.results, "performance", "baseline_mw") == [11]  # 10, 10, 10 and 14
    live.feed([event(start=15, end=16)])
    assert values(live.results, "performance", "baseline_mw") == [8.225, 15]  # 10, 10, 10 and the 11th


@pytest.mark.parametrize(
    ("loads_mw", "baseline_mw"), [([8, 9, 10, 13], 10), ([8, 9, 10], None), ([8, 1, 0, 9, 10, 1, 13], 10)]
)
def test_high_four_of_five_needs_four_days_that_are_not_low(loads_mw, baseline_mw):
    assert baselines(pjm(), *weekdays(loads_mw), *load(TUESDAY, 7), event()) == [baseline_mw]


def test_a_day_from_before_the_look_back_is_not_used():
    def with_fourth(days_back):
        fourth = load(july(17) - timedelta(days=days_back), 10)
        return baselines(pjm(), *weekdays([10] * 3), *fourth, *load(july(17), 7), event(july(17)))

    assert (with_fourth(45), with_fourth(48)) == ([10], [None])


@pytest.mark.parametrize(("day", "baseline_mw"), [(july(12), 5.5), (july(13), 25)])
def test_saturdays_stand_apart_from_sundays_and_holidays(day, baseline_mw):
    saturdays = [
        *load(july(5), 4),
        *load(date(2025, 6, 28), 5),
        *load(date(2025, 6, 21), 6),
        *load(date(2025, 6, 14), 9),
    ]
    others = [*load(july(6), 20), *load(july(4), 30), *load(date(2025, 6, 29), 10), *load(date(2025, 6, 22), 90)]
    assert baselines(pjm(), *saturdays, *others, *load(day, 1), event(day)) == [baseline_mw]


def test_the_additive_adjustment_has_no_limit_and_covers_the_whole_clock_hour():
    records = [pjm(ADDITIVE), *weekdays([10] * 5), event(start=14.25)]
    assert baselines(*records, *load(TUESDAY, 7, h10=1, h11=2, h12=3)) == [2]
    found = one(replay([*records, *load(TUESDAY, 7, h11=None)]), "performance")
    assert (found["baseline_mw"], found["status"], found["flags"]) == (10, "provisional", ["unadjusted"])


def test_an_adjustment_reaches_back_over_midnight_and_lasts_past_the_next():
    history = [*weekdays([10] * 5, before=july(14)), *load(july(14), 10, h22=13, h23=13)]
    # Monday's own baseline is 10, so the three hours from 22:00 ran 3, 3 and 0 MW high.
    assert baselines(pjm(ADDITIVE), *history, *load(TUESDAY, 10), event(start=2, end=3)) == [12]
    late = [*load(TUESDAY, 11), *load(july(16), 5), event(start=23, end=25)]
    assert baselines(pjm(ADDITIVE), *weekdays([10] * 5), *late) == [11, 11]


def test_the_hours_before_midnight_are_compared_with_their_own_days_ranking():
    # One day is the lowest as a whole, and the highest at 01:00.
    history = [*weekdays([20] * 5, before=july(11)), *load(july(11), 10, h1=21), *load(july(14), 20)]
    assert baselines(pjm(ADDITIVE), *history, *load(TUESDAY, 20), event(start=1, end=2)) == [20.25]


def test_an_adjustment_passes_over_the_evenings_event():
    history = [*weekdays([20] * 5, before=july(14)), *load(july(14), 22, h20=10, h21=10, h22=10, h23=10)]
    events = [event(july(14), 20, 24), event(start=1, end=2)]
    assert baselines(pjm(ADDITIVE), *history, *load(TUESDAY, 10), *events) == [22] * 5


@pytest.mark.parametrize("baseline", [ADDITIVE, TEN], ids=["additive", "ten_of_ten"])
@pytest.mark.parametrize(
    "called",
    [
        [make.hourly("award", minute(TUESDAY, hour), day_ahead_mwh=10) for hour in range(10, 15)],
        [*(make.hourly("award", minute(TUESDAY, hour), day_ahead_mwh=10) for hour in range(10, 14)), event()],
        [make.deployment(10, minute(TUESDAY, 10), end=make.at(minute(TUESDAY, 14))), event()],
    ],
    ids=["award", "award and then dispatch", "deployment and then dispatch"],
)
def test_in_spp_an_award_or_a_deployment_is_an_event(baseline, called):
    today = load(TUESDAY, 23, **{f"h{hour}": 13 for hour in range(10, 15)})
    # The Central days begin an hour into these.
    history = [reading for back in range(1, 18) for reading in load(TUESDAY - timedelta(days=back), 20)]
    results = replay([make.spp_2026(12, "demand", meter="load", baseline=baseline), *history, *today, *called])
    found = one(results, "interval", interval_start=make.at(minute(TUESDAY, 14)))
    assert (found["baseline_mw"], found["output_mw"]) == (23, 10)


def test_pjm_learns_from_the_revenue_meter_and_net_of_generation():
    generation = [reading | {"type": "generation"} for reading in (*weekdays([2] * 4), *load(TUESDAY, 2))]
    meter = make.hourly("meter", minute(july(14), 14), mwh=14)
    assert baselines(pjm(has_generation=True), *weekdays([10] * 4), *generation, meter, *load(TUESDAY, 7), event()) == [
        9
    ]


def test_ten_of_ten_goes_by_the_interval_and_by_the_quarter_hour_before_the_notice():
    history = [found for found in weekdays([2] * 10 + [50]) if found["interval_start"] != make.at(minute(july(14), 14))]
    history += make.readings([12] + [2] * 11, minute(july(14), 14))
    today = make.readings([9, 9, 9, 2.1, 2.2, 2.6] + [9] * 6 + [1] * 12, minute(TUESDAY, 13))
    results = replay([make.isone(baseline=TEN), *history, *today, event(notified_at=make.at(minute(TUESDAY, 13.55)))])
    assert values(results, "interval", "baseline_mw", target_mw=3) == [3.3] + [2.3] * 11
    found = one(results, "baseline_explanation")
    assert (found["method"], len(found["days_used"]), found["adjustment"]["added_mw"]) == ("ten_of_ten", 10, 0.3)


@pytest.mark.parametrize(
    ("history_mw", "today", "events", "expected"),
    [
        ([2] * 9, {}, [event()], [None]),
        ([None] * 20 + [2] * 10, {}, [event()], [2]),
        ([None] * 21 + [2] * 10, {}, [event()], [None]),
        ([2] * 10, {"h13": 5}, [event()], [5]),
        ([2] * 10, {"h13": -1}, [event()], [0]),
        ([2] * 10, {"h13": 3, "h14": 1}, [event(start=14.5)], [3]),
        (
            [2] * 10,
            {"h11": 4, "h12": 1},
            [event(start=12, end=13), event(notified_at=make.at(minute(TUESDAY, 13)))],
            [4, 4],
        ),
        ([2] * 10, {"h11": 4, "h13": 3}, [event(start=12, end=13), event()], [4, 3]),
    ],
    ids=["nine days", "30 weekdays", "31", "no notice", "floor", "long reading", "notice in an event", "second event"],
)
def test_ten_of_ten(history_mw, today, events, expected):
    assert baselines(make.isone(baseline=TEN), *weekdays(history_mw), *load(TUESDAY, 2, **today), *events) == expected


@pytest.mark.parametrize("change", [date(2025, 3, 9), date(2025, 11, 2)])
@pytest.mark.parametrize("registration", [pjm(ADDITIVE), make.isone(baseline=TEN)], ids=["pjm", "isone"])
@pytest.mark.parametrize("weeks_later", [0, 1])
def test_days_are_matched_by_the_clock_when_it_changes(change, registration, weeks_later):
    sunday, shape = change + timedelta(weeks=weeks_later), {f"h{hour}": 10 + hour for hour in range(24)}
    records = [reading for back in range(7) for reading in load(sunday - timedelta(weeks=back), 0, **shape)]
    results = replay([registration, *records, event(sunday, 7, 9)])
    assert values(results, "performance", "baseline_mw", "reduction_mw") == [(17, 0), (18, 0)]
    assert (str(change) in pick(results, "baseline_explanation")[0]["days_used"]) == bool(weeks_later)


def test_both_of_the_hours_that_the_clock_repeats_have_a_baseline():
    sunday, shape = date(2025, 11, 2), {f"h{hour}": 10 + hour for hour in range(24)}
    records = [reading for back in range(4) for reading in load(sunday - timedelta(weeks=back), 0, **shape)]
    assert baselines(pjm(), *records, event(sunday, 0, 3)) == [10, 11, 11, 12]


@pytest.mark.parametrize(
    ("registration", "history_mw"),
    [(pjm(), [None] * 26 + [2] * 4), (make.isone(baseline=TEN), [None] * 20 + [2] * 10)],
    ids=["pjm", "isone"],
)
def test_the_oldest_days_that_a_baseline_can_use_outlive_the_window(registration, history_mw):
    live = Live(window_days=2)
    live.feed([registration, *weekdays(history_mw), *load(TUESDAY, 2), *load(july(16), 2)])
    live.expire()
    live.restart()
    live.feed([event()])
    assert values(live.results, "performance", "baseline_mw") == [2]


def two_sites(aggregate, **site):
    """On the latest day one is low and the other high, so their sum is ranked otherwise than they are."""
    records = [aggregate, event(rid="AGG")]
    for name, loads_mw in {"a": [6] + [10] * 9, "b": [26] + [20] * 9}.items():
        records += [make.site(name, **site), *weekdays(loads_mw, name), *load(TUESDAY, loads_mw[1], name, h14=5)]
    return records


ISONE, SPP = {"program": {"name": "isone"}}, {"program": {"name": "spp"}}


@pytest.mark.parametrize(
    ("aggregate", "site", "baseline_mw"),
    [
        (make.aggregate("demand", program={"name": "pjm"}), {"baseline": HIGH, "program": pjm()["program"]}, 31.5),
        (
            make.aggregate("demand", "AGG", "summed_load", baseline=HIGH, program={"name": "pjm"}),
            {"program": pjm()["program"]},
            31.5,
        ),
        (make.aggregate("demand", **ISONE), {"baseline": HIGH}, 31.5),
        (make.aggregate("demand", "AGG", "summed_load", baseline=HIGH, **ISONE), {}, 30.5),
        (make.aggregate("demand", "AGG", "summed_load", baseline=TEN, **ISONE), {}, 30),
        (make.aggregate("demand", "AGG", "summed_load", baseline=HIGH, **SPP), {}, 30.5),
    ],
)
def test_sites_and_summed_loads_in_any_order(aggregate, site, baseline_mw):
    records = two_sites(aggregate, **site)
    results = replay(records)
    assert set(values(results, "interval", "baseline_mw", resource_id="AGG", target_mw=3)) == {baseline_mw}
    assert not pick(results, "alert", kind="unused_input")
    live = Live(partitions=2, window_days=30)
    for first in range(len(records), 0, -100):
        live.feed(records[max(first - 100, 0) : first])
    live.settle()
    assert differences(live.results, results) == []


def own_pack(settings, name="mine"):
    return RuleBook.from_toml(f'[[pack]]\nname = "own"\nbased_on = "pjm-2021"\n[pack.baselines.{name}]\n{settings}')


@pytest.mark.parametrize(
    ("settings", "adjustment", "baseline_mw"),
    [
        ("", "none", 20),
        ('based_on = "ten_in_ten"', "symmetric", 24),
        ('based_on = "high_four_of_five"\nweekdays_kept = 2\nweekdays_needed = 2', "none", 28),
        ('weekdays_kept = 3\nweekdays_needed = 3\nkeep = "middle"', "none", 18),
        ('weekdays_kept = 2\nweekdays_needed = 2\nkeep = "lowest"', "none", 13),
        ("more_holidays = [2025-07-14]\nweekdays_needed = 4", "none", 22.5),
        ("adjustment_limit = 0.25", "additive", 25),
        ("adjustment_lead_minutes = 60\nadjustment_minutes = 60", "additive", 15),
        ("adjustment_lead_minutes = 60\nadjustment_minutes = 60\nupward_only = true", "symmetric", 20),
        ("earliest_adjusted_hour = 15", "additive", 20),
    ],
)
def test_a_pack_describes_another_programmes_baseline(settings, adjustment, baseline_mw):
    registration = pjm({"method": "custom", "name": "mine", "adjustment": adjustment})
    records = [registration, *weekdays([10, 16, 20, 18, 36]), *load(TUESDAY, 30, h13=15), event()]
    assert baselines(*records, rulebook=own_pack(settings)) == [baseline_mw]


def test_a_pack_changes_a_built_in_baseline_and_event_days_can_make_up_its_number():
    records = [pjm(), *weekdays([10, 22, 10, 10, 14]), event(july(11)), event(july(8)), *load(TUESDAY, 7), event()]
    assert baselines(*records)[-1] is None
    assert baselines(*records, rulebook=own_pack('make_up = "latest"', "high_four_of_five"))[-1] == 13


def test_a_baseline_that_the_pack_lacks_says_so():
    results = replay([pjm({"method": "custom", "name": "mine"}), *weekdays([10] * 5), *load(TUESDAY, 7), event()])
    assert one(results, "performance")["reduction_mw"] is None
    assert "no rule pack based on pjm-2021 has" in one(results, "alert", kind="unused_input")["message"]
    assert (
        one(results, "baseline_explanation")["adjustment"]["reason"]
        == "the rule pack pjm-2021 has no baseline named mine"
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("weekdays_kept = 11", "weekdays_kept is above weekdays_wanted"),
        ("lookback = 3", "lookback"),
        ("adjustment_minutes = 90", "whole hours"),
        ('based_on = "mean"', "based_on: must be one of ten_in_ten, high_four_of_five, ten_of_ten"),
    ],
)
def test_a_baseline_that_cannot_work_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        own_pack(settings)


@pytest.mark.parametrize(
    ("baseline", "cause"),
    [
        (HIGH | {"adjustment": "symmetric"}, "must be none or additive"),
        (TEN | {"adjustment": "none"}, "must be additive"),
        ({"method": "custom"}, "needs a name"),
        (HIGH | {"name": "mine"}, "no other takes one"),
    ],
)
def test_a_method_with_terms_that_it_lacks_is_refused(baseline, cause):
    with pytest.raises(BadInput, match=cause):
        validate(pjm(baseline))


def test_a_method_that_firm_service_level_cannot_use_raises_a_warning():
    assert "Firm Service Level" in one(replay([make.pjm() | {"baseline": HIGH}]), "alert")["message"]
