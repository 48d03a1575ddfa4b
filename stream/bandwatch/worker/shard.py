"""One partition being served: recover it, then step through its input in the safe order."""

import asyncio
import gc
import logging
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field

from aiokafka import ConsumerRecord

from bandwatch.engine.engine import Engine
from bandwatch.engine.ingest.window import Mark
from bandwatch.kafka.causes import refusal
from bandwatch.kafka.topics import UNREACHABLE
from bandwatch.worker.backlog import SMALL_STEP_BYTES, STEP_BYTES, Backlog
from bandwatch.worker.changelog import Changelog
from bandwatch.worker.disk import DamagedDisk, PartitionDisk
from bandwatch.worker.lost_state import require_first_commit, require_never_served
from bandwatch.worker.metrics import Metrics
from bandwatch.worker.offsets import OffsetReader
from bandwatch.worker.output_producer import OutputProducer
from bandwatch.worker.processor import Outcome, Processor, TimerTask
from bandwatch.worker.refusals import Refusals
from bandwatch.worker.restore import Restorer
from bandwatch.worker.scheduler import Scheduler, TimeSlice
from bandwatch.worker.settings import WorkerSettings

log = logging.getLogger(__name__)

#: For how long a step's exchanges with the broker keep the processor: a fixed time and a share of its computing.
_WAIT_S, _WAIT_SHARE = 0.006, 0.25
_URGENT_WAIT_S = 0.1


@dataclass(frozen=True)
class ShardContext:
    """What all of a worker's shards share."""

    settings: WorkerSettings
    partitions: int
    #: For how long the changelog keeps a deletion.
    tombstones_kept_s: float
    #: The embedded broker drops a changelog's start as a matter of course.
    is_embedded: bool
    output_producer: OutputProducer
    offsets: OffsetReader
    metrics: Metrics
    #: Stops the worker with an error.
    fail: Callable[[BaseException], None]
    scheduler: Scheduler = field(default_factory=Scheduler)

    def restorer(self, partition: int, disk: PartitionDisk) -> Restorer:
        return Restorer(self.settings.connection, partition, disk, self.tombstones_kept_s)


def start_task(work: Coroutine[None, None, None], fail: Callable[[BaseException], None]) -> asyncio.Task[None]:
    """Run `work` in the background, and call `fail` if it raises."""

    def on_done(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) is not None:
            fail(error)

    task = asyncio.create_task(work)
    task.add_done_callback(on_done)
    return task


class Shard:
    def __init__(
        self, partition: int, disk: PartitionDisk, context: ShardContext, awaits_verdict: Callable[[], bool]
    ) -> None:
        self.partition, self._disk, self._context = partition, disk, context
        #: Whether any shard here awaits a reserve verdict. They share one processor, so then all take small steps.
        self._awaits_verdict = awaits_verdict
        self._wake = asyncio.Event()
        self._timer_tasks: dict[str, TimerTask] = {}
        self._mark: Mark | None = None
        self._must_commit = False
        self._draining = False
        #: Both are None unless it is being served.
        self.backlog: Backlog | None = None
        self.processor: Processor | None = None
        #: By topic, the offset before which every result has been delivered.
        self.acked: dict[str, int] = {}
        #: Of the topics that those offsets are in.
        self.topic_ids: dict[str, str] = {}
        self.trouble = "recovering its state"
        self.task = start_task(self._serve(), context.fail)

    def receive(self, topic: str, start: int, messages: list[ConsumerRecord], end: int) -> None:
        if self.backlog is not None:
            self.backlog.extend(topic, start, messages, end)

    def wake(self) -> None:
        self._wake.set()

    def tick(self, now_s: float) -> None:
        self._timer_tasks["tick"] = lambda engine: engine.tick(now_s)
        self._wake.set()

    def expire_and_mark(self, now_s: float) -> None:
        """Expire by the previous mark, and make the next."""

        def expire(engine: Engine) -> None:
            marked, self._mark = self._mark, None
            if marked is not None:
                engine.expire(marked)
            self._mark = engine.mark(now_s)

        self._timer_tasks["expire"] = expire
        self._wake.set()

    def confirm_ownership(self) -> None:
        """After a rebalance. If another worker had the partition meanwhile, the commit fails and it recovers."""
        self._must_commit = True
        self._wake.set()

    def drain(self) -> None:
        """Finish what has been fetched, and then end the task."""
        self._draining = True
        self._wake.set()

    async def _serve(self) -> None:
        """Whatever goes wrong with the broker, forget all that is not committed and recover from what is."""
        settings, refusals = self._context.settings, Refusals(self.partition)
        while not self._draining:
            changelog = Changelog(settings.connection, self.partition, self._context.partitions)
            try:
                await self._serve_from(changelog)
            except UNREACHABLE as error:
                refusals.stop_if_lasting(error, self.acked)
                cause = refusal(error)
                self.trouble = f"recovering, as the broker {cause}" if cause else f"recovering after {error!r}"
                log.error("partition %d is %s; nothing unfinished was acknowledged", self.partition, self.trouble)
                self._context.metrics.partition_restarts.inc()
            except DamagedDisk as error:
                self.trouble = "recovering its state, as its disk was damaged"
                log.error("%s; partition %d is read again from its changelog", error, self.partition)
                self._context.metrics.partition_restarts.inc()
                self._disk.clear()
            finally:
                self.backlog = self.processor = self._mark = None
                await changelog.close()
            if not self._draining:
                # Long enough for a worker that was replaced to hear of it, and so not to fence its successor.
                await asyncio.sleep(settings.session_timeout_s / 4)

    async def _serve_from(self, changelog: Changelog) -> None:
        context, settings = self._context, self._context.settings
        topic_ids = await context.offsets.topic_ids()
        recovered = await changelog.recover(context.restorer(self.partition, self._disk))
        if not context.is_embedded:
            await require_first_commit(settings.connection, context.offsets, self.partition)
            if recovered.offsets is None:
                await require_never_served(settings.connection, context.offsets, self.partition)
        processor = Processor(self._disk, settings, self.partition, context.partitions)
        await context.output_producer.deliver(self.partition, recovered.unsent)
        self.topic_ids = recovered.topic_ids | topic_ids
        replaced = {name for name, topic_id in recovered.topic_ids.items() if topic_id != self.topic_ids[name]}
        offsets, losses = await context.offsets.starting_offsets(self.partition, recovered.offsets, replaced)
        # The first commit holds any upgrade of the state's format, whole.
        first = processor.process((), [lambda _: None], settings.clock())
        first.changes.update(changelog.opening_changes(self.topic_ids, is_first_commit=recovered.offsets is None))
        first.outputs.update(losses.outputs)
        await self._commit_and_deliver(changelog, processor.engine, first, offsets)
        # The resources are many and long-lived, so looking through them for cycles would only cause pauses.
        gc.freeze()
        backlog = self.backlog = Backlog(offsets)
        self.processor = processor
        log.info("partition %d is being served, with %d resources", self.partition, len(processor.engine.resources))

        while backlog or not self._draining:
            has_work = backlog or self._timer_tasks or processor.engine.has_queued_hours()
            if not (has_work or self._must_commit or backlog.offsets() != self.acked):
                self._wake.clear()
                await self._wake.wait()
            async with context.scheduler.take(backlog.has_urgent) as time_slice:
                await self._step(changelog, processor, backlog, time_slice)
        await self._commit_and_deliver(changelog, processor.engine, Outcome(), backlog.offsets())

    async def _step(self, changelog: Changelog, processor: Processor, backlog: Backlog, time_slice: TimeSlice) -> None:
        now_s, started_s = self._context.settings.clock(), time.monotonic()
        if urgent := backlog.urgent():
            outcome = processor.process(urgent, (), now_s)
            # They are counted, and any bad one rejected, when a step reaches them in the backlog.
            outcome.outputs.pop("rejected", None)
            outcome.origins, outcome.unknown_fields, outcome.rerouted = [], 0, 0
        else:
            timer_tasks, self._timer_tasks = list(self._timer_tasks.values()), {}
            messages = backlog.take(SMALL_STEP_BYTES if self._awaits_verdict() else STEP_BYTES)
            outcome = processor.process(messages, timer_tasks, now_s)
        time_slice.end_within(_URGENT_WAIT_S if urgent else _WAIT_S + _WAIT_SHARE * (time.monotonic() - started_s))
        backlog.await_verdicts(processor.engine.awaited_resource_ids())
        offsets = backlog.offsets()
        # A quiet tick is also the moment to clear delivered outputs away, so that a restart does not resend them.
        changed = outcome.changes or outcome.outputs or offsets != self.acked or changelog.holds_outputs
        # A disk is trusted only while its last commit is recent.
        overdue = time.time() - changelog.checkpoint.committed_s > min(self._context.tombstones_kept_s / 8, 600)
        if changed or overdue or self._must_commit:
            self._must_commit = False
            await self._commit_and_deliver(changelog, processor.engine, outcome, offsets)
        self._context.output_producer.count(outcome)

    async def _commit_and_deliver(
        self, changelog: Changelog, engine: Engine, outcome: Outcome, offsets: dict[str, int]
    ) -> None:
        """The safe order: commit the state with its outputs, deliver them, write the disk, and then acknowledge."""
        await changelog.commit(outcome, offsets)
        await self._context.output_producer.deliver(self.partition, outcome.outputs)
        self._disk.write([*outcome.changes.items(), changelog.checkpoint.entry(self._context.tombstones_kept_s)])
        engine.mark_written()
        if not engine.has_queued_hours():
            self.acked = offsets
