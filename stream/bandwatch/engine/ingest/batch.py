"""One list of records on its way in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.messages import MemberRecord
from bandwatch.engine.state.keys import EVERY_PARTITION, escape
from bandwatch.engine.state.resource import ResourceState
from bandwatch.records.wire import Raw

#: The records of an aggregate that its sites need.
_FOR_SITES = frozenset({"resource", "instruction", "deployment", "exemption", "award", "temperature"})


class Rejection(NamedTuple):
    #: In the list that was given.
    position: int
    cause: str


@dataclass
class Batch:
    partition: Partition
    #: Decoded, but not yet checked.
    records: Sequence[Any]
    now_s: float
    #: If given, the records are for that group's copies of its members.
    group: str | None = None
    rejections: list[Rejection] = field(default_factory=list)

    def resource(self, resource_id: str) -> ResourceState:
        return self.partition.resources[f"{self.group}@{escape(resource_id)}" if self.group else escape(resource_id)]

    def reject(self, position: int, cause: str | None) -> None:
        """Does nothing without a cause."""
        if cause is not None:
            self.rejections.append(Rejection(position, cause))


def copy_to_groups(partition: Partition, groups: Iterable[str], record: Raw) -> None:
    partition.routed += [
        MemberRecord(group, record) for group in groups if group != EVERY_PARTITION or record["type"] in _FOR_SITES
    ]
