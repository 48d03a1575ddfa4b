"""Dates and times as people and spreadsheets write them. Nothing here guesses."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from bandwatch.files.source import quoted
from bandwatch.files.zones import zone_named
from bandwatch.records.times import DAY_S

DATE_ORDERS = ("dmy", "mdy", "ymd")
EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_DATES = tuple(
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{form}(?!\d)", re.ASCII)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?|[a-z]{3,9})[-/.](?P<d>\d\d?)",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<third>\d{4}|\d\d)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<m>[a-z]{3,9})\.?,?[- /]?(?P<y>\d{4}|\d\d(?!:))",
        r"(?P<m>[a-z]{3,9})\.?[- /](?P<d>\d\d?)(?:st|nd|rd|th)?,?[- /](?P<y>\d{4}|\d\d(?!:))",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    )
)
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?::?(?P<m>[0-5]\d)(?::?(?P<s>[0-5]\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[^\d:.].*)?",
    re.ASCII,
)
#: The commonest form, which has a quicker way.
_ISO = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[-+][01]\d:[0-5]\d)?", re.ASCII)
_RUN_TOGETHER = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d(\d\d){0,2}")
_NUMERIC = re.compile(r"\d{5,19}(?:[.,](\d*))?|\d\.\d{8,}e\+?\d\d?", re.ASCII)
_RANGE_MARK = re.compile(r"\s+(?:to|until|[-–—])\s+|[-–—/]", re.I)
_SERIAL_DAYS = range(32_874, 109_575)
_SERIAL_EPOCH_DAYS = 25_569
_EPOCH_S = range(631_152_000, 7_258_118_400)


class Stamp(NamedTuple):
    #: What a wall clock showed.
    wall: datetime
    zone: tzinfo | None


class AmbiguousDate(ValueError):
    pass


@lru_cache(maxsize=1 << 16)
def parse_stamp(text: str, orders: tuple[str, ...] = DATE_ORDERS) -> Stamp:
    """A date, with or without a time. `orders` are the ways in which one such as 01/02/03 may be read.

    >>> [str(parse_stamp(text).wall) for text in ("7/15/25 2:05 PM", "14 Jul 2025 24:00", "45853.5")]
    ['2025-07-15 14:05:00', '2025-07-15 00:00:00', '2025-07-15 12:00:00']
    """
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return Stamp(moment.replace(tzinfo=None), moment.tzinfo)
    tidy = " ".join(text[:100].lower().split())
    if _RUN_TOGETHER.fullmatch(tidy):
        if len(tidy) == 10:
            raise ValueError(f"{quoted(text)} may be seconds since 1970, or a date and an hour; write out the time")
        tidy = f"{tidy[:8]} {tidy[8:]}"
    if (numeric := _NUMERIC.fullmatch(tidy)) and (stamp := _from_number(tidy, numeric[1] or "")):
        return stamp
    for form in _DATES:
        if found := form.match(tidy):
            rest = tidy[found.end() :].removeprefix(" at ").lstrip("t ,_:")
            with suppress(KeyError, OverflowError):
                since_midnight, zone = parse_clock(rest, text) if rest else (timedelta(), None)
                return Stamp(_day(found.groupdict(), orders, text) + since_midnight, zone)
    raise ValueError(f"{quoted(text)} is not a date and time")


@lru_cache(maxsize=1 << 12)
def parse_clock(text: str, whole: str | None = None) -> tuple[timedelta, tzinfo | None]:
    """A time of day, up to 24:00. `whole` is the cell to name in an error."""
    found = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if found and (found["m"] or found["half"]):
        hour, zone = int(found["h"]), zone_named((found["zone"] or "").strip("()[] "))
        fits = (zone is not None or not found["zone"]) and not (found["half"] and hour > 12)
        if found["half"]:
            hour = hour % 12 + (12 if found["half"] == "p" else 0)
        seconds = hour * 3600 + int(found["m"] or 0) * 60 + float((found["s"] or "0").replace(",", "."))
        if fits and seconds <= DAY_S:
            return timedelta(seconds=seconds), zone
    raise ValueError(f"{quoted(whole or text)} has no valid time of day")


def split_range(text: str) -> tuple[str, str] | None:
    """The start and the end, if the text could be both.

    >>> split_range("2025-07-15 10:00 to 10:15"), split_range("2025-07-15 10:00")
    (('2025-07-15 10:00', '10:15'), None)
    """
    for found in _RANGE_MARK.finditer(text[:100]):
        halves = text[: found.start()], text[found.end() :]
        if all(":" in half and (is_clock(half) or is_written_date(half)) for half in halves):
            return _with_half_of_day(*halves), halves[1]
    return None


def _with_half_of_day(start: str, end: str) -> str:
    """A start with no AM or PM takes the one that puts it soonest before an end that has one."""
    bare = re.search(r"(?<![\d:+-])(0?[1-9]|1[0-2]):[0-5]\d(:[0-5]\d)?$", start)
    if not (bare and is_clock(end) and re.search(r"\d ?[ap]\.?m", end, re.I)):
        return start
    lengths = {half: parse_clock(end)[0] - parse_clock(f"{bare[0]} {half}")[0] for half in ("AM", "PM")}
    return f"{start} {min(lengths, key=lambda half: lengths[half] % timedelta(days=1))}"


def is_clock(text: str) -> bool:
    with suppress(ValueError):
        return not text.isdigit() and bool(parse_clock(text))
    return False


def is_stamp(text: str) -> bool:
    try:
        parse_stamp(text)
    except ValueError as error:
        return isinstance(error, AmbiguousDate)
    return True


def is_written_date(text: str) -> bool:
    """A stamp that could not be an ordinary number."""
    return not _NUMERIC.fullmatch(text.lower()) and is_stamp(text)


def has_date_order(text: str) -> bool:
    """Whether it is written as 01/02/2025 is."""
    return _DATES[1].match(text.lower()) is not None


def orders_that_fit(texts: Iterable[str]) -> tuple[str, ...]:
    """The orders in which all the dates can be read; every order, if they contradict each other."""
    dates = {found.groups() for text in texts if (found := _DATES[1].match(text.lower()))}
    fitting = set(DATE_ORDERS)
    for parts in dates:
        fitting &= set(_interpretations(parts, DATE_ORDERS)) or fitting
    return tuple(order for order in DATE_ORDERS if order in fitting) or DATE_ORDERS


def _day(parts: dict[str, str], orders: tuple[str, ...], text: str) -> datetime:
    if "y" in parts:
        month = parts["m"] if parts["m"].isdigit() else str(_MONTHS[parts["m"]])
        interpretations = _interpretations((parts["d"], month, parts["y"]), ("dmy",))
    else:
        interpretations = _interpretations((parts["first"], parts["second"], parts["third"]), orders)
    days = set(interpretations.values())
    if len(days) > 1:
        flags = " or ".join(f"--date-order {order} ({day:%d %B %Y})" for order, day in interpretations.items())
        raise AmbiguousDate(f"{quoted(text)} does not show whether the day or the month comes first; give {flags}")
    if not days:
        order = (
            f" in the order {orders[0]}; if that order is wrong, give --date-order ORDER@FILE"
            if "y" not in parts and len(orders) == 1
            else ""
        )
        raise ValueError(f"{quoted(text)} is not a date{order}")
    return days.pop()


def _interpretations(parts: tuple[str, ...], orders: tuple[str, ...]) -> dict[str, datetime]:
    interpretations = {}
    for order in orders:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        century = 0 if len(year) == 4 else 1900 if year >= "90" else 2000
        with suppress(ValueError):
            if len(year) > 1 and 1900 <= century + int(year) < 9000:
                interpretations[order] = EPOCH.replace(century + int(year), int(month), int(day))
    return interpretations


def _from_number(text: str, fraction: str) -> Stamp | None:
    number = float(text.replace(",", "."))
    if int(number) in _SERIAL_DAYS:
        seconds = (number - _SERIAL_EPOCH_DAYS) * DAY_S
        # A serial cut to a few places is off its minute by as much as its last digit.
        minute_s = round(seconds / 60) * 60
        is_cut = abs(seconds - minute_s) <= DAY_S / 10 ** len(fraction)
        return Stamp(EPOCH + timedelta(seconds=minute_s if is_cut else round(seconds)), None)
    for per_second in (1, 1e3, 1e6, 1e9):
        if int(number / per_second) in _EPOCH_S:
            return Stamp(EPOCH + timedelta(seconds=number / per_second), UTC)
    return None
