"""OpenADR events, as instructions and prices."""

from collections.abc import Iterator
from itertools import count
from math import ceil

from bandwatch.files.chunks import Item, Located, Origin
from bandwatch.files.clock import Clock
from bandwatch.files.disk_sort import Point
from bandwatch.files.fields import flag_values, name_from
from bandwatch.files.openadr.objects import Event, Payload, Span, descriptor_of, duration_s, spans, unit_of, unmapped
from bandwatch.files.series import Resampler, Series
from bandwatch.files.source import Source, quoted
from bandwatch.files.units import ELECTRIC
from bandwatch.records.inputs import LONGEST_INSTRUCTION
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from bandwatch.records.wire import Raw

EVENT_TYPES = ("DISPATCH_SETPOINT", "DISPATCH_SETPOINT_RELATIVE", "SIMPLE", "PRICE")
_LONGEST_S = LONGEST_INSTRUCTION.total_seconds()
_NAMED_TARGETS = ("RESOURCE_NAME", "VEN_NAME")


class EventReader:
    def __init__(self, event: Event, line: int, source: Source, *, is_deleted: bool) -> None:
        self._event, self._line, self._source = event, line, source
        self._origin, self._prices = Origin(source.name), Resampler(source)
        self._cancellation = {"cancelled": True} if is_deleted else {}
        self._constants = {
            type_: flag_values(type_, source.hints.constants, Clock(source.hints.timezone))
            for type_ in ("instruction", "price")
        }

    def read(self) -> Iterator[Item]:
        """Raises ValueError if the intervals have no times."""
        event = self._event
        for type_ in event.payload_types:
            if type_ not in EVENT_TYPES:
                yield self._source.problem(self._line, unmapped(type_, "events", EVENT_TYPES))
        if not event.intervals:
            self._source.note("an event with no intervals gives no records")
        if set(event.payload_types).isdisjoint(EVENT_TYPES):
            return
        causes: set[str] = set()
        for index, span, end_s in self._schedule():
            for payload in event.intervals[index].payloads:
                try:
                    yield from self._records(payload, span, end_s) if payload.type in EVENT_TYPES else ()
                except ValueError as error:
                    if str(error) not in causes:
                        causes.add(str(error))
                        yield self._source.problem(self._line, f"intervals[{index}]: {payload.type} {error}")
        yield from self._prices.finish()

    def _schedule(self) -> Iterator[tuple[int, Span, float]]:
        """Each interval and the time at which the event ends. An event's own duration repeats or cuts its intervals."""
        event = self._event
        once = list(spans(event, self._source, event.created_date_time))
        first_s = min(span.start_s for span in once)
        round_s = max(span.end_s for span in once) - first_s
        total_s = (duration_s(event.duration) if event.duration else 0) or round_s
        if total_s > _LONGEST_S and (total_s > round_s or any(span.length_s > _LONGEST_S for span in once)):
            self._source.note(
                f"an endless or very long event is read only for its first {LONGEST_INSTRUCTION.days} days"
            )
            total_s = _LONGEST_S
        if total_s > round_s and round_s < INTERVAL_S * len(once):
            raise ValueError("the event repeats intervals that are shorter than 5 minutes")
        for shift_s in count(0, round_s):
            for index, span in enumerate(once):
                yield index, span._replace(start_s=span.start_s + shift_s), first_s + total_s
            if shift_s + round_s >= total_s:
                return

    def _records(self, payload: Payload, whole: Span, end_s: float) -> Iterator[Item]:
        if whole.length_s <= 0:
            raise ValueError("has a duration of zero")
        for span, value in whole.split(payload.values):
            if span.start_s < end_s:
                cut = span._replace(length_s=min(span.length_s, end_s - span.start_s))
                if payload.type == "PRICE":
                    yield from self._price(cut, value)
                else:
                    yield from self._instructions(cut, self._target_mw(payload.type, value, span.length_s))

    def _target_mw(self, type_: str, value: float, length_s: float) -> float:
        source = self._source
        if type_ == "SIMPLE":
            if "target_mw" not in self._constants["instruction"]:
                raise ValueError("is a level with no MW; give --set target_mw=MW for any level above 0")
            return self._constants["instruction"]["target_mw"] if value else 0.0
        descriptor = descriptor_of(type_, self._event.payload_descriptors)
        unit = unit_of(descriptor.units, ELECTRIC, source)
        mw = unit.convert(value) * (HOUR_S / length_s if unit.dimension == "energy" else 1)
        if type_ == "DISPATCH_SETPOINT":
            source.note("DISPATCH_SETPOINT is a level and not a reduction, so it suits resources whose meter is output")
            return mw
        if mw > 0 and source.hints.positive_setpoint is None:
            raise ValueError("is positive, which may mean more load or less; give --positive-setpoint raise or shed")
        return mw if source.hints.positive_setpoint == "shed" else 0.0 - mw

    def _instructions(self, span: Span, target_mw: float) -> Iterator[Located]:
        start_s = ceil(span.start_s / INTERVAL_S) * INTERVAL_S
        if start_s != span.start_s:
            self._source.note("a target that starts between intervals holds from the next one")
        if start_s < span.end_s:
            times = {"interval_start": format_instant(start_s), "until": format_instant(span.end_s)}
            for resource_id in self._resources():
                record: Raw = {"type": "instruction", **self._constants["instruction"]}
                record |= {"resource_id": resource_id, **times, "target_mw": target_mw, **self._cancellation}
                yield Located(record, self._line, self._origin)

    def _resources(self) -> list[str]:
        names = [target for target in self._event.targets if isinstance(target, str)]
        for target in self._event.targets:
            if isinstance(target, Payload) and target.type in _NAMED_TARGETS:
                names += map(str, target.values)
        stated = [name_from(name) for name in names] or None
        given = self._source.hints.constants.get("resource_id")
        if chosen := self._source.choose("resource_id", stated, [name_from(given)] if given else None):
            return chosen
        raise ValueError("names no target; give --resource-id")

    def _price(self, span: Span, value: float) -> Iterator[Item]:
        constants = dict(self._constants["price"])
        node, market = constants.pop("node", None), constants.pop("market", None)
        if node is None:
            raise ValueError("names no node; if it is an LMP, give --set node=NODE")
        descriptor = descriptor_of("PRICE", self._event.payload_descriptors)
        if descriptor.currency not in (None, "USD"):
            raise ValueError(f"is in {quoted(descriptor.currency)}, and prices are in USD")
        per = descriptor.units and f"$/{descriptor.units}"
        lmp = unit_of(per, ("price",), self._source).convert(value)
        extras = {path: constants[path] for path in constants if path == "version"} | self._cancellation
        for offset_s in range(0, ceil(span.length_s), HOUR_S):
            length_s = min(HOUR_S, span.length_s - offset_s)
            point = Point(span.start_s + offset_s, lmp, length_s, extras, self._line, self._origin)
            yield from filter(None, [self._prices.add(Series("price", node, market=market), point)])
