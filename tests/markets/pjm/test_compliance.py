"""PLC 5 MW and loss factor 1.06; in winter the ceiling is 4 × 1.1 × 1.06 = 4.664 MW."""

import pytest

from bandwatch.markets.pjm.market import Pjm
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import Resource
from tests.support import records as make
from tests.support.engine import Live, one, pick, replay, values
from tests.support.records import at, minute_of

FIGURES = ("target_mw", "load_mw", "reduction_mw", "shortfall_mw")


def event(registration, load_mw, comparison_mw=None, start=0, until=None, **instruction):
    compared = make.hours([comparison_mw], start, type="baseline")
    told = make.told(3, start, until or start + 60, **instruction)
    return [registration, told, *make.hours([load_mw], start), *compared]


@pytest.mark.parametrize(
    ("method", "when", "load_mw", "comparison_mw", "reduction_mw"),
    [
        ("fsl", "2025-07-15T15:00-04:00", 2, None, 2.88),
        ("fsl", "2025-07-15T15:00-04:00", 6, None, -1.36),
        ("fsl", "2025-01-21T07:00-05:00", 2, None, 2.544),
        ("gld", "2025-07-15T15:00-04:00", 2, 4, 2.12),
        ("gld", "2025-07-15T15:00-04:00", 2, 9, 2.88),
        ("gld", "2025-07-15T15:00-04:00", 4.8, 9, 0),
        ("gld", "2025-07-15T15:00-04:00", 4.8, 1, 0),
        ("gld", "2025-07-15T15:00-04:00", 2, 1, -1.06),
        ("gld", "2025-01-21T07:00-05:00", 2, 9, 2.544),
        ("gld", "2025-01-21T07:00-05:00", 4.4, 1, 0),
        # The seasons turn at midnight Eastern.
        ("fsl", "2025-04-30T23:00-04:00", 2, None, 2.544),
        ("fsl", "2025-05-01T00:00-04:00", 2, None, 2.88),
        ("fsl", "2025-10-31T23:00-04:00", 2, None, 2.88),
        ("fsl", "2025-11-01T00:00-04:00", 2, None, 2.544),
    ],
)
def test_reduction(method, when, load_mw, comparison_mw, reduction_mw):
    found = one(replay(event(make.pjm(method), load_mw, comparison_mw, minute_of(when))), "performance")
    assert (found["reduction_mw"], found["status"], found["rules"]) == (reduction_mw, "complete", "pjm-2021")
    assert found["shortfall_mw"] == pytest.approx(3 - reduction_mw)


def test_export_earns_nothing_and_does_not_offset_load():
    found = one(replay([make.pjm(), make.told(3), *make.readings([-2, 2] * 6)]), "performance")
    assert (found["load_mw"], found["reduction_mw"], found["flags"]) == (1, 3.94, ["export"])


def test_generation_behind_the_meter_lowers_the_load():
    records = [*event(make.pjm() | {"has_generation": True}, 5), *make.hours([3], type="generation")]
    assert values(replay(records), "performance", "load_mw", "generation_mw", "reduction_mw") == [(2, 3, 2.88)]


@pytest.mark.parametrize(
    ("minutes", "capacity_performance", "expected"),
    [
        (25, True, []),
        (25, False, []),
        (30, True, [(3, 3, 1.82, 1.18)]),
        (30, False, [(1.5, 3, 1.82, 0)]),
        (40, False, [(2, 3, 1.82, 0.18)]),
    ],
)
def test_a_partial_hour(minutes, capacity_performance, expected):
    registration = make.pjm(capacity_performance=capacity_performance)
    results = replay([registration, make.told(3, 60 - minutes), *make.readings([4] * 6 + [2] * 6)])
    assert values(results, "performance", *FIGURES) == expected


@pytest.mark.parametrize(("lead_time", "minutes"), [(30, [40, 60, 60]), (60, [60, 60]), (120, [60])])
def test_compliance_and_alerts_begin_when_the_lead_time_has_run(lead_time, minutes):
    told = make.told(3, 0, 180, notified_at=at(-10))
    results = replay([make.pjm(lead_time_minutes=lead_time), told, *make.hours([5] * 3)])
    assert values(results, "performance", "minutes") == minutes
    assert pick(results, "alert", kind="under_delivery")[0]["at"] == at(lead_time - 10 + 10)
    assert sum("lead_time" in flags for flags in values(results, "interval", "flags")) == (lead_time - 10) / 5


def test_missing_data_is_no_reduction_and_no_shortfall():
    assert values(replay([make.pjm(), make.told(3)]), "performance", *FIGURES, "status") == [
        (3, None, None, None, "provisional")
    ]
    assert values(replay(event(make.pjm("gld"), 2)), "performance", *FIGURES, "status") == [
        (3, 2, None, None, "provisional")
    ]


def test_under_delivery_fires_during_the_event_and_resolves_on_recovery():
    live = Live()
    live.feed([make.pjm(), make.told(3, 0, 120), make.reading(0, 4)])
    assert one(live.feed([make.reading(5, 4)]), "alert")["state"] == "firing"
    assert one(live.results, "performance", hour_start=at(0))["status"] == "provisional"
    assert one(live.feed([make.reading(10, 2)]), "alert")["state"] == "resolved"


@pytest.mark.parametrize(("reason", "alerts"), [("outage", 0), ("emergency", 1)])
def test_an_exemption_suppresses_the_alert_but_not_the_shortfall(reason, alerts):
    results = replay([*event(make.pjm(), 4), make.exemption(0, 60, reason)])
    assert (len(pick(results, "alert")), one(results, "performance")["shortfall_mw"]) == (alerts, 2.24)


def test_a_rule_pack_moves_the_season():
    rulebook = RuleBook.from_toml('[[pack]]\nname = "short"\nbased_on = "pjm-2021"\nfirst_summer_month = 8')
    results = replay(event(make.pjm(), 2), rulebook)
    assert values(results, "event_performance", "reduction_mw", "rules") == [(2.544, "short")]


@pytest.mark.parametrize(
    ("midnight", "end"),
    [("2025-03-09T00:00-05:00", "2025-03-10T07:00:00Z"), ("2025-11-02T00:00-04:00", "2025-11-03T06:00:00Z")],
)
def test_the_days_on_which_the_clock_changes(midnight, end):
    start = minute_of(midnight)
    results = replay([make.pjm(), make.told(3, start, start + 26 * 60), *make.hours([2] * 26, start)])
    assert values(results, "performance", "reduction_mw") == [2.544] * 26
    assert values(results, "event_performance", "hours", "end") == [(26, end)]


@pytest.mark.parametrize(
    ("told", "expected"),
    [
        ([make.told(3, 12)], [(48, 2.4)]),
        ([make.told(3, 31)], []),
        ([make.told(3, 2, 32)], [(30, 1.5)]),
        ([make.told(3, 0, 29.9)], []),
        ([make.told(3, 0, 17), make.told(6, 44)], [(33, 2.45)]),  # (3 × 17 + 6 × 16) ÷ 60
        ([make.told(3, notified_at=at(-8))], [(38, 1.9)]),
        ([make.told(3, 0, 30, notified_at=at(-30)), make.told(3, 30, notified_at=at(25))], [(60, 3)]),
        ([make.told(3, -60, 0), make.told(3, notified_at=at(-5))], [(60, 3)]),
        ([make.told(3, -60, 0, event_id="a"), make.told(3, notified_at=at(-5), event_id="b")], [(35, 1.75)]),
    ],
)
def test_minutes_are_exact_and_only_a_new_event_has_a_lead_time(told, expected):
    results = replay([make.pjm(capacity_performance=False), *told, *make.hours([2])])
    assert values(results, "performance", "minutes", "target_mw", hour_start=at(0), status="complete") == expected


@pytest.mark.parametrize("telemetry", [[], make.readings([1] * 3, quality="estimated"), make.hours([1])])
def test_a_meter_record_is_the_hours_load(telemetry):
    results = replay([make.pjm(), make.told(3), make.hourly("meter", mwh=2), *telemetry])
    assert values(results, "performance", "reduction_mw", "flags", "status") == [(2.88, [], "complete")]


@pytest.mark.parametrize(("method", "unused"), [("fsl", True), ("gld", False)])
def test_only_guaranteed_load_drop_uses_a_baseline_record(method, unused):
    causes = Pjm().unused_inputs(Resource.model_validate(make.pjm(method)))
    assert ("baseline" in causes, "award" in causes, "meter" in causes) == (unused, True, False)


def test_a_new_registration_does_not_reopen_the_lead_time():
    longer = make.pjm(lead_time_minutes=120) | {"effective_from": make.at(60)}
    records = [make.pjm(), longer, make.told(3, 15, 180, notified_at=make.at(-15)), *make.hours([2] * 3)]
    assert values(replay(records), "performance", "minutes") == [45, 60, 60]


def test_every_reading_counts_though_the_comparison_load_is_partly_missing():
    records = [make.pjm("gld", loss_factor=1), make.told(3), *make.readings([1] * 6 + [4] * 6)]
    results = replay(records + make.readings([5] * 6, type="baseline"))
    assert values(results, "performance", "load_mw", "shortfall_mw", "flags") == [(2.5, 0.5, ["unmeasured"])]
    assert values(results, "event_performance", "flags") == [["unmeasured"]]
