"""The current format's tables, for building queries."""

import sqlalchemy as sql


def _table(name: str, numbers: str, texts: str, reals: str = "") -> sql.TableClause:
    columns = ((numbers, sql.BigInteger), (texts, sql.Text), (reals, sql.Float))
    return sql.table(name, *(sql.column(column, type_) for names, type_ in columns for column in names.split()))


LEDGER = _table("ledger", "format recorded_ms pruned_seq", "")
REVISIONS = _table(
    "revisions",
    "seq recorded_ms revision firing time_s amount_cents",
    "id type kind status resource_id participant market day body",
)
RESOURCES = _table("resources", "", "resource_id")
POSITIONS = _table("positions", "part last_offset fingerprint", "topic topic_id")
RATES = _table("rates", "hour_s version", "body")
#: Real-time prices. A cancelled one has no `lmp`.
PRICES = _table("prices", "start_s minutes version", "node", "lmp")
#: The figures of each `site_performance`'s latest revision.
SITE_HOURS = _table(
    "site_hours", "hour_s revision", "resource_id id aggregate participant", "minutes nominated_mw reduction_mw"
)
DELIVERIES = _table("deliveries", "first_seq sent_seq", "receiver claim")
WITHHELD = _table("withheld", "", "receiver alert_id")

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
