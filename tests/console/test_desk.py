"""The analyst's desk, on a ledger of each kind. Amounts are model-computed from the formulas beside them."""

import io
import json
from datetime import date
from decimal import Decimal

import openpyxl
import orjson
import pytest

from bandwatch.console.alerts import OpenAlerts
from bandwatch.console.desk_tasks import review_alerts
from bandwatch.ledger import writing
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.adjustments import adjustments
from bandwatch.ledger.desk.charge_codes import codes_report, save_codes
from bandwatch.ledger.desk.closing import close_period
from bandwatch.ledger.desk.periods import periods_report
from bandwatch.ledger.desk.rejections import rejections
from bandwatch.ledger.desk.resettlement import Resettlement
from bandwatch.ledger.desk.reviews import Review, note_review, noted_reviews
from bandwatch.ledger.desk.site_shares import site_shares
from bandwatch.ledger.desk.statement import statement
from bandwatch.ledger.entries import own_row
from bandwatch.ledger.following import parse_entry
from bandwatch.ledger.statements import Scope
from bandwatch.records.outputs import OUTPUTS
from bandwatch.records.wire import BadInput
from tests.support.engine import replay
from tests.support.ledger import an_hour_of_energy, enter, feed, report
from tests.support.outputs import charge, hour, interval, result
from tests.support.records import DAY, HOUR, at, epoch_s, reading, readings
from tests.support.requests import an_event

JULY, DAY_ONE = (date(2025, 7, 1), date(2025, 7, 31)), date(2025, 7, 15)
ACME, LATER_S = frozenset({"Acme"}), epoch_s(200 * DAY)
ENERGY = {"charge_type": "non_excessive_energy"}


def stated(ledger, by="participant", per="month", **asked):
    return report(ledger, statement, by, per, **asked)


def texts(found, *names):
    return [tuple(None if line[name] is None else str(line[name]) for name in names) for line in found.lines]


def close(ledger, name="July", days=JULY, **scope):
    return close_period(ledger, name, Scope(*days, **scope), "Ada", LATER_S)


def test_months_have_their_credits_charges_and_net(ledger):
    enter(
        ledger, charge("-100.00", **ENERGY), charge("30.25", HOUR, **ENERGY), charge("5.00"), charge("7.00", 17 * DAY)
    )
    found = stated(ledger, "charge_type", first_day=date(2025, 7, 10))
    assert texts(found, "month", "first_day", "last_day", "credits_usd", "charges_usd", "amount_usd") == [
        ("2025-07", "2025-07-10", "2025-07-31", "-100.00", "30.25", "-69.75"),
        ("2025-07", "2025-07-10", "2025-07-31", "0.00", "5.00", "5.00"),
        ("2025-08", "2025-08-01", "2025-08-31", "0.00", "7.00", "7.00"),
    ]
    assert [str(found.figures()[name]) for name in ("credits_usd", "charges_usd", "total_usd")] == [
        "-100.00",
        "42.25",
        "-57.75",
    ]
    for by in ("participant", "resource", "hour"):
        with pytest.raises(BadInput, match="over 2 lines"):
            stated(ledger, by, "day", limit=2)


def rejected(number, payload):
    return {"type": "rejected", "id": f"rejected/{number}", "reason": "mw: is wrong", "payload": payload}


def test_what_the_totals_lack_is_beside_them(ledger, monkeypatch):
    enter(
        ledger, charge("5.00", status="provisional"), charge(None, HOUR, status="provisional"), charge("1.00", 2 * HOUR)
    )
    enter(ledger, *(hour(minute, flags=["no_award"]) for minute in (0, HOUR, 17 * DAY)), hour(HOUR, revision=2))
    payloads = [json.dumps(reading(0, "x")), json.dumps(reading(30 * DAY, "x")), "{not JSON", "[1]", '{"type": ["x"]}']
    writing.record(ledger, [own_row(rejected(*each), epoch_s(31 * DAY)) for each in enumerate(payloads)])
    writing.record(ledger, [own_row(rejected("earlier", "?"), epoch_s(-40 * DAY))])
    july = {"first_day": JULY[0], "last_day": JULY[1]}
    assert "no console has been reading the broker yet" in stated(ledger).warnings[-1]

    backlogs.note(ledger, {backlogs.RESULTS: 1200, backlogs.INPUT: 7})
    found = stated(ledger, **july)
    own = {"provisional": 2, "provisional_usd": Decimal("5.00"), "unpriced": 1, "no_award_hours": 1}
    assert found.summary["lacks"] == own | {"rejected": 4, "input_waiting": 7, "results_waiting": 1200, "gaps": 0}
    assert len(found.warnings) == 6 and "catching up with the workers' results: 1,200" in str(found.warnings)
    assert [line["payload"] for line in report(ledger, rejections, **july).lines] == [*payloads[:1:-1], payloads[0]]
    limited = stated(ledger, participants=ACME, **july)
    assert limited.summary["lacks"] == own | dict.fromkeys(("rejected", "input_waiting", "results_waiting", "gaps"))
    assert "1,200" not in str(limited.warnings) and report(ledger, rejections, participants=ACME).lines == []

    backlogs.note(ledger, {backlogs.RESULTS: 0, backlogs.INPUT: 0})
    assert stated(ledger, first_day=date(2026, 1, 1)).warnings == []
    monkeypatch.setattr(backlogs, "_STALE_AFTER_S", -1)
    assert "no console has been reading the broker since" in stated(ledger, first_day=date(2026, 1, 1)).warnings[0]


def test_filters_ignore_capitals_and_an_unknown_name_lists_the_known_ones_that_the_caller_may_see(ledger):
    enter(
        ledger,
        charge("1.00", participant="Énergie", rid="Süd"),
        charge("2.00"),
        charge("4.00", rid="x/y", participant="Zenith", market="isone"),
    )
    for asked, total in (
        ({"market": "MISO"}, "3.00"),
        ({"market": "ISO-NE", "resource_id": "X/Y"}, "4.00"),
        ({"participant": "éNERGIE", "resource_id": "SU\u0308D", "charge_type": "Reserve Deployment Failure"}, "1.00"),
    ):
        found = stated(ledger, **asked)
        assert (str(found.figures()["total_usd"]), "is called" in str(found.warnings)) == (total, False)
    assert (
        stated(ledger, participant="Acne").warnings[0]
        == "no participant is called 'Acne'; the ledger knows 'Acme', 'Zenith', 'Énergie'"
    )
    assert stated(ledger, resource_id="xy").lines == []
    for name, other, known in (
        ("participant", "Zenith", "Acme"),
        ("resource_id", "Süd", "R"),
        ("market", "isone", "miso"),
    ):
        found = stated(ledger, participants=ACME, **{name: other})
        assert (found.lines, found.warnings[0].partition("; ")[2]) == ([], f"the ledger knows '{known}'")


def test_a_workbook_keeps_names_as_text_and_amounts_as_numbers(ledger):
    enter(ledger, charge("-1234.50", rid="00123", participant="=1+1"), charge(None, rid="1E5"))
    found = stated(ledger, "resource", "day")
    lines, summary = openpyxl.load_workbook(io.BytesIO(found.xlsx())).worksheets
    assert [[(cell.value, cell.data_type) for cell in (row[2], row[3], row[5])] for row in list(lines.rows)[1:]] == [
        [("=1+1", "s"), ("00123", "s"), (-1234.5, "n")],
        [("Acme", "s"), ("1E5", "s"), (None, "n")],
    ]
    assert {("total_usd", -1234.5), ("warning", "the total leaves out 1 amount with no price yet")} <= set(
        summary.values
    )
    assert '\'=1+1,"00123",' in found.csv()


def test_a_closed_period_holds_still_and_each_later_change_is_an_adjustment(ledger):
    names = ("same", "revised", "withdrawn", "moved")
    enter(
        ledger,
        *(charge("5.00", rid=name, determinants={"mw": 1.0, "lmp": 5.0}) for name in names),
        charge(None, rid="priced"),
    )
    enter(ledger, hour(rid="revised", triggered=False), charge("9.00", 17 * DAY))
    close(ledger)
    closed = stated(ledger, "hour", "day", period="july").lines
    enter(
        ledger,
        charge("5.00", rid="same", revision=2, rules="later"),
        charge("7.50", rid="revised", revision=2, determinants={"mw": 1.5, "lmp": 5.0}),
        hour(rid="revised", revision=2, triggered=True),
        charge(None, rid="withdrawn", revision=2, status="retracted"),
        charge("5.00", rid="moved", revision=2, participant="Zenith"),
        charge("2.00", rid="priced", revision=2),
        charge("1.00", rid="new"),
        charge("99.00", rid="revised", revision=0),
        charge("10.00", 17 * DAY, revision=2),
    )
    found = report(ledger, adjustments, period="July")
    assert texts(found, "resource_id", "participant", "change", "change_usd") == [
        ("revised", "Acme", "revised", "2.50"),
        ("withdrawn", "Acme", "withdrawn", "-5.00"),
        ("moved", "Acme", "withdrawn", "-5.00"),
        ("moved", "Zenith", "new", "5.00"),
        ("priced", "Acme", "revised", "2.00"),
        ("new", "Acme", "new", "1.00"),
    ]
    assert f",mw 1.0 → 1.5,hour/revised/{at(0)} (triggered False → True)," in found.csv()
    after = stated(ledger, "hour", "day", period="July")
    assert after.lines == closed
    assert [str(after.summary["period"][name]) for name in ("closed_usd", "adjustments_usd", "now_usd")] == [
        "20.00",
        "0.50",
        "20.50",
    ]
    assert "ask for the period 'July'" in stated(ledger).warnings[-1]

    close(ledger, "July, again", participants=ACME)
    enter(ledger, charge("6.00", rid="moved", revision=3))
    assert texts(report(ledger, adjustments, period="July, again", participants=ACME), "before_usd", "now_usd") == [
        (None, "6.00")
    ]
    zenith = frozenset({"Zenith"})
    with pytest.raises(BadInput, match=r"those that are closed are 'July'$"):
        stated(ledger, period="July, again", participants=zenith)
    with pytest.raises(BadInput, match="already closed"):
        close(ledger, "July, again")
    own_part = stated(ledger, period="July", participants=zenith).summary["period"]
    assert (own_part["closed_usd"], own_part["now_usd"], own_part["by"]) == (0, 0, None)
    with ledger.reading() as connection:
        assert texts(periods_report(connection, zenith), "name", "closed_usd") == [("July", None)]


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda ledger: close(ledger, "JULY"), "already closed"),
        (lambda ledger: close(ledger, "July", participants=ACME), "already closed"),
        (lambda ledger: close(ledger, " "), "name: must be"),
        (lambda ledger: close(ledger, "x", JULY[::-1]), "is before"),
        (lambda ledger: close(ledger, "x", (JULY[0], date(2026, 1, 31))), "is not over yet"),
        (lambda ledger: close(ledger, "x", participant="Acne"), "the ledger knows 'Acme'"),
        (lambda ledger: close(ledger, "x", participants=frozenset({"Acme", "B"})), "participant: is needed"),
        (lambda ledger: close(ledger, "x", participant="Acme", participants=frozenset({"B"})), "knows none"),
        (lambda ledger: stated(ledger, period="July", last_day=date(2025, 8, 1)), "is only from 2025-07-01"),
        (lambda ledger: stated(ledger, period="July", as_of_ms=1), "cannot go with a period"),
        (lambda ledger: save_codes(ledger, {"a": ["lmr_penalti"]}, Scope(), None), "is not a charge type"),
        (
            lambda ledger: note_review(ledger, Review(day=DAY_ONE, step="denied", taken_on=DAY_ONE), None, LATER_S),
            "must be after",
        ),
        (
            lambda ledger: note_review(ledger, Review(day=DAY_ONE, step="denied", taken_on=date.max), None, LATER_S),
            "has not come",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_and_enters_nothing(ledger, attempt, cause):
    enter(ledger, charge("1.00"))
    close(ledger)
    with pytest.raises(BadInput, match=cause):
        attempt(ledger)
    assert len(feed(ledger)) == 2


def test_a_participants_map_of_codes_is_its_own(ledger):
    enter(ledger, charge("1.00"), charge("1.00", rid="Z", participant="Zenith"))
    for code, scope in (("old", Scope()), ("all", Scope()), ("own", Scope(participants=ACME))):
        save_codes(ledger, {code: ["ignore"]}, scope, None)
    askers = (
        {},
        {"participant": "acme"},
        {"participant": "Zenith"},
        {"participants": ACME},
        {"participants": frozenset({"Zenith"})},
    )
    assert [texts(report(ledger, codes_report, **each), "code") for each in askers] == [
        [("all",)],
        [("own",)],
        [("all",)],
        [("own",)],
        [("all",)],
    ]


def resettlement(records, names=("r",), participants=None):
    return Resettlement(map(orjson.dumps, replay(records)), names, DAY_ONE, DAY_ONE, participants)


def preview(ledger, found):
    with ledger.reading() as connection:
        return found.preview(connection)


def test_resettling_enters_only_the_confirmed_difference_of_the_named_resources_and_days(ledger):
    others = [*an_hour_of_energy(100, rid="other"), *an_hour_of_energy(100, DAY)]
    enter(ledger, *replay([*an_hour_of_energy(100), *an_hour_of_energy(100, HOUR), *others]))
    close(ledger)
    # Each hour is −(100 − 90) × $40. At 101 MW the first is −$440, and the second has no input any more.
    corrected = [*an_hour_of_energy(101), *an_hour_of_energy(102, rid="other"), *an_hour_of_energy(102, DAY)]
    found, before = resettlement(corrected), feed(ledger)
    shown = preview(ledger, found)
    energy = [
        line
        for line in texts(shown, "charge_type", "before_usd", "now_usd", "change")
        if line[0] == "non_excessive_energy"
    ]
    assert [line[1:] for line in energy] == [("-400.00", "-440.00", "revised"), ("-400.00", None, "withdrawn")]
    assert "would be withdrawn" in str(shown.warnings)
    other = resettlement(an_hour_of_energy(102))
    others_confirmation = preview(ledger, other).summary["confirmation"]
    with pytest.raises(BadInput, match="have changed since"):
        other.enter(ledger, shown.summary["confirmation"], "Ada", [])
    assert feed(ledger) == before

    found.enter(ledger, shown.summary["confirmation"], "Ada", ["july.csv"])
    note, *entered = feed(ledger)[len(before) :]
    assert (note["by"], note["files"], note["results"]) == ("Ada", ["july.csv"], len(entered))
    assert {(OUTPUTS[each["type"]].model_validate(each).resource_id, each["resettlement"]) for each in entered} == {
        ("R", note["id"])
    }
    assert stated(ledger, period="July", **ENERGY).summary["period"]["adjustments_usd"] == Decimal("360.00")
    assert preview(ledger, found).summary["changed"] == {}
    with pytest.raises(BadInput, match="have changed since"):
        other.enter(ledger, others_confirmation, "Ada", [])


def test_resettling_a_site_brings_its_aggregate_and_warns_within_the_window(ledger):
    records = an_event(45, "G", "Acme")
    enter(ledger, *replay(records))
    corrected = [*records, *readings([8] * 8, 5, "G-site", version=1)]
    shown = preview(ledger, resettlement(corrected, ["G-site"]))
    assert shown.lines == preview(ledger, resettlement(corrected, ["G"])).lines != []
    assert "also changes 'G'" in shown.warnings[0] and "would undo this" in shown.warnings[1]
    enter(ledger, *(interval(106 * DAY, rid=name) for name in ("G", "G-site")))
    assert "would undo this" not in str(preview(ledger, resettlement(corrected, ["G"])).warnings)


def test_rejected_input_follows_the_filters_and_is_not_in_a_customers_report(ledger):
    enter(ledger, *replay(an_event(45, "G", "Acme")), charge("1.00", rid="Z", participant="Zenith"))
    names = ("G-site", "Z", "unknown\0")
    enter(ledger, *(rejected(number, json.dumps(reading(0, "x", name))) for number, name in enumerate(names)))
    for asked, own in (({"participant": "Zenith"}, "Z"), ({"resource_id": "G"}, "G-site")):
        assert texts(report(ledger, rejections, **asked), "resource_id") == [(names[-1],), (own,)]
    assert "3 rejected" in str(report(ledger, site_shares, "month", None).warnings)
    assert "rejected" not in str(report(ledger, site_shares, "month", "G-site").warnings)
    review = Review(day=DAY_ONE, participant="Acme", resource_id="Z", step="denied", taken_on=JULY[1])
    with pytest.raises(BadInput, match="'Z' is not one of 'Acme'"):
        note_review(ledger, review, None, LATER_S)


def test_resettling_needs_results_for_each_name_and_the_right_to_them(ledger):
    enter(ledger, *replay(an_hour_of_energy(100)))
    with pytest.raises(BadInput, match="results for 'R', and none for 'S'"):
        resettlement(an_hour_of_energy(101), ["R", "S"])
    with pytest.raises(BadInput, match="may not settle"):
        resettlement(an_hour_of_energy(101), participants=frozenset({"Zenith"}))
    with pytest.raises(BadInput, match="may not settle"):
        preview(ledger, resettlement(an_hour_of_energy(101, participant="Zenith"), participants=frozenset({"Zenith"})))
    assert preview(ledger, resettlement(an_hour_of_energy(101), participants=ACME)).lines


def test_an_aggregates_amounts_are_shared_to_the_cent_and_counted_once(ledger):
    def measured(name, reduction_mw, revision=1):
        return result(
            "site_performance", at(0), revision, rid=name, hour_start=at(0), aggregate="R", reduction_mw=reduction_mw
        )

    def enrolled(name, nominated_mw, start=0):
        terms = {"aggregate": "R", "nominated_mw": nominated_mw, "start": at(start)}
        return result("enrolment", at(start), rid=name, **terms) | {"name": name.upper()}

    enter(
        ledger, enrolled("a", 2), enrolled("b", 2), enrolled("c", 4, HOUR + 30), measured("a", 2.0), measured("b", 1.0)
    )
    enter(ledger, charge("-1.00", **ENERGY), charge("9.00"), charge("-0.10", HOUR, **ENERGY), charge(None, HOUR))
    enter(ledger, charge("3.00", -HOUR), charge("50.00", rid="alone"))
    close(ledger)
    # The credit goes 2:1 by reduction, the charge to the one site that is short, and the idle hour's credit 2:2:4.
    expected = [
        (None, "3.00", None),
        ("a", "-0.70", "nominated, reduction"),
        ("a", "0.00", "shortfall"),
        ("b", "-0.35", "nominated, reduction"),
        ("b", "9.00", "shortfall"),
        ("c", "-0.05", "nominated"),
        ("c", None, None),
    ]
    found = report(ledger, site_shares, "month", None)
    assert texts(found, "site", "share_usd", "basis") == expected
    assert found.figures()["total_usd"] == stated(ledger, resource_id="R").figures()["total_usd"] == Decimal("10.90")
    assert stated(ledger).figures()["total_usd"] == Decimal("60.90")

    enter(ledger, measured("b", 2.0, revision=2))
    assert texts(report(ledger, site_shares, "month", None, period="July"), "site", "share_usd", "basis") == expected
    assert texts(report(ledger, site_shares, "hour", "B", **ENERGY), "site_name", "share_usd") == [
        ("B", "-0.50"),
        ("B", "-0.02"),
    ]
    # The $1.00 now goes 1:1, and with no site short the $9.00 goes by nomination.
    moved = report(ledger, site_shares, "month", "a", period="July")
    assert texts(moved, "share_usd", "now_usd", "change_usd") == [("-0.70", "-0.53", "0.17"), ("0.00", "4.50", "4.50")]
    assert "c is settled as part of 'R'" in stated(ledger, resource_id="c").warnings[-1]
    hidden = report(ledger, site_shares, "month", "b", participants=frozenset({"Zenith"}))
    assert (hidden.lines, hidden.warnings[-1]) == ([], "no site is called 'b'; the ledger knows none")


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("step", "first_alert", "last_day", "outcome"),
    [
        # From Friday 22 August 2025. Monday 1 September is Labor Day.
        ("submitted", date(2025, 9, 5), date(2025, 9, 8), "auto-confirmed"),
        ("denied", date(2025, 9, 5), date(2025, 9, 8), "auto-denied"),
        ("resubmitted", date(2025, 8, 28), date(2025, 8, 29), "auto-confirmed"),
    ],
)
def test_an_alert_fires_for_the_last_two_business_days_of_a_review_period(ledger, step, first_alert, last_day, outcome):
    enter(ledger, charge("1.00"))
    open_alerts = OpenAlerts()

    def alerts_on(day):
        with ledger.reading() as connection:
            rows = list(
                review_alerts(noted_reviews(connection, None), open_alerts, epoch_s((day - DAY_ONE).days * DAY))
            )
        for row in rows:
            open_alerts.apply(parse_entry(row.body))
        return [OUTPUTS["alert"].model_validate_json(row.body) for row in rows]

    def note(step):
        note_review(
            ledger, Review(day=DAY_ONE, participant="acme", step=step, taken_on=date(2025, 8, 22)), None, LATER_S
        )

    note(step)
    assert alerts_on(first_alert - date.resolution) == []
    (fired,) = alerts_on(first_alert)
    assert (fired.state, fired.participant, f"by {last_day}, it is {outcome}" in fired.message) == (
        "firing",
        "Acme",
        True,
    )
    assert alerts_on(last_day) == []
    assert [each.state for each in alerts_on(last_day + date.resolution)] == ["resolved"]
    assert len(alerts_on(last_day)) == 1
    note("disputed")
    assert [(each.state, each.id) for each in alerts_on(last_day)] == [("resolved", fired.id)]
