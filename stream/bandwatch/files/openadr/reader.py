"""Telling events, reports and notifications apart."""

from collections.abc import Iterator

from pydantic import ValidationError

from bandwatch.files.chunks import Item
from bandwatch.files.openadr.events import EventReader
from bandwatch.files.openadr.objects import Event, Report
from bandwatch.files.openadr.reports import read_report
from bandwatch.files.series import Resampler
from bandwatch.files.source import Source, quoted
from bandwatch.records.wire import Raw, describe_errors


def read_openadr(value: Raw, line: int, source: Source, resampler: Resampler) -> Iterator[Item]:
    """Readings that need averaging wait in `resampler`, since one interval may span several reports."""
    kind, is_deleted = value.get("objectType"), value.get("operation") == "DELETE"
    if "operation" in value and isinstance(value.get("object"), dict):
        value = value["object"]
    # Requests, and the guide's examples, have no objectType.
    kind = kind or ("REPORT" if "resources" in value else "EVENT")
    try:
        if kind == "EVENT":
            yield from EventReader(Event.model_validate(value), line, source, is_deleted=is_deleted).read()
        elif kind == "REPORT" and not is_deleted:
            yield from read_report(Report.model_validate(value), line, source, resampler)
        else:
            what = "a deleted report" if kind == "REPORT" else f"the objectType {quoted(kind)}"
            yield source.problem(line, f"{what} is not mapped; events and reports are")
    except ValidationError as error:
        yield source.problem(line, describe_errors(error))
    except (ValueError, OverflowError) as error:
        yield source.problem(line, error)
