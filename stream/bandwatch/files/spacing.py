"""The length of a series' intervals, from the spacing of its stamps."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from math import gcd
from typing import NamedTuple

from bandwatch.files.source import counted

#: So many equal gaps in a row are a spacing, and not chance.
STEADY_GAPS = 6


class SpacingChange(NamedTuple):
    #: By this line, one steady spacing has become another.
    line: int | None
    old_s: float
    new_s: float


class Spacing(NamedTuple):
    #: None if there is a single stamp.
    seconds: float | None
    #: Whether that gap came more than once.
    is_confirmed: bool
    #: Every stamp is a multiple of this.
    grid_s: int
    first_line: int | None
    change: SpacingChange | None


def spacing_of(rows: Iterable[tuple[int, float, int | None]]) -> Spacing:
    """From a series' times and lines, in order. It is the shortest gap if that divides all, or else the median."""
    gaps: Counter[float] = Counter()
    grid_ms = run = 0
    first_line = last_s = last_gap_s = steady_s = change = None
    for _, time_s, line in rows:
        grid_ms = gcd(grid_ms, round(time_s * 1000))
        if last_s is None:
            first_line = line
        elif gap_s := round(time_s - last_s, 3):
            gaps[gap_s] += 1
            run = run + 1 if gap_s == last_gap_s else 1
            last_gap_s = gap_s
            if run == STEADY_GAPS:
                if steady_s and not 0.8 < gap_s / steady_s < 1.25:
                    change = change or SpacingChange(line, steady_s, gap_s)
                steady_s = gap_s
        last_s = time_s
    seconds = _usual_gap_s(gaps) if gaps else None
    if seconds and steady_s and not 0.8 < seconds / steady_s < 1.25:
        change = change or SpacingChange(first_line, steady_s, seconds)
    return Spacing(seconds, gaps[seconds or 0] > 1, grid_ms // 1000 if grid_ms % 1000 == 0 else 1, first_line, change)


def _usual_gap_s(gaps: Counter[float]) -> float:
    ordered = sorted(gaps)
    if ordered[0] >= 300 and all(gap_s % ordered[0] == 0 for gap_s in ordered):
        return ordered[0]
    so_far = accumulate(gaps[gap_s] for gap_s in ordered)
    return next(gap_s for gap_s, count in zip(ordered, so_far, strict=True) if 2 * count >= gaps.total())


def duration_text(seconds: float) -> str:
    """
    >>> duration_text(20), duration_text(60), duration_text(900)
    ('20 seconds', '1 minute', '15 minutes')
    """
    return counted(seconds / 60, "minute") if seconds % 60 == 0 else counted(seconds, "second")
