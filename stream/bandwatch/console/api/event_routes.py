"""Routes about events. The fleet view has the newest of each result, and the ledger has the rest."""

import asyncio
from collections import Counter

from bandwatch.console.api.live_routes import filtered
from bandwatch.console.api.requests import EventQuery, EventsQuery
from bandwatch.console.console import Console
from bandwatch.console.event_lines import PHASES, event_line, rank, reading
from bandwatch.console.event_responses import EventDetail, Events
from bandwatch.console.events import Event
from bandwatch.console.outlook import EventFacts, outlook
from bandwatch.console.rosters import during, nominated_mw
from bandwatch.console.searching import searched
from bandwatch.ledger import following
from bandwatch.ledger.entries import Entry
from bandwatch.markets import MARKETS
from bandwatch.records.times import HOUR_S, floor_hour, format_instant
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import BadInput
from bandwatch.web.access import Caller

_MARGIN_S = HOUR_S // 2


async def get_events(console: Console, query: EventsQuery, caller: Caller) -> Events:
    """The events that are running, worst first; then those that have just ended, and those still to come."""
    view, now_s = console.fleet_view, console.settings.clock()
    view.lines(now_s)
    events = {event.entry.id: event for event in view.events.at(now_s) if caller.sees(event.entry.participant)}
    entries = filtered([event.entry for event in events.values()], query, "resource_id", "market", "participant")
    entries = searched(entries, query.search, lambda each: (each.resource_id, each.participant))
    lines = [event_line(view, events[entry.id], now_s) for entry in entries]
    counts = Counter(line["phase"] for line in lines)
    lines = sorted((line for line in lines if query.phase in (None, line["phase"])), key=rank)
    return {
        "events": lines[query.offset : query.offset + query.limit],
        "matching": len(lines),
        "phases": {phase: counts[phase] for phase in PHASES},
    }


async def find_event(console: Console, result_id: str, caller: Caller) -> Event:
    entry = console.fleet_view.events.get(result_id)
    entry = entry or await asyncio.to_thread(following.latest, console.database, result_id)
    if entry is None or not caller.sees(entry.participant) or (event := Event.of(entry)) is None:
        raise BadInput("id: there is no such event, or its dispatch has been cancelled or moved")
    return event


async def get_event(console: Console, query: EventQuery, caller: Caller) -> EventDetail:
    """One event, past or present: its dispatch, its intervals, where it is heading and what its shortfall costs."""
    event, view, database = await find_event(console, query.id, caller), console.fleet_view, console.database
    if (market := MARKETS.get(event.entry.market or "")) is None:
        raise BadInput(f"id: the event is in {event.entry.market}, a market that this console does not know")
    start_s, end_s = floor_hour(event.start_s - _MARGIN_S), int(event.end_s) + _MARGIN_S
    types = ("interval", "hour", "charge")
    entries = await asyncio.to_thread(
        following.current, database, [event.resource_id], types, start_s, end_s, caller.participants
    )
    lmps = await asyncio.to_thread(following.hourly_lmps, database, event.entry.node, start_s - HOUR_S, end_s)

    now_s = console.settings.clock()
    view.lines(now_s)
    newest = view.newest_intervals(event.resource_id, now_s)
    shown, incoming = (each if each and caller.sees(each.participant) else None for each in newest)
    intervals = _by_time([*entries, *filter(None, [shown])], "interval")
    # What follows the interval that is shown is incomplete, or else is a reading from the future.
    last_s = min(end_s, (shown and shown.time_s) or now_s)
    intervals = {at_s: each for at_s, each in intervals.items() if start_s <= at_s <= last_s}
    line = event_line(view, event, now_s, next(filter(event.covers, reversed(intervals.values())), None))
    charges = [entry for entry in entries if entry.type == "charge"]
    market, pack = console.settings.rulebook.rules_of(market.name, event.entry.rules, min(now_s, event.end_s))
    offered_mw = nominated_mw(during(caller.visible(view.rosters.of_aggregate(event.resource_id)), now_s, now_s + 1))
    hours = _by_time(entries, "hour")
    facts = EventFacts(event, market, pack, intervals, hours, lmps, view.rates, charges, offered_mw)
    return {
        "event": line,
        "targets": [
            {
                "start": format_instant(step.start.timestamp()),
                "end": format_instant(step.end.timestamp()),
                "target_mw": step.target_mw,
            }
            for step in event.entry.targets or ()
        ],
        "intervals": [reading(each) for at_s, each in intervals.items() if at_s >= event.start_s - _MARGIN_S],
        "incoming": reading(incoming) if incoming and event.covers(incoming) else None,
        "outlook": outlook(facts, now_s, projecting=line["phase"] == "running" and not line["late"]),
    }


def _by_time(entries: list[Entry], type_: str) -> dict[int, Entry]:
    found: dict[int, Entry] = {}
    for entry in entries:
        if entry.type == type_ and supersedes(entry.revision, found.get(entry.time_s or 0, entry).revision):
            found[entry.time_s or 0] = entry
    return dict(sorted(found.items()))
