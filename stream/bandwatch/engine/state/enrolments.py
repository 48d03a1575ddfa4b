"""Which aggregate a site is in, and when: as its own registrations say, and as the aggregate learns it."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate, zip_longest
from math import inf
from typing import NamedTuple, TypedDict

from bandwatch.engine.state.sums import from_units, to_units
from bandwatch.markets import market_of
from bandwatch.records.inputs import Deployment, Exemption, Resource
from bandwatch.records.times import floor_hour
from bandwatch.tariff.aggregation import NEVER_S
from bandwatch.tariff.facts import Roster
from bandwatch.tariff.sites import EnrolledSite, enrolled, sums_loads


class Span(NamedTuple):
    """The hours in which a registration holds."""

    registration: Resource
    start_s: int
    end_s: int


def spans(registrations: Sequence[Resource]) -> Iterator[Span]:
    """Each holds from the start of the hour in which its time falls."""
    starts_s = [floor_hour(max(found.time_s, 0)) for found in registrations]
    found = zip_longest(registrations, starts_s, starts_s[1:], fillvalue=NEVER_S)
    return (span for span in map(Span._make, found) if span.start_s < span.end_s)


def enrolments(registrations: Sequence[Resource]) -> tuple[Span, ...]:
    if not any(found.aggregate for found in registrations):
        return ()
    return tuple(span for span in spans(registrations) if span.registration.aggregate and not span.registration.retired)


def within_aggregates(own: Sequence[Resource], of_aggregate: Callable[[str], Sequence[Resource]]) -> Iterator[Resource]:
    """A site's registrations, each cut wherever its aggregate's changes."""
    for site, successor in zip_longest(own, own[1:]):
        theirs = of_aggregate(site.aggregate) if site.aggregate else ()
        first = next((found for found in reversed(theirs) if found.time_s <= site.time_s), None)
        yield enrolled(site, first)
        end_s = successor.time_s if successor else inf
        yield from (enrolled(site, found) for found in theirs if site.time_s < found.time_s < end_s)


def inherited(
    span: Span, exemptions: Iterable[Exemption], deployments: Iterable[Deployment]
) -> Iterator[Exemption | Deployment]:
    """Those of an aggregate's that fall within a site's enrolment."""
    yield from (found for found in deployments if span.start_s <= found.time_s < span.end_s)
    for found in exemptions:
        start_s, end_s = max(found.time_s, span.start_s), min(found.end.timestamp(), span.end_s)
        if (start_s, end_s) == (found.time_s, found.end.timestamp()):
            yield found
        elif start_s < end_s:
            start, end = (datetime.fromtimestamp(time_s, UTC) for time_s in (start_s, end_s))
            yield found.model_copy(update={"start": start, "end": end})


def calculates_baseline(registration: Resource) -> bool:
    market = market_of(registration)
    return market.dependencies(registration, market.pack).uses_history


def history_spans(registrations: Sequence[Resource]) -> tuple[Span, ...]:
    """When a site is in a summed load whose baseline is calculated. All its earlier readings are history for that."""
    return tuple(
        span
        for span in spans(registrations)
        if isinstance(site := span.registration, EnrolledSite)
        and sums_loads(site.within)
        and site.meter == "load"
        and not site.retired
        and calculates_baseline(site)
    )


class Link(TypedDict):
    """What a resource tells an id that its registrations name. It is stored."""

    resource_id: str
    #: As a site: the start, end and nominated MW of each enrolment. A member of a common bus group has none.
    enrolments: list[list[float]]


def links(resource_id: str, registrations: Sequence[Resource]) -> dict[str, Link]:
    """By the id of each aggregate or group."""
    found = {
        registration.group: Link(resource_id=resource_id, enrolments=[])
        for registration in registrations
        if registration.group
    }
    for site, start_s, end_s in enrolments(registrations):
        link = found.setdefault(site.aggregate or "", Link(resource_id=resource_id, enrolments=[]))
        link["enrolments"].append([start_s, end_s, site.nominated_mw or 0])
    return found


class Rosters:
    """An aggregate's roster at any time."""

    def __init__(self, of_sites: Iterable[Link]) -> None:
        counts, nominated = Counter({0: 0}), Counter[int]()
        enrolled_spans = [span for link in of_sites for span in link["enrolments"]]
        for (start_s, end_s, _), units in zip(
            enrolled_spans, to_units([span[2] for span in enrolled_spans]).tolist(), strict=True
        ):
            for time_s, sign in ((int(start_s), 1), (int(end_s), -1)):
                counts[time_s] += sign
                nominated[time_s] += sign * units
        self._changes_s = sorted(counts)
        sites = accumulate(counts[time_s] for time_s in self._changes_s)
        nominated_mw = from_units(list(accumulate(nominated[time_s] for time_s in self._changes_s))).tolist()
        self._rosters = list(map(Roster, sites, nominated_mw))

    def at(self, hour_s: int) -> Roster:
        return self._rosters[bisect_right(self._changes_s, hour_s) - 1]

    def unchanged_since_s(self, hour_s: int) -> int:
        return self._changes_s[bisect_right(self._changes_s, hour_s) - 1]
