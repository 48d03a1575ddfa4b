"""Results that come for every interval and hour, as arrays in the shape of the block that was evaluated."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

import numpy as np

from bandwatch.records.outputs import IntervalState
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Block, Floats, Ints, Mask, OverSites
from bandwatch.tariff.findings import RowFinding

STATES = get_args(IntervalState)
IN_BAND, EXCESSIVE, DEFICIENT, EXEMPT, UNINSTRUCTED, NO_BASELINE = range(len(STATES))


def with_flags(flags: dict[str, Mask], more: dict[str, Mask]) -> dict[str, Mask]:
    return flags | {name: mask | flags[name] if name in flags else mask for name, mask in more.items()}


@dataclass
class Intervals:
    #: An interval has a result where this is not missing.
    reading_mw: Floats
    target_mw: Floats
    output_mw: Floats
    baseline_mw: Floats
    base_mw: Floats
    lower_mw: Floats
    upper_mw: Floats
    state: Ints
    run_length: Ints
    #: Nobody expects it to meet its target here.
    excused: Mask
    provisional: Mask
    flags: dict[str, Mask]

    @classmethod
    def without_band(
        cls,
        *,
        reading_mw: Floats,
        target_mw: Floats,
        output_mw: Floats,
        baseline_mw: Floats,
        excused: Mask,
        flags: dict[str, Mask],
        sites: OverSites | None = None,
    ) -> "Intervals":
        """For a resource that no interval band applies to: while instructed it is exempt, and flagged.

        With `Hours.sites`, an aggregate's baseline and output are its sites'.
        """
        if sites is not None:
            baseline_mw, output_mw = sites.applied(baseline_mw, output_mw)
            flags, excused = with_flags(flags, sites.flags), excused | sites.flags["coarse_reading"]
        state = np.where(np.isnan(target_mw), UNINSTRUCTED, np.where(np.isnan(output_mw), NO_BASELINE, EXEMPT))
        none = np.full(state.shape, np.nan)
        return cls(
            reading_mw=reading_mw,
            target_mw=target_mw,
            output_mw=output_mw,
            baseline_mw=baseline_mw,
            base_mw=none,
            lower_mw=none,
            upper_mw=none,
            state=state,
            run_length=np.zeros_like(state),
            excused=excused,
            provisional=(state == NO_BASELINE) | (sites is not None and sites.provisional),
            flags=flags | {"no_band": state == EXEMPT},
        )


def flags_raised(intervals: Intervals, names: Iterable[str]) -> list[tuple[str, Mask]]:
    """Those of the flags that some interval has, in the order given."""
    return [(name, intervals.flags[name]) for name in names if name in intervals.flags and intervals.flags[name].any()]


@dataclass
class HourTotals:
    """One value a row."""

    #: The hour has a result.
    present: Mask
    intervals: Ints
    triggered: Mask
    longest_run: Ints
    actual_energy_mwh: Floats
    excessive_mwh: Floats
    deficient_mwh: Floats
    non_excessive_mwh: Floats
    regulation_credits_usd: Floats
    provisional: Mask
    #: Those that the hour has beside its intervals'.
    flags: dict[str, Mask] = field(default_factory=dict)


@dataclass
class Evaluation:
    intervals: Intervals
    #: None in a market that has no `hour` results.
    totals: HourTotals | None = None
    findings: list[RowFinding] = field(default_factory=list)
    #: The demand resources in the block's groups, each measured by itself, for its `event` results.
    members: list[tuple[Block, Intervals]] = field(default_factory=list)

    @classmethod
    def nothing(cls, rows: int) -> "Evaluation":
        """For hours that are not evaluated."""
        none = np.full((rows, INTERVALS_PER_HOUR), np.nan)
        excused = np.ones(none.shape, dtype=bool)
        return cls(
            Intervals.without_band(
                reading_mw=none, target_mw=none, output_mw=none, baseline_mw=none, excused=excused, flags={}
            )
        )


class RunningHour(NamedTuple):
    """An hour so far, as the console knows it from its results."""

    start_s: int
    intervals_left: int
    # Of its newest interval.
    run_length: int
    output_mw: float
    # Of its `hour` result. NaN is missing.
    triggered: bool
    actual_energy_mwh: float
    regulation_credits_usd: float
