"""Seeded faults, one after another, under load. `make faults` runs many more."""

import os
import random
import signal
import threading
import time
from collections import Counter
from functools import partial

from bandwatch.kafka.connection import Connection
from tests.support import disks, processes
from tests.support.cluster import Cluster
from tests.support.console import create_topics
from tests.support.engine import differences, fold, pick, replay
from tests.support.faulty_worker import POINTS
from tests.support.processes import http_get
from tests.support.random_fleet import random_fleet

FAULTS = int(os.environ.get("BANDWATCH_TEST_FAULTS", "4"))
SEED = int(os.environ.get("BANDWATCH_TEST_SEED", "1"))
#: No window moves, since a shuffled registration would then be too late.
FLAGS = ("--partitions", 4, "--window-days", 105, "--stale-minutes", 0, "--expiry-delay", 86_400)
WEIGHTS = {
    "kill_anywhere": 15,
    "kill_at_a_step": 25,
    "kill_in_recovery": 5,
    "fail_at_a_step": 28,
    "pause": 5,
    "scale": 12,
    "terminate": 8,
    "kill_broker": 2,
    "kill_all_brokers": 1,
    "hang_broker": 5,
    "hang_broker_briefly": 3,
}
#: Long, since a busy machine must not end a run of an hour.
PATIENCE_S = 400
wait_for = partial(processes.wait_for, timeout_s=PATIENCE_S, every_s=0.2)


def endless_input(rng):
    """Fleet after fleet, shuffled, with duplicates. Each has names of its own.

    Every second one corrects the last one's prices. If all shared their nodes, each would take longer than the last.
    """
    for round_ in range(10_000):
        records = random_fleet(rng, hours=2)
        for record in records:
            if "resource_id" not in record:
                record["version"] = record.get("version", 0) + 2 * round_
            names = filter(record.get, ("resource_id", "group", "aggregate"))
            record.update({name: f"{round_}-{record[name]}" for name in names})
            if record.get("node") and record["type"] != "withdrawal":
                record["node"] += str(round_ // 2)
        records += rng.sample(records, len(records) // 10)
        rng.shuffle(records)
        yield from records


class Chaos:
    def __init__(self, cluster, kafka, rng):
        self.cluster, self.kafka, self.rng = cluster, kafka, rng
        self.disks, self._old_disks = Counter(), {}
        self.running = [cluster.worker(*FLAGS, faulty=True)]
        wait_for(self.has_recovered, "the first worker")

    def has_recovered(self):
        ready = all(worker.is_ready() for worker in self.running)
        return ready and sum(worker.metric("bandwatch_partitions") or 0 for worker in self.running) == 4

    def _restart(self, worker):
        worker.kill()
        disk = self.rng.choice(["kept", "wiped", "damaged", *["stale"] * (worker in self._old_disks)])
        if disk == "stale":
            disks.put_back(self._old_disks.pop(worker), worker.data_dir)
        elif worker not in self._old_disks:
            self._old_disks[worker] = disks.copy_of(worker.data_dir)
        if disk == "damaged":
            disks.damage(worker.data_dir, self.rng)
        self.disks[disk] += 1
        worker.start(wipe=disk == "wiped")

    def serving(self):
        """One of the workers that have a partition."""
        return self.rng.choice(
            wait_for(lambda: [worker for worker in self.running if worker.metric("bandwatch_partitions")], "a worker")
        )

    def _trip(self, worker, action):
        """Gives the worker that met the fault: another, if a rebalance has left this one with no partition."""
        worker.arm(action, self.rng.choice(POINTS))
        wait_for(lambda: not worker.control.exists() or worker.metric("bandwatch_partitions") == 0, "the fault")
        return self._trip(self.serving(), action) if worker.disarm() else worker

    def kill_anywhere(self, worker):
        self._restart(worker)

    def kill_at_a_step(self, worker):
        worker = self._trip(worker, "kill")
        worker.process.wait(PATIENCE_S)
        self._restart(worker)

    def kill_in_recovery(self, worker):
        worker.kill()
        worker.arm("kill", "recovering")
        worker.start()
        # It may be given only standby copies, and so never recover a partition.
        wait_for(lambda: worker.process.poll() is not None or http_get(worker.port, "/readyz")[0] == 200, "the kill")
        worker.disarm()
        self._restart(worker)

    def fail_at_a_step(self, worker):
        self._trip(worker, "fail")

    def pause(self, worker):
        if len(self.running) == 1:
            self.scale(worker)
        worker = self._trip(worker, "pause")
        others = [other for other in self.running if other is not worker]
        wait_for(lambda: sum(other.metric("bandwatch_partitions") or 0 for other in others) == 4, "the takeover")
        worker.process.send_signal(signal.SIGCONT)

    def scale(self, _worker):
        """From one worker to three, or back."""
        if len(self.running) == 1:
            self.running += [self.cluster.worker(*FLAGS, faulty=True) for _ in range(2)]
            return
        self._stop(*self.running[1:])
        del self.running[1:]

    def terminate(self, worker):
        self._stop(worker)
        worker.start()

    def _stop(self, *workers):
        """On a busy machine, a worker may run out of time to finish. It must then say so."""
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            status, log = worker.process.wait(PATIENCE_S), worker.log.read_text()
            assert status == 0 or "stopped before all that was fetched" in log.splitlines()[-1], log[-5000:]

    def _a_leading_broker(self):
        self.kafka.wait_in_sync()
        return self.rng.choice(sorted(self.kafka.leaders()))

    def _carry_on_without(self, broker):
        """Until the workers have processed all the input up to a time after Kafka's failover."""
        wait_for(lambda: broker not in self.kafka.leaders(), "Kafka to fail over", every_s=0.5)
        failed_over_s, caught_up = time.time(), "bandwatch_caught_up_timestamp_seconds"
        wait_for(lambda: (self.running[0].metric(caught_up) or 0) > failed_over_s, f"work without broker {broker}")

    def kill_broker(self, _worker):
        self.kafka.kill(broker := self._a_leading_broker())
        self._carry_on_without(broker)
        self.kafka.start(broker)

    def kill_all_brokers(self, _worker):
        self.kafka.kill()
        self.kafka.start()

    def hang_broker(self, _worker):
        self.kafka.hang(broker := self._a_leading_broker())
        self._carry_on_without(broker)
        self.kafka.resume(broker)

    def hang_broker_briefly(self, _worker):
        """It may wake just before or just after Kafka gives it up."""
        self.kafka.hang(broker := self._a_leading_broker())
        time.sleep(self.rng.uniform(1, 10))
        self.kafka.resume(broker)


def test_no_result_is_lost_doubled_or_wrong(three_brokers, tmp_path):
    rng, started_s, injected = random.Random(SEED), time.monotonic(), Counter()
    with Cluster(Connection(three_brokers.address), tmp_path) as cluster:
        create_topics(cluster.connection, 4)
        # So that the changelog is compacted many times during a long run.
        cluster.configure("state-changelog", "segment.bytes", 4 << 20)
        chaos, done = Chaos(cluster, three_brokers, rng), threading.Event()

        def keep_sending():
            load_rng = random.Random(SEED)
            records = endless_input(load_rng)
            while not done.wait(0.7):
                how = load_rng.choice([{}, {}, {"keyed": False}, {"partitioner": "consistent_random"}])
                cluster.send([next(records) for _ in range(25)], flush=False, **how)

        load = threading.Thread(target=keep_sending, daemon=True)
        load.start()
        for fault in rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=FAULTS):
            time.sleep(rng.uniform(0, 0.4))
            getattr(chaos, fault)(chaos.serving())
            injected[fault] += 1
            print(f"{injected.total()} {fault} at {time.monotonic() - started_s:.0f} s", flush=True)
            wait_for(chaos.has_recovered, f"recovery from {fault}")
            assert load.is_alive()
            if injected.total() % 20 == 0:
                # Before compaction has removed the evidence.
                assert not cluster.state_went_backwards()
        done.set()
        load.join()
        cluster.wait_results(PATIENCE_S)
        outputs = cluster.outputs()
        assert differences(fold(outputs), replay(cluster.sent)) == []
        assert not cluster.state_went_backwards()
        rebalances = max(worker.log.read_text().count("assigned partitions") for worker in cluster.workers)
        assert rebalances <= 5 * FAULTS + 5
        assert pick(outputs, "rejected") == []
        charges = {output["id"] for output in outputs if output["type"] == "charge"}
        print(
            f"survived {dict(injected)}, with disks {dict(chaos.disks)}:",
            f"{len(cluster.sent):,} records, {len(outputs):,} outputs, {len(charges):,} charges",
        )
