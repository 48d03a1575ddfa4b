"""Events and their sites in the API, from the engine's results. Every expected figure is worked out beside it."""

import asyncio
from decimal import Decimal

import pytest

from bandwatch.console.api.routes import ROUTES
from bandwatch.console.console import Console
from bandwatch.console.settings import ConsoleSettings
from bandwatch.kafka.connection import Connection
from bandwatch.ledger import following, writing
from bandwatch.ledger.alerts import load_open_alerts
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import own_row
from bandwatch.records.wire import BadInput, validate
from bandwatch.web.access import Caller
from tests.support import outputs
from tests.support.engine import replay
from tests.support.records import (
    DAY,
    HOUR,
    at,
    epoch_s,
    isone,
    price,
    rate,
    reading,
    readings,
    resource,
    scarcity,
    told,
)


class Api:
    """The routes of a console that has been restarted on a ledger of these results."""

    def __init__(self, database, records, minute, more=()):
        results = [*replay(records), *more]
        prices = [validate(record) for record in records if record["type"] in ("price", "charge_rate")]
        writing.record(database, [own_row(result, 0) for result in results], None, prices)
        self.minute = minute
        self.console = Console(ConsoleSettings(Connection("-"), database, clock=lambda: epoch_s(self.minute)))
        view, now_s = self.console.fleet_view, epoch_s(minute)
        view.show(following.enrolments_and_events(database, now_s) + following.newest_hours(database, now_s), now_s)
        view.follow(load_open_alerts(database)[0], now_s)
        view.set_rates(following.recent_rates(database, now_s))
        self.event_ids = [result["id"] for result in results if result["type"] == "event"]

    def get(self, path, **query):
        (route,) = [route for route in ROUTES if route.path == f"/{path}"]
        return asyncio.run(route.answer(self.console, route.takes(**query), Caller()))

    def event(self):
        return self.get("event", id=self.event_ids[-1])

    def sites(self, *fields, **query):
        found = self.get("sites", event=self.event_ids[-1], **query)["sites"]
        return [tuple(site[name] for name in ("resource_id", *fields)) for site in found]


@pytest.fixture
def sqlite(tmp_path):
    database = Database(str(tmp_path / "ledger.db"))
    database.migrate()
    yield database
    database.close()


def dispatched(outputs_mw, until=HOUR, kind="drr1"):
    return [resource(kind), told(20, until=until), *readings(outputs_mw)]


def site(rid, nominated_mw, outputs_mw, start=0, **fields):
    registration = {"type": "resource", "resource_id": rid, "kind": "site", "aggregate": "R", "meter": "output"}
    return [registration | {"nominated_mw": nominated_mw} | fields, *readings(outputs_mw, start=start, rid=rid)]


def aggregate(until=HOUR):
    return [resource("drr1", aggregation="site_baselines", meter="output"), told(20, until=until)]


def usd(cost):
    return tuple(str(cost[name]) for name in ("energy_usd", "penalties_usd", "total_usd"))


def test_where_the_hour_ends_what_would_mend_it_and_what_it_costs(ledger):
    detail = Api(ledger, [*dispatched([20, 20, 20, 20, 11, 11]), price(200), rate(0.3)], 30).event()
    outlook = detail["outlook"]
    assert (detail["event"]["condition"], detail["event"]["short_mw"]) == ("outside", 9)
    # 4 × 20 + 8 × 11 = 168 of 240; the 138 that are not yet delivered fall to six intervals.
    assert (
        outlook["hour"].items()
        >= {"hour_start": at(0), "target_mwh": 20, "projected_mwh": 14, "recover_mw": 23}.items()
    )
    # The band is 20 ± 6 MW.
    assert outlook["run"] == {"length": 2, "charged_at": 4, "charged": False, "break_mw": 14}
    # 2 × 9 ÷ 12 = 1.5 MWh at $200; by the end 6 MWh, and the charge of $0.30 on 14 MWh.
    assert usd(outlook["cost_so_far"]) == ("300.00", "0.00", "300.00")
    assert usd(outlook["cost_at_end"]) == ("1200.00", "4.20", "1204.20")
    assert not outlook["cost_at_end"]["uncertain"]


def test_a_new_hour_starts_a_new_run_and_follows_a_new_target(sqlite):
    records = [*dispatched([10] * 12), told(40, HOUR, until=90), price(100), rate(0.3)]
    outlook = Api(sqlite, records, HOUR).event()["outlook"]
    # Half of the target is being given: 20 of 40 MW for half an hour.
    assert outlook["hour"].items() >= {"target_mwh": 20, "projected_mwh": 10, "recover_mw": 40}.items()
    assert outlook["run"] == {"length": 0, "charged_at": 4, "charged": False, "break_mw": 34}
    assert usd(outlook["cost_so_far"]) == ("1000.00", "3.00", "1003.00")
    # The second hour is priced as the first was.
    assert (*usd(outlook["cost_at_end"]), outlook["cost_at_end"]["uncertain"]) == ("2000.00", "6.00", "2006.00", True)


@pytest.mark.parametrize(
    ("records", "expected", "uncertain"),
    [
        (dispatched([17] * 12), (None, "0.00", None), True),
        # What is over in one interval makes up for another of the hour.
        ([*dispatched([17, 23] * 6), price(200)], ("0.00", "0.00", "0.00"), False),
        # An interval with no reading is not one of zero: 11 × 3 ÷ 12 MWh.
        ([*dispatched([None] + [17] * 11), price(200)], ("550.00", "0.00", "550.00"), True),
        # An LMR's penalty is this same energy, and is not added to it.
        ([*dispatched([17] * 12, kind="lmr"), price(200)], ("600.00", "0.00", "600.00"), False),
        ([*dispatched([17] * 12), price(200), price(50, version=1)], ("150.00", "0.00", "150.00"), False),
        ([*dispatched([17] * 12), price(50, version=1), price(200)], ("150.00", "0.00", "150.00"), False),
        ([*dispatched([17] * 12), price(200), price(0, version=1, cancelled=True)], (None, "0.00", None), True),
    ],
)
def test_the_cost_of_a_past_event(sqlite, records, expected, uncertain):
    outlook = Api(sqlite, records, 10 * DAY).event()["outlook"]
    cost = outlook["cost_so_far"]
    assert tuple(cost[name] for name in ("energy_usd", "penalties_usd", "total_usd")) == tuple(
        amount and Decimal(amount) for amount in expected
    )
    assert (cost["uncertain"], outlook["cost_at_end"], outlook["hour"]) == (uncertain, None, None)


def test_an_event_whose_readings_stop_or_never_start_is_late_and_promises_nothing(sqlite):
    api = Api(sqlite, [*dispatched([20, 20]), resource("drr1", "mute"), told(50, 5, until=HOUR, rid="mute")], 10)

    def shown(minute):
        api.minute = minute
        return [(event["resource_id"], event["phase"], event["condition"]) for event in api.get("events")["events"]]

    assert shown(11) == [("mute", "running", None), ("R", "running", "in_band")]
    assert shown(16) == [("mute", "running", "stale"), ("R", "running", "in_band")]
    assert shown(17) == [("mute", "running", "stale"), ("R", "running", "late")]
    (event,) = api.get("events", resource_id="R")["events"]
    outlook = api.get("event", id=event["id"])["outlook"]
    assert (outlook["hour"], outlook["cost_at_end"], outlook["unmeasured_intervals"]) == (None, None, 1)
    assert shown(2 * HOUR) == []


def test_an_hourly_meter_is_late_in_an_event_only_once_its_hour_is_over(sqlite):
    api = Api(sqlite, [resource("lmr"), reading(-HOUR, 0, minutes=60), told(20, 35, until=3 * HOUR)], 61)
    assert (api.event()["event"]["condition"], api.event()["event"]["late"]) == (None, False)
    api.minute = 62
    assert (api.event()["event"]["condition"], api.event()["event"]["late"]) == ("stale", True)


PORTFOLIO = [
    *aggregate(),
    *site("good", 8, [8, 8, 9], name="Bakery", contact="Desk, 555-0105"),
    *site("slack", 7, [7, 4, 1]),
    *site("mute", 4, [4, 4]),
    *site("small", 1, [1, 1, 0.95]),
]


def test_sites_are_ranked_by_mw_short_with_a_silent_one_short_of_everything(ledger):
    api = Api(ledger, PORTFOLIO, 17)
    assert api.sites("condition", "output_mw", "series") == [
        ("slack", "short", 1, [7, 4, 1]),
        ("mute", "silent", None, [4, 4, None]),
        ("small", "delivering", 0.95, [1, 1, 0.95]),
        ("good", "delivering", 9, [8, 8, 9]),
    ]
    assert api.sites("short_mw", "mean_mw", limit=2) == [("slack", 6, 4), ("mute", None, 4)]
    assert api.sites(sort="output_mw") == [("small",), ("slack",), ("good",), ("mute",)]
    assert api.sites("mean_share", sort="mean_share", limit=1) == [("slack", 4 / 7)]
    assert api.sites(search="BAK 5550105") == [("good",)]
    assert api.sites("last_reading_end", condition="silent") == [("mute", at(10))]
    newest = api.event()["event"]["newest"]
    assert [newest[name] for name in ("sites_reporting", "sites_enrolled", "unmeasured_mw")] == [3, 4, 4]
    with pytest.raises(BadInput, match="no such event"):
        api.get("sites", event="nothing")


def test_sites_have_no_line_in_the_fleet_and_a_silent_one_is_not_hidden_by_the_band(sqlite):
    records = [*aggregate(), *site("A", 19, [19, 19]), *site("B", 1, [1]), *site("never", 0.1, [])]
    stale = outputs.alert("telemetry_stale", rid="never", severity="warning", participant=None)
    fleet = Api(sqlite, records, 13, [stale]).get("fleet")
    assert [(line["resource_id"], line["state"], line["condition"]) for line in fleet["resources"]] == [
        ("R", "in_band", "sites_missing")
    ]


def test_an_interval_is_not_shown_as_a_collapse_while_its_sites_are_still_reporting(sqlite):
    records = [*aggregate(), *site("A", 19, [19, 19]), *site("B", 1, [1, 1])]
    api = Api(sqlite, records, 15)
    next_one = [found for found in replay([*records, *readings([1], start=10, rid="B")]) if found["type"] == "interval"]
    api.console.fleet_view.show([following.Entry(**found) for found in next_one], epoch_s(15))
    detail = api.event()
    assert (detail["event"]["condition"], detail["incoming"]["sites_reporting"]) == ("in_band", 1)
    assert api.sites("condition") == [("A", "delivering"), ("B", "delivering")]
    api.minute = 17
    assert (api.event()["event"]["condition"], api.event()["incoming"]) == ("outside", None)
    assert api.sites("condition") == [("A", "silent"), ("B", "delivering")]


def test_one_more_silent_site_among_many_holds_no_interval_back(sqlite):
    sites = [record for number in range(150) for record in site(f"S{number}", 0.1, [0.1] * (3 if number else 2))]
    api = Api(sqlite, [*aggregate(), *sites], 5)
    api.console.fleet_view.show(following.newest_hours(sqlite, epoch_s(15)), epoch_s(15))
    api.minute = 15
    newest = api.event()["event"]["newest"]
    assert (newest["interval_start"], newest["sites_reporting"]) == (at(10), 149)


def test_a_15_minute_meter_is_not_silent_between_its_readings(sqlite):
    slow = [*site("slow", 5, []), reading(0, 2, "slow", minutes=15)]
    api = Api(sqlite, [*aggregate(), *site("quick", 15, [15] * 6), *slow], 31)
    assert api.sites("condition", "short_mw") == [("slow", "short", 3), ("quick", "delivering", 0)]
    api.minute = 32
    assert api.sites("condition", "short_mw")[0] == ("slow", "silent", None)


def test_a_sites_record_has_only_hours_that_are_over(sqlite):
    api = Api(sqlite, [*aggregate(until=3 * HOUR), *site("A", 20, [20] * 12 + [2] * 6)], 90)
    (found,) = api.get("site-records", end=at(DAY), search="r")["sites"]
    assert (found["hours"], found["measured_hours"], found["series"], found["mean_short_mw"]) == (1, 1, [20], 0)


STEPPING_DOWN = [told(20, until=30), told(10, 30)]


@pytest.mark.parametrize(
    ("records", "minute", "expected"),
    [
        # 4 × 4 MW are owed, and eight intervals are left: 2 MW over 20, and later over 10.
        ([resource("drr1"), *STEPPING_DOWN, *readings([16] * 4)], 20, (2, 22, None)),
        ([resource("drr1"), *STEPPING_DOWN, *readings([16] * 6)], 30, (4, 14, None)),
        # 9 × 5 MW in three intervals, where the band allows 6 MW.
        (dispatched([15] * 9), 45, (15, 35, "band")),
        # Two minutes of the interval are gone at 5 MW short too: 5 × 2.4 ÷ 9.6.
        (dispatched([15] * 2), 12, (1.25, 21.25, None)),
        ([*aggregate(), *site("A", 21, [16] * 4)], 20, (2, 22, "nominations")),
        (dispatched([19] * 11), 56, (None, None, None)),
    ],
)
def test_recovery_follows_the_coming_targets_and_says_what_it_would_exceed(sqlite, records, minute, expected):
    hour = Api(sqlite, records, minute).event()["outlook"]["hour"]
    assert (hour["recover_over_mw"], hour["recover_mw"], hour["recover_beyond"]) == expected


def test_a_lower_target_asks_less_of_each_site(sqlite):
    records = [aggregate()[0], *STEPPING_DOWN, *site("A", 12, [12] * 6 + [6] * 6), *site("B", 8, [8] * 6 + [1] * 6)]
    api = Api(sqlite, records, 35)
    assert api.sites("condition", "asked_mw", "short_mw") == [("B", "short", 4, 3), ("A", "delivering", 6, 0)]
    # Over the hour, 15 of the 20 MW were asked for.
    api.minute = DAY
    assert api.sites("asked_mw", "short_mw", "mean_share") == [("B", 6, 1.5, 0.75), ("A", 9, 0, 1)]


def test_an_event_that_is_short_within_its_band_comes_before_a_larger_one_on_target(sqlite):
    records = [*dispatched([17, 17]), resource("drr1", "big"), told(50, rid="big"), *readings([49.9] * 2, rid="big")]
    assert [event["resource_id"] for event in Api(sqlite, records, 10).get("events")["events"]] == ["R", "big"]


def test_a_cost_is_uncertain_while_a_site_is_silent(sqlite):
    assert Api(sqlite, [*PORTFOLIO, price(100), rate(0.3)], 17).event()["outlook"]["cost_so_far"]["uncertain"]


def test_a_sites_record_weighs_each_hour_by_its_minutes_and_follows_corrections(ledger):
    records = [*aggregate(), told(20, DAY, until=DAY + 30)]
    records += [*site("A", 10, [4] * 12), *readings([10] * 6, start=DAY, rid="A"), *site("B", 10, [11] * 12)]
    api = Api(ledger, records, 2 * DAY)

    def record(**query):
        names = ("resource_id", "hours", "measured_hours", "mean_mw", "best_mw", "mean_short_mw", "series")
        return [tuple(found[name] for name in names) for found in api.get("site-records", **query)["sites"]]

    # (60 × 4 + 30 × 10) ÷ 90 minutes
    assert record() == [("A", 2, 2, 6, 10, 4, [4, 10]), ("B", 2, 1, 11, 11, 0, [11, None])]
    assert record(aggregate="R", start=at(DAY), sort="mean_mw")[0] == ("A", 1, 1, 10, 10, 0, [10])
    assert record(aggregate="other") == []
    assert api.sites("condition", "mean_mw") == [("B", "silent", None), ("A", "delivering", 10)]

    stored = next(
        found for found in replay(records) if found["type"] == "site_performance" and found["resource_id"] == "A"
    )
    gone = stored | {"revision": stored["revision"] + 1, "status": "retracted"}
    for batch in ([gone, stored], [stored]):
        writing.record(ledger, [own_row(found, 0) for found in batch])
        assert record(resource_id="A") == [("A", 1, 1, 10, 10, 0, [10])]


def test_a_download_is_in_order_and_a_name_stays_text_in_a_spreadsheet(sqlite):
    api = Api(sqlite, [resource("drr1", "=SUM(1)"), *readings([1, None, 3], rid="=SUM(1)")], 15)
    rows = api.get("intervals.csv", resource_id="=SUM(1)", start=at(0), end=at(HOUR)).splitlines()
    assert [row.split(",")[:4] for row in rows] == [
        ["resource_id", "interval_start", "state", "reading_mw"],
        ["'=SUM(1)", at(0), "uninstructed", "1.0"],
        ["'=SUM(1)", at(10), "uninstructed", "3.0"],
    ]
    with pytest.raises(BadInput, match="within 366 days"):
        api.get("intervals.csv", resource_id="R", start=at(0), end=at(400 * DAY))


def test_a_capacity_charge_is_part_of_an_event_s_cost(sqlite):
    obliged = isone(meter="output", program={"name": "isone", "obligation_mw": 3})
    records = [obliged, told(3), *readings([1, 2]), price(120), scarcity("isone", 0, 30, balancing_ratio=1)]
    outlook = Api(sqlite, records, 10).event()["outlook"]
    # At $100 a MW and interval, it is 2 + 1 MW short so far, and then 1 MW in four more.
    penalties_usd = [outlook[cost]["penalties_usd"] for cost in ("cost_so_far", "cost_at_end")]
    assert (outlook["has_penalties"], list(map(str, penalties_usd))) == (True, ["300.00", "700.00"])
