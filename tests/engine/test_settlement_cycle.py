"""Late changes over 105 days give what a replay gives, and no step holds all their results at once."""

import pytest

from bandwatch.engine.messages import MemberRecord
from tests.support import records as make
from tests.support.engine import Live, differences, one, replay
from tests.support.records import DAY, HOUR, at

TEN_IN_TEN = {"method": "ten_in_ten", "adjustment": "symmetric"}


def day_of(day, rid):
    """A load of about 30 MW, with an hour's event on every ninth day."""
    start, load_mw = day * DAY, 30 + day % 5
    if day % 9:
        return make.hours([load_mw] * 24, start, rid)
    records = [make.told(20, start, start + HOUR, rid), make.hourly("award", start, rid, day_ahead_mwh=0)]
    return [
        *records,
        *make.hours([30], start, rid, type="baseline"),
        *make.hours([load_mw - 9] + [load_mw] * 23, start, rid),
    ]


@pytest.mark.slow
def test_late_prices_registrations_methods_and_members_after_150_days():
    load = {"kind": "drr1", "meter": "load", "participant": "P"}
    records = [make.resource(rid=rid, **load) for rid in ("method", "owner")]
    records += [make.resource(rid=rid, group="G", **load) for rid in ("prompt", "lagging")]
    live = Live(partitions=2, window_days=105, emit_intervals=False)
    live.feed(records)
    for first in range(0, 150, 10):
        fed = [
            found
            for day in range(first, first + 10)
            for rid in ("method", "owner", "prompt")
            for found in day_of(day, rid)
        ]
        fed += [found for day in range(max(first - 30, 0), first - 20) for found in day_of(day, "lagging")]
        fed += [make.price(40, day * DAY) for day in range(first, first + 10) if day != 54]
        records += fed
        live.feed(fed)
        live.expire()
    live.restart()

    since = {"effective_from": at(50 * DAY)}
    late = [
        make.price(900, 54 * DAY),
        make.rate(1, 54 * DAY),
        make.resource(rid="method", baseline=TEN_IN_TEN, **load | since),
    ]
    late += [make.resource(rid="owner", **load | since | {"participant": "Q"})]
    late += [found for day in range(120, 150) for found in day_of(day, "lagging")]
    live.feed(late)
    assert live.rejections == []
    assert differences(live.results, [found for found in replay(records + late) if found["type"] != "interval"]) == []
    energy = {"charge_type": "non_excessive_energy", "hour_start": at(54 * DAY)}
    charge = one(live.results, "charge", resource_id="owner", **energy)
    assert (charge["participant"], charge["amount_usd"]) == ("Q", "-4500.00")  # (30 − 25) × 900


def test_a_change_to_many_hours_is_worked_off_in_batches_that_outlive_a_restart():
    records = [make.resource(participant="P"), *make.hours([1] * 2000)]
    live = Live(window_days=105, emit_intervals=False)
    live.feed(records)
    (engine,) = live.engines
    engine.accept(changed := [make.resource(participant="Q", version=1)], live.now_s)
    engine.take_batch()
    outbox = engine.new_outbox(0)
    list(engine.emit_changes(outbox))
    assert len(outbox.results["assessments"]) == 768
    assert outbox.results["assessments"][-1][0].endswith(at(1999 * HOUR).encode())
    engine.commit()
    engine.store.disk.write(engine.store.unwritten)

    live.restart()
    revised = live.feed([])
    assert len(revised) == 2000 - 768
    assert (
        differences(
            revised,
            [
                found
                for found in replay(records + changed)
                if found["type"] == "hour" and found["hour_start"] < at((2000 - 768) * HOUR)
            ],
        )
        == []
    )


def test_a_long_history_is_copied_to_a_group_in_batches_that_outlive_a_restart():
    load = {"kind": "drr1", "meter": "load", "participant": "P", "baseline": TEN_IN_TEN}
    records = [make.resource(rid="old", group="G", **load), make.resource(rid="new", **load)]
    records += [found for day in range(30) for rid in ("old", "new") for found in day_of(day, rid)]
    live = Live(window_days=105, emit_intervals=False)
    live.feed(records)
    (engine,) = live.engines
    engine.accept(joining := [make.resource(rid="new", group="G", version=1, **load)], live.now_s)
    routed = engine.take_routed()
    assert [message.record["type"] for message in routed if isinstance(message, MemberRecord)] == ["resource"]
    engine.accept_routed(routed, live.now_s)

    # These come while the history is half copied: one hour is corrected, and a stale version of it follows.
    late = [*make.hours([11], 27 * DAY, "new", version=2), *make.hours([12], 27 * DAY, "new", version=1)]
    late += make.hours([13], 18 * DAY, "new", version=1)
    sizes = []
    while live.engines[0].has_queued_hours():
        sizes.append(sum(isinstance(message, MemberRecord) for message in live.step()))
        if sizes[-1] and not any(sizes[:-1]):
            live.accept(late)
            (engine,) = live.engines
            while routed := live.commit(engine):
                engine.accept_routed(routed, live.now_s)
            live.restart()
            assert live.engines[0].has_queued_hours()
    live.feed([])
    assert 256 <= max(sizes) < 300
    assert live.rejections == []
    expected = [found for found in replay(records + joining + late) if found["type"] != "interval"]
    assert differences(live.results, expected) == []
