"""librdkafka's in-process broker, for the demo and for machines with no real Kafka.

It makes each topic with four partitions on first use, and keeps only a few MB of each, in memory.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Run a broker on loopback and give its HOST:PORT."""
    owner = Producer({"test.mock.num.brokers": 1, "log_level": 3})
    (broker,) = owner.list_topics(timeout=10).brokers.values()
    try:
        yield f"{broker.host}:{broker.port}"
    finally:
        del owner
