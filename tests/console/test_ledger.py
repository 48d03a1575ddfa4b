"""The ledger, on SQLite and on PostgreSQL."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import orjson
import pytest

from bandwatch.ledger import following, reading, sites, writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk.statement import changes_since
from bandwatch.ledger.entries import MAX_ID_BYTES, own_row
from bandwatch.ledger.statements import Total
from bandwatch.records.wire import BadInput
from tests.support.ledger import enter, feed, moment_ms, report, totals
from tests.support.outputs import alert, charge, hour, interval, result
from tests.support.records import HOUR, at

FAILURE = "reserve_deployment_failure"


def test_no_order_or_redelivery_changes_a_total_and_every_revision_is_kept(ledger):
    revisions = [
        *(charge(None, status="provisional"), charge("10.00", revision=2), charge("12.50", revision=3)),
        *(charge("99.00", rid="gone"), charge(None, rid="gone", revision=2, status="retracted")),
        *(charge("7.00", rid="moved"), charge("7.00", rid="moved", revision=2**62, participant="Zenith")),
        charge("-0.05", HOUR, status="provisional"),
        charge(None, 2 * HOUR, status="provisional"),
    ]
    rng = random.Random(1)
    for _ in range(3):
        for record in rng.sample(revisions, len(revisions)):
            enter(ledger, record, record)
        assert totals(ledger) == {
            ("2025-07-15", "Acme"): Total(-5, 1250, provisional_cents=-5, charges=3, provisional=2, unpriced=1),
            ("2025-07-15", "Zenith"): Total(charge_cents=700, charges=1),
        }
    assert len(feed(ledger)) == len(revisions)
    history = reading.revisions(ledger, revisions[0]["id"], None, 10)
    assert [orjson.loads(row.body) for row in history] == revisions[2::-1]


def test_a_day_is_the_markets_own_and_nothing_priced_is_not_zero(ledger):
    # T0 is 14:00 EST, so 23:00 EST is 04:00 UTC on the 16th.
    enter(ledger, charge("1.00", 9 * HOUR), charge("2.00", 10 * HOUR), charge(None, 34 * HOUR))
    assert {key: total.amount_usd for key, total in totals(ledger, ("day",)).items()} == {
        ("2025-07-15",): Decimal("1.00"),
        ("2025-07-16",): Decimal("2.00"),
        ("2025-07-17",): None,
    }
    assert list(totals(ledger, ("day",), first_day=date(2025, 7, 16), last_day=date(2025, 7, 16))) == [("2025-07-16",)]
    assert totals(ledger, participant="x' OR '1'='1") == {}


@pytest.mark.parametrize(
    ("participants", "seen"),
    [(None, {"Acme", "Zenith", "None"}), (frozenset({"Acme", "Other"}), {"Acme"}), (frozenset(), set())],
)
def test_every_query_keeps_to_the_callers_participants(ledger, participants, seen):
    owners = {str(name): {"rid": str(name), "participant": name} for name in ("Acme", "Zenith", None)}
    site_hour = {"hour_start": at(0), "aggregate": "A", "minutes": 60, "reduction_mw": 1.0}
    records = [
        record
        for owner in owners.values()
        for record in (
            charge("1.00", **owner),
            interval(0, **owner),
            result("site_performance", at(0), **site_hour, **owner),
        )
    ]
    enter(ledger, *records)

    def names(rows):
        return {orjson.loads(row.body)["resource_id"] for row in rows}

    for type_ in ("charge", "interval", "site_performance"):
        ids = [record["id"] for record in records if record["type"] == type_]
        assert names(reading.results(ledger, reading.Selection(type_), None, 10, participants)) == seen
        assert names(row for each in ids for row in reading.revisions(ledger, each, None, 10, participants)) == seen
        assert names(reading.changes(ledger, 0, [type_], 10, participants)[0]) == seen
        assert {found.resource_id for each in ids if (found := following.latest(ledger, each, participants))} == seen
        assert {each.resource_id for each in following.current(ledger, owners, [type_], 0, 2**32, participants)} == seen
    assert names(reading.changes(ledger, 0, [], 10, participants)[0]) == seen
    assert {name for (name,) in totals(ledger, ("resource_id",), participants=participants)} == seen
    assert set(sites.site_totals(ledger, "A", 0, 2**32, None, participants)) == seen
    assert {
        name for name, hours in sites.site_hours(ledger, "A", 0, 2**32, owners, participants).items() if hours
    } == seen


def test_the_longest_id_fits_the_index(ledger):
    rng = random.Random(1)
    longest = charge("1.00") | {"id": "".join(chr(rng.randrange(0x20000, 0x2A000)) for _ in range(MAX_ID_BYTES // 4))}
    enter(ledger, longest)
    assert feed(ledger) == [longest]


def test_a_distribution_is_a_line_of_its_own(ledger):
    handed_back = result("distribution", "x", rid="miso", charge_type=FAILURE, hour_start=at(0), amount_usd="-3.00")
    enter(ledger, charge("3.00"), handed_back)
    assert totals(ledger, ("charge_type",)) == {
        (FAILURE,): Total(charge_cents=300, charges=1),
        (f"{FAILURE}_distribution",): Total(credit_cents=-300, charges=1),
    }


def test_what_changed_since_a_time(ledger):
    names = ("same", "revised", "withdrawn", "confirmed")
    enter(ledger, *(charge("5.00", rid=name, status="provisional") for name in names), charge(None, rid="priced"))
    then, before = moment_ms(), totals(ledger)
    enter(
        ledger,
        charge("4.25", rid="revised", revision=2),
        charge(None, rid="withdrawn", revision=2, status="retracted"),
        charge("5.00", rid="confirmed", revision=2),
        charge("2.00", rid="priced", revision=2),
        charge("1.00", rid="new"),
    )
    changed = report(ledger, changes_since, "hour", "day", then).lines
    assert [(line["resource_id"], line["change"], str(line["change_usd"])) for line in changed] == [
        ("confirmed", "confirmed", "0.00"),
        ("new", "new", "1.00"),
        ("priced", "revised", "2.00"),
        ("revised", "revised", "-0.75"),
        ("withdrawn", "withdrawn", "-5.00"),
    ]
    assert totals(ledger, as_of_ms=then) == before != totals(ledger)


def test_pruning_removes_only_old_interval_history(ledger, monkeypatch):
    monkeypatch.setattr(writing, "PRUNE_ROWS", 2)
    deviation = result("deviation", "x", interval_start=at(0))
    kept = [charge("1.00"), charge("2.00", revision=2), alert(), hour(revision=3), hour(HOUR)]
    enter(ledger, hour(), interval(0), deviation, hour(revision=2), *kept, interval(5))
    cutoff_ms = moment_ms()
    enter(ledger, interval(10), hour(HOUR, revision=2))
    while writing.prune(ledger, cutoff_ms):
        pass
    assert feed(ledger) == [*kept[:-1], interval(10), hour(HOUR, revision=2)]


def test_a_cursor_skips_nothing_while_two_consoles_write(ledger, db):
    def write(name):
        own = Database(db)
        for number in range(40):
            enter(own, *(charge("1.00", rid=f"{name}{number}-{n}") for n in range(5)), charge("1.00", rid=str(number)))
        own.close()

    seen, cursor = [], 0
    with ThreadPoolExecutor() as threads:
        writers = [threads.submit(write, name) for name in "ab"]
        while True:
            finished = all(writer.done() for writer in writers)
            rows, cursor = reading.changes(ledger, cursor, ["charge"], 1000)
            seen += [orjson.loads(row.body)["id"] for row in rows]
            if finished:
                break
        assert [writer.exception() for writer in writers] == [None, None]
    assert len(seen) == len(set(seen)) == 440


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"amount_usd": 5}, "amount_usd"),
        ({"amount_usd": "1" * 20 + ".00"}, "amount_usd"),
        ({"id": "é" * 1251}, "id: is over"),
        ({"revision": 2**63}, "revision"),
        ({"resource_id": "a\0b"}, "resource_id"),
        (dict.fromkeys(("resource_id", "participant", "market"), "𠀀" * 256), "its names together are over"),
        ({"hour_start": None}, "needs hour_start"),
    ],
)
def test_what_no_database_could_hold_is_refused_by_name(change, cause):
    with pytest.raises(BadInput, match=cause):
        own_row(charge("1.00") | change, 0)
