"""Whose each id is, by the registrations, and so what a participant's token may write."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

from bandwatch.records.inputs import Input, Resource, ResourceInput, Withdrawal
from bandwatch.records.times import floor_hour
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import BadInput, validate

#: The same for an id that is another's and one that is nobody's, so that a reading cannot be used to find ids.
_NOT_YOURS = "is not registered to a participant that your token is for"


class _Claim(NamedTuple):
    """What a registration says of whose a resource is."""

    version: int
    cancelled: bool
    participant: str | None
    #: Of a site, which belongs to whoever has its aggregate.
    aggregate: str | None


class Owners:
    def __init__(self) -> None:
        #: By id, and then by when each takes effect.
        self._claims: dict[str, dict[float, _Claim]] = defaultdict(dict)
        #: By the id of a group or an aggregate, the participants whose registrations have named it.
        self._named_by: dict[str, set[str | None]] = defaultdict(set)
        #: False if some registrations may have left the topic, so that an id could be taken and not look it.
        self.is_complete = True

    def take(self, records: Iterable[Any]) -> None:
        for raw in records:
            with suppress(BadInput):
                if isinstance(record := validate(raw), Resource):
                    self._take(record)

    def _take(self, record: Resource) -> None:
        claims = self._claims[record.resource_id]
        old = claims.get(record.time_s)
        if old is None or supersedes(record.version, old.version):
            # A cancellation frees no id, since the id's readings are still there.
            of = old if record.cancelled and old else record
            claims[record.time_s] = _Claim(record.version, record.cancelled, of.participant, of.aggregate)
        if record.group:
            self._named_by[record.group].add(record.participant)
        if record.aggregate and record.aggregate not in self._claims:
            self._named_by[record.aggregate].add(None)

    def _of(self, resource_id: str, start_s: float, end_s: float, *, of_site: bool = False) -> set[str | None]:
        """All who have it at some time in the period. Before its first registration, it is that one's."""
        claims = sorted(self._claims.get(resource_id, {}).items())
        claims = [each for each in claims if not each[1].cancelled] or claims
        found: set[str | None] = set()
        for at, (from_s, claim) in enumerate(claims):
            # A registration holds from the start of its hour.
            from_s, until_s = floor_hour(from_s) if at else -inf, claims[at + 1][0] if at + 1 < len(claims) else inf
            if from_s >= end_s or until_s <= start_s:
                continue
            if claim.aggregate and not of_site:
                found |= self._of(claim.aggregate, max(start_s, from_s), min(end_s, until_s), of_site=True) or {None}
            else:
                found.add(claim.participant)
        return found

    def refusals(self, records: Sequence[Any], participants: frozenset[str]) -> dict[int, str]:
        """By position, why each record may not be sent."""
        valid: dict[int, Input] = {}
        refused: dict[int, str] = {}
        for position, raw in enumerate(records):
            try:
                valid[position] = validate(raw)
            except BadInput as error:
                refused[position] = str(error)
        after = self._copy_for(valid.values())
        # Aggregates, then sites, then the rest, so that their order in the request does not matter.
        for position, record in sorted(valid.items(), key=lambda each: _order(each[1])):
            if cause := after._refusal(record, participants):
                refused[position] = cause
            elif isinstance(record, Resource):
                after._take(record)
        return refused

    def _copy_for(self, records: Iterable[Input]) -> "Owners":
        """One that these records may change, since they are not on the topic yet."""
        if not (registrations := [record for record in records if isinstance(record, Resource)]):
            return self
        copy = Owners()
        copy._claims.update(self._claims)
        copy._claims.update({each.resource_id: dict(self._claims.get(each.resource_id, {})) for each in registrations})
        copy._named_by.update({name: set(named_by) for name, named_by in self._named_by.items()})
        copy.is_complete = self.is_complete
        return copy

    def _is_theirs(self, resource_id: str, participants: frozenset[str], start_s: float, end_s: float) -> bool:
        owners = self._of(resource_id, start_s, end_s)
        return bool(owners) and owners <= participants

    def _refusal(self, record: Input, participants: frozenset[str]) -> str | None:
        if isinstance(record, Withdrawal):
            return None if record.participant in participants else "participant: is not one that your token is for"
        if not isinstance(record, ResourceInput):
            return "type: applies to every participant, so it needs a token for all"
        if isinstance(record, Resource):
            return self._registration_refusal(record, participants)
        # It replaces the record of its identity, which may run on for longer, or for a deployment be of any time.
        start_s = -inf if record.type == "deployment" else record.time_s
        end_s = inf if record.type in ("deployment", "instruction", "exemption") else start_s + 1
        is_theirs = self._is_theirs(record.resource_id, participants, start_s, end_s)
        return None if is_theirs else f"resource_id: {_NOT_YOURS}"

    def _registration_refusal(self, record: Resource, participants: frozenset[str]) -> str | None:
        name, from_s = record.resource_id, record.time_s
        if self._claims.get(name):
            if not self._is_theirs(name, participants, from_s, inf):
                return "resource_id: is taken"
        elif record.cancelled:
            return f"resource_id: {_NOT_YOURS}"
        elif not self._named_by.get(name, set()) <= participants:
            return "resource_id: is taken"
        elif not self.is_complete:
            return "resource_id: may be taken, as old registrations have left the topic; use a token for all"
        if record.cancelled:
            # The registration before it would then hold, and may be another's.
            return None if self._is_theirs(name, participants, from_s - 1, inf) else "resource_id: is taken"
        if record.aggregate:
            return None if self._is_theirs(record.aggregate, participants, from_s, inf) else f"aggregate: {_NOT_YOURS}"
        if record.participant not in participants:
            return "participant: is not one that your token is for"
        if (
            record.group
            and not self._named_by.get(record.group, set()) | self._of(record.group, -inf, inf) <= participants
        ):
            return "group: is taken"
        return None


def _order(record: Input) -> int:
    return int(record.kind == "site") if isinstance(record, Resource) else 2
