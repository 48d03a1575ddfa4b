import json

from bandwatch.records.inputs import INPUT_TOPICS
from tests.support import records as make
from tests.support.processes import bandwatch


def test_a_table_reaches_the_broker_less_its_bad_rows(cluster, connection, tmp_path):
    path = tmp_path / "load.csv"
    path.write_text("Meter;Ende;kWh\nR;15.07.2025 14:15;250,0\nR;15.07.2025 14:30;9e15\nR;15.07.2025 14:45;62,5\n")
    flags = ["--timezone", "EST", "--column", "end=Ende", "--register", "kind=generator,node=N", "--partitions", 4]
    run = bandwatch("publish", path, *flags, "--broker", connection.broker, "--prefix", connection.prefix)
    assert (run.returncode, run.stderr.splitlines()[-1]) == (1, "3 records published, 1 rejected")
    assert f"{path}:3: column 3 (kWh): mw: must be less than" in run.stderr
    sent = [json.loads(message.value()) for message in cluster.read(INPUT_TOPICS)]
    expected = [make.resource(), make.reading(0, 1, minutes=15), make.reading(30, 0.25, minutes=15)]
    assert sorted(sent, key=lambda record: record.get("interval_start", "")) == expected


def test_an_unknown_field_is_named_and_its_record_is_sent(connection):
    flags = ["--broker", connection.broker, "--prefix", connection.prefix, "--partitions", 1]
    run = bandwatch("publish", "-", *flags, input=json.dumps(make.resource(metre="load")))
    assert run.returncode == 0
    assert run.stderr.splitlines() == [
        "warning: unknown field 'metre' in 1 resource record is not read; the nearest known field is meter",
        "1 records published, 0 rejected",
    ]
