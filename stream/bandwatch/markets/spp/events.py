"""What a calculated baseline counts as an event in SPP: a dispatch, a day-ahead award or a reserve deployment."""

import numpy as np

from bandwatch.records.times import HOUR_S
from bandwatch.tariff.events import with_spans
from bandwatch.tariff.facts import Block, Dispatch, Hours, Mask, ResourceFacts, any_in_row, is_present

#: How long a deployment with no end is taken to hold load down. Both editions use it, so it is in no pack.
_DEPLOYED_S = 15 * 60


def _deployed_s(resource: ResourceFacts) -> list[tuple[float, float]]:
    return [
        (call.time_s, call.end.timestamp() if call.end else call.time_s + _DEPLOYED_S) for call in resource.deployments
    ]


def stretches(resource: ResourceFacts, hour_s: int) -> list[Dispatch]:
    found = [dispatch for dispatch in resource.dispatches(hour_s) if dispatch.target_mw > 0 or dispatch.regulation_mw]
    cleared = resource.hours_between(hour_s, hour_s + HOUR_S) and abs(resource.hours([hour_s]).day_ahead_mwh[0]) > 0
    return with_spans(found, _deployed_s(resource) + [(hour_s, hour_s + HOUR_S)] * bool(cleared), hour_s)


def hours_with_event(resource: ResourceFacts, hours: Hours) -> Mask:
    found = hours.has_event | any_in_row(hours.regulation_mw != 0) | (np.abs(hours.day_ahead_mwh) > 0)
    for start_s, end_s in _deployed_s(resource):
        found = found | ((start_s < hours.start_s + HOUR_S) & (end_s > hours.start_s))
    return found


def adjusted(block: Block) -> Mask:
    """The intervals that are instructed, cleared or deployed."""
    cleared = (np.abs(block.hours.day_ahead_mwh) > 0)[:, None]
    return is_present(block.hours.target_mw) | cleared | block.overlapping(lambda resource, _: _deployed_s(resource))
