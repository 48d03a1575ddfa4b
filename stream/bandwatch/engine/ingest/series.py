"""Storing the records that come for every interval or hour, a column at a time."""

from collections.abc import Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.ingest.aggregates import watermark_moved
from bandwatch.engine.ingest.batch import Batch, copy_to_groups
from bandwatch.engine.ingest.timeliness import Timeliness, doubtful
from bandwatch.engine.state import codec, keys, series
from bandwatch.engine.state.instructions import Exact, pack_exact, runs_past_its_hour
from bandwatch.engine.state.reading import rows_of
from bandwatch.engine.state.resource import ResourceHour, ResourceState
from bandwatch.records.batch import Columns
from bandwatch.records.inputs import INPUTS, Instruction
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour
from bandwatch.records.versions import supersedes
from bandwatch.tariff.facts import Floats, Ints, Mask, rows_where

#: So that an hour's instructions always fit in one Kafka message.
MAX_EXACT_INSTRUCTIONS_PER_HOUR = 500
#: More hours than lie between the epoch and any valid time, so that a resource and an hour make one integer.
_HOURS_PER_RESOURCE = 1 << 22

ExactByHour = dict[ResourceHour, dict[float, Exact]]


class _Usable(NamedTuple):
    """The usable records of one type."""

    layout: codec.Series
    resource_hours: Ints
    slots: Ints
    values: dict[str, Floats]


def take_columns(batch: Batch, columns_by_type: dict[str, Columns]) -> None:
    resource_ids = dict.fromkeys(chain(*(found.values["resource_id"] for found in columns_by_type.values())))
    number_of = dict(zip(resource_ids, count()))
    # Most ids need no escaping, and so are their resource's name.
    plain = batch.group is None and keys.escape(text := "".join(resource_ids)) == text
    resources = list(map(batch.partition.resources.__getitem__ if plain else batch.resource, resource_ids))
    window_starts_s = np.array([resource.window_start_s for resource in resources])
    grouped = np.array([bool(resource.groups) for resource in resources])

    taken: list[_Usable] = []
    exact: ExactByHour = {}
    timeliness: dict[ResourceState, Timeliness] = {}
    for name, columns in columns_by_type.items():
        layout, time_field = codec.SERIES[name], INPUTS[name].time_field
        numbers = np.array(list(map(number_of.__getitem__, columns.values["resource_id"])))
        starts_s = np.array(columns.values[time_field]).astype(np.int64)
        usable = np.ones(numbers.size, dtype=bool)
        for at in doubtful(name, starts_s, window_starts_s[numbers], batch.now_s):
            check = timeliness.setdefault(resource := resources[numbers[at]], Timeliness(resource, batch.now_s))
            if name == "instruction":
                instruction = Instruction.model_validate(batch.records[columns.positions[at]])
                usable[at], cause = check.instruction_verdict(instruction, is_copy=bool(batch.group))
            else:
                usable[at], cause = check.verdict(name, time_field, int(starts_s[at]))
            batch.reject(columns.positions[at], cause)
        for at in rows_where(usable & grouped[numbers]):
            copy_to_groups(batch.partition, resources[numbers[at]].groups, batch.records[columns.positions[at]])
        if name == "instruction":
            usable &= _take_exact(batch, columns, usable, list(map(resources.__getitem__, numbers.tolist())), exact)
        if usable.any():
            values = {field: cells[usable] for field, cells in series.cell_values(layout, columns, starts_s).items()}
            hours, past_s = np.divmod(starts_s[usable], HOUR_S)
            taken.append(_Usable(layout, numbers[usable] * _HOURS_PER_RESOURCE + hours, past_s // INTERVAL_S, values))
    if taken:
        _write_cells(batch.partition, resources, taken)
    for (resource, hour_s), by_start in exact.items():
        _put_exact(batch.partition, resource, hour_s, by_start)


def _write_cells(partition: Partition, resources: list[ResourceState], taken: list[_Usable]) -> None:
    distinct = np.unique(np.concatenate([usable.resource_hours for usable in taken]))
    numbers, hours = np.divmod(distinct, _HOURS_PER_RESOURCE)
    written = list(zip(map(resources.__getitem__, numbers.tolist()), (hours * HOUR_S).tolist(), strict=True))
    before = rows_of(written)
    places = [np.searchsorted(distinct, each.resource_hours) for each in taken]
    after: list[bytes] = []
    runs_on: list[bool] = []
    for first in range(0, len(before), codec.ROWS_PER_BLOCK):
        cells = codec.unpack(before[first : first + codec.ROWS_PER_BLOCK])
        for (layout, _, slots, values), rows in zip(taken, places, strict=True):
            if (here := ((first <= rows) & (rows < first + len(cells))).nonzero()[0]).size:
                series.write(cells, layout, rows[here] - first, slots[here], {f: values[f][here] for f in values})
        after += codec.pack(cells)
        runs_on += runs_past_its_hour(cells)
    rows_of_type = {each.layout.type: rows.tolist() for each, rows in zip(taken, places, strict=True)}
    instructed = {written[row]: runs_on[row] for row in rows_of_type.get("instruction", ())}
    changed = put_rows(partition, written, before, after)
    for row in rows_of_type.get("offer", ()):
        partition.queue.offer_changed(*written[row])
    for resource, hour_s in filter(instructed.__contains__, changed) if instructed else ():
        if instructed[resource, hour_s] or resource.index.longest_s:
            _reindex_instructions(partition, resource, hour_s)
        if resource.index.in_events:
            partition.queue.dispatch_changed(resource, hour_s, hour_s)


def _reindex_instructions(partition: Partition, resource: ResourceState, hour_s: int) -> None:
    if later := resource.index_long_instructions(hour_s):
        partition.queue.facts_changed(resource, later)
        partition.queue.dispatch_changed(resource, later.start, later.stop)


def put_rows(
    partition: Partition, hours: Sequence[ResourceHour], before: Sequence[bytes], after: Sequence[bytes]
) -> list[ResourceHour]:
    """Store those of these rows whose facts have changed, and queue the work. Gives their hours."""
    queue = partition.queue
    changed = {hour: new for hour, old, new in zip(hours, before, after, strict=True) if old != new}
    partition.store.put_many([(resource.row_key % hour_s, row) for (resource, hour_s), row in changed.items()])
    for (resource, hour_s), row in changed.items():
        if resource.index_row(hour_s, row):
            watermark_moved(partition, resource.owner)
        queue.fact_changed(resource, hour_s)
    return list(changed)


def _take_exact(
    batch: Batch, columns: Columns, usable: Mask, resources: list[ResourceState], exact: ExactByHour
) -> Mask:
    """Enter in `exact` the instructions that a row cannot hold whole. Gives those that start on the grid.

    One that starts on the grid also goes in the row, which so keeps the highest version of that identity.
    """
    starts_s = np.array(columns.values["interval_start"])
    on_grid: Mask = starts_s % INTERVAL_S == 0
    needed = ~on_grid | (np.array(columns.values.get("until", np.nan), dtype=float) % INTERVAL_S > 0)
    needed |= np.array(columns.values.get("event_id"), dtype=bool)
    concerned = {resources[at] for at in rows_where(needed)} | {
        resource for resource in resources if resource.index.exact
    }
    versions: dict[tuple[ResourceState, float], float] = {}
    for at in [at for at in rows_where(usable) if resources[at] in concerned] if concerned else ():
        resource, time_s, position = resources[at], float(starts_s[at]), columns.positions[at]
        hour_s, record = floor_hour(time_s), Instruction.model_validate(batch.records[position])
        if (resource, hour_s) not in exact:
            exact[resource, hour_s] = resource.exact_instructions(hour_s)
        by_start = exact[resource, hour_s]
        if not supersedes(record.version, versions.get((resource, time_s)) or resource.instruction_version(time_s)):
            continue
        if not on_grid[at] and time_s not in by_start and len(by_start) >= MAX_EXACT_INSTRUCTIONS_PER_HOUR:
            limit = f"the limit of {MAX_EXACT_INSTRUCTIONS_PER_HOUR} instructions off the 5-minute grid"
            batch.reject(position, f"interval_start: this hour already has {limit}")
            continue
        versions[resource, time_s] = record.version
        by_start.pop(time_s, None)
        if needed[at]:
            by_start[time_s] = Exact.of(record)
    return on_grid


def _put_exact(partition: Partition, resource: ResourceState, hour_s: int, by_start: dict[float, Exact]) -> None:
    if by_start != resource.exact_instructions(hour_s):
        partition.store.put(resource.key(keys.INSTRUCTIONS, hour_s), pack_exact(by_start) if by_start else None)
        resource.set_index(resource.index._replace(exact=resource.index.exact.with_hour(hour_s, bool(by_start))))
        resource.add_hours(hour_s, hour_s + HOUR_S)
        partition.queue.fact_changed(resource, hour_s)
        partition.queue.dispatch_changed(resource, hour_s, hour_s)
        _reindex_instructions(partition, resource, hour_s)
