"""The time limits for reviewing, resubmitting and disputing a settlement: MISO's Attachment TT 4.3 to 4.5."""

from calendar import SUNDAY
from datetime import date
from typing import Literal, NamedTuple

from bandwatch.tariff.calendars import NERC_HOLIDAYS, ONE_DAY, day_off, observed

Step = Literal["submitted", "denied", "resubmitted", "disputed", "confirmed"]


class Limit(NamedTuple):
    business_days: int
    #: What may be done until then.
    action: str
    #: What happens if it is not.
    outcome: str
    clause: str


#: By the step that starts it. A dispute goes on in the Market Portal, with no limit in Attachment TT.
LIMITS: dict[Step, Limit] = {
    "submitted": Limit(10, "reviewed", "auto-confirmed", "Attachment TT 4.3"),
    "denied": Limit(10, "resubmitted or disputed", "auto-denied", "Attachment TT 4.4"),
    "resubmitted": Limit(5, "reviewed", "auto-confirmed", "Attachment TT 4.4"),
}
#: 4.3 alerts after 8 of its 10 Business Days. Interpretation: the other limits are given as much notice.
NOTICE_BUSINESS_DAYS = 2


def business_days_after(day: date, count: int) -> date:
    """Interpretation: counting starts on the next day, and Business Days are weekdays other than NERC's holidays.

    >>> business_days_after(date(2025, 6, 27), 10)
    datetime.date(2025, 7, 14)
    """
    while count:
        day += ONE_DAY
        count -= day_off(day, lambda year: observed(year, NERC_HOLIDAYS, {SUNDAY: 1})) is None
    return day


def last_day(step: Step, taken_on: date) -> date | None:
    """The last day of the period that a step starts, if it starts one."""
    return business_days_after(taken_on, LIMITS[step].business_days) if step in LIMITS else None


def alert_day(step: Step, taken_on: date) -> date | None:
    """The first day of its alert: the day after the last Business Day that needs none."""
    if step not in LIMITS:
        return None
    return business_days_after(taken_on, LIMITS[step].business_days - NOTICE_BUSINESS_DAYS) + ONE_DAY
