"""Prometheus metrics. No label takes a value that users choose."""

from collections.abc import Iterable, Iterator
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.outputs import OUTPUT_TOPICS, AlertKind, ChargeType

_SUBSECOND_BOUNDS_S = (0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.5)
_BOUNDS_S = (*_SUBSECOND_BOUNDS_S, 1, 2.5, 5, 10, 30, 60, 300, 3600)


class BatchHistogram(Collector):
    """A histogram that takes thousands of observations for the cost of a few."""

    def __init__(self, name: str, help_text: str, registry: CollectorRegistry) -> None:
        self._name, self._help_text = name, help_text
        self._counts = np.zeros(len(_BOUNDS_S) + 1, dtype=np.int64)
        self._sum_s = 0.0
        registry.register(self)

    def observe(self, seconds: ArrayLike) -> None:
        # The broker's clock may be a little ahead of ours.
        seconds = np.maximum(seconds, 0)
        self._counts += np.bincount(np.searchsorted(_BOUNDS_S, seconds), minlength=self._counts.size)
        self._sum_s += float(seconds.sum())

    def collect(self) -> Iterator[HistogramMetricFamily]:
        bounds = [*map(floatToGoString, _BOUNDS_S), "+Inf"]
        buckets = list(zip(bounds, self._counts.cumsum().tolist(), strict=True))
        yield HistogramMetricFamily(self._name, self._help_text, buckets=buckets, sum_value=self._sum_s)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.output_latency = BatchHistogram(
            "bandwatch_output_latency_seconds",
            "From a record's timestamp on the broker until the broker has its results.",
            self.registry,
        )
        self.reserve_alert_latency = BatchHistogram(
            "bandwatch_reserve_alert_latency_seconds",
            "From the deciding record's timestamp on the broker until the broker has the reserve_failure alert.",
            self.registry,
        )
        self.records_in = self._counter(
            "records_in", "Records taken in, with results delivered.", "topic", INPUT_TOPICS
        )
        self.records_out = self._counter("records_out", "Outputs delivered.", "topic", OUTPUT_TOPICS)
        self.rejected = self._counter("records_rejected", "Records sent to the rejected topic.")
        self.rerouted = self._counter("records_forwarded", "Records that came on another partition than their own.")
        self.unknown_fields = self._counter("unknown_fields", "Fields that were ignored.")
        self.new_results = {
            "deviation": self._counter(
                "deviations", "Intervals found outside the band.", "direction", ("excessive", "deficient")
            ),
            "charge": self._counter(
                "charges", "Charges raised; revisions do not count.", "charge_type", get_args(ChargeType)
            ),
            "alert": self._counter("alerts", "Alerts raised.", "kind", get_args(AlertKind)),
        }
        self.reserve_failures = self._counter("reserve_failures", "Reserve deployments and tests that failed.")
        self.engine_errors = self._counter("engine_errors", "Records or ticks on which the engine raised.")
        self.partition_restarts = self._counter("partition_restarts", "Partitions recovered after a fault.")
        self.lag = self._gauge("consumer_lag", "Offsets not yet processed.", "topic", "partition")
        self.ready = self._gauge("ready", "1 while /readyz succeeds.")
        self.partitions = self._gauge("partitions", "Partitions being served.")
        self.resources = self._gauge("resources", "Resources and groups held.")
        self.state_keys = self._gauge("state_keys", "About how many keys the resources being served have.")
        self.standby_partitions = self._gauge("standby_partitions", "Partitions that it keeps a standby copy of.")
        self.state_bytes = self._gauge(
            "state_bytes", "Bytes that the partitions being served take, compressed on disk."
        )
        self.caught_up = self._gauge(
            "caught_up_timestamp_seconds", "All input sent before this time has been processed, by every worker."
        )

    def _counter(self, name: str, help_text: str, label: str | None = None, values: Iterable[str] = ()) -> Counter:
        counter = Counter(f"bandwatch_{name}", help_text, [label] if label else [], registry=self.registry)
        # A series that starts at zero lets `increase` see its first event.
        for value in values:
            counter.labels(value)
        return counter

    def _gauge(self, name: str, help_text: str, *labels: str) -> Gauge:
        return Gauge(f"bandwatch_{name}", help_text, labels, registry=self.registry)
