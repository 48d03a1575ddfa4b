"""Dropping a resource's facts once no result that can still change depends on them."""

from bisect import bisect_left
from itertools import compress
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
#: An aggregate's dispatch marks its sites' event days, and a rule pack may look back 90 days for those.
_COPY_KEEP_S = 95 * DAY_S
#: An event's result can change until this long after the UTC day on which it began.
_EVENT_OPEN_S = 5 * DAY_S
#: A cancellation is kept this much longer, in case a stale copy of a long exemption turns up.
_CANCELLATION_KEEP_S = 31 * DAY_S


def keep_s(resource: ResourceState) -> int:
    """How long the resource's facts outlive the window."""
    owner = resource.owner
    if resource.is_copy:
        return _COPY_KEEP_S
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
        has = (hour_s in resource.index.exact, resource.index.in_sums, resource.index.in_history, resource.is_aggregate)
        for prefix in compress((keys.INSTRUCTIONS, keys.SHARES, keys.HISTORY_SHARES, keys.SUMS), has):
            store.put(resource.key(prefix, hour_s), None)
    index = resource.index
    for hour_s in index.in_episodes.between(0, first_kept_s):
        store.put(resource.key(keys.EPISODES, hour_s), None)
    if index.hours and index.hours[0] < first_kept_s:
        gone = bisect_left(index.long_starts_s, first_kept_s)
        resource.set_index(
            index._replace(
                hours=index.hours.since(first_kept_s),
                exact=index.exact.since(first_kept_s),
                held=index.held.since(first_kept_s),
                in_episodes=index.in_episodes.since(first_kept_s),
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


def drop_events(store: Store, resource: ResourceState) -> None:
    """Those that have wholly left the window. Their results are final."""
    index, open_from_s = resource.index, resource.window_start_s - _EVENT_OPEN_S
    if closed_s := index.event_days.between(0, open_from_s):
        for day_s in closed_s:
            store.put(resource.key(keys.EVENTS, day_s), None)
        resource.set_index(
            index._replace(event_days=index.event_days.since(open_from_s), in_events=index.in_events.since(open_from_s))
        )
