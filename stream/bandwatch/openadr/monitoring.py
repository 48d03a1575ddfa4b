"""What is going wrong, as logs, probes and metrics."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Gauge

from bandwatch.kafka.connection import BrokerError
from bandwatch.openadr.state import State
from bandwatch.openadr.transport import ServerError
from bandwatch.web.probes import metrics_handler, probe_routes

log = logging.getLogger("bandwatch.openadr")


class Failure(NamedTuple):
    since_s: float
    cause: str


class Monitor:
    def __init__(self) -> None:
        #: The steps whose latest attempt failed.
        self.failures: dict[str, Failure] = {}
        self._has_polled = False
        self._registry = registry = CollectorRegistry()
        prefix = "bandwatch_openadr"
        self._failed = Counter(f"{prefix}_failures", "Failed attempts at each step.", ["step"], registry=registry)
        self._polls = Counter(f"{prefix}_polls", "Polls that have ended, well or not.", registry=registry)
        self._events = Gauge(f"{prefix}_events", "Events that the server lists.", registry=registry)
        self._heard = Gauge(f"{prefix}_last_heard_timestamp_seconds", "When it last listed them.", registry=registry)

    @contextmanager
    def attempt(self, step: str) -> Iterator[None]:
        """Note a failure and carry on, since the next poll tries again."""
        try:
            yield
        except (ServerError, BrokerError) as error:
            self._failed.labels(step).inc()
            earlier = self.failures.get(step)
            if earlier is None or earlier.cause != str(error):
                log.warning("%s: %s", step, error)
            self.failures[step] = Failure(earlier.since_s if earlier else time.time(), str(error))
        else:
            if self.failures.pop(step, None):
                log.info("%s: working again", step)

    def polled(self, state: State) -> None:
        self._has_polled = True
        self._polls.inc()
        self._events.set(sum(event.listed for event in state.events.values()))
        self._heard.set(state.heard_s)

    def application(self) -> web.Application:
        app = web.Application()
        app.add_routes([*probe_routes(self._unready), web.get("/metrics", metrics_handler(self._registry))])
        return app

    def _unready(self, _request: web.Request) -> str | None:
        causes = "; ".join(f"{step}: {failure.cause}" for step, failure in self.failures.items())
        return causes or (None if self._has_polled else "starting")
