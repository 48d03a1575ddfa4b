"""Workers as child processes, and their topics as an outsider sees them through librdkafka."""

import os
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from functools import partial

import orjson
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource
from prometheus_client.parser import text_string_to_metric_families

from bandwatch.kafka.topics import CHANGELOG, CONSUMED
from bandwatch.records.inputs import INPUTS
from bandwatch.records.outputs import OUTPUT_TOPICS
from bandwatch.records.ownership import owner_key
from tests.support.brokers import admin
from tests.support.engine import decoded, differences, fold, replay
from tests.support.processes import BANDWATCH, ROOT, bandwatch, free_port, http_get, wait_for


class WorkerProcess:
    def __init__(self, connection, directory, flags, faulty, unsafe):
        self.port = free_port()
        self.data_dir, self.control, self.log = (
            directory / f"{name}-{self.port}" for name in ("data", "control", "log")
        )
        program = (sys.executable, "-m", "tests.support.faulty_worker", self.control) if faulty else BANDWATCH
        self._command = [*program, "worker", "--broker", connection.broker, "--prefix", connection.prefix]
        self._command += ["--port", self.port, "--data-dir", self.data_dir, *flags]
        self._environment = os.environ | {"UNSAFE": unsafe}
        self.start()

    def start(self, wipe=False):
        if wipe:
            shutil.rmtree(self.data_dir, ignore_errors=True)
        with self.log.open("a") as output:
            command = list(map(str, self._command))
            self.process = subprocess.Popen(command, stdout=output, stderr=output, cwd=ROOT, env=self._environment)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log.read_text()

    def arm(self, action, point):
        self.control.write_text(f"{action} {point}")

    def disarm(self):
        """False if the fault has already happened."""
        try:
            self.control.unlink()
        except FileNotFoundError:
            return False
        return True

    def wait_tripped(self):
        wait_for(lambda: not self.control.exists(), "the injected fault")

    def is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        return http_get(self.port, "/readyz")[0] == 200

    def wait_ready(self):
        wait_for(self.is_ready, f"the worker to be ready; see {self.log}")
        return self

    def metric(self, name, **labels):
        families = text_string_to_metric_families(http_get(self.port, "/metrics")[1])
        found = [s.value for f in families for s in f.samples if s.name == name and labels.items() <= s.labels.items()]
        return sum(found) if found else None

    def refusal(self):
        assert self.process.wait(60) == 1
        return self.log.read_text().splitlines()[-1]


class Cluster:
    def __init__(self, connection, directory):
        self.connection, self._directory = connection, directory
        self.workers, self.sent = [], []
        self._options = {"bootstrap.servers": connection.broker, "log_level": 0, "reconnect.backoff.max.ms": 500}
        self._producers = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()

    def worker(self, *flags, faulty=False, unsafe=""):
        flags = ("--session-timeout", 6, *flags) if faulty else flags
        self.workers.append(WorkerProcess(self.connection, self._directory, flags, faulty, unsafe))
        return self.workers[-1]

    def rebuild(self, *flags):
        return bandwatch("rebuild", "--broker", self.connection.broker, "--prefix", self.connection.prefix, *flags)

    def configure(self, name, setting, value):
        entry = ConfigEntry(setting, str(value), incremental_operation=AlterConfigOpType.SET)
        topic = ConfigResource("topic", self.connection.topic(name), incremental_configs=[entry])
        self.administer("incremental_alter_configs", [topic])

        def applied():
            client = admin(self.connection.broker)
            (described,) = client.describe_configs([ConfigResource("topic", self.connection.topic(name))]).values()
            return described.result(30)[setting].value == str(value)

        # The controller answers before the brokers have the change.
        wait_for(applied, f"{setting} to be applied")

    def administer(self, method, *arguments):
        """Call librdkafka's admin client, and wait for each result."""
        client = admin(self.connection.broker)
        for future in getattr(client, method)(*arguments).values():
            future.result(30)

    def producer(self, **options):
        key = tuple(options.items())
        if key not in self._producers:
            self._producers[key] = Producer(self._options | {"enable.idempotence": True} | options)
        return self._producers[key]

    def reconnect(self, broker=None):
        """New producers see a changed cluster at once, so that only the workers are being tested."""
        self._options["bootstrap.servers"] = broker or self.connection.broker
        self._producers.clear()

    def send(self, records, keyed=True, partitioner="murmur2_random", flush=True):
        producer = self.producer(partitioner=partitioner)
        for record in records:
            key = owner_key(record) if keyed else None
            producer.produce(self.connection.topic(INPUTS[record["type"]].topic), orjson.dumps(record), key)
        # Delivery reports fill the producer's queue until they are collected.
        producer.poll(0)
        self.sent += records
        assert not flush or producer.flush(120) == 0

    def _consumer(self, **options):
        return Consumer(self._options | {"group.id": self.connection.prefix, "enable.auto.commit": False} | options)

    def _partitions(self, consumer, names):
        topics = [self.connection.topic(name) for name in names]
        known = consumer.list_topics(timeout=120).topics
        return [
            TopicPartition(topic, number, OFFSET_BEGINNING) for topic in topics for number in known[topic].partitions
        ]

    def wait_acked(self, timeout_s=90):
        """Until the group has acknowledged all its input, and that has led to no more."""
        assert all(producer.flush(120) == 0 for producer in self._producers.values())
        consumer = self._consumer()

        def acked():
            try:
                partitions = self._partitions(consumer, CONSUMED)
                committed = [found.offset for found in consumer.committed(partitions, timeout=10)]
                return committed == [consumer.get_watermark_offsets(found, timeout=10)[1] for found in partitions]
            except KafkaException:
                return False

        wait_for(acked, "the input to be acknowledged", timeout_s, every_s=0.3)
        consumer.close()

    def wait_results(self, timeout_s=90):
        """Until every result has been sent. An aggregate's alerts also wait for the workers' clocks to move."""
        self.wait_acked(timeout_s)
        if any(record.get("kind") == "site" for record in self.sent):
            # The last of these shows that the tick before it has been handed out.
            for _ in range(3):
                wait_for(partial(self._has_caught_up, time.time()), "a tick", timeout_s)
            self.wait_acked(timeout_s)

    def _has_caught_up(self, to_s):
        running = [worker for worker in self.workers if worker.process.poll() is None]
        return all((worker.metric("bandwatch_caught_up_timestamp_seconds") or 0) > to_s for worker in running)

    def read(self, names, isolation="read_uncommitted"):
        consumer = self._consumer(
            **{"enable.partition.eof": True, "isolation.level": isolation, "fetch.wait.max.ms": 20}
        )
        partitions = self._partitions(consumer, names)
        consumer.assign(partitions)
        messages, ended = [], set()
        while len(ended) < len(partitions):
            for message in consumer.consume(10_000, timeout=0.1):
                if message.error() is None:
                    messages.append(message)
                elif message.error().code() == KafkaError._PARTITION_EOF:
                    ended.add((message.topic(), message.partition()))
        consumer.close()
        return messages

    def outputs(self):
        messages = self.read(OUTPUT_TOPICS)
        outputs = [decoded(message.value()) for message in messages]
        assert [output["id"].encode() for output in outputs] == [message.key() for message in messages]
        return outputs

    def differences_from_replay(self, timeout_s=90):
        self.wait_results(timeout_s)
        return differences(fold(self.outputs()), replay(self.sent))

    def state_went_backwards(self):
        """Whether a commit in the changelog has read less of the input than the one before it."""
        history = defaultdict(list)
        for message in self.read([CHANGELOG], "read_committed"):
            if message.key() == b"w/offsets":
                history[message.partition()].append(sum(orjson.loads(message.value()).values()))
        assert history
        return any(read != sorted(read) for read in history.values())
