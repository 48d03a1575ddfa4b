"""The ledger on both databases: its size, how large a fleet one console keeps up with, and a month's statement."""

import time
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from itertools import chain
from unittest.mock import patch

import numpy as np
import orjson

from bandwatch.console.topic_reader import MESSAGES_PER_BATCH
from bandwatch.engine.engine import Engine, Stage
from bandwatch.engine.settings import Settings
from bandwatch.engine.state.store import Store
from bandwatch.ledger import writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk.closing import close_period
from bandwatch.ledger.entries import Row, own_row, read_output
from bandwatch.ledger.statements import Scope
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from benchmarks.harness import PATIENCE_S, Bench, Tail, check, cpu_s, fleet_size, peak_mb, send, spread, wait_processed
from benchmarks.workload import START_S, Workload
from tests.support.console import ConsoleProcess
from tests.support.outputs import charge
from tests.support.postgres import Postgres
from tests.support.processes import wait_for
from tests.support.records import DAY

SIZE_INTERVALS, PACE_INTERVALS = 2 * 288, 2
_BULK_TOPICS = ("intervals", "assessments", "deviations", "charges")
_CHARGE_TYPES = ("non_excessive_energy", "excessive_energy", "excessive_deficient_deployment")


def _databases(bench: Bench, name: str) -> Iterator[tuple[str, str]]:
    yield "SQLite", str(bench.scratch / f"{name}.db")
    with Postgres() as postgres:
        yield "PostgreSQL", postgres.new_database()


def size_bytes(database: Database) -> int:
    """Of all tables and indexes, with their free space. The write-ahead log does not grow with them."""
    with database.reading() as connection:
        if database.is_sqlite:
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        else:
            query = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
        return int(connection.exec_driver_sql(query).scalar_one())


def _settled(workload: Workload, start_s: int, rng: np.random.Generator) -> Iterator[dict[str, object]]:
    """Each interval's price, and each hour's awards, so that every resource has energy amounts to revise."""
    start = format_instant(start_s)
    yield {"type": "price", "node": "HUB", "interval_start": start, "lmp": round(rng.uniform(20, 60), 2)}
    if start_s % HOUR_S == 0:
        yield {"type": "price", "node": "HUB", "interval_start": start, "minutes": 60, "market": "da", "lmp": 38.15}
        for name in workload.ids:
            mwh = round(rng.uniform(100, 300), 1)
            yield {"type": "award", "resource_id": name.decode(), "hour_start": start, "day_ahead_mwh": mwh}


def live_rows(resources: int, intervals: int, with_money: bool) -> Iterator[tuple[int, list[Row]]]:
    """Each interval's time of arrival and its results, from the worker's engine with the clock set to that time."""
    engine, workload, rng = Engine(Store(), Settings(window_days=7)), Workload(resources), np.random.default_rng(1)
    for number in range(intervals):
        start_s, now_s = START_S + number * INTERVAL_S, START_S + (number + 1) * INTERVAL_S + rng.uniform(5, 15)
        messages = chain(() if number else workload.registrations(), workload.interval(number))
        records = [
            *(orjson.loads(value) for _, _, value in messages),
            *(_settled(workload, start_s, rng) if with_money else ()),
        ]
        check("rejections", len(engine.accept(records, now_s)), 0)
        outbox = engine.new_outbox(now_s)
        for stage in Stage:
            for _ in engine.emit_changes(outbox, stage):
                pass
            while routed := engine.take_routed():
                engine.accept_routed(routed, now_s)
        rows = [read_output(value, now_s)[1] for results in outbox.results.values() for _, value in results]
        yield int((now_s + rng.uniform(0.1, 3)) * 1e9), rows


def ledger_size(bench: Bench) -> Iterator[str]:
    """Two whole days. PostgreSQL is vacuumed after each interval, as a running console does."""
    resources = fleet_size(300)
    for with_money, what in ((False, "with no prices or awards"), (True, "with prices and awards")):
        arrivals = list(live_rows(resources, SIZE_INTERVALS, with_money))
        each = resources * SIZE_INTERVALS
        revisions = sum(len(rows) for _, rows in arrivals) / each
        yield f"{resources:,} generators {what}: {revisions:.2f} revisions for each resource and interval"
        for name, db in _databases(bench, f"size-{with_money}"):
            with closing(Database(db)) as database:
                database.migrate()
                for now_ns, rows in arrivals:
                    with patch.object(time, "time_ns", return_value=now_ns):
                        for first in range(0, len(rows), MESSAGES_PER_BATCH):
                            writing.record(database, rows[first : first + MESSAGES_PER_BATCH])
                    database.vacuum()
                yield f"  {name}: {size_bytes(database) / each:,.0f} bytes for each resource and interval"


def ledger_pace(bench: Bench) -> Iterator[str]:
    """A real worker shares the machine. The first interval also registers the fleet."""
    resources = fleet_size(100_000)
    for name, db in _databases(bench, "pace"):
        workload = Workload(resources, (int(time.time()) // INTERVAL_S - PACE_INTERVALS) * INTERVAL_S)
        with bench.cluster() as cluster, ConsoleProcess(cluster.connection, db, bench.scratch) as console:
            worker, count = bench.worker(cluster).wait_ready(), 0
            console.start().wait_ready()
            outputs, topics = Tail(cluster, *_BULK_TOPICS), set(map(cluster.connection.topic, _BULK_TOPICS))
            with closing(Database(db)) as database:

                def written() -> int:
                    positions = writing.stored_positions(database).items()
                    return sum(position.last_offset + 1 for (topic, _), position in positions if topic in topics)  # noqa: B023

                for number in range(PACE_INTERVALS):
                    started_s, before_s, before = time.monotonic(), cpu_s(console.process.pid), written()
                    count += send(cluster, chain(() if number else workload.registrations(), workload.interval(number)))
                    wait_processed(worker, count)
                    cluster.wait_acked(PATIENCE_S)
                    wait_for(lambda: written() == outputs.count(), "the ledger", PATIENCE_S, 0.5)  # noqa: B023
                    yield (
                        f"{name}, {resources:,} resources, interval {number + 1}: {written() - before:,} results "
                        f"were in the ledger {time.monotonic() - started_s:.0f} s after the first reading was sent; "
                        f"the console used {cpu_s(console.process.pid) - before_s:.0f} s of processor time"
                    )
            check("resources in the fleet view", console.get("fleet")["matching"], resources)
            yield f"  the console's peak memory: {peak_mb(console.process.pid):,.0f} MB"


def fill_month(database: Database, resources: int) -> None:
    """July, with one charge a day of each type. A statement reads running totals, and so no more for 24 a day."""
    database.migrate()
    for day in range(-14, 17):
        for charge_type in _CHARGE_TYPES:
            row = own_row(charge("-12.34", day * DAY, charge_type=charge_type, rid="@"), 0)
            names = (f"unit-{number:06}" for number in range(resources))
            rows = [
                row._replace(id=row.id.replace("@", name), resource_id=name, body=row.body.replace("@", name))
                for name in names
            ]
            writing.record(database, rows)
    close_period(database, "July", Scope(date(2025, 7, 1), date(2025, 7, 31)), None, time.time())
    database.vacuum()


def time_statements(console: ConsoleProcess, resources: int) -> Iterator[str]:
    july = {"first_day": "2025-07-01", "last_day": "2025-07-31"}
    for what, query in (
        ("a line for each day", july),
        ("for the month, by resource", july | {"per": "month", "by": "resource"}),
        ("for 30 of its days, by resource", july | {"per": "month", "by": "resource", "last_day": "2025-07-30"}),
        ("as it was closed, with its adjustments' total", {"period": "July"}),
    ):
        taken_s = []
        for _ in range(5):
            started_s = time.monotonic()
            total_usd = console.get("statement", **query)["total_usd"]
            taken_s.append(time.monotonic() - started_s)
        check(
            "cents",
            int(total_usd.replace(".", "")),
            -1234 * int(query.get("last_day", "31")[-2:]) * len(_CHARGE_TYPES) * resources,
        )
        yield f"  {what}: {spread(taken_s, 's')}"


def ledger_statement(bench: Bench) -> Iterator[str]:
    resources = fleet_size(10_000)
    for name, db in _databases(bench, "statement"):
        with closing(Database(db)) as database:
            fill_month(database, resources)
        with bench.cluster() as cluster, ConsoleProcess(cluster.connection, db, bench.scratch) as console:
            yield f"{name}: a month of {resources:,} resources with {len(_CHARGE_TYPES)} charge types, through the API"
            yield from time_statements(console.start().wait_ready(), resources)
