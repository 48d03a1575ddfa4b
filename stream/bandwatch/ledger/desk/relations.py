"""Whose a resource is, and what it is settled as part of, as far as the ledger's results show."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import orjson
import sqlalchemy as sql

from bandwatch.engine.state.keys import unescape
from bandwatch.ledger.packed.hours import series_by
from bandwatch.ledger.tables import Participants, R
from bandwatch.markets import MARKETS


@dataclass
class Relations:
    """All that it has ever had."""

    participants: set[str | None] = field(default_factory=set)
    markets: set[str | None] = field(default_factory=set)
    #: Its aggregates and common bus groups.
    parts_of: set[str] = field(default_factory=set)


def relations_of(
    connection: sql.Connection, resource_ids: Collection[str], participants: Participants
) -> dict[str, Relations]:
    """For those that have a result which the caller may see."""
    found: dict[str, Relations] = defaultdict(Relations)

    def note(name: str, participant: str | None, market: str | None, whole: str | None) -> None:
        if participants is None or participant in participants:
            found[name].participants.add(participant)
            found[name].markets.add(market)
            found[name].parts_of.update({whole} - {name, *MARKETS} if whole else ())

    for series in series_by(connection, "resource_id", resource_ids):
        for participant, market, _ in series.labels:
            note(series.resource_id, participant, market, unescape(series.name.split("/")[1].partition("@")[0]))
    enrolments = sql.select(R.resource_id, R.participant, R.market, R.body).where(R.type == "enrolment")
    for name, participant, market, body in connection.execute(enrolments.where(R.resource_id.in_(resource_ids))):
        note(name, participant, market, orjson.loads(body).get("aggregate"))
    return dict(found)
