"""The calculated baselines of a block of hours."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from bandwatch.records.registration import BaselineMethod
from bandwatch.records.times import HOUR_S, INTERVALS_PER_HOUR
from bandwatch.tariff.baselines.before_event import EnergyBeforeEvents
from bandwatch.tariff.baselines.event_hour import event_hour, explanation
from bandwatch.tariff.baselines.method import Conventions, Method, clock_hour
from bandwatch.tariff.baselines.profile import profile
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.demand import exemption_spans_s
from bandwatch.tariff.events import EventPart, slots_of
from bandwatch.tariff.facts import Block, Floats, Mask, ResourceFacts
from bandwatch.tariff.findings import Fields, Finding, RowFinding, hourly


@dataclass
class Baselines:
    """By interval."""

    mw: Floats
    #: An input for its adjustment is missing.
    waiting: Mask
    explanations: list[RowFinding] = field(default_factory=list)


def baselines(block: Block, pack: BaselinePack, market: Conventions) -> Baselines:
    """The baselines that registrations ask to have calculated; in the other rows, those that were supplied.

    An aggregate's baseline is left to its sites, unless it sums their loads or has readings of its own.
    """
    found, sites = Baselines(block.hours.supplied_baseline_mw.copy(), block.no_intervals()), block.hours.sites
    by_sites = None if sites is None else (sites.governs & ~sites.summed_load).tolist()
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for row, registration in enumerate(block.registrations):
        if (chosen := registration.baseline).is_calculated and not (by_sites and by_sites[row]):
            alike[chosen.method, chosen.name, chosen.adjustment, chosen.set_points, registration.has_generation].append(
                row
            )
    for rows in alike.values():
        first = block.registrations[rows[0]]
        if rule := pack.baseline_rule(first.baseline.rule_name):
            _calculate(block, rows, Method(first.baseline, rule, market, pack.name, first.has_generation), found)
        else:
            found.mw[rows] = np.nan
            in_event = (row for row in rows if block.hours.has_event[row])
            found.explanations += [(row, _no_rule(block.hour_s(row), first.baseline, pack)) for row in in_event]
    return found


def outages(block: Block) -> Mask:
    """The intervals that a calculated baseline does not learn from, though they are in no event."""
    return block.overlapping(
        lambda resource, found: exemption_spans_s(resource, "outage") if found.baseline.is_calculated else ()
    )


def _no_rule(hour_s: int, chosen: BaselineMethod, pack: BaselinePack) -> Finding:
    reason = f"the rule pack {pack.name} has no baseline named {chosen.rule_name}"
    fields: Fields = {
        "method": chosen.rule_name,
        "days_used": [],
        "days_left_out": [],
        "unadjusted_mw": None,
        "baseline_mw": None,
        "adjustment": {"kind": chosen.adjustment, "applied": False, "reason": reason},
    }
    return hourly("baseline_explanation", hour_s, fields, ["no_such_baseline"], provisional=True)


def _calculate(block: Block, rows: list[int], method: Method, found: Baselines) -> None:
    """A baseline is unadjusted outside an instruction."""
    hours, zone = block.hours, method.market.zone
    peers = (block.resources[row] for row in rows if block.registrations[row].aggregation is None)
    before, starts_s = EnergyBeforeEvents(method, peers), hours.start_s.tolist()
    instructed = method.market.adjusted(block)[rows]
    temperatures_f, baselines_mw, waiting = hours.temperature_f.tolist(), [], []
    for row, slots in zip(rows, instructed.tolist(), strict=True):
        hour_s = starts_s[row]
        resource = block.resources[row].history(hour_s)
        parts = method.market.event_parts(resource, hour_s) if any(slots) else []
        if len(parts) == 1 and parts[0].end_s - parts[0].start_s == HOUR_S and all(slots):
            # Nearly every hour of an event is like this, so it is spared the work by the interval.
            adjusted = event_hour(resource, hour_s, parts[0].began_s, method, before, temperatures_f[row])
            baselines_mw.append(adjusted.baseline_mw)
            waiting.append([adjusted.adjustment.waiting] * INTERVALS_PER_HOUR)
            found.explanations.append((row, explanation(hour_s, adjusted, range(INTERVALS_PER_HOUR), method)))
            continue
        clock, is_waiting = clock_hour(hour_s, zone), [False] * INTERVALS_PER_HOUR
        baseline_mw = profile(resource, clock, method).by_interval_mw(clock.hour)
        baselines_mw.append(baseline_mw)
        waiting.append(is_waiting)
        if not any(slots):
            continue
        events, explained_s = _events(resource, hour_s, parts, slots, method.market)
        for began_s, held in events.items():
            adjusted = event_hour(resource, hour_s, began_s, method, before, temperatures_f[row])
            for slot in held:
                baseline_mw[slot], is_waiting[slot] = adjusted.baseline_mw[slot], adjusted.adjustment.waiting
            if began_s == explained_s:
                found.explanations.append((row, explanation(hour_s, adjusted, held, method)))
    found.mw[rows], found.waiting[rows] = baselines_mw, waiting


def _events(
    resource: ResourceFacts, hour_s: int, parts: Sequence[EventPart], instructed: Sequence[bool], market: Conventions
) -> tuple[dict[float, list[int]], float | None]:
    """By when its event began, the instructed intervals; and when the first of the hour's own events began.

    One that lies between events goes with the day's first, or where whole hours count with the hour's first.
    """
    events: dict[float, list[int]] = {}
    for part in parts:
        if (held := [slot for slot in range(*slots_of(part, hour_s)) if instructed[slot]]) or market.whole_hours:
            events.setdefault(part.began_s, []).extend(held)
    own_s = next(iter(events), None)
    if sum(map(len, events.values())) < sum(instructed):
        in_event = {slot for held in events.values() for slot in held}
        between = [slot for slot, is_instructed in enumerate(instructed) if is_instructed and slot not in in_event]
        began_s = own_s if market.whole_hours else market.first_event_s(resource, hour_s)
        events.setdefault(began_s or inf, []).extend(between)
    return events, own_s
