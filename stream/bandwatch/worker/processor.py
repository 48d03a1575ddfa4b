"""The computing half of a step: messages in; state changes, routed batches and outputs out. It only reads the disk."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from aiokafka import ConsumerRecord

from bandwatch.engine.engine import Engine
from bandwatch.engine.ingest.batch import Rejection
from bandwatch.engine.messages import from_wire
from bandwatch.engine.state.store import Changes, Disk, StateFormatError, Store
from bandwatch.kafka.topics import ROUTED
from bandwatch.records.ownership import owner_key
from bandwatch.records.wire import Raw
from bandwatch.worker.disk import DiskError
from bandwatch.worker.routing import Decoded, Origin, Router
from bandwatch.worker.settings import WorkerSettings

log = logging.getLogger(__name__)

#: By topic, each output's key and value.
Outputs = dict[str, list[tuple[bytes, bytes]]]
#: Work for the engine that is started by the clock, not by a message.
TimerTask = Callable[[Engine], None]
Accept = Callable[[Engine, Sequence[Any], float], list[Rejection]]


@dataclass
class Outcome:
    changes: Changes = field(default_factory=dict)
    outputs: Outputs = field(default_factory=lambda: defaultdict(list))
    #: By partition of the routed topic.
    routed_batches: dict[int, list[bytes]] = field(default_factory=dict)
    # The rest is for the metrics.
    origins: list[Origin | ConsumerRecord] = field(default_factory=list)
    new_results: Counter[tuple[str, Any]] = field(default_factory=Counter)
    reserve_failures_ms: list[int] = field(default_factory=list)
    failures: int = 0
    rerouted: int = 0
    unknown_fields: int = 0
    engine_errors: int = 0


class _Step(NamedTuple):
    now_s: float
    outcome: Outcome
    router: Router


class Processor:
    def __init__(self, disk: Disk, settings: WorkerSettings, partition: int, partitions: int) -> None:
        self._settings = settings.engine
        self._skipped = {(settings.connection.topic(name), *place) for name, *place in settings.skip_offsets}
        self._new_router = partial(Router, partition, partitions, settings.connection.topic(ROUTED))
        self.engine = Engine(Store(disk), settings.engine)

    def process(self, messages: Sequence[ConsumerRecord], timer_tasks: Sequence[TimerTask], now_s: float) -> Outcome:
        outcome, router = Outcome(), self._new_router()
        step = _Step(now_s, outcome, router)
        router.sort(router.without(self._skipped, messages) if self._skipped else messages)
        for decoded, accept in ((router.routed, _accept_routed), (router.records, Engine.accept)):
            if decoded.values:
                self._accept(decoded, accept, step)
        for task in timer_tasks:
            if (error := self._attempt(task, Decoded(), step)) is not None:
                log.error("the engine failed on a timer task", exc_info=error)
                outcome.engine_errors += 1
        if self.engine.has_queued_hours() and (error := self._attempt(Engine.take_batch, Decoded(), step)) is not None:
            log.error("the engine failed on a batch of queued hours, whose results are not revised", exc_info=error)
            outcome.engine_errors += 1
            self._attempt(Engine.skip_batch, Decoded(), step)
        outcome.changes = self.engine.store.unwritten
        if router.rejections:
            outcome.outputs["rejected"] += router.rejections
        outcome.routed_batches = router.routed_batches()
        outcome.origins, outcome.rerouted = router.records.origins, router.rerouted
        return outcome

    def _accept(self, decoded: Decoded, accept: Accept, step: _Step) -> None:
        """If the engine raises, halve the batch until the record that it cannot take is alone, and reject that."""
        error = self._attempt(lambda engine: accept(engine, decoded.values, step.now_s), decoded, step)
        if error is None:
            return
        if middle := len(decoded.values) // 2:
            for half in (slice(middle), slice(middle, None)):
                self._accept(Decoded(decoded.values[half], decoded.origins[half]), accept, step)
            return
        origin = decoded.origins[0]
        log.error(
            "the engine failed on %s[%d] offset %d", origin.topic, origin.partition, origin.offset, exc_info=error
        )
        step.outcome.engine_errors += 1
        reason = f"record: the engine failed on it, which is a fault in Bandwatch: {error!r:.300}"
        step.router.rejections.append(decoded.rejection(0, reason))

    def _attempt(
        self, action: Callable[[Engine], list[Rejection] | None], decoded: Decoded, step: _Step
    ) -> Exception | None:
        """Run the action and emit its changes. If that raises, roll the state back and give the error."""
        engine, (now_s, outcome, router) = self.engine, step
        try:
            refused = action(engine) or []
            outbox = engine.new_outbox(now_s)
            for _ in engine.emit_changes(outbox):
                pass
        except (MemoryError, DiskError, StateFormatError):
            raise
        except Exception as error:
            engine.store.rollback()
            self.engine = Engine(engine.store, self._settings)
            return error
        engine.commit()
        for topic, results in outbox.results.items():
            if results:
                outcome.outputs[topic] += results
        router.rejections += [decoded.rejection(position, reason) for position, reason in refused]
        router.route(engine.take_routed())
        outcome.new_results += outbox.new
        outcome.failures += len(outbox.failures)
        outcome.unknown_fields += engine.unknown_fields
        engine.unknown_fields = 0
        if outbox.failures and decoded.origins:
            newest_ms = {owner_key(raw): at.timestamp for raw, at in zip(decoded.values, decoded.origins, strict=True)}
            latest_ms = decoded.origins[-1].timestamp
            outcome.reserve_failures_ms += [newest_ms.get(failed, latest_ms) for failed in outbox.failures]
        return None


def _accept_routed(engine: Engine, messages: Sequence[Raw], now_s: float) -> list[Rejection]:
    return engine.accept_routed(list(map(from_wire, messages)), now_s)
