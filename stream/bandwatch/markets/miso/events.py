"""What MISO counts as an event (Attachment TT 4): a target above 0, regulation, or a reserve deployment."""

from functools import lru_cache, partial

from bandwatch.markets.miso.days import EST
from bandwatch.markets.miso.exemptions import deployment_span_s
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import nerc_holidays
from bandwatch.tariff.events import EventPart, event_parts, with_spans
from bandwatch.tariff.facts import Dispatch, Hours, Mask, ResourceFacts, any_in_row, is_present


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
        adjusted=lambda block: is_present(block.hours.target_mw),
    )


def _stretches(pack: MisoPack, resource: ResourceFacts, hour_s: int) -> list[Dispatch]:
    found = [dispatch for dispatch in resource.dispatches(hour_s) if dispatch.target_mw > 0 or dispatch.regulation_mw]
    return with_spans(found, [deployment_span_s(call, pack) for call in resource.deployments], hour_s)


def _hours_with_event(pack: MisoPack, resource: ResourceFacts, hours: Hours) -> Mask:
    """Which of the resource's hours hold any part of an event."""
    found = hours.has_event | any_in_row(hours.regulation_mw != 0)
    for deployment in resource.deployments:
        start_s, end_s = deployment_span_s(deployment, pack)
        found = found | ((start_s < hours.start_s + HOUR_S) & (end_s > hours.start_s))
    return found
