"""The current format's tables. This is their only declaration: they are created from it, and queried through it."""

from typing import Any

import sqlalchemy as sql
from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, SmallInteger, Text

FORMAT = 2
SCHEMA = sql.MetaData()

#: In byte order, so that both databases sort alike.
_NAME = Text().with_variant(Text(collation="C"), "postgresql")
#: SQLite needs no separate index for a key that is declared INTEGER.
_ROW_NUMBER = BigInteger().with_variant(Integer(), "sqlite")


def _keys(type_: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, type_, primary_key=True, autoincrement=False) for name in names]


def _required(type_: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, type_, nullable=False) for name in names]


def _optional(type_: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, type_) for name in names]


LEDGER = sql.Table(
    "ledger",
    SCHEMA,
    *_required(Integer, "format"),
    *_required(BigInteger, "recorded_ms", "pruned_seq"),
    # The newest packed revision's number, and the time of the latest closing of a period.
    *(Column(name, BigInteger, nullable=False, server_default="0") for name in ("packed_seq", "closed_ms")),
)
#: A row for each revision that is not packed.
REVISIONS = sql.Table(
    "revisions",
    SCHEMA,
    *_keys(_ROW_NUMBER, "seq"),
    *_required(BigInteger, "recorded_ms", "revision", "time_s"),
    *_required(_NAME, "id", "type", "status", "day"),
    *_optional(_NAME, "kind", "resource_id", "participant", "market"),
    *_required(SmallInteger, "firing"),
    *_optional(BigInteger, "amount_cents"),
    *_required(Text, "body"),
    sql.Index("revisions_once", "id", "revision", unique=True),
    sql.Index("revisions_by_resource", "resource_id", "type", "time_s"),
    sql.Index("revisions_by_time", "type", "time_s"),
    sql.Index("revisions_in_order", "type", "seq"),
)

# The next four hold the packed revisions, which `bandwatch.ledger.packed` describes.
SERIES = sql.Table(
    "series",
    SCHEMA,
    *_keys(_ROW_NUMBER, "number"),
    *_required(_NAME, "name", "type", "resource_id", "labels"),
    sql.Index("series_by_name", "name", unique=True),
    sql.Index("series_by_resource", "resource_id"),
)
TEMPLATES = sql.Table(
    "templates",
    SCHEMA,
    *_keys(_ROW_NUMBER, "number"),
    *_required(_NAME, "digest", "template"),
    sql.Index("templates_by_digest", "digest", unique=True),
)
SERIES_HOURS = sql.Table(
    "series_hours",
    SCHEMA,
    # The hour is counted from 1970. These rows are most of the ledger, so their columns are as narrow as can be.
    *_keys(Integer, "series", "hour"),
    *_required(SmallInteger, "type"),
    # A bit for each of the hour's twelve intervals whose latest revision has that status.
    *_required(SmallInteger, "complete", "provisional"),
    *_required(LargeBinary, "revisions"),
    sql.Index("series_hours_by_time", "type", "hour"),
)
FEED = sql.Table(
    "feed",
    SCHEMA,
    *_keys(_ROW_NUMBER, "first_seq"),
    # When the oldest revision that pruning has yet to look at was recorded.
    *_optional(BigInteger, "unpruned_ms"),
    *_required(_NAME, "type"),
    *_required(LargeBinary, "places"),
    sql.Index("feed_in_order", "type", "first_seq"),
    sql.Index("feed_to_prune", "unpruned_ms"),
)

#: What `bandwatch.ledger.day_totals` keeps. No market or no participant is the empty text.
DAY_TOTALS = sql.Table(
    "day_totals",
    SCHEMA,
    *_keys(_NAME, "day", "market", "participant", "charge_type", "resource_id"),
    *_keys(BigInteger, "closed_ms"),
    *_required(BigInteger, "first_ms", "last_ms", "credit_cents", "charge_cents", "provisional_cents"),
    *_required(Integer, "charges", "provisional", "unpriced"),
    sqlite_with_rowid=False,
)
#: The same for whole months, so that its `day` is such as 2025-07.
MONTH_TOTALS = DAY_TOTALS.to_metadata(SCHEMA, name="month_totals")
#: The figures of each `site_performance`'s latest revision.
SITE_HOURS = sql.Table(
    "site_hours",
    SCHEMA,
    *_keys(_NAME, "resource_id"),
    *_keys(BigInteger, "hour_s"),
    *_keys(_NAME, "id"),
    *_required(BigInteger, "revision"),
    *_optional(_NAME, "aggregate", "participant"),
    *_optional(Double, "minutes", "nominated_mw", "reduction_mw"),
    sql.Index("site_hours_by_aggregate", "aggregate", "hour_s"),
)
POSITIONS = sql.Table(
    "positions",
    SCHEMA,
    *_keys(_NAME, "topic"),
    *_keys(Integer, "part"),
    *_required(BigInteger, "last_offset", "fingerprint"),
    *_optional(Text, "topic_id"),
)
#: How many messages each stage had yet to take in when a console last looked.
BACKLOGS = sql.Table("backlogs", SCHEMA, *_keys(_NAME, "stage"), *_required(BigInteger, "noted_ms", "messages"))
RATES = sql.Table(
    "rates", SCHEMA, *_keys(BigInteger, "hour_s"), *_required(BigInteger, "version"), *_required(Text, "body")
)
#: Real-time prices. A cancelled one has no `lmp`.
PRICES = sql.Table(
    "prices",
    SCHEMA,
    *_keys(_NAME, "node"),
    *_keys(BigInteger, "start_s", "minutes"),
    *_required(BigInteger, "version"),
    *_optional(Double, "lmp"),
    sql.Index("prices_by_time", "start_s"),
)
DELIVERIES = sql.Table(
    "deliveries",
    SCHEMA,
    *_keys(_NAME, "receiver"),
    *_required(BigInteger, "first_seq", "sent_seq"),
    *_optional(Text, "claim"),
)
#: The alerts that a receiver has not been told of.
WITHHELD = sql.Table("withheld", SCHEMA, *_keys(_NAME, "receiver", "alert_id"))

R = REVISIONS.c
#: For comparing a row with the other revisions of its result.
OTHER = REVISIONS.alias("other")

#: Whose results a caller may see. None is everyone's, and those that are nobody's.
Participants = frozenset[str] | None


def visible_to(participants: Participants, column: sql.ColumnElement[str] = R.participant) -> sql.ColumnElement[bool]:
    return sql.true() if participants is None else column.in_(sorted(participants))


def is_latest(*among: sql.ColumnElement[bool]) -> sql.ColumnElement[bool]:
    """That no other row, among those that meet the conditions, has a higher revision."""
    return ~sql.exists().where(OTHER.c.id == R.id, OTHER.c.revision > R.revision, *among)


IS_CURRENT = sql.and_(R.status != "retracted", is_latest())
