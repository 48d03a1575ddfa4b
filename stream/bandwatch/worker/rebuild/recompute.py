"""Every partition's engine in one process, fed with the input topics."""

import heapq
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, aclosing
from dataclasses import replace
from math import ceil, inf
from operator import attrgetter
from pathlib import Path

from aiokafka import ConsumerRecord

from bandwatch.engine.engine import Engine
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import ROUTED, partition_of
from bandwatch.records.times import HOUR_S
from bandwatch.worker.processor import Outputs, Processor, TimerTask
from bandwatch.worker.rebuild.scratch import scratch_disk
from bandwatch.worker.restore import read_partition
from bandwatch.worker.settings import WorkerSettings


async def in_order_sent(
    connection: Connection, name: str, ends: Mapping[int, int]
) -> AsyncGenerator[list[ConsumerRecord], None]:
    """A topic's partitions up to these ends, merged by timestamp.

    Of two records with one version the later wins, and once partitions have been added they may lie in different ones.
    """
    async with AsyncExitStack() as stack:
        readers = {
            partition: await stack.enter_async_context(aclosing(read_partition(connection, name, partition, None, end)))
            for partition, end in ends.items()
            if end > 0
        }
        waiting: dict[int, list[ConsumerRecord]] = {partition: [] for partition in readers}
        while True:
            for partition in list(waiting):
                while not waiting[partition] and (batch := await anext(readers[partition], None)) is not None:
                    waiting[partition] = [message for message in batch if message.offset < ends[partition]]
                if not waiting[partition]:
                    del waiting[partition]
            if not waiting:
                return
            # What follows the last message in hand of any partition may be earlier than the rest of the others.
            merged, left = [], {partition: len(messages) for partition, messages in waiting.items()}
            for message in heapq.merge(*waiting.values(), key=attrgetter("timestamp")):
                merged.append(message)
                left[message.partition] -= 1
                if not left[message.partition]:
                    break
            waiting = {number: each[len(each) - left[number] :] for number, each in waiting.items()}
            yield merged


class Recomputation:
    def __init__(self, settings: WorkerSettings, partitions: int, folder: Path, keep: Callable[[Outputs], None]):
        settings = replace(settings, engine=replace(settings.engine, waits_for_sites=False))
        self._settings, self._keep = settings, keep
        self.disks = [scratch_disk(folder / f"state-{number}") for number in range(partitions)]
        self._processors = [Processor(disk, settings, number, partitions) for number, disk in enumerate(self.disks)]
        self._routed: dict[int, list[ConsumerRecord]] = defaultdict(list)

    def take(self, messages: Sequence[ConsumerRecord]) -> None:
        by_partition = defaultdict(list)
        for message in messages:
            key = message.key and message.key.decode(errors="replace")
            by_partition[partition_of(key, len(self.disks)) if key else message.partition].append(message)
        for partition, own in by_partition.items():
            self._step(partition, own, ())
        self._take_routed()

    def finish(self, read_at_s: float, least_revision: int, since_s: float | None = None) -> None:
        """Do what workers do once they have caught up, and make every later revision greater than the one given."""

        def raise_revision(engine: Engine) -> None:
            engine.store.header["revision"] = max(engine.store.header["revision"], least_revision)
            engine.store.save_header()

        tasks: list[TimerTask] = [
            lambda engine: engine.tick(read_at_s),
            # A resource that is new at one tick is given until the next to register.
            lambda engine: engine.tick(read_at_s + 1),
            lambda engine: engine.expire(engine.mark(read_at_s)),
            raise_revision,
        ]
        if since_s is not None:
            # Or else a correction would revise a result whose other input is gone.
            tasks.append(lambda engine: engine.close_before(ceil(since_s / HOUR_S) * HOUR_S, read_at_s))
        for task in tasks:
            self._work_off_queues()
            for partition in range(len(self.disks)):
                self._step(partition, (), [task])
        self._work_off_queues()

    def first_readings_s(self) -> dict[str, float]:
        """By the id of each resource that is registered: its first hour with a reading, even one that is cancelled."""
        found: dict[str, float] = {}
        for resource in (resource for each in self._processors for resource in each.engine.resources):
            if resource.owner is resource and (resource.registrations or resource.members):
                first_s = next(filter(resource.has_telemetry, resource.index.hours.between()), inf)
                aggregates = (span.registration.aggregate or "" for span in resource.enrolments)
                for name in (resource.resource_id, *aggregates):
                    found[name] = min(found.get(name, inf), first_s)
        return found

    def _work_off_queues(self) -> None:
        self._take_routed()
        while busy := [number for number, each in enumerate(self._processors) if each.engine.has_queued_hours()]:
            for partition in busy:
                self._step(partition, (), ())
            self._take_routed()

    def _take_routed(self) -> None:
        while self._routed:
            partition = next(iter(self._routed))
            self._step(partition, self._routed.pop(partition), ())

    def _step(self, partition: int, messages: Sequence[ConsumerRecord], timer_tasks: Sequence[TimerTask]) -> None:
        processor, topic = self._processors[partition], self._settings.connection.topic(ROUTED)
        outcome = processor.process(messages, timer_tasks, self._settings.clock())
        self.disks[partition].write(outcome.changes.items())
        processor.engine.mark_written()
        self._keep(outcome.outputs)
        for to, batches in outcome.routed_batches.items():
            for batch in batches:
                self._routed[to].append(ConsumerRecord(topic, to, -1, -1, 0, None, batch, None, -1, len(batch), ()))
