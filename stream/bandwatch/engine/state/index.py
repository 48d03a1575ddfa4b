"""Which hours a resource has, and of what sort, so that start-up need read none of them."""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import orjson

from bandwatch.records.times import HOUR_S
from bandwatch.records.wire import trimmed

#: The watermark is the third newest hour with a measurement, so that one wrong timestamp cannot move it.
WATERMARK_HOURS = 3


class HourSet(tuple[int, ...]):
    """A set of hours, as the start and end of each unbroken run of them. It is immutable, and as a rule very short."""

    __slots__ = ()

    def __contains__(self, hour_s: object) -> bool:
        return bisect_right(self, hour_s) % 2 == 1  # type: ignore[call-overload,no-any-return]

    def with_span(self, start_s: int, end_s: int, *, present: bool = True) -> "HourSet":
        """With the hours of [start, end) added, or taken out.

        >>> HourSet((0, 7200)).with_span(7200, 14400).with_span(3600, 7200, present=False).between(0, 99999)
        [0, 7200, 10800]
        """
        if start_s >= end_s:
            return self
        before, after = bisect_left(self, start_s), bisect_right(self, end_s)
        edges = (start_s,) * (before % 2 != present) + (end_s,) * (after % 2 != present)
        return HourSet(self[:before] + edges + self[after:])

    def with_hour(self, hour_s: int, present: bool = True) -> "HourSet":
        return self.with_span(hour_s, hour_s + HOUR_S, present=present)

    def since(self, start_s: int) -> "HourSet":
        return self.with_span(0, start_s, present=False)

    def runs(self, start_s: float = 0, end_s: float = 2**40) -> list[range]:
        """The hours that start in [start, end)."""
        first, last = bisect_right(self, start_s) // 2 * 2, bisect_left(self, end_s)
        return [
            range(int(-(-max(self[at], start_s) // HOUR_S)) * HOUR_S, int(-(-min(self[at + 1], end_s) // 1)), HOUR_S)
            for at in range(first, last, 2)
        ]

    def between(self, start_s: float = 0, end_s: float = 2**40) -> list[int]:
        return list(chain.from_iterable(self.runs(start_s, end_s)))

    def size(self) -> int:
        return (sum(self[1::2]) - sum(self[::2])) // HOUR_S if self else 0

    def newest(self, count: int) -> list[int]:
        return [hour_s for run in HourSet(self[-2 * count :]).runs() for hour_s in run[-count:]][-count:]


NO_HOURS = HourSet()


class Index(NamedTuple):
    """It is stored as a JSON array, in this order. A field may be added at the end."""

    #: Those that have any fact, or that an instruction runs into.
    hours: HourSet = NO_HOURS
    #: The last three that have a measurement, each by itself.
    newest: tuple[int, ...] = ()
    with_findings: HourSet = NO_HOURS
    #: Those with an alert that is firing.
    firing: HourSet = NO_HOURS
    #: Those with an event that lacks meter data.
    unmeasured: HourSet = NO_HOURS
    #: Those with instructions that a row cannot hold whole.
    exact: HourSet = NO_HOURS
    #: Those that are still to be evaluated again, a batch at a time.
    queued: HourSet = NO_HOURS
    #: Each hour with instructions that run on past it, in order; and for each, when the last of those ends.
    long_starts_s: tuple[int, ...] = ()
    long_ends_s: tuple[int, ...] = ()
    #: No instruction has ended later than this after the start of its hour.
    longest_s: int = 0
    #: Those that are part of an `event` result.
    in_events: HourSet = NO_HOURS
    #: For each UTC day on which such an event began, its first hour.
    event_days: HourSet = NO_HOURS
    # As a site, it may have shares stored: in an aggregate's sums, and in its history.
    in_sums: bool = False
    in_history: bool = False
    #: As an aggregate, those whose alerts are waiting for its sites.
    held: HourSet = NO_HOURS
    #: Those that are part of an alert's episode, or could carry one on.
    in_episodes: HourSet = NO_HOURS
    #: Those with a charge that an earlier deployment can change.
    limited: HourSet = NO_HOURS
    #: Those that are still to be copied to the groups that it has joined, and the names of those groups.
    uncopied: HourSet = NO_HOURS
    uncopied_to: tuple[str, ...] = ()
    #: Its window has moved, but has yet to pass any of its hours or deployments.
    starts_in_window: bool = False

    def dumps(self) -> bytes:
        """Fields at the end that are empty are left out."""
        length = len(self)
        while length and not self[length - 1]:
            length -= 1
        return trimmed(orjson.dumps(self[:length], default=list))

    @classmethod
    def loads(cls, stored: bytes) -> "Index":
        fields = zip(cls._field_defaults.values(), orjson.loads(stored), strict=False)
        return cls(*(type(default)(value) if value else default for default, value in fields))


NO_INDEX = Index()


@lru_cache(maxsize=256)
def with_measurement(index: Index, hour_s: int) -> Index:
    """For an hour that is among the newest. Most of a fleet has the same hours, and so comes to share one index."""
    newest = tuple(sorted((*index.newest, hour_s))[-WATERMARK_HOURS:])
    return Index(index.hours.with_hour(hour_s), newest, *index[2:])
