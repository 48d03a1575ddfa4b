"""The parts of OpenADR 3.0 and 3.1 objects that are read, and the times of their intervals."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from bandwatch.files.clock import Clock
from bandwatch.files.source import Source, quoted
from bandwatch.files.units import UNITS, Unit, unit_named, units_of
from bandwatch.records.times import DAY_S, HOUR_S

_DURATION = re.compile(
    r"P(?=\d|T\d)(?:(\d{1,5})Y)?(?:(\d{1,5})M)?(?:(\d{1,5})W)?(?:(\d{1,7})D)?"
    r"(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12}(?:\.\d{1,9})?)S)?)?"
)


class _Object(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        return {key: value for key, value in data.items() if value is not None} if isinstance(data, dict) else data


class Period(_Object):
    start: str | None = None
    duration: str | None = None


class Payload(_Object):
    type: str
    values: list[Any]


class Interval(_Object):
    interval_period: Period = Period()
    payloads: list[Payload]


class Descriptor(_Object):
    # The user guide spells it both ways.
    payload_type: str = Field(validation_alias=AliasChoices("payloadType", "payLoadType"))
    units: str | None = None
    currency: str | None = None
    reading_type: str | None = None


class Schedule(_Object):
    interval_period: Period = Period()
    intervals: list[Interval] = []
    payload_descriptors: list[Descriptor] = []

    @property
    def payload_types(self) -> list[str]:
        return list(dict.fromkeys(payload.type for interval in self.intervals for payload in interval.payloads))


class Event(Schedule):
    created_date_time: str | None = None
    duration: str | None = None
    #: Names in 3.1, and typed lists of them in 3.0.
    targets: list[str | Payload] = []


class Resource(Schedule):
    resource_name: str


class Report(_Object):
    client_name: str | None = None
    payload_descriptors: list[Descriptor] = []
    resources: list[Resource] = []


class Span(NamedTuple):
    start_s: float
    length_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s

    def split(self, values: list[Any]) -> Iterator[tuple["Span", float]]:
        """Several values share their interval equally."""
        if not values or any(type(value) not in (int, float) or not abs(value) < 1e15 for value in values):
            raise ValueError(f"values must be numbers, not {quoted(values)}")
        length_s = self.length_s / len(values)
        return ((Span(self.start_s + index * length_s, length_s), value) for index, value in enumerate(values))


def spans(schedule: Schedule, source: Source, now: str | None = None) -> Iterator[Span]:
    """An interval with no start of its own follows the one before. `now` is when the object was made."""
    usual, next_s = schedule.interval_period, None
    clock = Clock(source.hints.timezone)
    for index, interval in enumerate(schedule.intervals):
        own = interval.interval_period
        start = own.start or (usual.start if next_s is None else None)
        if start is not None and start.startswith(("0001-01-01", "0000-00-00")):
            if next_s is None and now is None:
                raise ValueError(f"intervals[{index}] starts 'now', and no createdDateTime says when that was")
            start = now if next_s is None else None
        start_s = next_s if start is None else clock.parse_s(start)
        duration = own.duration or usual.duration
        if start_s is None or duration is None:
            raise ValueError(f"intervals[{index}] has no {'start' if start_s is None else 'duration'} (intervalPeriod)")
        yield Span(start_s, duration_s(duration))
        next_s = start_s + duration_s(duration)


def duration_s(text: str) -> float:
    """
    >>> duration_s("PT1H30M"), duration_s("P9999Y") > 1e11
    (5400.0, True)
    """
    found = _DURATION.fullmatch(text)
    if found is None:
        raise ValueError(f"{quoted(text)} is not an ISO 8601 duration such as PT15M")
    years, months, weeks, days, hours, minutes, seconds = map(float, found.groups("0"))
    if months and not years:
        raise ValueError(f"{quoted(text)} counts months, whose length varies; minutes are written as in PT15M")
    return (years * 365 + weeks * 7 + days) * DAY_S + hours * HOUR_S + minutes * 60 + seconds


def descriptor_of(type_: str, descriptors: Iterable[Descriptor]) -> Descriptor:
    matching = [descriptor for descriptor in descriptors if descriptor.payload_type == type_]
    if len({descriptor.units for descriptor in matching}) > 1:
        raise ValueError("has payloadDescriptors with different units, and nothing to say which applies")
    return matching[0] if matching else Descriptor(payload_type=type_)


def unit_of(stated: str | None, dimensions: tuple[str, ...], source: Source) -> Unit:
    fitting, given = units_of(dimensions), source.hints.unit
    name = source.choose("unit", stated and (unit_named(stated) or stated), given if given in fitting else None)
    if name is None:
        raise ValueError(f"has no units in a payloadDescriptor; give --unit with one of {', '.join(fitting)}")
    if name not in fitting:
        raise ValueError(f"is in {quoted(name)}, and is read only in {', '.join(fitting)}")
    return UNITS[name]


def unmapped(type_: str, where: str, mapped: Iterable[str]) -> str:
    return f"the payload type {quoted(type_)} is not mapped; in {where}, these are: {', '.join(mapped)}"
