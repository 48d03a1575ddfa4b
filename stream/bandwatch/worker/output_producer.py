"""Delivering outputs, and counting what has been delivered."""

import asyncio
import time
from collections import Counter
from collections.abc import Mapping
from operator import attrgetter

import numpy as np
from aiokafka import AIOKafkaProducer

from bandwatch.kafka.batches import PRODUCER_OPTIONS, close_producer, send_all
from bandwatch.kafka.connection import Connection
from bandwatch.tariff.facts import Floats
from bandwatch.worker.metrics import Metrics
from bandwatch.worker.processor import Outcome, Outputs
from bandwatch.worker.restore import BROKER_TIMEOUT_S


class OutputProducer:
    def __init__(self, connection: Connection, partition_counts: Mapping[str, int], metrics: Metrics) -> None:
        self._connection, self._partition_counts, self._metrics = connection, partition_counts, metrics
        # Not idempotent: a repeated upsert does no harm, and one refused batch would end such a producer.
        self._producer = AIOKafkaProducer(**connection.client_options(), **PRODUCER_OPTIONS, acks="all")

    async def start(self) -> None:
        await self._producer.start()

    async def close(self) -> None:
        await close_producer(self._producer)

    async def deliver(self, partition: int, outputs: Outputs) -> None:
        """Return once the broker has them all. Alerts go first, and the bulk last."""
        sends = (
            send_all(self._producer, self._connection.topic(name), partition % self._partition_counts[name], results)
            for name, results in sorted(outputs.items())
        )
        async with asyncio.timeout(BROKER_TIMEOUT_S + sum(map(len, outputs.values())) / 2000):
            await asyncio.gather(*sends)
        for name, results in outputs.items():
            self._metrics.records_out.labels(name).inc(len(results))
        self._metrics.rejected.inc(len(outputs.get("rejected", ())))

    def count(self, outcome: Outcome) -> None:
        metrics, now_ms = self._metrics, time.time() * 1000
        if outcome.origins:
            stamps_ms = np.fromiter(map(attrgetter("timestamp"), outcome.origins), dtype=np.float64)
            metrics.output_latency.observe(_ages_s(stamps_ms, now_ms))
            for topic, count in Counter(map(attrgetter("topic"), outcome.origins)).items():
                metrics.records_in.labels(topic.rpartition(".")[2]).inc(count)
        if outcome.reserve_failures_ms:
            metrics.reserve_alert_latency.observe(_ages_s(np.array(outcome.reserve_failures_ms), now_ms))
        for (type_, label), count in outcome.new_results.items():
            metrics.new_results[type_].labels(label).inc(count)
        metrics.reserve_failures.inc(outcome.failures)
        metrics.rerouted.inc(outcome.rerouted)
        metrics.unknown_fields.inc(outcome.unknown_fields)
        metrics.engine_errors.inc(outcome.engine_errors)


def _ages_s(stamps_ms: Floats, now_ms: float) -> Floats:
    """A record with no timestamp has -1, or from some clients 0, and is left out."""
    return (now_ms - stamps_ms[stamps_ms > 0]) / 1000
