"""What the markets whose resources are all `demand` have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import isnan

import numpy as np
from numpy.typing import ArrayLike

from bandwatch.records.times import HOUR_S, INTERVAL_S
from bandwatch.tariff.events import EventPart, event_parts
from bandwatch.tariff.facts import (
    INTERVAL_OFFSETS_S,
    Block,
    Floats,
    Hours,
    Mask,
    ResourceFacts,
    any_in_row,
    is_present,
    rows_where,
)

_EXCUSES = ("test", "startup", "shutdown", "trip", "weather", "outage", "other")


def by_row(values: ArrayLike) -> Floats:
    """One value a row, shaped to combine with each of the row's intervals."""
    return np.array(values, dtype=float)[:, None]


def metered_by_load(block: Block) -> Mask:
    return by_row([registration.meter == "load" for registration in block.registrations]) > 0


def has_generation(block: Block) -> Mask:
    return by_row([registration.has_generation for registration in block.registrations]) > 0


def generation_mw(block: Block) -> Floats:
    """Separately metered generation: 0 for a resource that has none, and missing where one that has sent none."""
    return np.where(has_generation(block), block.hours.generation_mw, 0)


def has_meter(hours: Hours) -> Mask:
    """The intervals of the hours that have a `meter` record."""
    return np.broadcast_to(is_present(hours.meter_mwh)[:, None], hours.reading_mw.shape)


def by_revenue_meter(hours: Hours) -> Hours:
    """The same facts, with each `meter` record as a 60-minute reading in place of its hour's telemetry."""
    metered = has_meter(hours)
    if not metered.any():
        return hours
    return replace(
        hours,
        reading_mw=np.where(metered, hours.meter_mwh[:, None], hours.reading_mw),
        reading_minutes=np.where(metered, 60, hours.reading_minutes),
        estimated=hours.estimated & ~metered,
    )


def parts_by_row(block: Block) -> dict[int, list[EventPart]]:
    """The rows that have an event, each with its stretches."""
    rows = rows_where(block.hours.has_event)
    return {row: parts for row in rows if (parts := event_parts(block.resources[row], block.hour_s(row)))}


def within_lead_time(
    block: Block, parts: Mapping[int, Sequence[EventPart]], due_s: Callable[[ResourceFacts, EventPart], float]
) -> Mask:
    """The intervals that begin within the lead time, which runs from an event's first notice (PJM A.2, ISO-NE A3.2)."""
    waiting = block.no_intervals()
    for row, stretches in parts.items():
        for part in (part for part in stretches if not isnan(part.notified_s)):
            starts_s = block.hours.start_s[row] + INTERVAL_OFFSETS_S
            held = (part.start_s <= starts_s) & (starts_s < part.end_s)
            waiting[row] |= held & (starts_s < due_s(block.resources[row], part))
    return waiting


def coarse_readings(block: Block, reading_minutes: Floats) -> Mask:
    """The dispatched intervals whose 15 or 60-minute reading, or generation, also covers time that was not dispatched.

    This goes by exact time, so the reading for 16:15 to 16:30 is too coarse for an event that ends at 16:26.
    """
    hours = block.hours
    dispatched = np.abs(hours.target_mw) > 0
    if not dispatched.any():
        return dispatched
    adds_generation = metered_by_load(block) & has_generation(block)
    lengths_s = np.maximum(reading_minutes, np.where(adds_generation, hours.generation_minutes, 0)) * 60
    coarse: Mask = dispatched & (lengths_s > INTERVAL_S)
    for row in rows_where(any_in_row(coarse)):
        hour_s = block.hour_s(row)
        stretches = [dispatch for dispatch in block.resources[row].dispatches(hour_s) if dispatch.target_mw]
        if sum(dispatch.end_s - dispatch.start_s for dispatch in stretches) == HOUR_S:
            coarse[row] = False
            continue
        length_s = lengths_s[row]
        start_s = hour_s + INTERVAL_OFFSETS_S // length_s * length_s
        dispatched_s = sum(
            np.maximum(np.minimum(dispatch.end_s, start_s + length_s) - np.maximum(dispatch.start_s, start_s), 0)
            for dispatch in stretches
        )
        coarse[row] &= np.round(dispatched_s, 3) < length_s
    return coarse


def exemption_spans_s(resource: ResourceFacts, *reasons: str) -> list[tuple[float, float]]:
    """The start and end of each exemption that gives one of the reasons."""
    return [(found.time_s, found.end.timestamp()) for found in resource.exemptions if found.reason in reasons]


def exempted(block: Block) -> Mask:
    """The intervals in which an exemption suppresses `under_delivery`.

    Interpretation: an `emergency` exemption does not, because an emergency is what such a resource is called for.
    """
    return block.overlapping(lambda resource, _: exemption_spans_s(resource, *_EXCUSES))
