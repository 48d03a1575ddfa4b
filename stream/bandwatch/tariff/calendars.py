"""Days on a clock that changes for the summer, so that one has 23 hours and one 25."""

from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
CENTRAL = ZoneInfo("America/Chicago")
ONE_DAY = timedelta(days=1)


@lru_cache(maxsize=4096)
def local(time_s: float, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(time_s, zone)


@lru_cache(maxsize=4096)
def midnight_s(day: date, zone: tzinfo) -> int:
    """When the day begins.

    >>> (midnight_s(date(2025, 11, 3), EASTERN) - midnight_s(date(2025, 11, 2), EASTERN)) / 3600
    25.0
    """
    return int(datetime.combine(day, time(), zone).timestamp())
