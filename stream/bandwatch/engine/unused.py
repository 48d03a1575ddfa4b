"""Warnings about input that was accepted, but can affect no result or seems to be misread.

Like every result they are a function of the facts, so they do not depend on whether the registration came first.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from bandwatch.engine import rows
from bandwatch.engine.site import Site, read_hours
from bandwatch.engine.timeliness import paper_span_s
from bandwatch.records.inputs import Resource
from bandwatch.records.times import DAY_S, EARLIEST_YEAR, HOUR_S, format_instant
from bandwatch.rules.facts import Floats, Hours, Mask, any_in_row, mean_present, rows_where
from bandwatch.rules.findings import Finding, alert
from bandwatch.rules.markets import MARKETS

_SUPPLY_KINDS = ("generator", "external", "storage")
_ALWAYS_USED = ("telemetry", "instruction")
_FIELDS = ("ramp_mw_per_min", "intermittent", "regulation_qualified")
#: By record type or `type.field`, the cells that show that an hour has one.
_CELLS = {
    **{name: slice(series.first_cell, series.cells("version").start) for name, series in rows.SERIES.items()},
    **{f"instruction.{name}": rows.SERIES["instruction"].cells(name) for name in ("regulation_mw", "ramp_mw_per_min")},
    **{f"award.{name}": rows.SERIES["award"].cells(name) for name in rows.SERIES["award"].fields[1:-1]},
    "sample": slice(rows.SAMPLED, rows.SAMPLED + 1),
}
_BITS = {name: rows.bits(cells) for name, cells in _CELLS.items()}
#: Fewer readings outside an event than this could be a slow return to normal.
_IDLE_READINGS_NEEDED = 6
#: The time of an alert about a registration that has always held.
_FIRST_S = datetime(EARLIEST_YEAR, 1, 1, tzinfo=UTC).timestamp()


def _causes(registration: Resource | None) -> Mapping[str, str]:
    if registration is None:
        return {}
    if registration.retired:
        return dict.fromkeys((*rows.SERIES, "sample", "deployment"), "it is retired")
    return MARKETS[registration.program.name].unused_inputs(registration)


def _in_deployment(site: Site, hour_s: int) -> bool:
    spans_s = map(paper_span_s, site.deployments)
    return any(start_s < hour_s + HOUR_S and end_s - HOUR_S > hour_s for start_s, end_s in spans_s)


def _unused(site: Site, hour_s: int, type_: str) -> str | None:
    registration = site.registered_at(hour_s)
    if registration is not None and registration.retired and _in_deployment(site, hour_s):
        return None
    cause = _causes(registration).get(type_)
    return cause if cause and rows.has_any(site.row(hour_s), _BITS[type_]) else None


def records(hours: Sequence[tuple[Site, int]], cells: Floats, *, judged: bool) -> Iterator[tuple[int, Finding]]:
    """One alert for each type, in the first hour of each run of such hours in a UTC day."""
    present = ~np.isnan(cells)
    for type_, of_type in _CELLS.items():
        has_type = any_in_row(present[:, of_type])
        for row in rows_where(has_type) if not judged or type_ not in _ALWAYS_USED else ():
            site, hour_s = hours[row]
            cause = _unused(site, hour_s, type_)
            if cause and not (hour_s % DAY_S and _unused(site, hour_s - HOUR_S, type_)):
                record, _, field = type_.partition(".")
                what = f"the {field} in its {record} records is" if field else f"its {record} records are"
                message = f"{site.resource_id}: {what} not used, because {cause}"
                yield row, alert("unused_input", "warning", hour_s, message, about=[type_, format_instant(hour_s)])


def deployments(site: Site) -> Iterator[Finding]:
    for deployment in site.deployments if site.registrations else ():
        start_s, name = deployment.start.timestamp(), deployment.deployment_id
        registration = site.registered_at(start_s, exact=True)
        cause = _causes(registration).get("deployment") if registration else "it is not registered at that time"
        if cause and start_s >= site.horizon_s:
            message = f"{site.resource_id}: deployment {name} is not used, because {cause}"
            yield alert("unused_input", "warning", start_s, message, about=["deployment", name], deployment_id=name)


def fields(registration: Resource) -> list[Finding]:
    given = [name for name in _FIELDS if getattr(registration, name)]
    causes = _causes(registration) if given else {}
    start_s = registration.effective_from.timestamp() if registration.effective_from else _FIRST_S
    message = "{}: the {} in its registration is not used, because {}"
    return [
        alert("unused_input", "warning", start_s, message.format(registration.resource_id, name, cause), about=[name])
        for name in given
        if (cause := causes.get(name))
    ]


def _leaves_meter_unstated(registration: Resource | None) -> bool:
    return (
        registration is not None
        and registration.kind not in _SUPPLY_KINDS
        and "meter" not in registration.model_fields_set
        and registration.baseline.method == "supplied"
        and not registration.retired
    )


def _looks_like_consumption(hours: Sequence[tuple[Site, int]], facts: Hours) -> Mask:
    """A reduction is near 0 when none is asked for. Consumption is not, and it falls when one is."""
    dispatched = (facts.target_mw > 0) | (facts.regulation_mw != 0)
    idle = ~dispatched & ~(facts.previous_target_mw > 0) & ~(facts.day_ahead_mwh > 0)[:, None]
    reading_mw = np.where(np.isnan(facts.reading_mw), facts.meter_mwh[:, None], facts.reading_mw)
    idle_mw, event_mw = np.where(idle, reading_mw, np.nan), np.where(dispatched, reading_mw, np.nan)
    idle_all_along = np.isnan(mean_present(event_mw)) & (mean_present(idle_mw, _IDLE_READINGS_NEEDED) > 0)
    found = (idle_all_along | (mean_present(event_mw) < mean_present(idle_mw))) & ~any_in_row(idle_mw <= 0)
    for row in rows_where(found):
        site, hour_s = hours[row]
        found[row] = _leaves_meter_unstated(site.registered_at(hour_s)) and not _in_deployment(site, hour_s)
    return found


def unstated_meters(hours: Sequence[tuple[Site, int]], facts: Hours) -> Iterator[tuple[int, Finding]]:
    """In the first hour of each run of such hours in a UTC day."""
    for row in rows_where(_looks_like_consumption(hours, facts)):
        site, hour_s = hours[row]
        before = [(site, hour_s - HOUR_S)]
        if not (hour_s % DAY_S and _looks_like_consumption(before, read_hours(before)[1])[0]):
            message = (
                f"{site.resource_id} states no meter, so its readings are taken as reductions, but they look like "
                'consumption; register it with "meter": "load", or with "output" if they are reductions'
            )
            yield row, alert("meter_unstated", "warning", hour_s, message, about=[format_instant(hour_s)])
