"""Instants: RFC 3339 on the wire, seconds since the epoch inside."""

import re
from datetime import UTC, datetime
from functools import lru_cache

INTERVAL_S = 300
HOUR_S = 3600
DAY_S = 86_400
INTERVALS_PER_HOUR = 12
#: After its interval ends, a reading may take this long to come.
GRACE_S = 120

EARLIEST_YEAR = 1990
LATEST_YEAR = 2199
#: The time of a result about something that has always held.
ALWAYS_S = datetime(EARLIEST_YEAR, 1, 1, tzinfo=UTC).timestamp()

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?([Zz]|[+-]\d\d:\d\d)?", re.ASCII)


def parse_instant(value: object) -> datetime:
    """Read a time that states its offset, and give it in UTC."""
    if isinstance(value, str) and _RFC_3339.fullmatch(value):
        value = datetime.fromisoformat(value.upper())
    if not isinstance(value, datetime):
        raise ValueError("must be an RFC 3339 time such as 2025-07-15T19:00:00Z")
    if value.tzinfo is None:
        raise ValueError("has no UTC offset; add Z or one such as -05:00")
    if value.year > LATEST_YEAR:
        raise ValueError("is too far in the future")
    if value.year < EARLIEST_YEAR:
        raise ValueError(f"is before {EARLIEST_YEAR}")
    return value.astimezone(UTC)


def require_grid(instant: datetime, minutes: int) -> datetime:
    if instant.timestamp() % (minutes * 60):
        raise ValueError(f"is off the {minutes}-minute grid")
    return instant


@lru_cache(maxsize=8192)
def format_instant(epoch_s: float) -> str:
    """
    >>> format_instant(1752606000)
    '2025-07-15T19:00:00Z'
    """
    return datetime.fromtimestamp(epoch_s, UTC).isoformat().replace("+00:00", "Z")


def floor_hour(epoch_s: float) -> int:
    return int(epoch_s // HOUR_S) * HOUR_S


def hours_overlapping(start_s: float, end_s: float) -> range:
    """The start of each clock hour that [start, end) touches."""
    return range(floor_hour(start_s), -floor_hour(-end_s), HOUR_S)
