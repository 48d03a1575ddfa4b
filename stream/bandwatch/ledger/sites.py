"""What the sites of an aggregate have delivered, summed by the database."""

from collections.abc import Collection
from typing import Any, NamedTuple

import sqlalchemy as sql

from bandwatch.ledger.database import Database
from bandwatch.ledger.tables import SITE_HOURS, Participants, visible_to

S = SITE_HOURS.c


class SiteTotal(NamedTuple):
    """One site over some event hours. The means are over the minutes that are measured."""

    hours: int = 0
    measured_hours: int = 0
    reduction_mw: float | None = None
    nominated_mw: float | None = None
    best_mw: float | None = None


def _among(
    aggregate: str | None, start_s: int, end_s: int, participants: Participants
) -> list[sql.ColumnElement[bool]]:
    # A retracted hour has no aggregate.
    enrolled = S.aggregate == aggregate if aggregate else S.aggregate.is_not(None)
    return [enrolled, S.hour_s >= start_s, S.hour_s < end_s, visible_to(participants, S.participant)]


def site_totals(
    database: Database,
    aggregate: str | None,
    start_s: int,
    end_s: int,
    resource_ids: Collection[str] | None,
    participants: Participants = None,
) -> dict[str, SiteTotal]:
    """By site."""

    def mean(column: sql.ColumnElement[float]) -> sql.ColumnElement[Any]:
        known = sql.and_(S.reduction_mw.is_not(None), S.minutes > 0, column.is_not(None))
        return sql.func.sum(column * S.minutes).filter(known) / sql.func.sum(S.minutes).filter(known)

    figures = (sql.func.count(S.reduction_mw), mean(S.reduction_mw), mean(S.nominated_mw), sql.func.max(S.reduction_mw))
    query = sql.select(S.resource_id, sql.func.count(), *figures).where(
        *_among(aggregate, start_s, end_s, participants)
    )
    if resource_ids is not None:
        query = query.where(S.resource_id.in_(resource_ids))
    return {name: SiteTotal(*total) for name, *total in database.rows(query.group_by(S.resource_id))}


def site_hours(
    database: Database,
    aggregate: str | None,
    start_s: int,
    end_s: int,
    resource_ids: Collection[str],
    participants: Participants = None,
) -> dict[str, dict[int, float | None]]:
    """By site and then by event hour, earliest first, the reduction."""
    query = sql.select(S.resource_id, S.hour_s, S.reduction_mw).order_by(S.hour_s)
    found: dict[str, dict[int, float | None]] = {name: {} for name in resource_ids}
    rows = database.rows(query.where(S.resource_id.in_(resource_ids), *_among(aggregate, start_s, end_s, participants)))
    for name, hour_s, reduction_mw in rows:
        found[name][hour_s] = reduction_mw
    return found
