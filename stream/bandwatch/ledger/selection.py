"""Which results a query asks for."""

from dataclasses import dataclass
from datetime import datetime
from math import ceil

import sqlalchemy as sql

from bandwatch.ledger.tables import Participants, R

#: Later than any result.
END_OF_TIME_S = 2**40


@dataclass(frozen=True)
class Selection:
    type: str
    resource_id: str | None = None
    participant: str | None = None
    market: str | None = None
    kind: str | None = None
    status: str | None = None
    start: datetime | None = None
    end: datetime | None = None

    @property
    def times_s(self) -> range:
        start_s = 0 if self.start is None else ceil(self.start.timestamp())
        return range(start_s, END_OF_TIME_S if self.end is None else ceil(self.end.timestamp()))

    def conditions(self) -> list[sql.ColumnElement[bool]]:
        """On the rows of `revisions`."""
        exact = ("type", "resource_id", "participant", "market", "kind", "status")
        conditions = [R[name] == value for name in exact if (value := getattr(self, name)) is not None]
        return [*conditions, R.time_s >= self.times_s.start, R.time_s < self.times_s.stop]

    def admits(self, participant: str | None, market: str | None, kind: str | None, participants: Participants) -> bool:
        return (
            self.participant in (None, participant)
            and self.market in (None, market)
            and self.kind in (None, kind)
            and (participants is None or participant in participants)
        )
