"""A fault at each step of the safe order, and proof that these tests notice when the order is not safe."""

import signal

import pytest

from tests.support import records as make
from tests.support.engine import fold, one, pick
from tests.support.faulty_worker import POINTS, POISON_MW
from tests.support.processes import wait_for

FLAGS = ("--partitions", 2, "--stale-minutes", 0)
SET_UP = [make.resource(), make.told(100), make.rate(0.3), *make.readings([50] * 3)]
FOURTH, CORRECTION = make.reading(15, 50), make.reading(15, 100, version=1)


def primed(cluster, unsafe=""):
    worker = cluster.worker(*FLAGS, faulty=True, unsafe=unsafe).wait_ready()
    cluster.send(SET_UP)
    cluster.wait_acked()
    return worker


def killed_at(cluster, point, meanwhile, unsafe=""):
    worker = primed(cluster, unsafe)
    worker.arm("kill", point)
    cluster.send([FOURTH])
    assert worker.process.wait(60) == -signal.SIGKILL
    cluster.send(meanwhile)
    worker.start(wipe=POINTS.index(point) % 2)
    worker.wait_ready()
    return cluster.differences_from_replay()


@pytest.mark.parametrize(
    ("point", "meanwhile"),
    [("computed", [CORRECTION]), ("state-written", []), ("committed", []), ("partly-sent", []), ("sent", [CORRECTION])],
)
def test_kill_at_each_step(real_cluster, point, meanwhile):
    assert killed_at(real_cluster, point, meanwhile) == []
    assert [charge["amount_usd"] for charge in pick(fold(real_cluster.outputs()), "charge")] == (
        [] if meanwhile else ["5.00"]
    )


def test_without_the_resend_a_charge_is_lost(real_cluster):
    lost = [want["type"] for got, want in killed_at(real_cluster, "committed", [], "no-resend") if got is None]
    assert "charge" in lost


def test_sending_before_the_commit_leaves_a_false_charge(real_cluster):
    false = [got["type"] for got, want in killed_at(real_cluster, "sent", [CORRECTION], "send-first") if want is None]
    assert "charge" in false


@pytest.mark.parametrize("unsafe", ["", "no-fencing"])
def test_a_paused_worker_overwrites_newer_state_only_without_fencing(real_cluster, unsafe):
    paused = primed(real_cluster, unsafe)
    paused.arm("pause", "computed")
    real_cluster.send([FOURTH])
    paused.wait_tripped()
    real_cluster.send([CORRECTION])
    real_cluster.worker(*FLAGS, faulty=True, unsafe=unsafe).wait_ready()
    real_cluster.wait_acked()
    paused.process.send_signal(signal.SIGCONT)
    if unsafe:
        wait_for(real_cluster.state_went_backwards, "the stale commit")
        return
    wait_for(lambda: paused.is_ready() and paused.metric("bandwatch_partitions") == 1, "it to rejoin")
    real_cluster.send([make.reading(20, 100)])
    assert real_cluster.differences_from_replay() == []
    assert not real_cluster.state_went_backwards()


def test_a_failed_send_is_loud_and_made_good(real_cluster):
    worker = primed(real_cluster)
    worker.arm("fail", "partly-sent")
    real_cluster.send([FOURTH])
    assert real_cluster.differences_from_replay() == []
    assert worker.metric("bandwatch_partition_restarts_total") == 1
    assert "ERROR partition" in worker.log.read_text()


def test_a_record_that_breaks_the_engine_is_rejected_and_its_neighbours_are_not(real_cluster):
    worker, poison = primed(real_cluster), make.reading(20, POISON_MW)
    real_cluster.send([FOURTH, poison, make.reading(25, 100)])
    real_cluster.sent.remove(poison)
    assert real_cluster.differences_from_replay() == []
    assert "ZeroDivisionError" in one(real_cluster.outputs(), "rejected")["reason"]
    assert worker.metric("bandwatch_engine_errors_total") == 1


def test_a_kill_during_recovery_loses_nothing(real_cluster):
    worker = primed(real_cluster)
    worker.arm("kill", "committed")
    real_cluster.send([FOURTH])
    worker.process.wait(60)
    worker.arm("kill", "recovering")
    worker.start()
    assert worker.process.wait(60) == -signal.SIGKILL
    worker.start(wipe=True)
    worker.wait_ready()
    assert real_cluster.differences_from_replay() == []
