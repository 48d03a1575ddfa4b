"""Routes about the sites of aggregates."""

import asyncio
from collections import Counter
from collections.abc import Callable
from itertools import repeat
from statistics import fmean
from typing import Any, NamedTuple, get_args

from bandwatch.console.api.event_routes import find_event
from bandwatch.console.api.requests import SiteRecordsQuery, SitesQuery
from bandwatch.console.console import Console
from bandwatch.console.event_responses import Site, SiteCondition, SiteInEvent, SiteRecords, SitesInEvent
from bandwatch.console.events import Event, interval_starts_s
from bandwatch.console.lateness import late_from_s
from bandwatch.console.rosters import Enrolment, during, nominated_mw
from bandwatch.console.searching import searched
from bandwatch.console.sorting import sorted_by
from bandwatch.ledger import following
from bandwatch.ledger.entries import Entry
from bandwatch.ledger.sites import SiteTotal, site_hours, site_totals
from bandwatch.markets import MARKETS
from bandwatch.records.times import DAY_S, GRACE_S, HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.web.access import Caller

#: Points in a site's sparkline.
_SERIES_LENGTH = 24
_RECORD_DAYS = 90
#: With more sites than this, it is quicker to total the whole aggregate than to name them.
_NAMED_AT_MOST = 500


class _Terms(NamedTuple):
    """What each site of an event is judged by."""

    event: Event
    #: The start of the interval that it should have reported, or None once the event is over.
    due_s: int | None
    now_s: float
    #: Of its nomination.
    asked_share: float
    #: Of what is asked.
    enough_share: float


def _site(enrolment: Enrolment, total: SiteTotal, asked_share: float = 1) -> Site:
    mean_mw, owed_mw = total.reduction_mw, total.nominated_mw and total.nominated_mw * asked_share
    return {
        "resource_id": enrolment.resource_id,
        "name": enrolment.name,
        "contact": enrolment.contact,
        "aggregate": enrolment.aggregate,
        "market": enrolment.market,
        "nominated_mw": enrolment.nominated_mw,
        "hours": total.hours,
        "measured_hours": total.measured_hours,
        "mean_mw": mean_mw,
        "best_mw": total.best_mw,
        "mean_share": mean_mw / owed_mw if mean_mw is not None and owed_mw else None,
        "mean_short_mw": _short_mw(owed_mw, mean_mw),
        "series": [],
    }


def _short_mw(owed_mw: float | None, output_mw: float | None) -> float | None:
    return None if owed_mw is None or output_mw is None else max(owed_mw - output_mw, 0)


def _names(site: Enrolment) -> tuple[str | None, ...]:
    return site.resource_id, site.name, site.contact


def _sort_key(name: str) -> Callable[[Any], Any]:
    if name == "name":
        return lambda site: (site["name"] or site["resource_id"]).casefold()
    return lambda site: site[name]


async def _totals(
    console: Console, aggregate: str | None, enrolments: list[Enrolment], period_s: tuple[int, int], caller: Caller
) -> list[SiteTotal]:
    names = [each.resource_id for each in enrolments] if len(enrolments) <= _NAMED_AT_MOST else None
    totals = await asyncio.to_thread(site_totals, console.database, aggregate, *period_s, names, caller.participants)
    return [totals.get(each.resource_id) or SiteTotal() for each in enrolments]


async def get_site_records(console: Console, query: SiteRecordsQuery, caller: Caller) -> SiteRecords:
    """Each site's record over the finished event hours of a period. The most over-nominated come first."""
    rosters = console.fleet_view.rosters
    end_s = int(query.end.timestamp() if query.end else console.settings.clock() + 1)
    start_s = int(query.start.timestamp()) if query.start else end_s - _RECORD_DAYS * DAY_S
    # An hour has results as soon as it is dispatched, but says little of a nomination until it is over.
    due_end_s = min(end_s, floor_hour(console.settings.clock()))
    found = rosters.of_site(query.resource_id) if query.resource_id else rosters.of_aggregate(query.aggregate)
    found = [
        each for each in during(caller.visible(found), start_s, end_s) if query.aggregate in (None, each.aggregate)
    ]
    enrolments = searched(found, query.search, lambda each: (*_names(each), each.aggregate))
    sites = list(
        map(_site, enrolments, await _totals(console, query.aggregate, enrolments, (start_s, due_end_s), caller))
    )
    sites.sort(key=_sort_key("resource_id"))
    page = sorted_by(sites, query.sort, _sort_key)[query.offset : query.offset + query.limit]
    names = [site["resource_id"] for site in page]
    hours = await asyncio.to_thread(
        site_hours, console.database, query.aggregate, start_s, due_end_s, names, caller.participants
    )
    for site in page:
        site["series"] = list(hours[site["resource_id"]].values())[-_SERIES_LENGTH:]
    return {"sites": page, "matching": len(sites)}


async def get_sites(console: Console, query: SitesQuery, caller: Caller) -> SitesInEvent:
    """The sites of an aggregate's event, by MW short. An unmeasured one ranks as short of its whole nomination."""
    event, view, now_s = await find_event(console, query.event, caller), console.fleet_view, console.settings.clock()
    shown, _ = view.newest_intervals(event.resource_id, now_s)
    is_live = event.phase(now_s) != "ended"
    # A site is silent if it lacks the aggregate's newest interval, or a later one that is overdue.
    due_s = int(now_s - GRACE_S - 60 * ((shown and shown.reading_minutes) or 5)) // INTERVAL_S * INTERVAL_S
    due_s = max(due_s * view.has_deadlines, (shown and shown.time_s) or 0) if is_live else int(event.end_s - 1)
    at_s = max(due_s, event.start_s)
    enrolled = during(
        caller.visible(view.rosters.of_aggregate(event.resource_id)), at_s if is_live else event.start_s, at_s + 1
    )
    enrolments = searched(enrolled, query.search, _names)
    # A dispatch for less than the sum of the nominations asks that much less of each site.
    targets_mw = [mw for start_s, mw in event.targets_mw().items() if start_s <= at_s] or [0]
    offered_mw = nominated_mw(enrolled)
    now_share, mean_share = (min(mw / offered_mw, 1) if offered_mw else 1 for mw in (targets_mw[-1], fmean(targets_mw)))

    period_s = (floor_hour(event.start_s), floor_hour(min(event.end_s - 1, now_s - INTERVAL_S)) + HOUR_S)
    # Where the order does not rest on the ledger's totals, only the sites on the page need theirs.
    ranks_by_totals = not is_live or query.sort.removeprefix("-").startswith("mean_")
    totals = [SiteTotal()] * len(enrolments)
    if ranks_by_totals:
        totals = await _totals(console, event.resource_id, enrolments, period_s, caller)
    market = MARKETS.get(event.entry.market or "")
    pack = market and console.settings.rulebook.rules_of(market.name, event.entry.rules, at_s)[1]
    enough = pack.under_delivery_fraction if pack else 1
    terms = _Terms(event, due_s if is_live else None, now_s, now_share if is_live else mean_share, enough)
    sites = [
        _in_event(_site(each, total, mean_share), _newest(console, each.resource_id, caller), terms)
        for each, total in zip(enrolments, totals, strict=True)
    ]
    conditions = Counter(site["condition"] for site in sites)
    sites = sorted(
        (site for site in sites if query.condition in (None, site["condition"])), key=_sort_key("resource_id")
    )

    def sort_key(name: str) -> Callable[[SiteInEvent], Any]:
        if name != "short_mw":
            return _sort_key(name)
        return lambda site: site["nominated_mw"] if site["short_mw"] is None else site["short_mw"]

    page = sorted_by(sites, query.sort, sort_key)[query.offset : query.offset + query.limit]
    if not ranks_by_totals:
        by_id = {each.resource_id: each for each in enrolments}
        listed = [by_id[site["resource_id"]] for site in page]
        totals = await _totals(console, event.resource_id, listed, period_s, caller)
        page = [
            {**site, **more} for site, more in zip(page, map(_site, listed, totals, repeat(mean_share)), strict=True)
        ]
    await _add_series(
        console, page, interval_starts_s(event.start_s, min(due_s + 1, event.end_s))[-_SERIES_LENGTH:], caller
    )
    return {
        "sites": page,
        "matching": len(sites),
        "is_live": is_live,
        "conditions": {name: conditions[name] for name in get_args(SiteCondition)},
    }


def _newest(console: Console, resource_id: str, caller: Caller) -> Entry | None:
    """A site may have moved to another participant's aggregate."""
    found = console.fleet_view.newest_interval(resource_id)
    return found if found and caller.sees(found.participant) else None


def _in_event(site: Site, newest: Entry | None, terms: _Terms) -> SiteInEvent:
    event, due_s, now_s, asked_share, enough_share = terms
    newest_s, output_mw = (newest and newest.time_s) or 0, None
    condition: SiteCondition | None = None
    if due_s is None:
        condition = "silent" if site["mean_mw"] is None else None
    # A 15-minute or hourly meter is behind the others without being late.
    elif newest is None or (newest_s < due_s and not (newest.reading_minutes and now_s < late_from_s(newest))):
        condition = "silent"
    elif not event.covers(newest):
        condition = "waiting"
    elif (output_mw := newest.output_mw) is None:
        condition = "no_baseline"
    judged_mw = site["mean_mw"] if due_s is None else output_mw
    asked_mw = site["nominated_mw"] and site["nominated_mw"] * asked_share
    is_short = judged_mw is not None and judged_mw < enough_share * (asked_mw or 0)
    return {
        **site,
        "condition": condition or ("short" if is_short else "delivering"),
        "output_mw": output_mw,
        "asked_mw": asked_mw,
        "short_mw": _short_mw(asked_mw, judged_mw),
        "last_reading_end": format_instant(newest_s + INTERVAL_S) if newest_s else None,
    }


async def _add_series(console: Console, sites: list[SiteInEvent], starts_s: range, caller: Caller) -> None:
    if not starts_s:
        return
    names = [site["resource_id"] for site in sites]
    found = await asyncio.to_thread(
        following.current, console.database, names, ["interval"], starts_s[0], starts_s.stop, caller.participants
    )
    found += filter(None, (_newest(console, name, caller) for name in names))
    outputs_mw = {(each.resource_id, each.time_s): each.output_mw for each in found}
    for site in sites:
        site["series"] = [outputs_mw.get((site["resource_id"], start_s)) for start_s in starts_s]
