"""Warnings about input that was accepted, but can affect no result or seems to be misread.

Like every result they are a function of the facts, so they do not depend on whether the registration came first.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from bandwatch.engine.state import codec
from bandwatch.engine.state.reading import read_hours
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.engine.state.standing import span_s
from bandwatch.markets import market_of
from bandwatch.records.inputs import SUPPLY_KINDS, Deployment, Resource
from bandwatch.records.times import ALWAYS_S, DAY_S, HOUR_S, format_instant
from bandwatch.tariff.alerts import alert
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.facts import Floats, Hours, Mask, any_in_row, mean_present, rows_where
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.sites import REGISTRATION_TERMS, EnrolledSite

_FIELDS = ("ramp_mw_per_min", "intermittent", "regulation_qualified", "day_ahead")
_DEFAULTS = {name: Resource.model_fields[name].default for name in _FIELDS}
_FIELD_BITS = {
    type_: {name: codec.bits(series.cells(name)) for name in series.fields if name != "version"}
    for type_, series in codec.SERIES.items()
}
#: By record type or `type.field`, the cells that show that an hour has one.
_BITS = {
    **{type_: sum(bits.values()) for type_, bits in _FIELD_BITS.items()},
    **{f"instruction.{name}": _FIELD_BITS["instruction"][name] for name in ("regulation_mw", "ramp_mw_per_min")},
    **{f"award.{name}": bits for name, bits in _FIELD_BITS["award"].items()},
    "sample": codec.SAMPLED_BITS,
}
_CELLS = {name: [cell for cell in range(codec.CELLS) if bits >> cell & 1] for name, bits in _BITS.items()}
#: Fewer readings outside an event than this could be a slow return to normal.
_IDLE_READINGS_NEEDED = 6


def _causes(registration: Resource | None) -> Mapping[str, str]:
    if registration is None:
        return {}
    if registration.retired:
        return dict.fromkeys((*codec.SERIES, "sample", "deployment"), "it is retired")
    if registration.kind == "site":
        measured = isinstance(registration, EnrolledSite)
        addressed = f"it is a site, and only its aggregate {registration.aggregate} is dispatched"
        causes = market_of(registration).unused_inputs(registration) if measured else {}
        own = {name: cause for name, cause in causes.items() if "." not in name}
        return own | dict.fromkeys(("instruction", "award", "offer", "deployment", *_FIELDS), addressed)
    causes = dict(market_of(registration).unused_inputs(registration))
    if registration.aggregation:
        # Its sites may use its temperatures.
        causes.pop("temperature", None)
        if not registration.has_generation:
            causes["generation"] = "it is an aggregate; address them to the sites that generate"
    return causes


def _in_deployment(resource: ResourceState, hour_s: int) -> bool:
    spans_s = map(span_s, resource.deployments)
    return any(start_s < hour_s + HOUR_S and end_s - HOUR_S > hour_s for start_s, end_s in spans_s)


def _causes_in(resource: ResourceState, hour_s: int) -> Mapping[str, str]:
    registration = resource.registered_at(hour_s)
    if registration is not None and registration.retired and _in_deployment(resource, hour_s):
        return {}
    return _causes(registration)


def _unused(resource: ResourceState, hour_s: int, type_: str, causes: Mapping[str, str]) -> str | None:
    record, _, field = type_.partition(".")
    # A record that is not used at all gets one alert, and its fields none.
    if type_ not in causes or (field and record in causes) or not codec.has_any(resource.row(hour_s), _BITS[type_]):
        return None
    # A table of awards has a 0 for each product that was not sold.
    if record == "award" and field.endswith(("_mw", "_mwh")):
        return causes[type_] if codec.unpack([resource.row(hour_s)])[0, _CELLS[type_]].any() else None
    return causes[type_]


def records(
    hours: Sequence[ResourceHour], cells: Floats, *, evaluated: bool, of_sites: bool
) -> Iterator[tuple[int, Finding]]:
    """One alert for each type, in the first hour of each run of such hours in a UTC day."""
    present, causes_in = ~np.isnan(cells), cache(_causes_in)
    in_any_row = int.from_bytes(np.packbits(np.logical_or.reduce(present, axis=0), bitorder="little"), "little")
    for type_, of_type in _CELLS.items():
        always_used = evaluated and (type_ == "telemetry" or (type_ == "instruction" and not of_sites))
        if always_used or not in_any_row & _BITS[type_]:
            continue
        for row in rows_where(any_in_row(present[:, of_type])):
            resource, hour_s = hours[row]
            cause, before_s = _unused(resource, hour_s, type_, causes_in(resource, hour_s)), hour_s - HOUR_S
            if cause and not (hour_s % DAY_S and _unused(resource, before_s, type_, causes_in(resource, before_s))):
                record, _, field = type_.partition(".")
                what = f"the {field} in its {record} records is" if field else f"its {record} records are"
                message = f"{resource.resource_id}: {what} not used, because {cause}"
                yield row, alert("unused_input", "warning", hour_s, message, about=[type_, format_instant(hour_s)])


def deployments(resource: ResourceState) -> Iterator[Finding]:
    for deployment in resource.own_records(Deployment) if resource.registrations else ():
        start_s, name = deployment.time_s, deployment.deployment_id
        registration = resource.registered_at(start_s, exact=True)
        causes = _causes(registration) if registration else {"deployment": "it is not registered at that time"}
        what, cause = f"deployment {name} is", causes.get("deployment")
        if cause is None and deployment.setpoints:
            what, cause = f"the setpoints of deployment {name} are", causes.get("deployment.setpoints")
        if cause and start_s >= resource.window_start_s:
            message = f"{resource.resource_id}: {what} not used, because {cause}"
            yield alert("unused_input", "warning", start_s, message, about=["deployment", name], deployment_id=name)


def _overridden(sent: Resource, site: EnrolledSite) -> Iterator[str]:
    """The fields in which a site says other than its aggregate. Its PJM terms are its own."""
    for name in ("node", "participant", "baseline", "program"):
        own, default = getattr(sent, name), Resource.model_fields[name].default
        if own != default and own != getattr(site, name) and (name, site.program.name) != ("program", "pjm"):
            yield name
    if sent.program.name == site.program.name == "pjm":
        for name in REGISTRATION_TERMS:
            if name in sent.program.model_fields_set and getattr(sent.program, name) != getattr(site.program, name):
                yield name


def fields(sent: Resource, registration: Resource, packs: Sequence[RulePack]) -> list[Finding]:
    """`registration` is what it comes to, which for a site has its aggregate's terms."""
    given = [name for name in _FIELDS if getattr(registration, name) != _DEFAULTS[name]]
    given += ["baseline method"] * registration.baseline.is_calculated
    causes = dict(_causes(registration)) if given else {}
    if (own := registration.baseline.name) and not any(
        isinstance(pack, BaselinePack) and pack.baseline_rule(own) for pack in packs
    ):
        causes["baseline method"] = f"no rule pack based on {packs[0].name} has a baseline named {own}"
    for name in _overridden(sent, registration) if isinstance(registration, EnrolledSite) else ():
        given.append(name)
        causes[name] = f"that follows from its aggregate {registration.aggregate}"
    start_s = max(registration.time_s, ALWAYS_S)
    message = "{}: the {} in its registration is not used, because {}"
    return [
        alert(
            "unused_input",
            "warning",
            start_s,
            message.format(registration.resource_id, name, cause),
            about=[name],
            current=True,
        )
        for name in given
        if (cause := causes.get(name))
    ]


def _leaves_meter_unstated(registration: Resource | None) -> bool:
    return (
        registration is not None
        and registration.kind not in SUPPLY_KINDS
        and "meter" not in registration.model_fields_set
        and registration.aggregation is None
        and registration.baseline.method == "supplied"
        and not registration.retired
    )


def _looks_like_consumption(hours: Sequence[ResourceHour], facts: Hours) -> Mask:
    """A reduction is near 0 when none is asked for. Consumption is not, and it falls when one is."""
    dispatched = (facts.target_mw > 0) | (facts.regulation_mw != 0)
    idle = ~dispatched & ~(facts.previous_target_mw > 0) & ~(facts.day_ahead_mwh > 0)[:, None]
    reading_mw = np.where(np.isnan(facts.reading_mw), facts.meter_mwh[:, None], facts.reading_mw)
    idle_mw, event_mw = np.where(idle, reading_mw, np.nan), np.where(dispatched, reading_mw, np.nan)
    idle_all_along = np.isnan(mean_present(event_mw)) & (mean_present(idle_mw, _IDLE_READINGS_NEEDED) > 0)
    found = (idle_all_along | (mean_present(event_mw) < mean_present(idle_mw))) & ~any_in_row(idle_mw <= 0)
    for row in rows_where(found):
        resource, hour_s = hours[row]
        found[row] = _leaves_meter_unstated(resource.registered_at(hour_s)) and not _in_deployment(resource, hour_s)
    return found


def unstated_meters(hours: Sequence[ResourceHour], facts: Hours) -> Iterator[tuple[int, Finding]]:
    """In the first hour of each run of such hours in a UTC day."""
    for row in rows_where(_looks_like_consumption(hours, facts)):
        resource, hour_s = hours[row]
        before = [(resource, hour_s - HOUR_S)]
        if not (hour_s % DAY_S and _looks_like_consumption(before, read_hours(before)[1])[0]):
            message = (
                f"{resource.resource_id} states no meter, so its readings are taken as reductions, but they look like "
                'consumption; register it with "meter": "load", or with "output" if they are reductions'
            )
            yield row, alert("meter_unstated", "warning", hour_s, message, about=[format_instant(hour_s)])
