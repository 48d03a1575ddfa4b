"""Reading many resources' hours at once, as the facts that the rules see."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bandwatch.engine.state import aggregated, codec
from bandwatch.engine.state.resolve import resolve
from bandwatch.engine.state.store import Store
from bandwatch.records.times import HOUR_S, INTERVAL_S
from bandwatch.tariff.facts import Dispatch, Floats, Hours

if TYPE_CHECKING:
    from bandwatch.engine.state.resource import ResourceHour


def rows_of(wanted: Sequence["ResourceHour"]) -> list[bytes]:
    """`ResourceState.row`, with one read for them all."""
    store = wanted[0][0].store if wanted else Store()
    return [row or codec.EMPTY for row in store.get_many([resource.row_key % hour_s for resource, hour_s in wanted])]


def read_hours(wanted: Sequence["ResourceHour"]) -> tuple[Floats, Hours]:
    """The cells of these distinct hours, and the facts that the rules see in them."""
    cells, hours = read_own_hours(wanted)
    is_aggregated = any(resource.is_aggregated for resource, _ in wanted)
    return cells, aggregated.with_aggregation(wanted, hours) if is_aggregated else hours


def read_own_hours(wanted: Sequence["ResourceHour"]) -> tuple[Floats, Hours]:
    row_of = {resource_hour: row for row, resource_hour in enumerate(wanted)}
    previous_rows = [row_of.setdefault((resource, hour_s - HOUR_S), len(row_of)) for resource, hour_s in wanted]
    cells = codec.unpack(rows_of(list(row_of)))
    starts_s = np.array([hour_s for _, hour_s in row_of], dtype=np.int64)
    instructions: dict[int, Sequence[Dispatch]] = {}
    placed = cells
    for (resource, hour_s), row in row_of.items():
        if not (resource.index.longest_s or resource.index.exact):
            continue
        running = resource.running_in(hour_s)
        if hour_s in resource.index.exact or any(found.end_s % INTERVAL_S for found in running):
            placed = cells.copy() if placed is cells else placed
            placed[row, codec.SERIES["instruction"].cells("target_mw")] = np.nan
            instructions[row] = resource.dispatches(hour_s)
        elif running:
            instructions[row] = running
    validated = {
        row_of[resource, hour_s]: found
        for resource, hour_s in wanted
        if resource.validates and (found := resource.registered_at(hour_s)) and found.validation and not found.retired
    }
    return cells[: len(wanted)], resolve(
        placed, starts_s, np.array(previous_rows, dtype=np.int64), instructions, validated
    )
