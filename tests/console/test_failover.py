"""Two consoles on one PostgreSQL ledger."""

import signal
import socket
import struct
import time

import psycopg
import pytest

from bandwatch.ledger import writing
from bandwatch.ledger.database import Database, LedgerUnavailable
from bandwatch.ledger.entries import own_row
from tests.support.console import send_outputs
from tests.support.outputs import alert, charge, interval
from tests.support.processes import wait_for

pytestmark = pytest.mark.parametrize("db", ["postgresql"], indirect=True)


def test_each_alert_is_posted_once_while_one_console_is_frozen_in_a_write_and_after_it_wakes(
    cluster, start_console, webhook, db
):
    first = start_console("--webhook", webhook.url, db=db).wait_ready()
    alerts = [alert(rid=f"R{number}") for number in range(41)]

    def fire(some):
        for each in some:
            send_outputs(cluster, [each])
        wait_for(lambda: some[-1]["id"] in str(webhook.alerts()), "the alerts")

    fire(alerts[:1])
    with psycopg.connect(db) as holder, psycopg.connect(db, autocommit=True) as observer:
        wait_for(lambda: observer.execute("SELECT claim IS NULL FROM deliveries").fetchone()[0], "the post's end")
        # It is frozen while it waits for the lock, and is then given it.
        holder.execute("SELECT 1 FROM ledger FOR UPDATE")
        send_outputs(cluster, [alerts[1], interval(0)])
        wait_for(lambda: observer.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone(), "its write")
        first.process.send_signal(signal.SIGSTOP)
    second = start_console("--webhook", webhook.url, db=db)
    fire(alerts[2:3])
    send_outputs(cluster, [interval(5, "deficient")])
    wait_for(lambda: len(second.wait_ready().feed(type="interval")) == 2, "the intervals")

    first.process.send_signal(signal.SIGCONT)
    wait_for(lambda: "deficient" in str(first.get("fleet", resource_id="R")["resources"]), "it to catch up")
    fire(alerts[3:])
    wait_for(lambda: [each.get("status")["firing"] for each in (first, second)] == [41, 41], "both to have them")
    wait_for(lambda: len(webhook.alerts()) >= 41, "every alert")
    time.sleep(2)
    assert sorted(found["id"] for found in webhook.alerts()) == sorted(each["id"] for each in alerts)


def test_a_post_that_a_frozen_console_left_unfinished_is_made_by_the_other(cluster, start_console, webhook, db):
    first = start_console("--webhook", webhook.url, db=db).wait_ready()
    webhook.status, webhook.on_post = 503, lambda: first.process.send_signal(signal.SIGSTOP)
    send_outputs(cluster, [alert()])
    wait_for(lambda: webhook.refused, "the first attempt")
    webhook.status, webhook.on_post = 200, lambda: None
    start_console("--webhook", webhook.url, db=db)
    wait_for(webhook.alerts, "the other console")
    first.process.send_signal(signal.SIGCONT)
    send_outputs(cluster, [alert(rid="later")])
    wait_for(lambda: first.get("status")["firing"] == 2 and len(webhook.alerts()) > 1, "the next alert")
    time.sleep(2)
    assert webhook.alerts() == [alert(), alert(rid="later")]


def test_a_writer_that_froze_halfway_through_sending_a_statement_loses_the_lock(ledger, db):
    frozen, rows = Database(db), [own_row(charge("1.00"), 0)]
    with pytest.raises(LedgerUnavailable), frozen.writing() as connection:
        with socket.fromfd(connection.connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as wire:
            parse = b"\0SELECT 1\0\0\0"
            wire.sendall(b"P" + struct.pack("!I", len(parse) + 4) + parse + b"B" + struct.pack("!I", 1000))
        with pytest.raises(LedgerUnavailable, match="another session holds its lock"):
            writing.record(ledger, rows)
        writing.record(ledger, rows)
    frozen.close()
