"""Routes about alerts: listing, acknowledging and silencing them."""

import asyncio
import secrets
import time
from collections import defaultdict

import orjson

from bandwatch.console.alerts import MAX_NOTES
from bandwatch.console.api.live_routes import filtered
from bandwatch.console.api.requests import (
    Acknowledge,
    AddSilence,
    AlertsQuery,
    EndSilence,
    Request,
    ResolvedAlertsQuery,
    Signed,
)
from bandwatch.console.console import Console
from bandwatch.console.responses import Acknowledged, Alerts, Record, ResolvedAlerts, Silences
from bandwatch.console.searching import searched
from bandwatch.console.silences import MAX_SILENCES, Matcher, Silence
from bandwatch.ledger import alerts
from bandwatch.ledger.database import LedgerUnavailable
from bandwatch.ledger.entries import ACKNOWLEDGEMENT, Entry, Row, own_row
from bandwatch.records.alert_traits import KINDS
from bandwatch.records.times import format_instant
from bandwatch.records.wire import BadInput, Raw
from bandwatch.web.access import Caller, Refused

#: Another console may write a note with the same revision at the same moment.
_ATTEMPTS = 5


async def get_alerts(console: Console, query: AlertsQuery, caller: Caller) -> Alerts:
    """The alerts that are firing, most urgent first."""
    open_alerts = console.fleet_view.alerts
    found = filtered(caller.visible(open_alerts.entries()), query, "resource_id", "severity")
    if query.acknowledged is not None:
        found = [alert for alert in found if (open_alerts.acknowledgement(alert) is not None) == query.acknowledged]
    found = searched(found, query.search, lambda alert: (alert.kind, alert.participant, alert.message))
    found.sort(key=open_alerts.urgency)
    return {
        "alerts": list(map(open_alerts.describe, found[query.offset : query.offset + query.limit])),
        "matching": len(found),
    }


async def get_resolved_alerts(console: Console, query: ResolvedAlertsQuery, caller: Caller) -> ResolvedAlerts:
    """The alerts that have most recently stopped firing, with what was noted on them."""
    terms = (query.resource_id, query.limit, caller.participants)
    resolved, notes = await asyncio.to_thread(alerts.resolved, console.database, *terms)
    by_id: dict[str, list[Record]] = defaultdict(list)
    for note in notes:
        by_id[note.entry.id].append(orjson.Fragment(note.body))
    return {
        "alerts": [
            {"alert": orjson.Fragment(each.body), "notes": by_id[alerts.acknowledgement_id(each.entry.id)]}
            for each in resolved
        ]
    }


def _signature(request: Signed, caller: Caller) -> Raw:
    if request.by is None and caller.name is None:
        raise BadInput("by: is needed, since the token has no name")
    return {"by": request.by or caller.name, "token": caller.name, "note": request.note}


async def acknowledge(console: Console, request: Acknowledge, caller: Caller) -> Acknowledged:
    """Say who has taken some firing alerts, add a note to those that are taken, or undo it. Every note is kept."""
    open_alerts, signature = console.fleet_view.alerts, _signature(request, caller)
    not_taken, unwritten = {}, {}
    for seen in request.alerts:
        stored = open_alerts.firing.get(seen.id)
        if stored is None or not caller.sees(stored.entry.participant):
            not_taken[seen.id] = "it is not firing"
        elif not open_alerts.is_as_seen(stored.entry, seen.revision):
            not_taken[seen.id] = "it has changed since it was seen"
        elif request.undo == (open_alerts.acknowledgement(stored.entry) is not None) or request.note:
            if len(open_alerts.notes(seen.id)) >= MAX_NOTES:
                not_taken[seen.id] = f"it has {MAX_NOTES} notes, which is the most that it can"
            else:
                unwritten[seen.id] = stored.entry
    terms = {"state": "undone" if request.undo else "acknowledged", **signature}
    terms["at"] = format_instant(console.settings.clock() // 1)
    for attempt in range(_ATTEMPTS):
        if not unwritten:
            return {
                "acknowledged": [seen.id for seen in request.alerts if seen.id not in not_taken],
                "not_taken": not_taken,
            }
        rows = {
            name: _note(alert, open_alerts.next_note_revision(alert) + attempt, terms)
            for name, alert in unwritten.items()
        }
        await console.write(list(rows.values()))
        lost = await asyncio.to_thread(alerts.not_stored, console.database, list(rows.values()))
        unwritten = {name: alert for name, alert in unwritten.items() if rows[name] in lost}
    raise LedgerUnavailable("others are acknowledging the same alerts; try again")


def _note(alert: Entry, revision: int, terms: Raw) -> Row:
    record = {"type": ACKNOWLEDGEMENT, "id": alerts.acknowledgement_id(alert.id), "revision": revision}
    record |= {"alert_id": alert.id, "alert_revision": alert.revision}
    record |= alert.model_dump(include={"resource_id", "participant", "market", "kind", "severity"})
    return own_row(record | terms, time.time())


def _listed(silences: list[Silence]) -> Silences:
    return {"silences": [orjson.Fragment(silence.model_dump_json()) for silence in silences]}


async def get_silences(console: Console, _query: Request, caller: Caller) -> Silences:
    """The silences that are in force or still to come, also those made in Alertmanager."""
    return _listed(sorted(caller.visible(console.fleet_view.alerts.silences.unended()), key=lambda each: each.end))


async def add_silence(console: Console, request: AddSilence, caller: Caller) -> Silences:
    """Page nobody for some alerts, from now and for a time. Gives the new silence."""
    if not (request.kind or request.resource_id or request.participant):
        raise BadInput("body: needs a kind, a resource_id or a participant")
    if request.kind not in (None, *KINDS):
        raise BadInput(f"kind: must be one of {', '.join(KINDS)}")
    participant = request.participant
    if participant is None and caller.participants is not None and len(caller.participants) == 1:
        (participant,) = caller.participants
    if not caller.sees(participant):
        raise Refused(403, "participant: must be one of those that your token is for")
    if len(caller.visible(console.fleet_view.alerts.silences.unended())) >= MAX_SILENCES:
        raise BadInput(f"body: {MAX_SILENCES} silences are in force, which is the most that there can be")
    wanted = {"service": "bandwatch", "alertname": request.kind, "resource_id": request.resource_id}
    matchers = [
        Matcher(name=name, value=value) for name, value in (wanted | {"participant": participant}).items() if value
    ]
    now_s = int(time.time())
    silence = Silence.made(
        secrets.token_hex(8), matchers, now_s, now_s + 60 * request.minutes, participant, **_signature(request, caller)
    )
    await console.write([silence.row()])
    return _listed([silence])


async def end_silence(console: Console, request: EndSilence, caller: Caller) -> Silences:
    """End a silence now, here and in Alertmanager. Gives it as it then stands."""
    unended = caller.visible(console.fleet_view.alerts.silences.unended())
    if (silence := next((each for each in unended if each.id == request.id), None)) is None:
        raise BadInput("id: there is no such silence, or it has ended")
    ended = silence.ending_at(int(time.time()), _signature(request, caller))
    await console.write([ended.row()])
    return _listed([ended])
