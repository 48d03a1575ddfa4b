"""Which sites are in which aggregate, and when."""

from collections import defaultdict
from collections.abc import Iterable
from math import fsum, inf
from typing import NamedTuple

from bandwatch.ledger.entries import Entry
from bandwatch.records.versions import supersedes


class Enrolment(NamedTuple):
    revision: int
    resource_id: str
    #: None once it is retracted.
    aggregate: str | None
    participant: str | None
    market: str | None
    start_s: float
    end_s: float
    nominated_mw: float | None
    name: str | None
    contact: str | None


class Rosters:
    def __init__(self) -> None:
        self._by_id: dict[str, Enrolment] = {}
        self._by_aggregate: dict[str | None, dict[str, Enrolment]] = defaultdict(dict)
        self._by_site: dict[str, set[str]] = defaultdict(set)

    def take(self, entry: Entry) -> None:
        held = self._by_id.get(entry.id)
        if entry.resource_id is None or (held is not None and not supersedes(entry.revision, held.revision)):
            return
        if held is not None:
            del self._by_aggregate[held.aggregate][entry.id]
        aggregate = None if entry.status == "retracted" else entry.aggregate
        start_s, end_s = entry.start.timestamp() if entry.start else -inf, entry.end.timestamp() if entry.end else inf
        terms = (entry.nominated_mw, entry.name, entry.contact)
        enrolment = Enrolment(
            entry.revision, entry.resource_id, aggregate, entry.participant, entry.market, start_s, end_s, *terms
        )
        self._by_id[entry.id] = self._by_aggregate[aggregate][entry.id] = enrolment
        self._by_site[entry.resource_id].add(entry.id)

    def of_site(self, resource_id: str) -> list[Enrolment]:
        found = (self._by_id[result_id] for result_id in self._by_site.get(resource_id, ()))
        return [enrolment for enrolment in found if enrolment.aggregate]

    def of_aggregate(self, aggregate: str | None) -> list[Enrolment]:
        """With None, of every aggregate."""
        if aggregate is None:
            return [enrolment for enrolment in self._by_id.values() if enrolment.aggregate]
        return list(self._by_aggregate.get(aggregate, {}).values())

    def is_aggregate(self, resource_id: str) -> bool:
        return bool(self._by_aggregate.get(resource_id))


def during(enrolments: Iterable[Enrolment], start_s: float, end_s: float) -> list[Enrolment]:
    """Each site's last enrolment of those that overlap a period."""
    overlapping = [each for each in enrolments if each.start_s < end_s and each.end_s > start_s]
    return list({each.resource_id: each for each in sorted(overlapping, key=lambda each: each.start_s)}.values())


def nominated_mw(enrolments: Iterable[Enrolment]) -> float:
    return fsum(each.nominated_mw or 0 for each in enrolments)
