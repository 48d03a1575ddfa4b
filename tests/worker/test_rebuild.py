"""`bandwatch rebuild`: no result is lost, none is left standing falsely, and the ledger carries on."""

import asyncio
import random
import time

import orjson
import pytest
from aiokafka import ConsumerRecord
from confluent_kafka import TopicPartition

from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.worker.output_producer import OutputProducer
from bandwatch.worker.rebuild.recompute import Recomputation
from bandwatch.worker.rebuild.run import rebuild
from bandwatch.worker.settings import WorkerSettings
from tests.support import records as make
from tests.support.console import ConsoleProcess, send_outputs
from tests.support.engine import decoded, differences, fold, latest, one, pick, replay, values
from tests.support.processes import wait_for
from tests.support.random_fleet import random_fleet

QUIET = ("--stale-minutes", 0)
#: Four intervals at 50 MW of 100: 16.67 MWh at $0.30.
CHARGED = [make.resource(), make.told(100), make.rate(0.3), *make.readings([50] * 4)]


def served(cluster, records, partitions):
    worker = cluster.worker("--partitions", partitions, *QUIET).wait_ready()
    cluster.send(records)
    cluster.wait_results()
    return worker


def rebuilt(cluster, *flags):
    done = cluster.rebuild(*QUIET, *flags)
    assert done.returncode == 0, done.stderr
    return done


def test_lost_state_is_rebuilt_and_the_ledger_carries_on(real_cluster, tmp_path):
    worker = served(real_cluster, CHARGED, 2)
    charge = one(fold(real_cluster.outputs()), "charge", amount_usd="5.00")
    # As from a worker whose clock was a year ahead.
    send_outputs(real_cluster, [charge | {"revision": charge["revision"] + 365 * 86_400_000}])
    with ConsoleProcess(real_cluster.connection, tmp_path / "ledger.db", tmp_path).start().wait_ready() as console:

        def booked():
            return values(latest(pick(console.feed(), "charge")), "charge", "status", "amount_usd")

        wait_for(lambda: booked() == [(charge["status"], "5.00")], "the charge")
        worker.stop()
        real_cluster.administer("delete_topics", [real_cluster.connection.topic("state-changelog")])
        real_cluster.send([make.reading(15, 100, version=1)])
        rebuilt(real_cluster)
        assert differences(fold(real_cluster.outputs()), replay(real_cluster.sent)) == []
        wait_for(lambda: booked() == [("retracted", None)], "its retraction")

        worker.start()
        real_cluster.send([make.reading(15, 70, version=2)])
        assert real_cluster.differences_from_replay() == []
        wait_for(lambda: booked() == [(charge["status"], "5.50")], "the new charge, for 18.33 MWh")


def test_a_move_to_more_partitions_sends_nothing_again_and_keeps_the_order_of_ties(real_cluster):
    fleet, names = random_fleet(random.Random(1), hours=2), [f"tie-{number}" for number in range(12)]
    ties = [make.resource(rid=name) for name in names] + [make.reading(0, 1, name) for name in names]
    worker = served(real_cluster, fleet[::2] + ties, 2)
    assert "stop them all first" in real_cluster.rebuild("--partitions", 5).stderr
    worker.stop()
    assert "cannot remove any" in real_cluster.rebuild("--partitions", 1).stderr
    assert "0 revised, 0 retracted" in rebuilt(real_cluster, "--partitions", 5).stdout
    assert differences(fold(real_cluster.outputs()), replay(real_cluster.sent)) == []

    real_cluster.reconnect()
    worker = real_cluster.worker(*QUIET).wait_ready()
    assert worker.metric("bandwatch_partitions") == 5
    real_cluster.send(fleet[1::2] + [make.reading(0, 2, name) for name in names])
    assert real_cluster.differences_from_replay() == []
    worker.stop()
    # Each resource's two readings of one version now lie in different partitions, for most of them.
    assert "0 revised, 0 retracted" in rebuilt(real_cluster).stdout
    assert {one(fold(real_cluster.outputs()), "interval", resource_id=name)["reading_mw"] for name in names} == {2}


def test_results_whose_input_is_gone_are_left_standing(real_cluster):
    later = make.readings([7, 8], 3 * make.DAY)
    served(real_cluster, CHARGED + later, 1).stop()
    real_cluster.administer("delete_records", [TopicPartition(real_cluster.connection.topic("telemetry"), 0, 4)])
    refused = real_cluster.rebuild()
    assert (refused.returncode, "Give --since" in refused.stderr) == (1, True)
    assert "Resources (1): R" in rebuilt(real_cluster, "--since", make.at(0)).stderr

    # Half an hour's readings would give a wrong result for it.
    real_cluster.send(make.readings([50], 15))
    assert "left standing" not in rebuilt(real_cluster, "--since", make.at(make.DAY)).stderr
    assert differences(fold(real_cluster.outputs()), replay(real_cluster.sent)) == []


def test_nothing_before_since_is_revised_from_partial_input_or_dropped_in_silence(real_cluster):
    worker = served(real_cluster, CHARGED + make.readings([7, 8], 3 * make.DAY), 1)
    worker.stop()
    before = one(fold(real_cluster.outputs()), "hour", hour_start=make.at(0))
    real_cluster.administer("delete_records", [TopicPartition(real_cluster.connection.topic("telemetry"), 0, 4)])
    real_cluster.send([make.reading(5, 51, version=1)])
    assert "have revised nothing" in rebuilt(real_cluster, "--since", make.at(make.DAY)).stderr

    worker.start()
    real_cluster.send([make.reading(10, 52, version=1)])
    wait_for(lambda: pick(real_cluster.outputs(), "rejected"), "the rejection")
    assert "is too late" in orjson.dumps(one(real_cluster.outputs(), "rejected")).decode()
    assert one(fold(real_cluster.outputs()), "hour", hour_start=make.at(0)) == before


def test_a_cancelled_first_day_is_retracted_and_a_compacted_input_is_refused(real_cluster):
    served(real_cluster, CHARGED + make.readings([7, 8], 3 * make.DAY), 1).stop()
    assert "0 retracted" in rebuilt(real_cluster, "--no-intervals").stdout
    real_cluster.send([record | {"version": 1, "cancelled": True} for record in (CHARGED[1], *CHARGED[3:])])
    assert "warning" not in rebuilt(real_cluster).stderr
    assert pick(fold(real_cluster.outputs()), "charge") == []
    assert differences(fold(real_cluster.outputs()), replay(real_cluster.sent)) == []

    real_cluster.configure("telemetry", "cleanup.policy", "compact")
    assert "telemetry is compacted" in real_cluster.rebuild().stderr


def test_workers_refuse_a_rebuild_that_was_cut_short_until_it_is_run_again(real_cluster, monkeypatch, tmp_path):
    served(real_cluster, CHARGED, 1).stop()

    async def killed(*_):
        raise InterruptedError

    with monkeypatch.context() as patches:
        patches.setattr(OutputProducer, "deliver", killed)
        settings = WorkerSettings(real_cluster.connection, Settings(window_days=105), time.time)
        with pytest.raises(InterruptedError):
            asyncio.run(rebuild(settings, None, tmp_path))
    worker = real_cluster.worker(*QUIET)
    assert "a rebuild that has not finished" in worker.refusal()
    rebuilt(real_cluster)
    worker.start()
    real_cluster.send([make.reading(20, 50)])
    assert real_cluster.differences_from_replay() == []


def test_each_site_counts_once_in_its_aggregate_after_a_move(real_cluster):
    """Sites give 9, 1 and 2 of 20 MW. A deficient hour costs $0.30 for each MWh that is given."""
    records = [make.rate(0.3), make.rate(0.3, 60), make.aggregate()]
    records += [make.told(20, rid="AGG"), make.told(20, 60, 120, "AGG")]
    for name, load_mw in (("A", 21), ("B", 29), ("C", 28)):
        records += [make.site(name), *make.hours([30] * 2, rid=name, type="baseline")]
        records += make.hours([load_mw] * 2, rid=name)

    def charged():
        charges = pick(fold(real_cluster.outputs()), "charge", charge_type="excessive_deficient_deployment")
        return [charge["amount_usd"] for charge in charges]

    served(real_cluster, records, 2).stop()
    assert charged() == ["3.60", "3.60"]
    # The second hour's event is called off, and C turns out never to have been a site.
    left = make.resource(rid="C", version=1)
    real_cluster.send([make.told(20, 60, 120, "AGG", version=1, cancelled=True), left])
    assert "warning" not in rebuilt(real_cluster, "--partitions", 3).stderr
    assert differences(fold(real_cluster.outputs()), replay(real_cluster.sent)) == []
    assert charged() == ["3.00"]

    real_cluster.reconnect()
    real_cluster.worker(*QUIET).wait_ready()
    real_cluster.send(make.hours([26], rid="B", version=1))
    assert real_cluster.differences_from_replay() == []
    assert charged() == ["3.90"]


def test_a_site_that_has_just_gone_silent_holds_back_no_rebuilt_charge(tmp_path):
    records = [make.rate(0.3), make.aggregate(), make.told(20, rid="AGG")]
    for name, count in (("A", 6), ("B", 5)):
        records += [make.site(name), *make.hours([30], rid=name, type="baseline")]
        records += make.readings([25] * count, rid=name)
    outputs, now_s, payload = [], make.epoch_s(31), orjson.dumps(records)

    def keep(by_topic):
        outputs.extend(decoded(value) for results in by_topic.values() for _, value in results)

    settings = WorkerSettings(Connection("127.0.0.1:1"), Settings(window_days=105), lambda: now_s)
    state = Recomputation(settings, 2, tmp_path, keep)
    state.take([ConsumerRecord("telemetry", 0, 0, 0, 0, None, payload, None, -1, len(payload), ())])
    state.finish(now_s, 0)
    assert pick(fold(outputs), "charge") != []
    assert differences(fold(outputs), replay(records)) == []
