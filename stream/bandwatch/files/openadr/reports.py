"""OpenADR reports, as telemetry and baselines."""

from collections.abc import Iterator

from bandwatch.files.chunks import Item, Origin
from bandwatch.files.disk_sort import Point
from bandwatch.files.fields import name_from
from bandwatch.files.openadr.objects import Interval, Report, Resource, Span, descriptor_of, spans, unit_of, unmapped
from bandwatch.files.series import Resampler, Series
from bandwatch.files.source import Source, quoted
from bandwatch.files.units import ELECTRIC

#: The type of record that each payload type gives. Of several for one, the first is used.
REPORT_TYPES = {"USAGE": "telemetry", "DEMAND": "telemetry", "READING": "telemetry", "BASELINE": "baseline"}
_QUALITY = "DATA_QUALITY"
_MEASURED = (None, "DIRECT_READ", "SUMMED", "MEAN", "AVERAGE", "ESTIMATED")


def read_report(report: Report, line: int, source: Source, resampler: Resampler) -> Iterator[Item]:
    if not report.resources:
        source.note("a report with no resources gives no records")
    causes: set[str] = set()
    for position, resource in enumerate(report.resources):
        for result in _ResourceReader(report, resource, line, source, resampler).read():
            if not isinstance(result, str):
                yield result
            elif result not in causes:
                causes.add(result)
                yield source.problem(line, f"resources[{position}]: {result}")


class _ResourceReader:
    def __init__(self, report: Report, resource: Resource, line: int, source: Source, resampler: Resampler) -> None:
        self._resource, self._line, self._source, self._resampler = resource, line, source, resampler
        self._descriptors = resource.payload_descriptors + report.payload_descriptors
        self._origin = Origin(source.name)
        name, given = resource.resource_name, source.hints.constants.get("resource_id")
        if name == "AGGREGATED_REPORT":
            name = given or report.client_name or name
        elif len(report.resources) == 1:
            name = source.choose("resource_id", name, given) or name
        self._name = name

    def read(self) -> Iterator[Item | str]:
        """A string is the cause of a refusal."""
        resource, mapped = self._resource, (*REPORT_TYPES, _QUALITY)
        given = resource.payload_types
        yield from (unmapped(type_, "reports", mapped) for type_ in given if type_ not in mapped)
        used: dict[str, str] = {}
        for type_ in (type_ for type_ in REPORT_TYPES if type_ in given):
            if used.setdefault(REPORT_TYPES[type_], type_) != type_:
                self._source.note(f"{type_} is not read where there is {used[REPORT_TYPES[type_]]}")
        try:
            for interval, span in zip(resource.intervals, spans(resource, self._source), strict=True) if used else ():
                for type_ in used.values():
                    try:
                        yield from self._readings(type_, interval, span)
                    except ValueError as error:
                        yield f"{type_} {error}"
        except ValueError as error:
            yield str(error)

    def _readings(self, type_: str, interval: Interval, whole: Span) -> Iterator[Item]:
        payloads = [payload for payload in interval.payloads if payload.type == type_]
        if len(payloads) > 1:
            raise ValueError("stands twice in one interval, with nothing to say which is right")
        quality = next((payload.values[:1] for payload in interval.payloads if payload.type == _QUALITY), [])
        if quality in (["MISSING"], ["BAD"]):
            self._resampler.missing += len(payloads)
            return
        descriptor = descriptor_of(type_, self._descriptors)
        how = descriptor.reading_type
        if how not in _MEASURED and type_ != "BASELINE":
            raise ValueError(f"has the readingType {quoted(how)}, which is not a measurement of the whole interval")
        # A READING of energy is a register's count, and not the interval's.
        unit = unit_of(descriptor.units, ("power",) if type_ == "READING" else ELECTRIC, self._source)
        series = Series(REPORT_TYPES[type_], name_from(self._name), unit.dimension == "energy")
        is_estimated = series.type == "telemetry" and "ESTIMATED" in (how, *quality)
        extras = {"quality": "estimated"} if is_estimated else {}
        for payload in payloads:
            for span, value in whole.split(payload.values):
                point = Point(
                    span.start_s, unit.convert(value), span.length_s or None, extras, self._line, self._origin
                )
                yield from filter(None, [self._resampler.add(series, point)])
