"""Dropping a resource's facts once no result that can still change depends on them."""

from bisect import bisect_left
from math import inf

from bandwatch.engine.state import codec, keys
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.resources import Resources
from bandwatch.engine.state.standing import span_s
from bandwatch.engine.state.store import Store
from bandwatch.records.inputs import SUPPLY_KINDS
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, floor_hour

#: Enough history for any baseline. It is kept for each resource that has none now but could be registered with one.
_HISTORY_KEEP_S = 49 * DAY_S
#: A cancellation is kept this much longer, in case a stale copy of a long exemption turns up.
_CANCELLATION_KEEP_S = 31 * DAY_S


def keep_s(resource: ResourceState) -> int:
    """How long the resource's facts outlive the window."""
    owner = resource.owner
    kinds = [registration.kind for member in owner.parts for registration in member.registrations]
    if kinds and (owner.dependencies.uses_history or all(kind in SUPPLY_KINDS for kind in kinds)):
        return owner.dependencies.keep_s
    return max(owner.dependencies.keep_s, _HISTORY_KEEP_S)


def drop_facts(store: Store, resources: Resources, resource: ResourceState, before_s: int) -> None:
    # The row of an instruction that is still running stays, and for simplicity so do those after it.
    first_kept_s = floor_hour(min((found.start_s for found in resource.running_in(before_s)), default=before_s))
    for hour_s in resource.hours_between(0, first_kept_s):
        if codec.has_any(resource.row(hour_s), codec.SAMPLED_BITS):
            for interval_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S):
                store.put(resource.key(keys.SAMPLES, interval_s), None)
        store.put(resource.row_key % hour_s, None)
        if hour_s in resource.index.exact:
            store.put(resource.key(keys.INSTRUCTIONS, hour_s), None)
    index = resource.index
    if index.hours and index.hours[0] < first_kept_s:
        gone = bisect_left(index.long_starts_s, first_kept_s)
        resource.set_index(
            index._replace(
                hours=index.hours.since(first_kept_s),
                exact=index.exact.since(first_kept_s),
                long_starts_s=index.long_starts_s[gone:],
                long_ends_s=index.long_ends_s[gone:],
            )
        )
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
