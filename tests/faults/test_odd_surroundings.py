"""Records and environment variables that a worker must get past."""

import orjson

from tests.support import records as make
from tests.support.console import create_topics
from tests.support.engine import values
from tests.support.processes import wait_for
from tests.support.raw_batches import batch_of, send_raw

OTHERS_VARIABLES = {
    "APP_VERSION": "1.4.2",
    "APP_DATADIR": "/dev/null/elsewhere",
    "APP_STORE": "memory://",
    "BROKER_URL": "no URL",
    "BROKER_SESSION_TIMEOUT": "long",
    "TOPIC_PARTITIONS": "many",
    "TIMEZONE": "here",
    "DJANGO_SETTINGS_MODULE": "absent.settings",
    "FAUST_WEB_PORT": "tcp://127.0.0.1:6066",
    "F_LOOP": "absent",
}


def test_other_programs_variables_change_nothing(real_cluster, monkeypatch):
    for name, value in OTHERS_VARIABLES.items():
        monkeypatch.setenv(name, value)
    worker = real_cluster.worker("--partitions", 1).wait_ready()
    real_cluster.send([make.resource(), make.reading(0, 1)])
    assert real_cluster.differences_from_replay() == []
    assert list(worker.data_dir.rglob("CURRENT"))


def test_undecodable_skipped_and_unstamped_records_cost_only_themselves(real_cluster):
    create_topics(real_cluster.connection, 1)
    real_cluster.configure("telemetry", "message.timestamp.type", "CreateTime")
    readings = make.readings([1, 2, 3, 4])
    real_cluster.send([make.resource()])
    batch = batch_of(map(orjson.dumps, readings), bad_header_at=1, timestamp=-1)
    send_raw(real_cluster.connection, "telemetry", batch)
    real_cluster.sent += [readings[0], readings[3]]
    assert {message.timestamp()[1] for message in real_cluster.read(["telemetry"])} == {-1}
    worker = real_cluster.worker("--skip-offset", "telemetry:0:2")
    assert real_cluster.differences_from_replay() == []
    assert values(real_cluster.outputs(), "rejected", "source_offset", "reason", "payload") == [
        (1, "message: a header's name is not UTF-8", orjson.dumps(readings[1]).decode()),
        (2, "message: skipped, by --skip-offset", orjson.dumps(readings[2]).decode()),
    ]
    wait_for(lambda: worker.metric("bandwatch_records_in_total") == 3, "the counts")
    assert worker.metric("bandwatch_output_latency_seconds_count") == 1
