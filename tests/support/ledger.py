"""Short ways to fill a ledger and to ask it."""

import time

import orjson

from bandwatch.ledger import reading, statements, writing
from bandwatch.ledger.desk.question import understand
from bandwatch.ledger.entries import own_row
from bandwatch.ledger.statements import Scope
from tests.support import records as make


def enter(ledger, *records):
    writing.record(ledger, [own_row(record, 0) for record in records])


def moment_ms():
    """Later than all that has been recorded, and earlier than all that will be."""
    time.sleep(0.003)
    now_ms = time.time_ns() // 10**6
    time.sleep(0.003)
    return now_ms


def feed(ledger):
    return [orjson.loads(row.body) for row in reading.changes(ledger, 0, [], 100_000)[0]]


def totals(ledger, columns=("day", "participant"), **scope):
    with ledger.reading() as connection:
        return statements.totals(connection, Scope(**scope), columns).by_line


def report(ledger, reporter, *arguments, period=None, limit=None, **scope):
    with ledger.reading() as connection:
        return reporter(connection, understand(connection, Scope(**scope), period, limit), *arguments)


def an_hour_of_energy(mw, start=0, rid="R", participant="Acme"):
    """Input for a generator that is in band, and is paid $40 for each MWh over its day-ahead 90."""
    return [
        make.resource(rid=rid, participant=participant),
        make.told(100, start - 5, start + 60, rid),
        make.hourly("award", start, rid, day_ahead_mwh=90),
        *(make.price(40, start), make.price(30, start, market="da"), make.rate(0.3, start)),
        *make.readings([mw] * 12, start, rid),
    ]
