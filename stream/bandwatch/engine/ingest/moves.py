"""Whether a registration may move a resource's hours: into a group or an aggregate, out of one, or between two.

Each side has its own window. If one of them could not follow the move, an hour would be settled twice or not at all.
"""

from collections.abc import Sequence
from math import inf

from bandwatch.engine.state import keys
from bandwatch.engine.state.resource import ResourceState, group_name
from bandwatch.engine.state.resources import Resources
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S, floor_hour, format_instant
from bandwatch.records.versions import supersedes

#: Where a resource's hours are settled, if not in a group or an aggregate.
_ALONE = ""


def refusal(resources: Resources, resource: ResourceState, record: Resource) -> str | None:
    before = resource.own_records(Resource) if resource.owner is resource and not resource.is_copy else ()
    old = resource.standing.records.get((record.type, record.time_s)) if before else None
    if not before or (old is not None and not supersedes(record.version, old.version)):
        return None
    after = [found for found in before if found is not old] + [record] * (not record.cancelled)
    starts_s = sorted({floor_hour(max(found.time_s, 0)) for found in (*before, record)})
    for start_s, end_s in zip(starts_s, [*starts_s[1:], inf], strict=True):
        sides = {_settled_in(before, start_s), _settled_in(after, start_s)}
        if len(sides) == 1 or None in sides:
            continue
        copies = (resources.copies[side] for side in sides if side is not None and side in resources.copies)
        open_from_s = max(found.window_start_s for found in (resource, *copies))
        is_final = resource.has_final_results and start_s < resource.window_start_s
        if is_final or any(resource.index.hours.runs(start_s, min(end_s, open_from_s))):
            return (
                "effective_from: is too late to change the group or aggregate, as results before "
                f"{format_instant(open_from_s)} are final; nothing is changed; register it with a later effective_from"
            )
    return None


def _settled_in(registrations: Sequence[Resource], hour_s: int) -> str | None:
    """The id of the copy that has the window of that group or aggregate. None if the hour is not settled."""
    earlier = (found for found in registrations if found.time_s < hour_s + HOUR_S)
    found = max(earlier, key=lambda registration: registration.time_s, default=None)
    if found is None or found.retired:
        return None
    group = group_name(found)
    return keys.OF_GROUP + group if group else found.aggregate or _ALONE
