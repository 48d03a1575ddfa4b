"""A result's header: whose it is, and by which rules."""

from typing import NamedTuple

from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import Resource
from bandwatch.tariff.aggregation import NEVER_S
from bandwatch.tariff.sites import EnrolledSite

#: In place of a rule pack's name, where a resource has none.
NO_RULES = "none"


class ResultHeader(NamedTuple):
    resource_id: str
    participant: str | None
    market: str | None
    rules: str


def header_of(rulebook: RuleBook, registration: Resource, time_s: float) -> ResultHeader:
    if registration.kind == "site" and not isinstance(registration, EnrolledSite):
        return ResultHeader(registration.resource_id, None, None, NO_RULES)
    market = registration.program.name
    return ResultHeader(
        registration.resource_id, registration.participant, market, rulebook.of(registration, time_s).name
    )


def header_at(rulebook: RuleBook, resource: ResourceState, time_s: float, *, exact: bool = False) -> ResultHeader:
    """By the registration of that time, or else the latest."""
    registration = resource.registration_at(time_s, exact=exact) or resource.registered_at(time_s, exact=exact)
    if registration := registration or resource.registered_at(NEVER_S):
        return header_of(rulebook, registration, time_s)
    return ResultHeader(resource.resource_id, None, None, NO_RULES)
