"""Dropping a resource's facts once no result that can still change depends on them."""

from math import inf

from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.resources import Resources
from bandwatch.engine.state.standing import span_s
from bandwatch.engine.state.store import Store
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, floor_hour

#: How long the history of a resource that is not yet registered outlives the window: enough for any baseline.
_UNREGISTERED_KEEP_S = 49 * DAY_S
#: A cancellation is kept this much longer, in case a stale copy of a long exemption turns up.
_CANCELLATION_KEEP_S = 31 * DAY_S


def keep_s(resource: ResourceState) -> int:
    """How long the resource's facts outlive the window."""
    owner = resource.owner
    return owner.dependencies.keep_s if owner.members or owner.registrations else _UNREGISTERED_KEEP_S


def drop_facts(store: Store, resources: Resources, resource: ResourceState, before_s: int) -> None:
    # The row of an instruction that is still running stays, and for simplicity so do those after it.
    running_s = min((found.start_s for found in resource.running_in.get(before_s, ())), default=before_s)
    leaving = resource.hours_between(0, floor_hour(running_s))
    for hour_s in leaving:
        if codec.has_any(resource.row(hour_s), codec.SAMPLED_BITS):
            for interval_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S):
                store.put(resource.key(keys.SAMPLES, interval_s), None)
        store.drop_row(resource.name, hour_s)
        resource.running_in.pop(hour_s, None)
        if resource.exact.pop(hour_s, None):
            store.put(resource.key(keys.INSTRUCTIONS, hour_s), None)
    del resource.hour_index[: len(leaving)]
    resource.invalidate(-inf, before_s)

    records = resource.standing.records
    staying = {
        identity: record
        for identity, record in records.items()
        if record.type == "resource"
        or (record.time_s + _CANCELLATION_KEEP_S if record.cancelled else span_s(record)[1]) >= before_s
    }
    if len(staying) < len(records):
        resource.standing.records = staying
        resources.index_standing(resource)
