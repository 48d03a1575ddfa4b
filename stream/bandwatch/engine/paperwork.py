"""A site's few long-lived facts, and how they are stored together."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import orjson

from bandwatch.records.inputs import INPUTS, Deployment, Exemption, Resource

Paper = Resource | Exemption | Deployment


def start_s(record: Paper) -> float:
    start = record.effective_from if isinstance(record, Resource) else record.start
    return -inf if start is None else start.timestamp()


def identity(record: Paper) -> tuple[str, Any]:
    return record.type, record.deployment_id if isinstance(record, Deployment) else start_s(record)


def as_raw(record: Paper) -> dict[str, Any]:
    raw = record.model_dump(mode="json", exclude_defaults=True)
    # A meter that is stated raises no `meter_unstated`, even if it is the default.
    return raw | {"meter": record.meter} if isinstance(record, Resource) and "meter" in record.model_fields_set else raw


@dataclass(slots=True)
class Paperwork:
    #: The winning record of each identity, cancellations too.
    records: dict[tuple[str, Any], Paper] = field(default_factory=dict)
    #: The site's results that belong to no one hour, as `findings.Sent` describes them.
    sent: dict[str, Any] = field(default_factory=dict)
    #: By the wall clock.
    first_seen_s: float | None = None
    #: Events that left the window with meter data still owed: [time, whether for reserve].
    debts: list[tuple[float, bool]] = field(default_factory=list)

    def enter(self, record: Paper) -> bool:
        """Keep the record if it wins, and say whether anything changed."""
        old = self.records.get(identity(record))
        if old is not None and (record.version < old.version or as_raw(record) == as_raw(old)):
            return False
        self.records[identity(record)] = record
        return True

    def dumps(self, horizon_s: int, carried: dict[str, Any]) -> bytes:
        return orjson.dumps(
            {
                "records": [as_raw(record) for record in self.records.values()],
                "sent": self.sent,
                "first_seen_s": self.first_seen_s,
                "debts": self.debts,
                "horizon_s": horizon_s,
                "carried": carried,
            }
        )

    @classmethod
    def loads(cls, stored: bytes) -> tuple["Paperwork", int, dict[str, Any]]:
        fields = orjson.loads(stored)
        records: list[Any] = [INPUTS[raw["type"]].model_validate(raw) for raw in fields["records"]]
        debts = [(time_s, reserve) for time_s, reserve in fields["debts"]]
        papers = cls({identity(record): record for record in records}, fields["sent"], fields["first_seen_s"], debts)
        return papers, fields["horizon_s"], fields["carried"]
