import random

import pytest

from bandwatch.engine.state import hour_rows
from bandwatch.engine.state.codec import BITMAP_BYTES
from bandwatch.engine.state.keys import HEADER, HOUR, timed
from bandwatch.engine.state.memory import State
from bandwatch.engine.state.store import Store
from tests.support.engine import Live, differences, replay
from tests.support.random_fleet import random_fleet


@pytest.mark.parametrize("seed", range(3))
def test_packed_rows_read_as_a_plain_dict_would(seed):
    rng, names = random.Random(seed), [f"site/{number}" for number in range(90)]
    store, committed, changelog, packed = Store(state := State()), {}, {}, 0
    for step in range(150):
        hour_s, expected = rng.randrange(8) * 3600, dict(committed)
        chosen = rng.sample(names[: 40 + step], rng.choice([1, 35, min(40 + step, 90)]))
        if rng.random() < 0.6:
            rows = [bytes([rng.randrange(3)]) * BITMAP_BYTES + rng.randbytes(8 * rng.randrange(3)) for _ in chosen]
            store.put_rows((name, hour_s, row) for name, row in zip(chosen, rows, strict=True))
            expected |= {timed(HOUR, name, hour_s): row for name, row in zip(chosen, rows, strict=True)}
        else:
            for name in chosen:
                store.drop_row(name, hour_s)
                expected.pop(timed(HOUR, name, hour_s), None)
        if rng.random() < 0.2:
            store.rollback()
        else:
            changelog |= dict(store.commit())
            committed = expected | ({HEADER: state[HEADER]} if HEADER in state else {})
        assert dict(state) == committed == {key: value for key, value in changelog.items() if value is not None}
        assert (len(state), state.size_bytes()) == (len(committed), sum(map(len, committed.values())))
        assert all(by_site.count() for by_site in state.rows.values())
        packed += any(by_site.count() > len(by_site) for by_site in state.rows.values())
    assert packed > 50


def test_results_are_the_same_from_packed_rows(monkeypatch):
    monkeypatch.setattr(hour_rows, "_FEWEST_TO_PACK", 1)
    records, live = random_fleet(random.Random(1)), Live()
    for first in range(0, len(records), 400):
        live.feed(records[first : first + 400])
    assert any(by_site.count() > len(by_site) for by_site in live.engines[0].store.rows.values())
    assert differences(live.results, replay(records)) == []
