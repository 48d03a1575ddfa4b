import asyncio
import base64

import orjson

from bandwatch.kafka.topics import CHANGELOG, ensure_topics
from tests.support import records as make
from tests.support.engine import one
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


def test_a_worker_opens_a_changelog_of_format_1(real_cluster):
    asyncio.run(ensure_topics(real_cluster.connection, partitions=1))
    stored = orjson.loads((ROOT / "tests/engine/stored/state-1.json").read_bytes())
    for key, value in ({key: base64.b64decode(value) for key, value in stored.items()} | WORKER_KEYS).items():
        real_cluster.producer().produce(real_cluster.connection.topic(CHANGELOG), value, key)
    real_cluster.send([make.reading(0, 26, version=1)])
    real_cluster.worker().wait_ready()
    real_cluster.wait_acked()
    outputs = real_cluster.outputs()
    assert one(outputs, "charge", resource_id="R")["amount_usd"] == "5.15"
    assert one(outputs, "rejected")["reason"] == "unsent"
