"""What a message on a topic is to the ledger."""

import logging
import zlib
from contextlib import suppress
from dataclasses import replace

import orjson
from aiokafka import ConsumerRecord

from bandwatch.kafka.decoding import Undecodable
from bandwatch.ledger.entries import Entry, Row, read_output
from bandwatch.records.inputs import ChargeRate, Price
from bandwatch.records.outputs import PAYLOAD_SHOWN_BYTES
from bandwatch.records.wire import BadInput, decode_message, validate

log = logging.getLogger(__name__)

#: The `kind` of the console's own `rejected` records.
UNREADABLE = "unreadable_output"
_LATEST_S = 2**33


def fingerprint(message: ConsumerRecord) -> int:
    return zlib.crc32(message.value or b"", message.timestamp & 0xFFFFFFFF)


def skipped(message: ConsumerRecord) -> ConsumerRecord:
    return replace(message, value=Undecodable("skipped by --skip-offset", message.value))


def output_of(message: ConsumerRecord) -> tuple[Entry, Row]:
    """What cannot be read is kept as a `rejected` record, and holds nothing up."""
    # A producer may give a message any timestamp, or none.
    arrived_s, payload = min(max(message.timestamp / 1000, 0), _LATEST_S), message.value
    try:
        if isinstance(payload, Undecodable):
            reason, payload = payload.reason, payload.payload
            raise BadInput(f"message: {reason}")
        return read_output(payload, arrived_s)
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
            "payload": (payload or b"")[:PAYLOAD_SHOWN_BYTES].decode(errors="replace"),
        }
        return read_output(orjson.dumps(rejected), arrived_s)


def prices_in(payload: bytes | None) -> list[ChargeRate | Price]:
    """Charge rates and real-time prices, for estimates. What is wrong with an input is the worker's to report."""
    prices: list[ChargeRate | Price] = []
    with suppress(BadInput):
        for raw in decode_message(payload):
            with suppress(BadInput):
                record = validate(raw)
                if isinstance(record, ChargeRate) or (
                    isinstance(record, Price) and (record.market, record.product) == ("rt", "energy")
                ):
                    prices.append(record)
    return prices
