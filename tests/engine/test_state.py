"""The store, the encoding of an hour, and the indexes."""

import random
import tracemalloc
from pathlib import Path
from types import ModuleType

import numpy as np
import orjson
import pytest

from bandwatch.engine.state import codec
from bandwatch.engine.state.index import HourSet
from bandwatch.engine.state.keys import HEADER
from bandwatch.engine.state.store import MAX_VALUE_BYTES, StateFormatError, Store
from bandwatch.records.wire import encode
from tests.support import records as make
from tests.support.engine import DictDisk, Live, differences, replay


@pytest.mark.parametrize("seed", range(3))
def test_the_store_reads_as_a_plain_dict_would_through_rollbacks_and_writes(seed):
    rng, disk = random.Random(seed), DictDisk({})
    store, now, committed = Store(disk), {}, {}
    for _ in range(300):
        key, value = (
            b"k/%d" % rng.randrange(6),
            rng.choice([None, b"1", b"2", b"3" * rng.randrange(3 * MAX_VALUE_BYTES)]),
        )
        store.put(key, value)
        now = {name: stored for name, stored in (now | {key: value}).items() if stored is not None}
        if (choice := rng.random()) < 0.2:
            store.rollback()
            now = committed
        elif choice < 0.6:
            store.commit()
            committed = now
            if choice < 0.4:
                assert max(map(len, filter(None, store.unwritten.values())), default=0) <= MAX_VALUE_BYTES
                disk.write(store.unwritten)
                store.mark_written()
        assert dict(store.scan(b"k/")) == now
        assert store.get(key) == now.get(key)
    for key in now:
        store.put(key, None)
    disk.write(store.unwritten)
    assert [key for key, _ in disk.scan(b"", b"\xff")] == [HEADER]


def test_no_stored_value_outgrows_a_kafka_message():
    records = [make.resource(), *(make.deployment(1, 30 * n, f"{n:0120}") for n in range(600))]
    live = Live()
    live.feed(records)
    assert max(map(len, live.changelogs[0].values())) == MAX_VALUE_BYTES
    live.restart()
    live.feed(readings := make.readings([0] * 4))
    assert differences(live.results, replay(records + readings)) == []


def test_what_is_kept_holds_no_more_memory_than_its_length():
    tracemalloc.start()
    store = Store()
    for number in range(1000):
        store.put(b"%d" % number, orjson.dumps([number]))
    kept = [encode([number]) for number in range(1000)]
    size_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size_bytes < 500 * len(kept)


def test_state_from_a_later_release_is_refused_by_name():
    with pytest.raises(StateFormatError, match="format 3"):
        Store(DictDisk({HEADER: b'{"format":3}'}))


def test_a_series_is_added_by_one_line_and_every_stored_row_stays_valid():
    end = ")\n\n\ndef _laid_out"
    source = Path(codec.__file__).read_text("utf-8").replace(end, '    ("bid", 12, ("price", "version")),\n' + end)
    later = ModuleType(codec.__name__)
    exec(source, later.__dict__)
    rng = np.random.default_rng(1)
    cells = np.where(rng.random((4, later.CELLS)) < 0.2, rng.random((4, later.CELLS)), np.nan)
    cells[::2, codec.CELLS :] = np.nan
    rows = later.pack(cells)

    np.testing.assert_array_equal(later.unpack(codec.pack(cells[::2, : codec.CELLS])), cells[::2])
    np.testing.assert_array_equal(later.unpack(rows), cells)
    offered = later.bits(later.SERIES["bid"].cells("price"))
    assert [later.has_any(row, offered) for row in rows] == [False, True, False, True]
    with pytest.raises(StateFormatError, match="later release"):
        codec.unpack(rows)


@pytest.mark.parametrize("seed", range(3))
def test_an_hour_set_reads_as_a_plain_set_would(seed):
    rng, hours, plain = random.Random(seed), HourSet(), set()
    for _ in range(500):
        start, present = rng.randrange(40), rng.random() < 0.55
        span = range(start * 3600, (start + rng.randrange(5)) * 3600, 3600)
        hours, plain = (
            hours.with_span(span.start, span.stop, present=present),
            plain | {*span} if present else plain - {*span},
        )
        first_s, end_s = sorted(rng.choice([rng.uniform(0, 160_000), rng.randrange(44) * 3600]) for _ in range(2))
        assert hours.between(first_s, end_s) == sorted(hour_s for hour_s in plain if first_s <= hour_s < end_s)
        assert (hours.newest(3), start * 3600 in hours) == (sorted(plain)[-3:], start * 3600 in plain)
        assert len(set(hours)) == len(hours)
