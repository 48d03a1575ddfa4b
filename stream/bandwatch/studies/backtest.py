"""How well each Calculated Baseline would have predicted days on which there was no event."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandwatch.markets.miso.calculated_baseline import adjusted_baseline
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import profile, read_days
from bandwatch.records.registration import BaselineMethod
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.facts import ResourceFacts


@dataclass(frozen=True)
class Accuracy:
    adjustment: str
    days: int
    #: Baseline less actual load. Above zero, reductions would be overstated.
    bias_mw: float
    rms_error_mw: float
    mean_load_mw: float


def backtest(
    resource: ResourceFacts,
    days_s: Sequence[int],
    event_hours: range,
    methods: Sequence[BaselineMethod],
    pack: MisoPack,
) -> list[Accuracy]:
    """Pretend that there was an event in those hours of each complete, non-event day that has a baseline."""
    errors_mw: dict[str, list[float]] = {method.adjustment: [] for method in methods}
    loads_mw: list[float] = []
    for day_s in days_s:
        (day,) = read_days(resource, day_s, 1, pack)
        if day.event or not day.complete or not profile(resource, day_s, pack).days_used:
            continue
        began_s = day_s + event_hours.start * HOUR_S
        for hour in event_hours:
            loads_mw.append(day.demand_mw[hour])
            for method in methods:
                baseline_mw = adjusted_baseline(resource, day_s + hour * HOUR_S, began_s, method, pack).baseline_mw
                errors_mw[method.adjustment].append(baseline_mw - day.demand_mw[hour])
    return [
        Accuracy(
            adjustment,
            days=len(errors) // len(event_hours),
            bias_mw=float(np.mean(errors)),
            rms_error_mw=float(np.sqrt(np.mean(np.square(errors)))),
            mean_load_mw=float(np.mean(loads_mw)),
        )
        for adjustment, errors in errors_mw.items()
        if errors
    ]
