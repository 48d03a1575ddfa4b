"""Records that aiokafka cannot decode, through its own reader of a fetch."""

import pytest
from aiokafka import TopicPartition
from aiokafka.consumer import fetcher

from bandwatch.kafka.decoding import Undecodable
from tests.support.raw_batches import batch_of


def read(fetched, start=0, check_crcs=True):
    records = fetcher.PartitionRecords(
        TopicPartition("t", 0), fetcher.MemoryRecords(fetched), [], start, None, None, check_crcs, 1
    )
    return [(record.offset, record.value) for record in records], records.next_fetch_offset


def test_a_header_name_that_is_not_utf8_costs_only_its_own_record():
    first = batch_of([b"a", b"b", b"c"], bad_header_at=1)
    found, end = read(bytes(first + batch_of([b"d"], offset=3)))
    assert (found, end) == ([(0, b"a"), (1, b"a header's name is not UTF-8"), (2, b"c"), (3, b"d")], 4)
    assert found[1][1].payload == b"b"


@pytest.mark.parametrize(("check_crcs", "start"), [(True, 0), (True, 1), (False, 0)])
def test_a_damaged_batch_is_named_and_the_next_is_read(check_crcs, start):
    damaged = batch_of([b"a" * 500, b"b" * 500], compression=1)
    damaged[-12] ^= 0xFF
    ((offset, value), after), end = read(bytes(damaged + batch_of([b"c"], offset=2)), start, check_crcs)
    assert isinstance(value, Undecodable)
    assert value.reason.startswith("offsets 0 to 1 cannot be decoded")
    assert (offset, after, end) == (1, (2, b"c"), 3)
