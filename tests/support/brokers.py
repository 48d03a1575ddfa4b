"""Real Apache Kafka: in Docker where an engine answers, otherwise from deploy/local-kafka."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.support.forwarder import Forwarder
from tests.support.processes import ROOT, free_port, wait_for

KAFKA_IMAGE = "apache/kafka:4.1.2"


def docker_answers():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True, check=False).returncode == 0


def has_java_and_maven():
    return bool(shutil.which("java") and shutil.which("mvn"))


def admin(address):
    return AdminClient({"bootstrap.servers": address, "log_level": 0})


def _metadata(address):
    try:
        return admin(address).list_topics(timeout=1)
    except KafkaException:
        return None


def answers(address):
    return bool((metadata := _metadata(address)) and metadata.brokers)


class LocalKafka:
    """Brokers that a test may hang, kill, move and start again. They are numbered from 1; no number means all."""

    def __init__(self, directory, brokers=1, java_options=""):
        self.directory, self._environment = directory, os.environ | {"KAFKA_OPTS": java_options}
        self.ports = {number: free_port() for number in range(1, brokers + 1)}
        self._processes = {}
        self._hung = set()
        self._forwarder = None

    @property
    def port(self):
        return self.ports[1]

    @property
    def address(self):
        """What the brokers advertise, for `--broker`."""
        return self._addresses(self.ports)

    def _addresses(self, numbers):
        return ",".join(f"127.0.0.1:{self.ports[number]}" for number in numbers)

    @property
    def fixed_address(self):
        """An address that leads to broker 1 wherever it has moved, as a load balancer's does."""
        self._forwarder = self._forwarder or Forwarder(lambda: self.port)
        return f"127.0.0.1:{self._forwarder.port}"

    @property
    def running(self):
        """The brokers that are neither dead nor hung."""
        return [number for number, each in self._processes.items() if each.poll() is None and number not in self._hung]

    def configure(self, settings):
        (self.directory / "extra.properties").write_text("".join(f"{name}={settings[name]}\n" for name in settings))

    def start(self, *numbers):
        """Returns when each of them is in the cluster, which takes a majority of the brokers."""
        numbers = numbers or tuple(self.ports)
        log = self.directory / "kafka.log"
        with log.open("a") as output:
            for number in numbers:
                ports = ",".join(map(str, self.ports.values()))
                command = [ROOT / "deploy/local-kafka/start", ports, self.directory, str(number)]
                self._processes[number] = subprocess.Popen(command, stdout=output, stderr=output, env=self._environment)

        def up():
            assert all(self._processes[number].poll() is None for number in numbers), log.read_text()
            views = (_metadata(self._addresses([number])) for number in numbers)
            return all(view and view.brokers.keys() >= set(numbers) for view in views)

        wait_for(up, "Kafka to start", timeout_s=500)

    def kill(self, *numbers):
        for number in numbers or self._processes:
            self._processes[number].kill()
            self._processes[number].wait()
            self._hung.discard(number)

    def hang(self, number=1):
        """Its ports still accept connections, but nothing answers."""
        self._processes[number].send_signal(signal.SIGSTOP)
        self._hung.add(number)

    def resume(self, number=1):
        self._processes[number].send_signal(signal.SIGCONT)
        self._hung.discard(number)

    def move(self, number=1):
        """Kill it, and start it with its data at another advertised address."""
        self.kill(number)
        self.ports[number] = free_port()
        self.start(number)

    def _topics(self):
        return wait_for(lambda: _metadata(self._addresses(self.running)), "a broker to answer").topics

    def leader(self, topic, partition=0):
        """As a running broker sees it; -1 if there is none."""
        return self._topics()[topic].partitions[partition].leader

    def leaders(self):
        """The brokers that lead any partition. Kafka has failed over once a broker has left these."""
        return {partition.leader for topic in self._topics().values() for partition in topic.partitions.values()}

    def wait_in_sync(self):
        """After this, another broker may fail."""

        def in_sync():
            partitions = [each for topic in self._topics().values() for each in topic.partitions.values()]
            return all(len(each.isrs) == len(each.replicas) and each.leader > 0 for each in partitions)

        wait_for(in_sync, "every replica to be in sync", timeout_s=180, every_s=0.5)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        if self._forwarder:
            self._forwarder.close()


@contextmanager
def kafka_in_docker():
    from testcontainers.core.container import DockerContainer

    port = free_port()
    address = f"127.0.0.1:{port}"
    container = DockerContainer(KAFKA_IMAGE).with_bind_ports(9092, ("127.0.0.1", port))
    settings = {
        "NODE_ID": "1",
        "PROCESS_ROLES": "broker,controller",
        "LISTENERS": "PLAINTEXT://:9092,INTERNAL://:9094,CONTROLLER://:9093",
        "ADVERTISED_LISTENERS": f"PLAINTEXT://{address},INTERNAL://localhost:9094",
        "LISTENER_SECURITY_PROTOCOL_MAP": "PLAINTEXT:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "INTER_BROKER_LISTENER_NAME": "INTERNAL",
        "CONTROLLER_LISTENER_NAMES": "CONTROLLER",
        "CONTROLLER_QUORUM_VOTERS": "1@localhost:9093",
        "AUTO_CREATE_TOPICS_ENABLE": "false",
        "GROUP_INITIAL_REBALANCE_DELAY_MS": "0",
        "OFFSETS_TOPIC_REPLICATION_FACTOR": "1",
        "TRANSACTION_STATE_LOG_REPLICATION_FACTOR": "1",
        "TRANSACTION_STATE_LOG_MIN_ISR": "1",
    }
    for name, value in settings.items():
        container.with_env(f"KAFKA_{name}", value)
    with container:
        wait_for(lambda: answers(address), "Kafka to start in Docker", timeout_s=300)
        yield address
