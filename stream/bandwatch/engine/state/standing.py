"""Standing records: a resource's registrations, exemptions and deployments, and all else that is stored with them."""

from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

import orjson

from bandwatch.engine.state.sent import Sent, from_stored, to_stored
from bandwatch.records.inputs import INPUTS, Deployment, Exemption, Resource
from bandwatch.records.times import HOUR_S
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import Raw

StandingRecord = Resource | Exemption | Deployment
Identity = tuple[str, str | float]


class UnmeasuredEvent(NamedTuple):
    """An event hour, or a reserve deployment, whose meter data is missing."""

    time_s: float
    reserve: bool


def identity(record: StandingRecord) -> Identity:
    return record.type, record.deployment_id if isinstance(record, Deployment) else record.time_s


def span_s(record: StandingRecord) -> tuple[float, float]:
    """The time that it can affect. A deployment's has a margin for its period and the recovery after it."""
    if isinstance(record, Deployment):
        return record.time_s, (record.end or record.start).timestamp() + 2 * HOUR_S
    return record.time_s, record.end.timestamp() if isinstance(record, Exemption) else inf


def as_raw(record: StandingRecord) -> Raw:
    raw = record.model_dump(mode="json", exclude_defaults=True)
    # A meter that is stated raises no `meter_unstated`, even if it is the default.
    return raw | {"meter": record.meter} if isinstance(record, Resource) and "meter" in record.model_fields_set else raw


@dataclass(slots=True)
class Standing:
    #: The winning record of each identity, cancellations too.
    records: dict[Identity, StandingRecord] = field(default_factory=dict)
    #: The resource's results that belong to no one hour.
    sent: Sent = field(default_factory=dict)
    #: By the wall clock.
    first_seen_s: float | None = None
    #: Those that have left the window.
    unmeasured_events: list[UnmeasuredEvent] = field(default_factory=list)
    #: While it is silent: the name of the aggregation that it has told, and what it said.
    silence: tuple[str, list[Any]] | None = None

    def enter(self, record: StandingRecord) -> bool:
        """Keep the record if it wins, and say whether anything changed."""
        old = self.records.get(identity(record))
        if old is not None and (not supersedes(record.version, old.version) or as_raw(record) == as_raw(old)):
            return False
        self.records[identity(record)] = record
        return True

    def dumps(self, window_start_s: int, carried: dict[str, Any]) -> bytes:
        """The keys are those of state format 1, but for `silence`."""
        return orjson.dumps(
            {
                "records": [as_raw(record) for record in self.records.values()],
                "sent": to_stored(self.sent),
                "first_seen_s": self.first_seen_s,
                "debts": list(map(tuple, self.unmeasured_events)),
                "horizon_s": window_start_s,
                "carried": carried,
            }
            | ({"silence": self.silence} if self.silence else {})
        )

    @classmethod
    def loads(cls, stored: bytes) -> tuple["Standing", int, dict[str, Any]]:
        fields = orjson.loads(stored)
        records: list[Any] = [INPUTS[raw["type"]].model_validate(raw) for raw in fields["records"]]
        by_identity, unmeasured = (
            {identity(record): record for record in records},
            map(UnmeasuredEvent._make, fields["debts"]),
        )
        standing = cls(by_identity, from_stored(fields["sent"]), fields["first_seen_s"], list(unmeasured))
        if told := fields.get("silence"):
            standing.silence = told[0], told[1]
        return standing, fields["horizon_s"], fields["carried"]
