"""The samples in `stored` are all that partition 0 of 2 was sent, by a release that wrote that format."""

import time

import pytest
from aiokafka import ConsumerRecord

from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.worker.processor import Processor
from bandwatch.worker.routing import UnknownRoutedFormat
from bandwatch.worker.settings import WorkerSettings
from tests.support.engine import DictDisk, decoded, fold, one, pick
from tests.support.processes import ROOT


def outputs_of(batches):
    settings = WorkerSettings(Connection("127.0.0.1:1"), Settings(window_days=7), time.time)
    processor, topic, outputs = Processor(DictDisk({}), settings, 0, 2), settings.connection.topic("routed"), []
    for offset, batch in enumerate(batches):
        message = ConsumerRecord(topic, 0, offset, 0, 0, None, batch, None, -1, len(batch), ())
        outcome = processor.process([message], (), time.time())
        outputs += [decoded(value) for results in outcome.outputs.values() for _, value in results]
    return outputs


@pytest.mark.parametrize(("format_", "amounts_usd"), [(1, ["5.00", "5.00"]), (2, ["3.00", "5.00", "5.00"])])
def test_stored_batches_give_their_charges(format_, amounts_usd):
    """A generator and a group each give 16.67 MWh at $0.30. In format 2, an aggregate's sites give 10 MWh."""
    outputs = outputs_of((ROOT / f"tests/worker/stored/routed-{format_}.jsonl").read_bytes().splitlines())
    charges = pick(fold(outputs), "charge", charge_type="excessive_deficient_deployment")
    assert [charge["amount_usd"] for charge in charges] == amounts_usd
    assert pick(outputs, "rejected") == []


def test_a_later_format_stops_the_worker_whatever_its_shape():
    with pytest.raises(UnknownRoutedFormat, match="holds format 3"):
        outputs_of([b'{"format":3,"entries":{}}'])


@pytest.mark.parametrize("foreign", [b"[]", b'{"format":"csv"}', b'{"format":2}'])
def test_a_message_from_elsewhere_is_rejected(foreign):
    assert "only workers write" in one(outputs_of([foreign]), "rejected")["reason"]
