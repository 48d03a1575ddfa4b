"""Whose a result is, and by which rules."""

from bandwatch.engine.fleet import Fleet
from bandwatch.engine.outbox import Heading
from bandwatch.engine.site import Site
from bandwatch.records.inputs import Resource
from bandwatch.rules.findings import NEVER_S

#: In place of a rule pack's name, where a resource has none.
NO_RULES = "none"


def heading_of(fleet: Fleet, registration: Resource, time_s: float) -> Heading:
    market = registration.program.name
    rules = fleet.settings.rulebook.at(market, time_s).name
    return Heading(registration.resource_id, registration.participant, market, rules)


def heading_at(fleet: Fleet, site: Site, time_s: float, *, exact: bool = False) -> Heading:
    """By the registration of that time, or else the latest."""
    registration = (
        site.registration_at(time_s, exact=exact)
        or site.registered_at(time_s, exact=exact)
        or site.registered_at(NEVER_S)
    )
    if registration is None:
        return Heading(site.resource_id, None, None, NO_RULES)
    return heading_of(fleet, registration, time_s)
