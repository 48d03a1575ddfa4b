"""Time zones by name, abbreviation or offset."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

_FIXED_HOURS = {
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "hst": -10, "cet": 1, "cest": 2, "aest": 10, "aedt": 11},
}
_PREVAILING = {
    **dict.fromkeys(("et", "ept", "eastern"), "America/New_York"),
    **dict.fromkeys(("ct", "cpt", "central"), "America/Chicago"),
    **dict.fromkeys(("mt", "mpt", "mountain"), "America/Denver"),
    **dict.fromkeys(("pt", "ppt", "pacific"), "America/Los_Angeles"),
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")


@lru_cache(maxsize=1024)
def zone_named(text: str) -> tzinfo | None:
    """Standard and daylight abbreviations, such as EST, are fixed offsets. Those such as EPT follow the clocks.

    >>> [str(zone_named(text)) for text in ("Z", "EST", "ept", "UTC+5:30", "europe/berlin", "Mars")]
    ['UTC', 'UTC-05:00', 'America/New_York', 'UTC+05:30', 'Europe/Berlin', 'None']
    """
    name = text.strip().lower().replace("−", "-")
    if name in ("z", "utc", "gmt"):
        return UTC
    if name in _FIXED_HOURS:
        return timezone(timedelta(hours=_FIXED_HOURS[name]))
    if offset := _OFFSET.fullmatch(name):
        sign, hours, minutes = offset.groups("0")
        return timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes)))
    place = _PREVAILING.get(name) or ("/" in name and _places().get(name))
    return ZoneInfo(place) if place else None


@cache
def _places() -> dict[str, str]:
    return {place.lower(): place for place in available_timezones()}
