import os
import uuid
import warnings

import pytest

from bandwatch.kafka.connection import Connection
from bandwatch.kafka.embedded import embedded_broker
from tests.support.brokers import LocalKafka, docker_answers, has_java_and_maven, kafka_in_docker
from tests.support.cluster import Cluster
from tests.support.requirements import require

_SLOW_FIXTURES = {"real_broker_if_any", "own_kafka", "three_brokers", "secured", "postgres", "page", "alertmanager"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark every test that starts a broker, PostgreSQL or a browser."""
    for item in items:
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
        on_postgresql = any(isinstance(value, str) and value == "postgresql" for value in parameters)
        if on_postgresql or _SLOW_FIXTURES.intersection(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def real_broker_if_any(tmp_path_factory):
    if address := os.environ.get("BANDWATCH_TEST_BROKER"):
        yield address
    elif docker_answers():
        with kafka_in_docker() as address:
            yield address
    elif has_java_and_maven():
        with LocalKafka(tmp_path_factory.mktemp("kafka")) as kafka:
            kafka.start()
            yield kafka.address
    else:
        yield None


@pytest.fixture(scope="session")
def real_broker(real_broker_if_any):
    """HOST:PORT of real Apache Kafka, for tests that mean nothing without it."""
    require(real_broker_if_any, "real Apache Kafka: Docker, or Java and Maven")
    return real_broker_if_any


@pytest.fixture(scope="session")
def broker(request, real_broker_if_any):
    """HOST:PORT of real Apache Kafka, or else of the embedded broker."""
    if real_broker_if_any or os.environ.get("CI"):
        yield request.getfixturevalue("real_broker")
        return
    warnings.warn("no Docker, and no Java with Maven: end-to-end tests use the EMBEDDED broker", stacklevel=1)
    with embedded_broker() as address:
        yield address


@pytest.fixture
def connection(broker):
    """The broker, with topics that no other test shares."""
    return Connection(broker, prefix=f"test-{uuid.uuid4().hex[:8]}")


@pytest.fixture
def own_kafka(tmp_path):
    """A real broker, not yet started, that the test may kill."""
    require(has_java_and_maven(), "Java and Maven, for a Kafka that can be killed")
    with LocalKafka(tmp_path) as kafka:
        yield kafka


@pytest.fixture
def three_brokers(tmp_path):
    """A real cluster, started, whose brokers the test may hang and kill."""
    require(has_java_and_maven(), "Java and Maven, for a Kafka that can be killed")
    with LocalKafka(tmp_path, brokers=3) as kafka:
        kafka.start()
        yield kafka


@pytest.fixture
def cluster(connection, tmp_path):
    with Cluster(connection, tmp_path) as running:
        yield running


@pytest.fixture
def real_cluster(real_broker, cluster):
    return cluster
