"""Record batches that Kafka stores, but that well-behaved clients do not make."""

import asyncio
import struct

from aiokafka import AIOKafkaProducer
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c


def batch_of(values, offset=0, bad_header_at=None, compression=0, key=b"R", timestamp=1):
    builder = DefaultRecordBatchBuilder(2, compression, 0, -1, -1, -1, 1 << 20)
    for number, value in enumerate(values):
        builder.append(number, timestamp, key, value, [("~~~~", b"1")] if number == bad_header_at else [])
    batch = bytearray(builder.build().replace(b"~~~~", b"\xff\xfe\xfd\xfc"))
    struct.pack_into(">q", batch, 0, offset)
    struct.pack_into(">I", batch, 17, calc_crc32c(bytes(batch[21:])))
    return batch


def send_raw(connection, name, batch, partition=0):
    async def send():
        async with AIOKafkaProducer(**connection.client_options()) as producer:
            builder = producer.create_batch()
            builder.append(timestamp=None, key=None, value=b"")
            builder._buffer = batch
            await (await producer.send_batch(builder, connection.topic(name), partition=partition))

    asyncio.run(send())
