import asyncio
import base64
import signal

import orjson
import pytest

from bandwatch.kafka.topics import CHANGELOG, ensure_topics
from tests.support import records as make
from tests.support.engine import latest, one, pick
from tests.support.processes import ROOT

UNSENT = (
    b'{"type":"rejected","id":"x","reason":"unsent","source_topic":"t","source_partition":0,"source_offset":0,'
    b'"payload":""}'
)
WORKER_KEYS = {
    "w/partitions": b"1",
    "w/offsets": b'{"resources":0,"telemetry":0,"instructions":0,"deployments":0,"market":0,"routed":0}',
    "w/unsent/0": b"rejected\nx\n" + UNSENT[:40],
    "w/unsent/1": UNSENT[40:],
}


@pytest.mark.parametrize("killed_at", [None, "state-written", "committed"])
def test_a_changelog_of_format_1_upgrades_in_place_with_no_input_to_read_again(real_cluster, killed_at):
    asyncio.run(ensure_topics(real_cluster.connection, partitions=1))
    stored = orjson.loads((ROOT / "tests/engine/stored/state-1.json").read_bytes())
    for key, value in ({key: base64.b64decode(value) for key, value in stored.items()} | WORKER_KEYS).items():
        real_cluster.producer().produce(real_cluster.connection.topic(CHANGELOG), value, key)
    assert real_cluster.producer().flush(60) == 0
    worker = real_cluster.worker(faulty=True)
    if killed_at is not None:
        # The first commit that has results is the upgrade's, which also revises what the last release got wrong.
        worker.arm("kill", killed_at)
        assert worker.process.wait(90) == -signal.SIGKILL
        worker.start()
    real_cluster.send([make.reading(0, 26, version=1)])
    worker.wait_ready()
    real_cluster.wait_acked()
    outputs = latest(real_cluster.outputs())
    assert one(outputs, "charge", resource_id="R")["amount_usd"] == "5.15"
    assert {output["reason"] for output in pick(real_cluster.outputs(), "rejected")} == {"unsent"}
    committed = {message.key(): message.value() for message in real_cluster.read([CHANGELOG], "read_committed")}
    assert orjson.loads(committed[b"header"])["format"] == 2
    assert all(committed[key.encode()] is not None for key in stored if key.startswith(("f/", "h/", "s/", "p/")))
