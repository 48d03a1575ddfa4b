"""The client's alerts. Each fires while its condition holds, and then resolves."""

from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import NamedTuple

from bandwatch.engine.emit.headers import NO_RULES
from bandwatch.openadr.elements import shown
from bandwatch.openadr.state import Event, State
from bandwatch.records.alert_traits import action_of
from bandwatch.records.outputs import AlertKind, Severity
from bandwatch.records.times import DAY_S, format_instant


class Condition(NamedTuple):
    kind: AlertKind
    severity: Severity
    #: Tells it from others of its kind.
    subject: str
    message: str


def event_conditions(event: Event, now_s: int, *, will_answer: bool) -> Iterator[Condition]:
    name = f"OpenADR event {shown(event.event_id)}"
    stands = event.listed and not event.closed
    if event.refusal and stands and now_s < event.end_s + DAY_S:
        extent = "is followed only in part" if any(span.end_s > now_s for span in event.spans) else "is refused"
        yield Condition("dispatch_refused", "critical", event.event_id, f"{name} {extent}: {event.refusal}")
    if event.awaits_answer and stands and now_s < event.end_s and not will_answer:
        message = f"{name} requires an answer, and the server has had neither optIn nor optOut from Bandwatch"
        yield Condition("dispatch_unanswered", "warning", event.event_id, message)
    if event.withdrawn_between_s and now_s < event.withdrawn_between_s[1] + DAY_S:
        earliest, latest = map(format_instant, event.withdrawn_between_s)
        message = f"{name} was withdrawn between {earliest} and {latest}; its instructions end at the earlier time"
        yield Condition("dispatch_end_unknown", "warning", event.event_id, message)


def update_alerts(state: State, conditions: Iterable[Condition], client_id: str, now_s: int) -> None:
    held = state.alerts
    wanted = {key: alert | {"state": "resolved"} for key, alert in held.items()}
    for kind, severity, subject, message in conditions:
        key = f"alert/{client_id}/{kind}/{sha256(subject.encode()).hexdigest()[:16]}"
        at = held[key]["at"] if key in held and held[key]["state"] == "firing" else format_instant(now_s)
        wanted[key] = {
            **{"type": "alert", "id": key, "revision": held.get(key, {}).get("revision"), "resource_id": client_id},
            **{"participant": None, "market": None, "rules": NO_RULES, "flags": [], "status": "complete"},
            **{"kind": kind, "severity": severity, "state": "firing", "at": at},
            **{"deployment_id": None, "message": message, "action": action_of(kind), "link": "#/alerts"},
        }
    for key, alert in wanted.items():
        if alert != held.get(key):
            held[key] = alert | {"revision": state.next_version(now_s)}
        elif alert["state"] == "resolved" and alert["revision"] <= state.sent_version:
            del held[key]
