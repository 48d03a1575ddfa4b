"""When a reading is late, and which of an aggregate's intervals to show while its sites are still reporting."""

from bandwatch.ledger.entries import Entry
from bandwatch.records.times import GRACE_S, INTERVAL_S

#: An aggregate's interval is shown once it has this share of the sites that the one before had.
_NEARLY_ALL = 0.99


def late_from_s(newest: Entry) -> int:
    """When the reading that follows this one is overdue."""
    return (newest.time_s or 0) + INTERVAL_S + 60 * (newest.reading_minutes or 5) + GRACE_S


def incomplete_until_s(newest: Entry, previous: Entry | None) -> int:
    """Until then the previous interval stands, since sites that reported in it may yet report in the newest.

    Otherwise each interval would open as a collapse, with the first site to report.
    """
    if previous is None:
        return 0
    if newest.sites_missing - previous.sites_missing <= (1 - _NEARLY_ALL) * (previous.sites_reporting or 0):
        return 0
    return (newest.time_s or 0) + INTERVAL_S + GRACE_S
