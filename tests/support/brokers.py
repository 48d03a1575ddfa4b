"""Real Apache Kafka: in Docker where an engine answers, otherwise from deploy/local-kafka."""

import shutil
import subprocess
from contextlib import contextmanager

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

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


def answers(address):
    try:
        return bool(admin(address).list_topics(timeout=1).brokers)
    except KafkaException:
        return False


class LocalKafka:
    """A broker that a test may kill and start again."""

    def __init__(self, directory):
        self.directory = directory
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._process = None

    def start(self):
        log = self.directory / "kafka.log"
        with log.open("a") as output:
            command = [ROOT / "deploy/local-kafka/start", str(self.port), self.directory]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)

        def up():
            assert self._process.poll() is None, log.read_text()
            return answers(self.address)

        wait_for(up, "Kafka to start", timeout_s=500)

    def kill(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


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
