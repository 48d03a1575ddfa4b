"""The computing half of a step: messages in; state changes, mail and outputs out. No I/O."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from aiokafka import ConsumerRecord

from bandwatch.engine.engine import Engine
from bandwatch.engine.ingest.batch import Rejection
from bandwatch.engine.messages import from_wire
from bandwatch.engine.settings import Settings
from bandwatch.engine.state.memory import State
from bandwatch.engine.state.store import Store
from bandwatch.records.ownership import owner_key
from bandwatch.records.wire import Raw
from bandwatch.worker.routing import Arrivals, Router

log = logging.getLogger(__name__)

#: By topic, each output's key and value.
Outputs = dict[str, list[tuple[bytes, bytes]]]
Accept = Callable[[Engine, Sequence[Any], float], list[Rejection]]


@dataclass
class Outcome:
    changes: dict[bytes, bytes | None] = field(default_factory=dict)
    outputs: Outputs = field(default_factory=lambda: defaultdict(list))
    #: By partition of the routed topic.
    envelopes: dict[int, list[bytes]] = field(default_factory=dict)
    # The rest is for the metrics.
    origins: list[Any] = field(default_factory=list)
    news: Counter[tuple[str, Any]] = field(default_factory=Counter)
    reserve_failures_ms: list[int] = field(default_factory=list)
    failures: int = 0
    forwarded: int = 0
    unknown_fields: int = 0
    engine_errors: int = 0


class Processor:
    def __init__(self, state: State, settings: Settings, new_router: Callable[[], Router]) -> None:
        self._state, self._settings, self._new_router = state, settings, new_router
        self.engine = Engine(Store(state), settings)

    def process(
        self, messages: Sequence[ConsumerRecord], chores: Sequence[Callable[[Engine], None]], now_s: float
    ) -> Outcome:
        outcome, router = Outcome(), self._new_router()
        router.sort(messages)
        for arrivals, accept in ((router.notes, _accept_routed), (router.records, Engine.accept)):
            if arrivals.values:
                self._accept(arrivals, accept, now_s, outcome, router)
        for chore in chores:
            if (error := self._attempt(partial(_do_chore, chore), Arrivals(), now_s, outcome, router)) is not None:
                log.error("the engine failed on a tick of the clock", exc_info=error)
                outcome.engine_errors += 1
        if router.rejections:
            outcome.outputs["rejected"] += router.rejections
        outcome.envelopes, outcome.origins, outcome.forwarded = (
            router.envelopes(),
            router.records.origins,
            router.forwarded,
        )
        return outcome

    def _accept(self, arrivals: Arrivals, accept: Accept, now_s: float, outcome: Outcome, router: Router) -> None:
        """If the engine raises, halve the batch until the record that it cannot take is alone, and reject that."""
        error = self._attempt(lambda engine: accept(engine, arrivals.values, now_s), arrivals, now_s, outcome, router)
        if error is None:
            return
        count = len(arrivals.values)
        if count > 1:
            for half in (range(count // 2), range(count // 2, count)):
                self._accept(arrivals.select(half), accept, now_s, outcome, router)
            return
        origin = arrivals.origins[0]
        log.error(
            "the engine failed on %s[%d] offset %d",
            origin.topic,
            origin.partition,
            origin.offset,
            exc_info=error,
        )
        outcome.engine_errors += 1
        reason = f"record: the engine failed on it, which is a fault in Bandwatch: {error!r:.300}"
        router.rejections.append(arrivals.rejection(0, reason))

    def _attempt(
        self,
        action: Callable[[Engine], list[Rejection]],
        arrivals: Arrivals,
        now_s: float,
        outcome: Outcome,
        router: Router,
    ) -> Exception | None:
        """Do it and settle, or else leave no trace and give the error."""
        engine = self.engine
        try:
            refused = action(engine)
            outbox = engine.new_outbox(now_s)
            for _ in engine.emit_changes(outbox):
                pass
        except MemoryError:
            raise
        except Exception as error:
            engine.store.rollback()
            self.engine = Engine(Store(self._state), self._settings)
            return error
        outcome.changes.update(engine.store.commit())
        for topic, results in outbox.results.items():
            if results:
                outcome.outputs[topic] += results
        router.rejections += [arrivals.rejection(position, reason) for position, reason in refused]
        router.post(engine.take_routed())
        outcome.news += outbox.new
        outcome.failures += len(outbox.failures)
        outcome.unknown_fields += engine.unknown_fields
        engine.unknown_fields = 0
        if outbox.failures and arrivals.origins:
            newest_ms = {
                owner_key(raw): at.timestamp for raw, at in zip(arrivals.values, arrivals.origins, strict=True)
            }
            latest_ms = arrivals.origins[-1].timestamp
            outcome.reserve_failures_ms += [newest_ms.get(failed, latest_ms) for failed in outbox.failures]
        return None


def _do_chore(chore: Callable[[Engine], None], engine: Engine) -> list[Rejection]:
    chore(engine)
    return []


def _accept_routed(engine: Engine, messages: Sequence[Raw], now_s: float) -> list[Rejection]:
    return engine.accept_routed(list(map(from_wire, messages)), now_s)
