"""What MISO counts as an event (Attachment TT 4): a target above 0, regulation, or a reserve deployment."""

from functools import lru_cache, partial
from math import ceil

from bandwatch.markets.miso.days import EST
from bandwatch.markets.miso.exemptions import deployment_span_s
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import HOUR_S, INTERVAL_S
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import nerc_holidays
from bandwatch.tariff.events import EventPart, event_parts
from bandwatch.tariff.facts import Dispatch, Hours, Mask, ResourceFacts, any_in_row


def miso_event_parts(resource: ResourceFacts, hour_s: int, pack: MisoPack) -> list[EventPart]:
    """The stretches of an hour that are in an event."""
    return event_parts(resource, hour_s, partial(_stretches, pack), pack.name)


@lru_cache(maxsize=16)
def conventions(pack: MisoPack) -> Conventions:
    """Attachment TT 3.i.b: a baseline is adjusted under any instruction, also between the day's events."""
    return Conventions(
        EST,
        nerc_holidays,
        hours_with_event=partial(_hours_with_event, pack),
        stretches=partial(_stretches, pack),
        stretches_key=pack.name,
        adjusts="instructed",
    )


def _stretches(pack: MisoPack, resource: ResourceFacts, hour_s: int) -> list[Dispatch]:
    """A deployment counts for the whole of each interval that it overlaps."""
    found = [dispatch for dispatch in resource.dispatches(hour_s) if dispatch.target_mw > 0 or dispatch.regulation_mw]
    deployed = []
    for deployment in resource.deployments:
        first_s, last_s = deployment_span_s(deployment, pack)
        first_s = max(first_s // INTERVAL_S * INTERVAL_S, hour_s)
        last_s = min(ceil(last_s / INTERVAL_S) * INTERVAL_S, hour_s + HOUR_S)
        if first_s < last_s:
            deployed.append(Dispatch(first_s, last_s, 0))
    return _without_overlaps(found + deployed) if deployed else found


def _without_overlaps(stretches: list[Dispatch]) -> list[Dispatch]:
    kept: list[Dispatch] = []
    for stretch in sorted(stretches, key=lambda stretch: stretch[:2]):
        start_s = max(stretch.start_s, kept[-1].end_s) if kept else stretch.start_s
        if start_s < stretch.end_s:
            kept.append(stretch._replace(start_s=start_s))
    return kept


def _hours_with_event(pack: MisoPack, resource: ResourceFacts, hours: Hours) -> Mask:
    """Which of the resource's hours hold any part of an event."""
    found = hours.has_event | any_in_row(hours.regulation_mw != 0)
    for deployment in resource.deployments:
        start_s, end_s = deployment_span_s(deployment, pack)
        found = found | ((start_s < hours.start_s + HOUR_S) & (end_s > hours.start_s))
    return found
