"""One partition's messages that have been fetched but not yet processed."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter

from aiokafka import ConsumerRecord

#: Taken from each topic per step. Large steps are efficient; small ones take less memory, and let a reserve verdict
#: through sooner.
STEP_BYTES = 256 << 10
SMALL_STEP_BYTES = 96 << 10
#: While a verdict is awaited, telemetry is read this far ahead in search of it.
LOOK_AHEAD_BYTES = 8 << 20

_OFFSET = attrgetter("offset")
_SIZE = attrgetter("serialized_value_size")
_OVERHEAD_BYTES = 16
_SHORT_QUEUE_BYTES = 16 << 10


@dataclass
class _Queue:
    fetched_to: int
    messages: list[ConsumerRecord] = field(default_factory=list)
    size_bytes: int = 0


def _size_bytes(messages: list[ConsumerRecord]) -> int:
    size: int = sum(map(_SIZE, messages))
    return size + _OVERHEAD_BYTES * len(messages)


class Backlog:
    def __init__(self, offsets: Mapping[str, int]) -> None:
        self._queues = {topic: _Queue(offset) for topic, offset in offsets.items()}
        self._awaited: frozenset[bytes] = frozenset()
        self._searched_to = 0
        self._urgent: list[ConsumerRecord] = []

    def __bool__(self) -> bool:
        return any(queue.messages for queue in self._queues.values())

    @property
    def awaits_verdict(self) -> bool:
        return bool(self._awaited)

    def await_verdicts(self, resource_ids: set[str]) -> None:
        awaited = frozenset(resource_id.encode() for resource_id in resource_ids)
        if awaited - self._awaited:
            self._searched_to, self._urgent = 0, []
        self._awaited = awaited

    def wanted(self) -> dict[str, int]:
        """Where to fetch each topic from, if there is room for more of it."""
        return {
            topic: queue.fetched_to
            for topic, queue in self._queues.items()
            if queue.size_bytes < (LOOK_AHEAD_BYTES if self._awaited and topic == "telemetry" else 2 * STEP_BYTES)
        }

    def extend(self, topic: str, start: int, messages: list[ConsumerRecord], end: int) -> None:
        """Add what lies in [start, end). A fetch that does not follow on is dropped, and will be made again."""
        queue = self._queues[topic]
        if start == queue.fetched_to:
            queue.messages += messages
            queue.size_bytes += _size_bytes(messages)
            queue.fetched_to = end

    def offsets(self) -> dict[str, int]:
        """For each topic, the first offset that has not been taken."""
        return {
            topic: queue.messages[0].offset if queue.messages else queue.fetched_to
            for topic, queue in self._queues.items()
        }

    def take(self, step_bytes: int) -> list[ConsumerRecord]:
        """The same number from each topic, so that an instruction tends to meet its reading."""
        waiting = [queue for queue in self._queues.values() if queue.messages]
        counts = [step_bytes * len(queue.messages) // queue.size_bytes + 1 for queue in waiting]
        # Sizes that are alike count as the same; a topic of huge arrays must not slow the others to its pace.
        counts = [min(other for other in counts if 2 * other > count) for count in counts]
        taken: list[ConsumerRecord] = []
        for queue, count in zip(waiting, counts, strict=True):
            messages = queue.messages[:count]
            del queue.messages[:count]
            queue.size_bytes -= _size_bytes(messages)
            taken += messages
        return taken

    def has_urgent(self) -> bool:
        """Whether some reading in the queue may decide a reserve deployment."""
        queue = self._queues["telemetry"]
        if self._awaited and self._searched_to < queue.fetched_to:
            unsearched = queue.messages[bisect_left(queue.messages, self._searched_to, key=_OFFSET) :]
            self._urgent += [message for message in unsearched if message.key in self._awaited]
            self._searched_to = queue.fetched_to
        return bool(self._urgent)

    def urgent(self) -> list[ConsumerRecord]:
        """Those readings, unless the next step would reach them anyway.

        They stay in the queue as well. Taking a record twice is harmless, and keeps the order of ties.
        """
        if not self.has_urgent():
            return []
        found, self._urgent = self._urgent, []
        return found if self._queues["telemetry"].size_bytes > _SHORT_QUEUE_BYTES else []
