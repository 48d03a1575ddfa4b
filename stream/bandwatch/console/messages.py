"""What a message on a topic is to the ledger."""

import logging
import zlib
from contextlib import suppress

import orjson
from aiokafka import ConsumerRecord

from bandwatch.ledger.entries import Entry, Row, read_output
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.outputs import PAYLOAD_SHOWN_BYTES
from bandwatch.records.wire import BadInput, decode_message, validate

log = logging.getLogger(__name__)

#: The `kind` of the console's own `rejected` records.
UNREADABLE = "unreadable_output"


def fingerprint(message: ConsumerRecord) -> int:
    return zlib.crc32(message.value or b"", message.timestamp & 0xFFFFFFFF)


def output_of(message: ConsumerRecord) -> tuple[Entry, Row]:
    """What cannot be read is kept as a `rejected` record, and holds nothing up."""
    arrived_s = max(message.timestamp, 0) / 1000
    try:
        return read_output(message.value, arrived_s)
    except BadInput as error:
        where = f"{message.topic}/{message.partition}/{message.offset}"
        log.error("%s is not an output that the console can read: %s", where, error)
        rejected = {
            "type": "rejected",
            "id": f"rejected/{where}",
            "kind": UNREADABLE,
            "reason": str(error),
            "source_topic": message.topic,
            "source_partition": message.partition,
            "source_offset": message.offset,
            "payload": (message.value or b"")[:PAYLOAD_SHOWN_BYTES].decode(errors="replace"),
        }
        return read_output(orjson.dumps(rejected), arrived_s)


def charge_rates(payload: bytes | None) -> list[ChargeRate]:
    """For the estimate of dollars at risk. What is wrong with an input is the worker's to report."""
    rates = []
    with suppress(BadInput):
        for raw in decode_message(payload) if b"charge_rate" in (payload or b"") else ():
            with suppress(BadInput):
                if isinstance(rate := validate(raw), ChargeRate):
                    rates.append(rate)
    return rates
