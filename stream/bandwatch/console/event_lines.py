"""An event's line: how it stands, and its rank among the others."""

from typing import get_args

from bandwatch.console.event_responses import EventLine, Phase, Reading
from bandwatch.console.events import Event, interval_starts_s
from bandwatch.console.fleet_view import FleetView
from bandwatch.console.lines import CONDITIONS, TROUBLE, condition_of
from bandwatch.console.responses import Condition
from bandwatch.ledger.entries import Entry
from bandwatch.records.times import GRACE_S, INTERVAL_S, format_instant

PHASES: tuple[Phase, ...] = get_args(Phase)
#: Events that are short by less than this part of their targets keep their places, whatever their meters' noise.
_NOTICEABLE_SHARE = 0.02


def reading(interval: Entry) -> Reading:
    return {
        "interval_start": format_instant(interval.time_s or 0),
        "state": interval.state,
        "flags": interval.flags,
        "target_mw": interval.target_mw,
        "output_mw": interval.output_mw,
        "reading_mw": interval.reading_mw,
        "baseline_mw": interval.baseline_mw,
        "lower_mw": interval.lower_mw,
        "upper_mw": interval.upper_mw,
        "run_length": interval.run_length,
        "sites_enrolled": interval.sites_enrolled,
        "sites_reporting": interval.sites_reporting,
        "unmeasured_mw": interval.unmeasured_mw,
    }


def event_line(view: FleetView, event: Event, now_s: float, newest: Entry | None = None) -> EventLine:
    """`newest` is the event's newest interval in the ledger. It is used if the resource's own lies outside it."""
    entry, line, phase = event.entry, view.line(event.resource_id), event.phase(now_s)
    condition: Condition | None = None
    if line is not None and event.covers(line.interval):
        newest = line.interval
        late = line.late and (newest.time_s or 0) + INTERVAL_S < event.end_s
        condition = line.condition if late or not line.late else condition_of(newest, (), view.alerts)
    elif line is not None and (line.interval.time_s or 0) >= event.end_s:
        late, condition = False, condition_of(newest, (), view.alerts) if newest else "stale"
    else:
        reading_s = 60 * ((line and line.interval.reading_minutes) or 5)
        first_due_s = (interval_starts_s(event.start_s, event.end_s).start // reading_s + 1) * reading_s + GRACE_S
        late = view.has_deadlines and now_s >= first_due_s
        condition = "stale" if late else None
    known = newest is not None and newest.target_mw is not None and newest.output_mw is not None
    return {
        "id": entry.id,
        "resource_id": event.resource_id,
        "participant": entry.participant,
        "market": entry.market,
        "event_id": entry.event_id,
        "start": format_instant(event.start_s),
        "end": format_instant(event.end_s),
        "phase": phase,
        "is_aggregate": view.rosters.is_aggregate(event.resource_id),
        "condition": condition,
        "late": late,
        "target_mw": event.target_at_mw(now_s),
        "newest": reading(newest) if newest else None,
        "short_mw": round(max((newest.target_mw or 0) - (newest.output_mw or 0), 0), 6) if newest and known else None,
    }


def rank(line: EventLine) -> tuple[int, str, int, float, int, str]:
    """Running events in trouble, and then those that are short, by MW. With nothing measured, that is the target."""
    condition = line["condition"] or CONDITIONS[-1]
    at_stake_mw = line["target_mw"] if line["late"] or line["short_mw"] is None else line["short_mw"]
    begins = line["start"] if line["phase"] == "upcoming" else ""
    target_mw = line["target_mw"] or 0
    if condition in TROUBLE:
        order = (0, -(at_stake_mw or 0))
    elif (short_mw := line["short_mw"] or 0) > _NOTICEABLE_SHARE * target_mw:
        order = (1, -short_mw)
    else:
        order = (2, -target_mw)
    return PHASES.index(line["phase"]), begins, *order, CONDITIONS.index(condition), line["id"]
