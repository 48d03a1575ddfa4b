"""The engine of one partition: facts in, changed results out."""

from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum, auto
from itertools import islice
from typing import Any, NamedTuple

from bandwatch.engine.emit.digests import text_digest
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate import missing_data, silence
from bandwatch.engine.evaluate.hours import Round
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.resources import evaluate_resource
from bandwatch.engine.ingest import copies, window
from bandwatch.engine.ingest.aggregates import send_links, send_watermark
from bandwatch.engine.ingest.batch import Batch, Rejection
from bandwatch.engine.ingest.intake import take_records, take_routed
from bandwatch.engine.messages import RoutedMessage
from bandwatch.engine.settings import Settings
from bandwatch.engine.state.codec import ROWS_PER_BLOCK
from bandwatch.engine.state.keys import escape
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.store import Store
from bandwatch.markets import EDITIONS, RULES_REVISION
from bandwatch.records.times import DAY_S, HOUR_S, floor_hour, format_instant
from bandwatch.records.wire import Raw

#: How often one fact may be routed: to its aggregate's partition, to the sites', back as sums, and to a total.
LONGEST_ROUTE = 4
_MISSING_DATA_CHECK_EVERY_S = 60


class Stage(IntEnum):
    """Each stage's results follow from those of the stage before."""

    RESOURCES = auto()
    AGGREGATES = auto()
    TOTALS = auto()


class StoredFacts(NamedTuple):
    window_start_s: int
    #: As input records: all the standing ones, the winning version of each in the hours asked for, and the instructions
    #: that run into those.
    records: list[Raw]


class Engine:
    """The wall clock is passed in. If a method raises, roll the store back and build a new engine on it."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self._settings = store, settings
        self._partition = Partition(store, settings)
        self._checked_s = -1.0
        self.unknown_fields = 0
        self._awaited: set[ResourceState] = set()
        packs = [pack for edition in EDITIONS for pack in settings.rulebook.packs(edition)[1:]]
        own_packs = (pack.model_dump_json(exclude_defaults=True) for pack in packs)
        rules_digest = text_digest(str(RULES_REVISION), *own_packs)
        if store.header.setdefault("rules_digest", rules_digest) != rules_digest:
            self._reevaluate_all()
            store.header["rules_digest"] = rules_digest
            store.save_header()

    def _reevaluate_all(self) -> None:
        for resource in self.resources:
            self._partition.queue.add_all_hours(resource.owner)
            send_links(self._partition, resource, {})
            send_watermark(self._partition, resource)
        self._partition.aggregations.queue_all()

    @property
    def resources(self) -> Collection[ResourceState]:
        return self._partition.resources.values()

    def key_count(self) -> int:
        """About how many keys the resources have, by their indexes."""
        indexes = (resource.index for resource in self.resources)
        return sum(2 + index.hours.size() + index.with_findings.size() + index.exact.size() for index in indexes)

    def facts(self, resource_id: str, start_s: float | None, end_s: float) -> StoredFacts | None:
        """For the hours in [start, end); with no start, for the last 24 hours that it has before the end."""
        if (resource := self._partition.resources.get(escape(resource_id))) is None:
            return None
        hours_s = resource.hours_between(start_s or 0, end_s)
        hours_s = hours_s if start_s else hours_s[-24:]
        running_s = {found.start_s for hour_s in hours_s[:1] for found in resource.running_in(hour_s)}
        starts = set(map(format_instant, running_s))
        earlier = copies.facts_of(resource, sorted(set(map(floor_hour, running_s))))
        running = [fact for fact in earlier if fact["type"] == "instruction" and fact["interval_start"] in starts]
        return StoredFacts(resource.window_start_s, [*copies.records_of(resource, hours_s), *running])

    def accept(self, records: Sequence[Any], now_s: float) -> list[Rejection]:
        """Take in decoded input records."""
        batch = Batch(self._partition, records, now_s)
        self.unknown_fields += take_records(batch)
        return batch.rejections

    def accept_routed(self, messages: Sequence[RoutedMessage], now_s: float) -> list[Rejection]:
        return take_routed(self._partition, messages, now_s)

    def take_routed(self) -> list[RoutedMessage]:
        """What other partitions must be told, in order. Each message goes to `accept_routed` there, once."""
        messages = self._partition.routed.copy()
        self._partition.routed.clear()
        return messages

    def tick(self, now_s: float) -> None:
        """Let the wall clock pass `now_s`. Call it once all sent before then has been taken in."""
        queue = self._partition.queue
        self.store.header["clock_s"] = now_s = max(now_s, self.store.header.get("clock_s", 0))
        due = queue.take_for_tick()
        for resource in due:
            if resource.standing.first_seen_s is None:
                # It may have come after `now_s`, so its registration is given until the next tick.
                resource.standing.first_seen_s = now_s + 0.001
                resource.save()
                queue.add_at_next_tick(resource)
        queue.add_resources(due)
        queue.add_hours(self._partition.site_waits.hours())
        new_minute = now_s // _MISSING_DATA_CHECK_EVERY_S > self._checked_s // _MISSING_DATA_CHECK_EVERY_S
        self._partition.silences.tick(now_s, new_minute=new_minute)
        if new_minute:
            new_hour, self._checked_s = now_s // HOUR_S != self._checked_s // HOUR_S, now_s
            queue.add_resources(missing_data.changed_by_time(self._partition, now_s, deadlines_too=new_hour))

    def mark(self, now_s: float) -> window.Mark:
        return window.mark(self._partition, now_s)

    def expire(self, marked: window.Mark) -> None:
        """Call it with no changes left to emit, once all that was sent before the mark has been taken in."""
        if self._settings.window_days is not None:
            window.advance(self._partition, marked, self._settings.window_days * DAY_S)

    def close_before(self, start_s: int, now_s: float) -> None:
        """Call it with no changes left to emit. The time is on the hour."""
        window.close_before(self._partition, start_s, now_s)

    def new_outbox(self, now_s: float) -> Outbox:
        """Its revision is the time in milliseconds, or more, so it grows even across a loss of all state."""
        self.store.header["revision"] = max(self.store.header["revision"] + 1, int(now_s * 1000))
        return Outbox(self.store.header["revision"], self._partition.routed)

    def awaited_resource_ids(self) -> set[str]:
        """Those whose next readings may decide an urgent result."""
        return {resource.resource_id for resource in self._awaited}

    def take_batch(self) -> None:
        """Let the next `emit_changes` evaluate some of the hours that a large change has queued; or else copy some."""
        if self._partition.queue.has_hours():
            self._partition.queue.take_batch()
        else:
            copies.copy_batch(self._partition)

    def skip_batch(self) -> None:
        """Give up on the hours of `take_batch`, after their evaluation or copying has raised."""
        if self._partition.queue.has_hours():
            self._partition.queue.take_batch()
            list(self._partition.queue.take_hours())
        else:
            list(copies.take_batch(self._partition))

    def has_queued_hours(self) -> bool:
        return self._partition.queue.has_hours() or bool(self._partition.resources.uncopied)

    def emit_changes(self, outbox: Outbox, stage: Stage = Stage.TOTALS) -> Iterator[None]:
        """Put every result that has changed in the outbox, up to those of the stage.

        It yields so that the outbox can be emptied.
        """
        partition, queue, with_aggregates = self._partition, self._partition.queue, stage >= Stage.AGGREGATES
        if not self._settings.live:
            queue.add_resources(queue.take_for_tick())
        hours, round_ = queue.take_hours(with_aggregates=with_aggregates), Round(partition, outbox)
        while block := list(islice(hours, ROWS_PER_BLOCK)):
            round_.evaluate(block)
            yield
        round_.finish()
        for resource in queue.take_resources(with_aggregates=with_aggregates):
            is_awaited = evaluate_resource(partition, resource, outbox)
            (self._awaited.add if is_awaited else self._awaited.discard)(resource)
        if stage == Stage.TOTALS:
            partition.aggregations.evaluate(outbox)
            silence.evaluate(partition, outbox)
        yield

    def commit(self) -> None:
        """Call it once the changes have been emitted. `store.unwritten` is then a whole and consistent state."""
        self._partition.resources.save_indexes()
        self.store.commit()

    def mark_written(self) -> None:
        """Call it once the disk has all of `store.unwritten`, to let go of the memory."""
        self.store.mark_written()
        self._partition.contributions.mark_written()
        self._partition.resources.trim_caches()
