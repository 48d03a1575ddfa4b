"""Ledgers as each format stored them."""

import random
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import sqlalchemy as sql

from bandwatch.ledger import deliveries, migrations, reading, writing
from bandwatch.ledger.database import Database, LedgerError
from bandwatch.ledger.desk.adjustments import adjustments
from bandwatch.ledger.desk.statement import statement
from bandwatch.ledger.entries import Row
from bandwatch.ledger.statements import COLUMNS
from bandwatch.ledger.tables import SCHEMA
from tests.support.ledger import enter, feed, report, totals
from tests.support.ledger_model import Model, check_feed, check_results, draw
from tests.support.outputs import charge

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def restore(db):
    database = Database(db)

    def restored(format_):
        with database._transaction("BEGIN", "SELECT 1") as connection:
            text = (STORED / f"ledger-{format_}.{database.url.get_backend_name()}.sql").read_text(encoding="utf-8")
            for command in filter(str.strip, text.split(";\n")):
                connection.connection.cursor().execute(command)
        return database

    yield restored
    database.close()


def layout(database):
    with database.reading() as connection:
        inspector = sql.inspect(connection)
        return {
            table: (
                {column["name"] for column in inspector.get_columns(table)},
                {index["name"] for index in inspector.get_indexes(table)},
            )
            for table in inspector.get_table_names()
        }


DECLARED = {
    name: (set(table.c.keys()), {index.name for index in table.indexes}) for name, table in SCHEMA.tables.items()
}


def test_format_1_migrates_wholly_or_not_at_all(restore, monkeypatch):
    database = restore(1)
    before = layout(database)
    monkeypatch.setattr(migrations.feed, "append", lambda connection, _: connection.exec_driver_sql("not SQL"))
    with pytest.raises(LedgerError, match="syntax error"):
        database.migrate()
    with pytest.raises(LedgerError, match="has format 1; start the console once"):
        database.require_current()
    assert layout(database) == before

    monkeypatch.undo()
    database.migrate()
    assert layout(database) == DECLARED
    assert (
        "an earlier release gave the amounts of 1 day" in report(database, statement, "participant", "day").warnings[0]
    )
    enter(database, charge("1.00", rid="added"))
    assert "earlier release" not in str(report(database, statement, "participant", "day").warnings)
    assert {key: total.amount_usd for key, total in totals(database).items()} == {
        ("2025-07-15", "Acme"): Decimal("257.50")
    }
    assert [record["type"] for record in feed(database)] == ["charge", "charge", "alert", "interval", "charge"]
    assert writing.stored_positions(database) == {("bandwatch.charges", 3): (41, 7, None)}

    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE ledger SET format = format + 1")
    with pytest.raises(LedgerError, match="from a later release"):
        database.migrate()


def test_every_revision_of_format_1_keeps_its_cursor_and_its_time(restore, monkeypatch):
    monkeypatch.setattr(migrations, "ROWS_PER_STEP", 50)
    database, rng, stood = restore(1), random.Random(1), {}
    model = Model(database)
    old = sql.table("revisions", *map(sql.column, ("recorded_ms", *Row._fields)))
    with database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM revisions")
        for recorded_ms in (1000, 2000, 3000):
            for row in (draw(rng) for _ in range(150)):
                if "no_award" not in row.body and model.rows.setdefault((row.id, row.revision), row) is row:
                    connection.execute(old.insert().values(recorded_ms=recorded_ms, **row._asdict()))
            stood[recorded_ms] = model.totals(COLUMNS["resource"])
        stored = list(
            map(tuple, connection.exec_driver_sql("SELECT seq, recorded_ms, body FROM revisions ORDER BY seq"))
        )
        connection.exec_driver_sql("INSERT INTO deliveries VALUES ('pager', 3, 200)")
    database.migrate()

    for passed in (0, 100, len(stored) - 1):
        rows, head = reading.changes(database, stored[passed][0], [], 1000)
        assert ([(row.seq, row.recorded_ms, row.body) for row in rows], head) == (stored[passed + 1 :], stored[-1][0])
    assert {as_of_ms: totals(database, COLUMNS["resource"], as_of_ms=as_of_ms) for as_of_ms in stood} == stood
    assert deliveries.stored_progress(database, "pager") == (3, 200, None)
    model.enter([draw(rng) for _ in range(50)])
    check_feed(model)
    check_results(model)


def test_format_2_opens_whole(restore):
    database = restore(2)
    database.migrate()
    assert layout(database) == DECLARED
    assert [row.body for row in reading.changes(database, 0, [], 1000)[0]] == (STORED / "ledger-2.jsonl").read_text(
        encoding="utf-8"
    ).splitlines()
    enter(database, charge("300.00", revision=1752609600009))
    closed = report(database, statement, "participant", "month", period="July").summary["period"]
    assert (closed["first_day"], closed["closed_usd"], closed["now_usd"]) == (
        date(2025, 7, 1),
        Decimal("216.25"),
        Decimal("259.75"),
    )
    assert [str(line["change_usd"]) for line in report(database, adjustments, period="July").lines] == [
        "-6.50",
        "50.00",
    ]
