"""Holding an aggregate's alerts back while the readings of its sites come in.

Each partition sends its own sum, so every new interval starts as a shortfall. Its results are given at once, as
provisional, but nobody should be paged for it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bandwatch.engine.evaluate.queue import ALERT_LIFETIME_S
from bandwatch.engine.state.aggregated import sites_read
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.engine.state.resources import Resources
from bandwatch.records.times import GRACE_S, HOUR_S, INTERVAL_S

#: An interval that is older than this when it comes is history, and its sites are not waited for.
_LIVE_S = HOUR_S


class _Wait(NamedTuple):
    #: The hour's newest interval.
    slot: int
    since_s: float


class SiteWaits:
    def __init__(self, resources: Resources, clock_s: float) -> None:
        self._waits: dict[ResourceHour, _Wait] = {
            (aggregate, hour_s): _Wait(_newest_slot(aggregate, hour_s), clock_s + 0.001)
            for aggregate in resources.values()
            for hour_s in (aggregate.index.held.between() if aggregate.index.held else ())
        }

    def readings_came(self, aggregate: ResourceState, hour_s: int, now_s: float) -> None:
        if hour_s <= aggregate.watermark_s - ALERT_LIFETIME_S:
            return
        slot, wait = _newest_slot(aggregate, hour_s), self._waits.get((aggregate, hour_s))
        if wait is None or slot > wait.slot:
            self._waits[aggregate, hour_s] = _Wait(slot, now_s + 0.001)

    def hours(self) -> Iterator[ResourceHour]:
        """Those that are to be evaluated at each tick."""
        self._waits = {key: wait for key, wait in self._waits.items() if key[1] >= key[0].window_start_s}
        for aggregate, hour_s in self._waits:
            # An episode that is firing in the hour before ends only when this hour is let out.
            if hour_s - HOUR_S in aggregate.index.firing:
                yield aggregate, hour_s - HOUR_S
            yield aggregate, hour_s

    def held_types(self, aggregate: ResourceState, hour_s: int, clock_s: float) -> tuple[str, ...]:
        """The types of the hour's results that stay as they were last sent.

        By a tick, all that was sent before it has been summed. Only a site that has just gone silent is waited for
        longer, and then charges wait too.
        """
        held: tuple[str, ...] = ()
        if (wait := self._waits.get((aggregate, hour_s))) is not None:
            read, enrolled = sites_read(aggregate, hour_s), aggregate.roster(hour_s).sites
            before = [sites_read(aggregate, hour_s - HOUR_S)[-1], *read][wait.slot] or enrolled
            is_live = wait.since_s < hour_s + wait.slot * INTERVAL_S + _LIVE_S
            if is_live and read[wait.slot] < min(before, enrolled) and clock_s < wait.since_s + GRACE_S:
                held = ("alert", "charge")
            elif clock_s < wait.since_s and any(0 < count < enrolled for count in read):
                held = ("alert",)
            else:
                del self._waits[aggregate, hour_s]
        if bool(held) != (hour_s in aggregate.index.held):
            aggregate.set_index(aggregate.index._replace(held=aggregate.index.held.with_hour(hour_s, bool(held))))
        return held


def _newest_slot(aggregate: ResourceState, hour_s: int) -> int:
    return max((slot for slot, count in enumerate(sites_read(aggregate, hour_s)) if count), default=0)
