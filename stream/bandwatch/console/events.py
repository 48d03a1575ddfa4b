"""Events as the console holds them: those that are running or still to come, and each one's targets."""

from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

from bandwatch.console.event_responses import Phase
from bandwatch.ledger.entries import Entry
from bandwatch.records.times import DAY_S, GRACE_S, HOUR_S, INTERVAL_S
from bandwatch.records.versions import supersedes

#: Of an event that is longer still, only this much is looked at.
LONGEST_S = 35 * DAY_S
#: An event stays on the page until its last reading has come, and been seen.
_STAYS_S = 2 * INTERVAL_S + GRACE_S


class Event(NamedTuple):
    entry: Entry
    resource_id: str
    start_s: float
    end_s: float

    @classmethod
    def of(cls, entry: Entry) -> "Event | None":
        """None if it is retracted, or is not an event."""
        if (
            entry.type != "event"
            or entry.status == "retracted"
            or not (entry.resource_id and entry.start and entry.end)
        ):
            return None
        start_s = entry.start.timestamp()
        return cls(entry, entry.resource_id, start_s, min(entry.end.timestamp(), start_s + LONGEST_S))

    def phase(self, now_s: float) -> Phase:
        return "upcoming" if now_s < self.start_s else "running" if now_s < self.end_s else "ended"

    def targets_mw(self) -> dict[int, float]:
        """By the start of each interval that is dispatched, in order."""
        found: dict[int, float] = {}
        for target in self.entry.targets or ():
            span_s = (max(target.start.timestamp(), self.start_s), min(target.end.timestamp(), self.end_s))
            found |= dict.fromkeys(interval_starts_s(*span_s), target.target_mw)
        return dict(sorted(found.items()))

    def target_at_mw(self, time_s: float) -> float | None:
        targets = self.entry.targets or ()
        return next((each.target_mw for each in targets if each.end.timestamp() > time_s), None)

    def covers(self, interval: Entry) -> bool:
        return self.start_s <= (interval.time_s or 0) < self.end_s


def interval_starts_s(start_s: float, end_s: float) -> range:
    return range(ceil(start_s / INTERVAL_S) * INTERVAL_S, ceil(end_s), INTERVAL_S)


class CurrentEvents:
    def __init__(self) -> None:
        #: By id, with the time at which it came.
        self._held: dict[str, tuple[float, Entry, Event | None]] = {}
        self._swept_at_s = 0.0

    def take(self, entry: Entry, now_s: float) -> None:
        if (held := self._held.get(entry.id)) is None or supersedes(entry.revision, held[1].revision):
            self._held[entry.id] = now_s, entry, Event.of(entry)
        if now_s > self._swept_at_s + HOUR_S:
            # One that is over is kept a while, so that an older revision which is delivered again cannot revive it.
            current = {event.entry.id for event in self.at(now_s)}
            self._held = {key: held for key, held in self._held.items() if key in current or held[0] > self._swept_at_s}
            self._swept_at_s = now_s

    def get(self, result_id: str) -> Entry | None:
        return held[1] if (held := self._held.get(result_id)) else None

    def at(self, now_s: float) -> Iterable[Event]:
        return (event for _, _, event in self._held.values() if event and now_s < event.end_s + _STAYS_S)
