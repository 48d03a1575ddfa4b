"""The adjustment of an event day's baseline to the hours before the event (A4.2.1(4)(a))."""

from math import nan
from typing import NamedTuple, TypedDict

import numpy as np

from bandwatch.markets.isone.metered_days import Day
from bandwatch.markets.isone.pack import IsonePack
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.calendars import EASTERN, local
from bandwatch.tariff.facts import Floats, Mask, is_present
from bandwatch.tariff.findings import figure


class Account(TypedDict, total=False):
    """The `adjustment` of a `baseline_explanation`. Its keys are hashed in the order in which they are set."""

    kind: str
    cause: str
    applied: bool
    reason: str | None
    actual_mw: float
    usual_mw: float
    own_mw: float | None
    previous_day_mw: float | None
    added_mw: float | None


class Adjustment(NamedTuple):
    #: What is added to each event hour's baseline. None if the readings that it needs are missing.
    mw: float | None
    #: A reading that it depends on is missing.
    waiting: bool
    #: A baseline that it depends on took missing readings as zero.
    missing_as_zero: bool
    account: Account


def kept(mw: float | None, *, waiting: bool, missing_as_zero: bool) -> Adjustment:
    """A4.2.1(4)(a) adjusts by the hours before an event's start, so one that runs past midnight keeps what it had."""
    account: Account = {
        "kind": "additive",
        "applied": bool(mw),
        "reason": f"the event began on an earlier day, and {'has no' if mw is None else 'keeps its'} adjustment",
        "previous_day_mw": mw,
        "added_mw": mw,
    }
    return Adjustment(mw, waiting, missing_as_zero, account)


def adjust(baseline_mw: Floats, zeroed: Mask, day: Day, yesterday: Adjustment, pack: IsonePack) -> Adjustment:
    """A4.2.1(4)(a): add the mean of load less baseline over the two hours before the event, or yesterday's if higher.

    `baseline_mw` is by hour of the clock, and `zeroed` marks the hours in which it took missing readings as zero.
    """
    starts_s, reading_mw = day.before_event(pack.adjustment_hours)
    present = is_present(reading_mw)
    usual_mw = actual_mw = nan
    measured = bool(present.reshape(-1, INTERVALS_PER_HOUR).sum(axis=1).min() >= pack.intervals_for_an_hour)
    clock_hours = np.array([local(start_s, EASTERN).hour for start_s in starts_s])[present]
    if measured:
        usual_mw = float(baseline_mw[clock_hours].mean())
        actual_mw = float(reading_mw[present].mean())

    own_mw = figure(actual_mw - usual_mw) if measured else None
    added_mw = max((mw for mw in (own_mw, yesterday.mw) if mw is not None), default=None)
    reason = None if added_mw == own_mw else "the previous event day's adjustment is used"
    # Load that an earlier event held down is no sign of a shutdown.
    interrupted = day.events.earlier_event_end_s > starts_s.start
    if day.events.shut_down:  # (iii)
        added_mw, reason = 0.0, "the event began in a scheduled shutdown or outage"
    elif not interrupted and figure(actual_mw) <= figure(pack.shutdown_fraction * usual_mw):  # (iii)
        added_mw = 0.0
        reason = f"load was at most {pack.shutdown_fraction:.0%} of the baseline, so it is deemed shut down"
    elif added_mw is None:
        reason = "readings from before the event are missing"
    elif day.events.forecast_peak and added_mw < 0:  # (ii)
        added_mw, reason = 0.0, "a forecast peak day's baseline is never lowered"

    account: Account = {
        "kind": "additive",
        "cause": "forecast_peak" if day.events.forecast_peak else "shortage",
        "applied": bool(added_mw) or reason is None,
        "reason": reason,
        "actual_mw": figure(actual_mw),
        "usual_mw": figure(usual_mw),
        "own_mw": own_mw,
        "previous_day_mw": yesterday.mw,
        "added_mw": added_mw,
    }
    waiting = yesterday.waiting or not present.all()
    missing_as_zero = yesterday.missing_as_zero or (measured and bool(zeroed[clock_hours].any()))
    return Adjustment(
        added_mw, waiting and not day.events.shut_down, missing_as_zero and not day.events.shut_down, account
    )
