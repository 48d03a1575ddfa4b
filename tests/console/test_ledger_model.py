"""Whatever is entered, the ledger answers as a plain list of its revisions would."""

import random
from collections import Counter
from datetime import date
from decimal import Decimal

import orjson
import pytest

from bandwatch.ledger import following, reading, statements, writing
from bandwatch.ledger.desk.adjustments import adjustments
from bandwatch.ledger.desk.closing import close_period
from bandwatch.ledger.desk.statement import statement
from bandwatch.ledger.entries import read_output
from bandwatch.ledger.packed import feed as packed_feed
from bandwatch.ledger.packed import queries
from bandwatch.ledger.statements import COLUMNS, Scope
from tests.support.cases import case_path, read_lines
from tests.support.engine import replay
from tests.support.ledger import moment_ms, report
from tests.support.ledger_model import Model, check_feed, check_results, draw, filled
from tests.support.records import DAY, HOUR, epoch_s


@pytest.fixture(autouse=True)
def small_reads(monkeypatch):
    for module, name in ((queries, "_ROWS_PER_READ"), (packed_feed, "_ROWS_PER_READ"), (packed_feed, "_SHORT_ROW")):
        monkeypatch.setattr(module, name, 3)


def test_results_histories_and_the_feed(ledger):
    model = filled(ledger, random.Random(1))
    check_results(model)
    check_feed(model)
    for result_id in list(model.latest())[:40]:
        history = sorted((row for row in model.rows.values() if row.id == result_id), key=lambda row: -row.revision)
        assert [row.body for row in reading.revisions(ledger, result_id, None, 99)] == [row.body for row in history]
        assert [row.body for row in reading.revisions(ledger, result_id, history[0].revision, 1)] == [
            row.body for row in history[1:2]
        ]
    for until in (7, 10 * HOUR, 99 * DAY):
        earlier = sorted(
            (row for row in model.standing("interval") if row.time_s <= epoch_s(until)), key=lambda row: row.time_s
        )
        newest = {row.resource_id: row.id for row in earlier}
        assert {
            each.resource_id: each.id
            for each in following.newest_hours(ledger, epoch_s(until))
            if each.type == "interval"
        } == newest


def test_pruning_keeps_all_but_old_interval_history(ledger):
    rng = random.Random(2)
    model = filled(ledger, rng)
    for _ in range(2):
        old, before_ms = set(model.rows), moment_ms()
        newer = [row for row in (draw(rng) for _ in range(60)) if row.type != "hour"]
        model.enter(newer)
        while writing.prune(ledger, before_ms):
            pass
        latest = model.latest()
        for key in old:
            if (row := model.rows[key]).type == "interval" or (row.type == "hour" and latest[row.id] is not row):
                del model.rows[key]
        check_feed(model)
    check_results(model)


def test_totals_now_as_they_stood_and_as_they_were_closed(ledger):
    rng, model, stood = random.Random(3), Model(ledger), {}
    shapes = [(columns, {}) for columns in (*COLUMNS.values(), ("month", "resource_id"))]
    shapes += [
        (COLUMNS["hour"], {"participant": "a", "charge_type": "lmr_penalty"}),
        (("day",), {"market": "pjm", "resource_id": "a"}),
    ]
    shapes += [(("month", "resource_id"), {"market": "miso"}), (("charge_type",), {})]
    for step in range(6):
        model.enter([draw(rng) for _ in range(120)])
        if step in (1, 3):
            close_period(ledger, str(step), Scope(date(2025, 7, 1), date(2025, 8, 31)), None, epoch_s(99 * DAY))
            stood[str(step)] = model.totals(COLUMNS["hour"])
        stood[moment_ms()] = [model.totals(columns, **filters) for columns, filters in shapes], model.no_award_hours()
    stood[None] = [*stood.values()][-1]

    with ledger.reading() as connection:
        for as_of_ms in (key for key in stood if not isinstance(key, str)):
            found = [
                statements.totals(connection, Scope(as_of_ms=as_of_ms, **filters), columns)
                for columns, filters in shapes
            ]
            assert ([each.by_line for each in found], found[0].no_award_hours) == stood[as_of_ms]
    for name in "13":
        closed = report(ledger, statement, "resource", "month", period=name)
        assert closed.figures()["total_usd"] * 100 == sum(credit + debit for credit, debit, *_ in stood[name].values())
        cents = Counter({key: credit + debit for key, (credit, debit, *_) in stood[name].items()})
        for line in report(ledger, adjustments, period=name).lines:
            cents[tuple(line[column] for column in COLUMNS["hour"])] += int(line["change_usd"] / Decimal("0.01"))
        assert cents == Counter(
            {key: credit + debit for key, (credit, debit, *_) in model.totals(COLUMNS["hour"]).items()}
        )


def test_a_workers_results_come_back_byte_for_byte_and_nearly_all_are_packed(ledger):
    results = [each for name in ("worked", "other-markets") for each in replay(read_lines(case_path(name)))]
    rows = [read_output(orjson.dumps(result), 0)[1] for result in results]
    writing.record(ledger, rows)
    assert [row.body for row in reading.changes(ledger, 0, [], len(rows))[0]] == [row.body for row in rows]
    with ledger.reading() as connection:
        unpacked = set(connection.exec_driver_sql("SELECT type FROM revisions").scalars())
    assert unpacked.isdisjoint({"interval", "deviation", "hour", "performance", "charge", "distribution"})
