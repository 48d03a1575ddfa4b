"""The alerts that are firing now, who has acknowledged them, and which of them need someone."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf

import orjson
from pydantic import BaseModel, ValidationError

from bandwatch.console.responses import OpenAlert
from bandwatch.console.silences import SilenceBook, labels_of
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, GAP, SILENCE, Entry
from bandwatch.ledger.following import StoredEntry
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.fields import Instant, Money
from bandwatch.records.times import format_instant
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import Raw

MAX_NOTES = 500
_EARLIER_NOTES = 10
_RESOLVED_REMEMBERED = 10_000
#: For ranking, a megawatt counts as this much. It is the ratio of the default thresholds of severity.
_USD_PER_MW = 100
#: An alert with one of these flags has a `resource_id` that is no resource's.
_NOT_OF_A_RESOURCE = frozenset({"feed", "console"})


class Stakes(BaseModel):
    """The fields of an alert that say how much it matters."""

    revision: int = 0
    latest_at: Instant | None = None
    at_stake_mw: float | None = None
    at_stake_usd: Money | None = None
    part_of: str | None = None

    @classmethod
    def of(cls, alert: Raw) -> "Stakes":
        try:
            return cls.model_validate(alert)
        except ValidationError:
            return cls()

    def is_history(self, after_s: float) -> bool:
        """A worker's revision is the time at which it gave the result, so a console that reads it late judges alike."""
        return self.latest_at is not None and self.revision / 1000 - self.latest_at.timestamp() > after_s


def resource_of(alert: Entry) -> str | None:
    return alert.resource_id if _NOT_OF_A_RESOURCE.isdisjoint(alert.flags) else None


@dataclass
class _Firing:
    """One alert, since it last began to fire."""

    entry: Entry
    stakes: Stakes
    labels: dict[str, str]
    #: The revision at which it began, or last became critical.
    since_revision: int
    is_history: bool
    notes: list[StoredEntry] = field(default_factory=list)
    taken_by: StoredEntry | None = None
    #: The last notes from when it fired before.
    earlier_notes: list[StoredEntry] = field(default_factory=list)


class OpenAlerts:
    """An acknowledgement holds until it is undone, or its alert resolves or becomes critical."""

    def __init__(self, history_after_s: float = inf) -> None:
        self.history_after_s = history_after_s
        #: By id. A gap in the ledger is listed with the alerts until it is acknowledged.
        self.firing: dict[str, StoredEntry] = {}
        self.silences = SilenceBook()
        self._by_resource: dict[str | None, dict[str, Entry]] = defaultdict(dict)
        self._states: dict[str, _Firing] = {}
        self._earlier_notes: dict[str, list[StoredEntry]] = {}

    def apply(self, stored: StoredEntry) -> None:
        entry = stored.entry
        if entry.type == SILENCE:
            self.silences.take(stored.body)
        elif entry.type == ACKNOWLEDGEMENT:
            self._note(stored)
        elif (state := self._states.get(entry.id)) and not supersedes(entry.revision, state.entry.revision):
            return
        elif entry.firing or entry.type == GAP:
            self._fire(stored, state)
        elif state:
            self._close(state.entry)

    def _fire(self, stored: StoredEntry, state: _Firing | None) -> None:
        entry, record = stored.entry, orjson.loads(stored.body)
        stakes = Stakes.of(record)
        now = _Firing(entry, stakes, labels_of(record), entry.revision, stakes.is_history(self.history_after_s))
        if state is None:
            earlier = self._earlier_notes.pop(entry.id, ())
            now.earlier_notes = [note for note in earlier if note.entry.participant == entry.participant]
        elif state.entry.participant == entry.participant:
            now.notes, now.earlier_notes = state.notes, state.earlier_notes
            now.is_history = now.is_history and state.is_history
            if entry.severity != "critical" or state.entry.severity == "critical":
                now.since_revision, now.taken_by = state.since_revision, state.taken_by
        self._states[entry.id] = now
        # An old revision that comes after the resolution opens nothing.
        if stored.latest:
            self.firing[entry.id] = stored
            self._by_resource[resource_of(entry)][entry.id] = entry

    def _note(self, stored: StoredEntry) -> None:
        note = orjson.loads(stored.body)
        if (state := self._states.get(stored.entry.id.removeprefix(f"{ACKNOWLEDGEMENT}/"))) is None:
            return
        state.notes.append(stored)
        # One that crossed with a worsening or a resolution must not cover what followed.
        if note.get("alert_revision", stored.entry.revision) >= state.since_revision:
            state.taken_by = None if stored.entry.state == "undone" else state.taken_by or stored
        if state.entry.type == GAP and state.taken_by:
            self._close(state.entry)

    def _close(self, alert: Entry) -> None:
        state = self._states.pop(alert.id)
        if notes := state.earlier_notes + state.notes:
            self._earlier_notes[alert.id] = notes[-_EARLIER_NOTES:]
        if len(self._earlier_notes) > _RESOLVED_REMEMBERED:
            del self._earlier_notes[next(iter(self._earlier_notes))]
        self.firing.pop(alert.id, None)
        self._by_resource[resource_of(alert)].pop(alert.id, None)

    def entries(self) -> list[Entry]:
        return [stored.entry for stored in self.firing.values()]

    def gaps(self) -> int:
        return sum(entry.type == GAP for entry in self._by_resource[None].values())

    def of(self, resource_id: str) -> list[Entry]:
        """Most urgent first."""
        found = self._by_resource.get(resource_id)
        return sorted(found.values(), key=self.urgency) if found else []

    def is_as_seen(self, alert: Entry, revision: int) -> bool:
        """Its figures may have moved on since that revision, but it has neither worsened nor begun again."""
        return self._states[alert.id].since_revision <= revision <= alert.revision

    def notes(self, alert_id: str) -> list[StoredEntry]:
        return self._states[alert_id].notes

    def next_note_revision(self, alert: Entry) -> int:
        notes = self._states[alert.id].notes if alert.id in self._states else []
        return max([alert.revision, *(note.entry.revision + 1 for note in notes)])

    def acknowledgement(self, alert: Entry) -> StoredEntry | None:
        return self._states[alert.id].taken_by

    def is_history(self, alert: Entry) -> bool:
        return self._states[alert.id].is_history

    def needs_someone(self, alert: Entry) -> bool:
        state = self._states[alert.id]
        return not (state.taken_by or state.is_history or state.stakes.part_of or self.silences.until_s(state.labels))

    def urgency(self, alert: Entry) -> tuple[bool, bool, bool, bool, float, int, str]:
        """Sorts those that need someone first; then the critical, what can still be saved, and the most at stake."""
        state, traits = self._states[alert.id], traits_of(alert.kind)
        can_be_saved = AlertTrait.URGENT in traits and AlertTrait.FAILURE not in traits
        at_stake_usd = max(float(state.stakes.at_stake_usd or 0), (state.stakes.at_stake_mw or 0) * _USD_PER_MW)
        quiet = (not self.needs_someone(alert), state.is_history, alert.severity != "critical")
        return *quiet, not can_be_saved, -at_stake_usd, -(alert.time_s or 0), alert.id

    def describe(self, alert: Entry) -> OpenAlert:
        state = self._states[alert.id]
        until_s = self.silences.until_s(state.labels)
        return {
            "alert": orjson.Fragment(self.firing[alert.id].body),
            "acknowledgement": orjson.Fragment(state.taken_by.body) if state.taken_by else None,
            "notes": [orjson.Fragment(note.body) for note in state.earlier_notes + state.notes],
            "silenced_until": None if until_s is None else format_instant(until_s),
            "history": state.is_history,
        }
