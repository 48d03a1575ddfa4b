"""One partition being served: recover it, then step through its input in the safe order."""

import asyncio
import gc
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from aiokafka import ConsumerRecord

from bandwatch.engine.engine import Engine
from bandwatch.engine.ingest.window import Mark
from bandwatch.engine.state.memory import State
from bandwatch.kafka.topics import ROUTED, UNREACHABLE
from bandwatch.worker.backlog import HURRIED_STEP_BYTES, STEP_BYTES, Backlog
from bandwatch.worker.changelog import Changelog
from bandwatch.worker.metrics import Metrics
from bandwatch.worker.output_producer import Outlet
from bandwatch.worker.processor import Outcome, Processor
from bandwatch.worker.routing import Router
from bandwatch.worker.scheduler import Turn, Turns
from bandwatch.worker.settings import WorkerSettings

log = logging.getLogger(__name__)

#: For how long a step's exchanges with the broker keep the processor: a fixed time and a share of its computing.
_WAIT_S, _WAIT_SHARE = 0.006, 0.25
_URGENT_WAIT_S = 0.1


@dataclass(frozen=True)
class Surroundings:
    """What all of a worker's shards share."""

    settings: WorkerSettings
    partitions: int
    outlet: Outlet
    metrics: Metrics
    #: Where to read a partition's topics from, given where its state says they were left.
    starting_offsets: Callable[[int, dict[str, int] | None], Awaitable[tuple[dict[str, int], Outcome]]]
    #: Whether any partition here awaits a reserve verdict. They share one processor, so then all take small steps.
    hurried: Callable[[], bool]
    turns: Turns = field(default_factory=Turns)


class Shard:
    def __init__(self, partition: int, state: State, surroundings: Surroundings) -> None:
        self.partition = partition
        self._state = state
        self._around = surroundings
        self._wake = asyncio.Event()
        self._chores: dict[str, Callable[[Engine], None]] = {}
        self._mark: Mark | None = None
        self._must_commit = False
        self._draining = False
        #: Both are None unless it is being served.
        self.backlog: Backlog | None = None
        self.processor: Processor | None = None
        #: By topic, the offset before which every result has been delivered.
        self.acked: dict[str, int] = {}
        self.trouble = "recovering its state"

    def state_bytes(self) -> int:
        return self._state.size_bytes()

    def receive(self, topic: str, start: int, messages: list[ConsumerRecord], end: int) -> None:
        if self.backlog is not None:
            self.backlog.extend(topic, start, messages, end)
            self._wake.set()

    def tick(self, now_s: float) -> None:
        self._chores["tick"] = lambda engine: engine.tick(now_s)
        self._wake.set()

    def expire_and_mark(self, now_s: float) -> None:
        """Expire by the previous mark, and make the next."""

        def sweep(engine: Engine) -> None:
            marked, self._mark = self._mark, None
            if marked is not None:
                engine.expire(marked)
            self._mark = engine.mark(now_s)

        self._chores["sweep"] = sweep
        self._wake.set()

    def prove_ownership(self) -> None:
        """After a rebalance. If another worker had the partition meanwhile, the commit fails and it recovers."""
        self._must_commit = True
        self._wake.set()

    def drain(self) -> None:
        """Finish what has been fetched, and then end `serve`."""
        self._draining = True
        self._wake.set()

    async def serve(self) -> None:
        """Whatever goes wrong with the broker, forget all that is not committed and recover from what is."""
        settings = self._around.settings
        while not self._draining:
            changelog = Changelog(settings.connection, self.partition, self._around.partitions)
            try:
                await self._serve_from(changelog)
            except UNREACHABLE as error:
                self.trouble = f"recovering after {error!r}"
                log.error("partition %d is %s; nothing unfinished was acknowledged", self.partition, self.trouble)
                self._around.metrics.partition_restarts.inc()
            finally:
                self.backlog = self.processor = self._mark = None
                self._state.clear()
                await changelog.close()
            if not self._draining:
                # Long enough for a worker that was replaced to hear of it, and so not to shut out its successor.
                await asyncio.sleep(settings.session_timeout_s / 4)

    async def _serve_from(self, changelog: Changelog) -> None:
        around, settings = self._around, self._around.settings
        recovered = await changelog.recover(self._state)
        routed_topic = settings.connection.topic(ROUTED)
        processor = Processor(
            self._state, settings.engine, lambda: Router(self.partition, around.partitions, routed_topic)
        )
        await around.outlet.deliver(self.partition, recovered.unsent)
        offsets, losses = await around.starting_offsets(self.partition, recovered.offsets)
        await self._finish(changelog, losses, offsets)
        # The state is large and long-lived, so looking through it for cycles would only cause pauses.
        gc.freeze()
        backlog = self.backlog = Backlog(offsets)
        self.processor = processor
        log.info("partition %d is being served, with %d resources", self.partition, len(processor.engine.resources))

        while backlog or not self._draining:
            if not (backlog or self._chores or self._must_commit or backlog.offsets() != self.acked):
                self._wake.clear()
                await self._wake.wait()
            async with around.turns.take(backlog.has_urgent) as turn:
                await self._step(changelog, processor, backlog, turn)
        await self._finish(changelog, Outcome(), backlog.offsets())

    async def _step(self, changelog: Changelog, processor: Processor, backlog: Backlog, turn: Turn) -> None:
        now_s, started_s = self._around.settings.clock(), time.monotonic()
        if urgent := backlog.urgent():
            outcome = processor.process(urgent, (), now_s)
            # They are counted, and any bad one rejected, when their turn comes.
            outcome.outputs.pop("rejected", None)
            outcome.origins, outcome.unknown_fields, outcome.forwarded = [], 0, 0
        else:
            chores, self._chores = list(self._chores.values()), {}
            messages = backlog.take(HURRIED_STEP_BYTES if self._around.hurried() else STEP_BYTES)
            outcome = processor.process(messages, chores, now_s)
        turn.end_within(_URGENT_WAIT_S if urgent else _WAIT_S + _WAIT_SHARE * (time.monotonic() - started_s))
        backlog.await_verdicts(processor.engine.awaited_resource_ids())
        offsets = backlog.offsets()
        # A quiet tick is also the moment to clear delivered outputs away, so that a restart does not resend them.
        if outcome.changes or outcome.outputs or offsets != self.acked or self._must_commit or changelog.holds_outputs:
            self._must_commit = False
            await self._finish(changelog, outcome, offsets)
        self._around.outlet.count(outcome)

    async def _finish(self, changelog: Changelog, outcome: Outcome, offsets: dict[str, int]) -> None:
        """The safe order: commit the state with its outputs, deliver them, and only then acknowledge."""
        await changelog.commit(outcome, offsets)
        await self._around.outlet.deliver(self.partition, outcome.outputs)
        self.acked = offsets
