"""The alerts that are firing now, and who has acknowledged them."""

from collections import defaultdict

import orjson

from bandwatch.console.responses import OpenAlert
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, GAP, Entry
from bandwatch.ledger.following import StoredEntry
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.versions import supersedes


class OpenAlerts:
    """An acknowledgement holds until its alert resolves or changes its severity."""

    def __init__(self) -> None:
        #: By id. A gap in the ledger is listed with the alerts until it is acknowledged.
        self.firing: dict[str, StoredEntry] = {}
        self._by_resource: dict[str | None, dict[str, Entry]] = defaultdict(dict)
        self._acknowledgements: dict[str, StoredEntry] = {}

    def apply(self, stored: StoredEntry) -> None:
        entry = stored.entry
        if entry.type == ACKNOWLEDGEMENT:
            alert_id = entry.id.removeprefix(f"{ACKNOWLEDGEMENT}/")
            # One that crossed with the resolution must not cover the next episode.
            if (held := self.firing.get(alert_id)) is not None:
                self._acknowledgements[alert_id] = stored
                if held.entry.type == GAP:
                    self._close(held.entry)
        elif not entry.firing and entry.type != GAP:
            self._close(entry)
        elif stored.latest:
            self.firing[entry.id] = stored
            self._by_resource[entry.resource_id][entry.id] = entry

    def _close(self, resolution: Entry) -> None:
        """An old revision that comes late ends nothing newer."""
        for held in (self.firing, self._acknowledgements):
            if resolution.id in held and supersedes(resolution.revision, held[resolution.id].entry.revision):
                del held[resolution.id]
        if resolution.id not in self.firing:
            self._by_resource[resolution.resource_id].pop(resolution.id, None)

    def entries(self) -> list[Entry]:
        return [stored.entry for stored in self.firing.values()]

    def gaps(self) -> int:
        return sum(entry.type == GAP for entry in self._by_resource[None].values())

    def of(self, resource_id: str) -> list[Entry]:
        """Most urgent first."""
        found = self._by_resource.get(resource_id)
        return sorted(found.values(), key=self.urgency) if found else []

    def acknowledgement(self, alert: Entry) -> StoredEntry | None:
        found = self._acknowledgements.get(alert.id)
        return found if found is not None and found.entry.severity == alert.severity else None

    def urgency(self, alert: Entry) -> tuple[bool, bool, bool, int, str]:
        """Sorts the unacknowledged first; then the critical, the urgent, and the newest."""
        urgent = AlertTrait.URGENT in traits_of(alert.kind)
        acknowledged = self.acknowledgement(alert) is not None
        return acknowledged, alert.severity != "critical", not urgent, -(alert.time_s or 0), alert.id

    def describe(self, alert: Entry) -> OpenAlert:
        acknowledgement = self.acknowledgement(alert)
        return {
            "alert": orjson.Fragment(self.firing[alert.id].body),
            "acknowledgement": orjson.Fragment(acknowledgement.body) if acknowledgement else None,
        }
