"""A rebuild, from its checks to its last commit. Workers refuse one that was cut short, and it may be run again."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import AsyncExitStack, aclosing
from math import inf
from pathlib import Path

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import NewPartitions

from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.kafka.rights import require_rights
from bandwatch.kafka.topics import (
    CHANGELOG,
    CONSUMED,
    KEPT_FOR_GOOD,
    ROUTED,
    admin_client,
    ensure_topics,
    existing_topics,
    settings_of,
)
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.outputs import OUTPUT_TOPICS
from bandwatch.worker.changelog import Changelog
from bandwatch.worker.disk import PartitionDisk
from bandwatch.worker.metrics import Metrics
from bandwatch.worker.offsets import ids_of_read_topics
from bandwatch.worker.output_producer import OutputProducer
from bandwatch.worker.processor import Outcome, Outputs
from bandwatch.worker.rebuild.recompute import Recomputation, in_order_sent
from bandwatch.worker.rebuild.reconcile import Reconciliation
from bandwatch.worker.rebuild.scratch import pages
from bandwatch.worker.restore import BROKER_TIMEOUT_S
from bandwatch.worker.settings import WorkerSettings

log = logging.getLogger(__name__)

#: Standing records first, and readings last, so that few hours are evaluated twice.
_INPUT_ORDER = sorted(INPUT_TOPICS, key=lambda name: (name != "resources", name == "telemetry"))

#: By a topic's short name, and then by partition.
Bounds = dict[str, dict[int, int]]


async def rebuild(settings: WorkerSettings, since_s: float | None, folder: Path) -> Reconciliation:
    connection, read_at_s = settings.connection, settings.clock()
    counts = await existing_topics(connection)
    partitions = _partition_count(connection, counts, settings.partitions)
    adds_partitions = any(counts[name] < partitions for name in INPUT_TOPICS)
    await require_rights(connection, "rebuild", partitions, unneeded=() if adds_partitions else ("Alter",))
    await _require_no_workers(connection)
    input_ids = await _topic_ids(connection)
    firsts, ends = await _bounds(connection, counts)
    await _require_whole_input(connection, firsts, ends, since_s)
    acked = {} if since_s is None else await _acked(connection)

    results = Reconciliation(folder, -inf if since_s is None else since_s, settings.engine.emit_intervals)
    state = Recomputation(settings, partitions, folder, results.note_rebuilt)
    for name in (*OUTPUT_TOPICS, *_INPUT_ORDER):
        log.info("reading %s", connection.topic(name))
        async with aclosing(in_order_sent(connection, name, ends.get(name, {}))) as batches:
            async for messages in batches:
                (state.take if name in INPUT_TOPICS else results.note_sent)(messages)
                read_to = acked.get(connection.topic(name), {})
                results.note_unread(each for each in messages if each.offset >= read_to.get(each.partition, inf))
    revision = max(results.highest_revision + 1, int(settings.clock() * 1000))
    state.finish(read_at_s, revision, since_s)

    await _require_no_workers(connection)
    log.info("replacing %s and %s", connection.topic(CHANGELOG), connection.topic(ROUTED))
    await _replace_topics(connection, counts, partitions)
    ids = await _topic_ids(connection) | {name: input_ids[name] for name in input_ids.keys() & set(INPUT_TOPICS)}
    await _write(connection, state.disks, results.differences(revision, state.first_readings_s()), ids, ends)
    return results


def _partition_count(connection: Connection, counts: Mapping[str, int], asked: int | None) -> int:
    if missing := [name for name in INPUT_TOPICS if name not in counts]:
        raise BrokerError(f"there is no topic {connection.topic(missing[0])} to rebuild from; check --prefix")
    present = max(counts[name] for name in INPUT_TOPICS)
    if asked is not None and asked < present:
        raise BrokerError(f"--partitions is {asked}, but the input has {present}, and Kafka cannot remove any")
    return asked or present


async def _require_no_workers(connection: Connection) -> None:
    async with admin_client(connection) as admin:
        (response,) = await admin.describe_consumer_groups([connection.prefix])
    ((code, _, _, _, _, members, *_),) = response.groups
    if code:
        raise errors.for_code(code)(connection.prefix)
    if members:
        raise BrokerError(f"the group {connection.prefix} still has {len(members)} of its workers; stop them all first")


async def _topic_ids(connection: Connection) -> dict[str, str]:
    async with admin_client(connection) as admin:
        return await ids_of_read_topics(admin, connection)


async def _bounds(connection: Connection, counts: Mapping[str, int]) -> tuple[Bounds, Bounds]:
    """Where each partition begins and ends."""
    sources = {
        name: [TopicPartition(connection.topic(name), number) for number in range(counts.get(name, 0))]
        for name in (*INPUT_TOPICS, *OUTPUT_TOPICS)
    }
    everything = [source for each in sources.values() for source in each]
    async with AIOKafkaConsumer(**connection.client_options()) as consumer:
        found = await consumer.beginning_offsets(everything), await consumer.end_offsets(everything)
    firsts, ends = ({name: {at.partition: of[at] for at in each} for name, each in sources.items()} for of in found)
    return firsts, ends


async def _acked(connection: Connection) -> Bounds:
    """By a topic's full name, how far the workers had read."""
    found: Bounds = defaultdict(dict)
    async with admin_client(connection) as admin:
        for source, committed in (await admin.list_consumer_group_offsets(connection.prefix)).items():
            found[source.topic][source.partition] = committed.offset
    return found


async def _require_whole_input(connection: Connection, firsts: Bounds, ends: Bounds, since_s: float | None) -> None:
    async with admin_client(connection) as admin:
        for topic in map(connection.topic, INPUT_TOPICS):
            if "compact" in (await settings_of(admin, topic))["cleanup.policy"]:
                raise BrokerError(
                    f"{topic} is compacted, which removes records that results need. "
                    "Set its cleanup.policy to delete, and publish all its records again"
                )
    cut = [name for name in INPUT_TOPICS if any(firsts[name].values())]
    if KEPT_FOR_GOOD in cut and (since_s is None or firsts[KEPT_FOR_GOOD] == ends[KEPT_FOR_GOOD]):
        raise BrokerError(
            f"registrations have been deleted from {connection.topic(KEPT_FOR_GOOD)}. Publish them all again, "
            "and then give --since a time from which on the topics hold all the input"
        )
    if cut and since_s is None:
        raise BrokerError(
            f"the oldest records of {', '.join(map(connection.topic, cut))} have been deleted, so the oldest results "
            "would be wrong. Give --since a time from which on the topics hold all the input"
        )


async def _replace_topics(connection: Connection, counts: Mapping[str, int], partitions: int) -> None:
    async with admin_client(connection) as admin:
        too_few = [connection.topic(name) for name in INPUT_TOPICS if counts[name] < partitions]
        if too_few:
            await admin.create_partitions(dict.fromkeys(too_few, NewPartitions(partitions)))
        # The changelog goes first, since workers would serve it with a new routed topic.
        for name in (CHANGELOG, ROUTED):
            for topic, code in (await admin.delete_topics([connection.topic(name)])).topic_error_codes:
                if code not in (0, errors.UnknownTopicOrPartitionError.errno):
                    raise BrokerError(f"cannot delete {topic}: {errors.for_code(code).__name__}")
    wanted = dict.fromkeys(INPUT_TOPICS, partitions)
    async with asyncio.timeout(BROKER_TIMEOUT_S):
        # Each broker hears of a change in its own time.
        while True:
            await asyncio.sleep(1)
            if await existing_topics(connection, (*CONSUMED, CHANGELOG)) == wanted:
                break
    await ensure_topics(connection, partitions)


async def _write(
    connection: Connection,
    disks: list[PartitionDisk],
    differences: Iterator[Outputs],
    ids: dict[str, str],
    ends: Bounds,
) -> None:
    """The offsets come last. Until a partition has them, workers take its rebuild as unfinished."""
    async with AsyncExitStack() as stack:
        changelogs = [Changelog(connection, number, len(disks)) for number in range(len(disks))]
        for changelog in changelogs:
            stack.push_async_callback(changelog.close)
            await changelog.fence()
            await changelog.commit(Outcome(changelog.opening_changes(ids, is_first_commit=True)), None)
        for changelog, disk in zip(changelogs, disks, strict=True):
            for page in pages(disk):
                await changelog.commit(Outcome(dict(page)), None)
        producer = OutputProducer(connection, await existing_topics(connection), Metrics())
        stack.push_async_callback(producer.close)
        await producer.start()
        for number, outputs in enumerate(differences):
            await producer.deliver(number, outputs)
        for number, changelog in enumerate(changelogs):
            offsets = {name: ends[name].get(number, 0) for name in INPUT_TOPICS}
            await changelog.commit(Outcome(), offsets | {ROUTED: 0})
