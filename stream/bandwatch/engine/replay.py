"""The engine with no broker, no window and no wall clock: all the facts, then each result once."""

from collections.abc import Iterator, Sequence
from typing import Any

from bandwatch.engine.engine import Engine, Stage
from bandwatch.engine.ingest.batch import Rejection
from bandwatch.engine.settings import Settings
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.store import Store
from bandwatch.markets.rulebook import RuleBook


class Replay:
    def __init__(self, rulebook: RuleBook, now_s: float, *, emit_intervals: bool = True) -> None:
        """`now_s` serves only to refuse records from the far future."""
        self.engine = Engine(Store(), Settings(rulebook, emit_intervals=emit_intervals))
        self._now_s = now_s

    def add(self, records: Sequence[Any]) -> list[Rejection]:
        rejections = self.engine.accept(records, self._now_s)
        self._deliver_routed()
        return rejections

    def resources(self) -> dict[str, ResourceState]:
        """The facts of each registered resource."""
        return {
            found.resource_id: found for found in self.engine.resources if found.registrations and found.owner is found
        }

    def results(self) -> Iterator[list[bytes]]:
        """The JSON of every result, some thousands at a time. Each stage takes up what the last one routed."""
        outbox = self.engine.new_outbox(0)
        for stage in Stage:
            for _ in self.engine.emit_changes(outbox, stage):
                yield [value for results in outbox.results.values() for _, value in results]
                outbox.results.clear()
            self._deliver_routed()

    def _deliver_routed(self) -> None:
        while messages := self.engine.take_routed():
            self.engine.accept_routed(messages, self._now_s)
