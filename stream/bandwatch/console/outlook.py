"""Where an event is heading, and what its shortfall costs. These are estimates for operators, and are never settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from math import fsum, nan
from typing import Any, NamedTuple

from bandwatch.console.at_risk import penalty_usd
from bandwatch.console.event_responses import Cost, HourOutlook, Outlook, Run
from bandwatch.console.events import Event
from bandwatch.ledger.entries import Entry
from bandwatch.ledger.statements import sum_usd
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.times import INTERVAL_S, INTERVALS_PER_HOUR, floor_hour, format_instant
from bandwatch.tariff.market import Market
from bandwatch.tariff.money import to_cents
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import RunningHour

#: An LMR's penalty is itself the shortfall at the LMP, and a reserve deployment is no part of an event.
_COUNTED_ELSEWHERE = ("lmr_penalty", "reserve_deployment_failure")


@dataclass(frozen=True)
class EventFacts:
    event: Event
    market: Market[Any]
    pack: RulePack
    #: Each of these is by the start of its interval or hour.
    intervals: Mapping[int, Entry]
    hours: Mapping[int, Entry]
    lmps: Mapping[int, float]
    rates: Mapping[int, ChargeRate]
    charges: Sequence[Entry]
    #: By all its sites; 0 if it has none, or they nominate nothing.
    nominated_mw: float


class _Slot(NamedTuple):
    start_s: int
    target_mw: float
    output_mw: float
    #: If not, its output is assumed.
    is_measured: bool


def outlook(facts: EventFacts, now_s: float, *, projecting: bool) -> Outlook:
    """Without `projecting`, as when the newest reading is too old to go by, it covers only what is measured."""
    targets_mw = facts.event.targets_mw()
    measured = [
        _Slot(start_s, target_mw, interval.output_mw, is_measured=True)
        for start_s, target_mw in targets_mw.items()
        if (interval := facts.intervals.get(start_s)) and interval.output_mw is not None
    ]
    assumed: list[_Slot] = []
    if measured and projecting:
        last = measured[-1]
        share = last.output_mw / last.target_mw if last.target_mw else 1
        assumed = [_Slot(at_s, mw, share * mw, False) for at_s, mw in targets_mw.items() if at_s > last.start_s]
    unmeasured = len(targets_mw) - len(measured) - len(assumed) if assumed else _overdue(targets_mw, measured, now_s)
    newest = facts.intervals[measured[-1].start_s] if measured else None
    uncertain = unmeasured > 0 or any(facts.intervals[slot.start_s].sites_missing for slot in measured)
    return {
        "target_mwh": _mwh([slot.target_mw for slot in measured]),
        "delivered_mwh": _mwh([slot.output_mw for slot in measured]) if measured else None,
        "unmeasured_intervals": unmeasured,
        "lmp": _newest_by(facts.lmps, min(now_s, facts.event.end_s - 1))[0],
        "has_penalties": _has_penalties(facts),
        "hour": _hour_outlook(facts, measured + assumed, newest, now_s) if newest and assumed else None,
        "run": _run(facts, newest, assumed[0]) if newest and assumed else None,
        "cost_so_far": _cost(facts, measured, newest, uncertain) if newest else None,
        "cost_at_end": _cost(facts, measured + assumed, newest, uncertain) if newest and assumed else None,
    }


def _has_penalties(facts: EventFacts) -> bool:
    """Until a scarcity is known, a market that charges only then may yet do so."""
    penalties = facts.market.penalties
    if facts.market.uses_scarcity:
        return any(charge.charge_type in penalties for charge in facts.charges)
    return bool(penalties)


def _overdue(targets_mw: Mapping[int, float], measured: Sequence[_Slot], now_s: float) -> int:
    return max(sum(start_s + INTERVAL_S <= now_s for start_s in targets_mw) - len(measured), 0)


def _mwh(each_mw: Sequence[float]) -> float:
    return round(fsum(each_mw) / INTERVALS_PER_HOUR, 6)


def _newest_by(by_hour: Mapping[int, Any], time_s: float) -> tuple[Any, bool]:
    """The value of the newest hour up to a time, and whether that is an earlier hour."""
    hour_s = max((known_s for known_s in by_hour if known_s <= time_s), default=None)
    return (None, False) if hour_s is None else (by_hour[hour_s], hour_s != floor_hour(time_s))


def _hour_outlook(facts: EventFacts, slots: Sequence[_Slot], newest: Entry, now_s: float) -> HourOutlook:
    hour_s = floor_hour(next(slot.start_s for slot in slots if not slot.is_measured))
    slots = [slot for slot in slots if floor_hour(slot.start_s) == hour_s]
    # Time that has passed cannot be changed, even if its reading has yet to come.
    gone = [1 if slot.is_measured else min(max((now_s - slot.start_s) / INTERVAL_S, 0), 1) for slot in slots]
    owed_mw = fsum((slot.target_mw - slot.output_mw) * part for slot, part in zip(slots, gone, strict=True))
    coming_mw = [slot.target_mw for slot, part in zip(slots, gone, strict=True) if part < 1]
    found: HourOutlook = {
        "hour_start": format_instant(hour_s),
        "target_mwh": _mwh([slot.target_mw for slot in slots]),
        "projected_mwh": _mwh([slot.output_mw for slot in slots]),
        "recover_over_mw": None,
        "recover_mw": None,
        "recover_beyond": None,
    }
    if (intervals_left := len(slots) - fsum(gone)) >= 1:
        found["recover_over_mw"] = over_mw = round(max(owed_mw, 0) / intervals_left, 6)
        found["recover_mw"] = round(coming_mw[0] + over_mw, 6)
        if newest.upper_mw is not None and over_mw > newest.upper_mw - (newest.base_mw or 0):
            found["recover_beyond"] = "band"
        elif over_mw and 0 < facts.nominated_mw < max(coming_mw) + over_mw:
            found["recover_beyond"] = "nominations"
    return found


def _run_length(newest: Entry, hour_s: int) -> int:
    """A run starts again with each hour."""
    return (newest.run_length or 0) if floor_hour(newest.time_s or 0) == hour_s else 0


def _run(facts: EventFacts, newest: Entry, following: _Slot) -> Run | None:
    edge_mw = {"deficient": newest.lower_mw, "excessive": newest.upper_mw}.get(newest.state or "")
    if edge_mw is None or newest.base_mw is None:
        return None
    hour_s = floor_hour(following.start_s)
    length, charged_at = _run_length(newest, hour_s), facts.market.run_charged(facts.pack)
    return {
        "length": length,
        "charged_at": charged_at,
        "charged": length >= charged_at or bool(hour_s in facts.hours and facts.hours[hour_s].triggered),
        # The band keeps its width, and moves with the target.
        "break_mw": round(max(edge_mw + following.target_mw - newest.base_mw, 0), 6),
    }


def _cost(facts: EventFacts, slots: Sequence[_Slot], newest: Entry, uncertain: bool) -> Cost:
    shortfalls_mwh: list[float] = []
    energy_usd: list[Decimal | None] = []
    penalties_usd: list[Decimal | None] = []
    for hour_s, group in groupby(slots, lambda slot: floor_hour(slot.start_s)):
        of_hour = list(group)
        if (short_mwh := _mwh([slot.target_mw - slot.output_mw for slot in of_hour])) > 0:
            lmp, is_borrowed = _newest_by(facts.lmps, hour_s)
            shortfalls_mwh.append(short_mwh)
            energy_usd.append(None if lmp is None else to_cents(short_mwh * lmp))
            uncertain |= is_borrowed
        penalties_usd += _penalties_usd(facts, hour_s, of_hour, newest)
    energy, penalties = (_of_priced(amounts) for amounts in (energy_usd, penalties_usd))
    return {
        "shortfall_mwh": round(fsum(shortfalls_mwh), 6),
        "energy_usd": energy,
        "penalties_usd": penalties,
        "total_usd": _of_priced(energy_usd + penalties_usd),
        "uncertain": uncertain or None in energy_usd + penalties_usd,
    }


def _of_priced(amounts_usd: Sequence[Decimal | None]) -> Decimal | None:
    return None if amounts_usd and all(amount is None for amount in amounts_usd) else sum_usd(amounts_usd)


def _penalties_usd(facts: EventFacts, hour_s: int, slots: Sequence[_Slot], newest: Entry) -> list[Decimal | None]:
    counted = set(facts.market.penalties) - set(_COUNTED_ELSEWHERE)
    assumed_mw = [slot.output_mw for slot in slots if not slot.is_measured]
    amounts = {
        charge.charge_type: penalty_usd(charge, facts.market, projecting=bool(assumed_mw))
        for charge in facts.charges
        if charge.time_s == hour_s and charge.charge_type in counted
    }
    if assumed_mw:
        hour, mean_mw = facts.hours.get(hour_s), fsum(assumed_mw) / len(assumed_mw)
        # The hour as it would stand after its next interval.
        known_mw = [each.output_mw or 0 for start_s, each in facts.intervals.items() if floor_hour(start_s) == hour_s]
        run_length = _run_length(newest, hour_s) + 1 if newest.run_length else 0
        credits_usd = nan if hour is None or hour.regulation_credits_usd is None else hour.regulation_credits_usd
        totals = (bool(hour and hour.triggered), _mwh([*known_mw, mean_mw]), credits_usd)
        running = RunningHour(hour_s, len(assumed_mw) - 1, run_length, mean_mw, *totals)
        if projected := facts.market.projected_charge(running, _newest_by(facts.rates, hour_s)[0], facts.pack):
            amounts[projected.fields["charge_type"]] = projected.fields["amount_usd"]
    return [None if amount is None else Decimal(amount) for amount in amounts.values()]
