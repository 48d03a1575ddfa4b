"""When the console calls itself live, and when it calls the workers stalled."""

import time

import pytest
from aiokafka import TopicPartition

from bandwatch.console.console import Console
from bandwatch.console.settings import ConsoleSettings
from bandwatch.console.status import status
from bandwatch.console.worker_watch import WorkerWatch
from bandwatch.kafka.connection import Connection
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import Entry
from bandwatch.web.access import Caller
from tests.support.outputs import interval
from tests.support.records import DAY, epoch_s

NOWHERE = Connection("127.0.0.1:1")


@pytest.mark.parametrize(("given_after_minutes", "is_live"), [(6, False), (30 * DAY, True)])
def test_a_ledger_that_is_behind_is_live_only_if_it_is_reading_history(tmp_path, given_after_minutes, is_live):
    console = Console(ConsoleSettings(NOWHERE, Database(str(tmp_path / "ledger.db"))))
    console.ledger_trouble = None
    for name, reader in console.readers.items():
        reader.trouble, reader.caught_up_at_s = None, time.monotonic() - (60 if name == "bulk" else 0)
    read = interval(0, revision=int(epoch_s(given_after_minutes) * 1000))
    console._on_read("bulk", [Entry.model_validate(read)])
    now = status(console, Caller())
    assert (now["intake_troubles"] == [], now["loading_history"]) == (is_live, is_live)


@pytest.mark.parametrize(("moving", "stalls_after_s"), [((), 45), ((0,), 180), ((0, 1), None)])
def test_workers_that_are_in_the_group_but_do_not_move_are_stalled(moving, stalls_after_s):
    watch, sources = WorkerWatch(NOWHERE), [TopicPartition("telemetry", number) for number in (0, 1)]

    def stall(second):
        offsets = {source: second * (source.partition in moving) for source in sources}
        return watch._stall(offsets, dict.fromkeys(sources, 5), second)

    assert next((second - 1 for second in range(400) if stall(second)), None) == stalls_after_s
