"""How well each Calculated Baseline would have predicted days on which there was no event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.calculated_baseline import EnergyBeforeEvents, adjusted_baseline
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import profile, read_days
from bandwatch.records.registration import BaselineMethod
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.facts import ResourceFacts


class Predicted(NamedTuple):
    baseline_mw: float
    load_mw: float


#: By the start of each hour.
Predictions = dict[int, Predicted]


@dataclass(frozen=True)
class Accuracy:
    hours: int
    #: Baseline less actual load. Above zero, reductions would be overstated.
    bias_mw: float
    rms_error_mw: float
    mean_load_mw: float

    @classmethod
    def of(cls, predictions: Predictions) -> "Accuracy":
        baseline_mw, load_mw = np.array(list(predictions.values())).T
        errors_mw = baseline_mw - load_mw
        return cls(errors_mw.size, errors_mw.mean(), np.sqrt(np.square(errors_mw).mean()), load_mw.mean())


def backtest(
    history: ResourceFacts, days_s: Sequence[int], event_hours: range, method: BaselineMethod, pack: MisoPack
) -> Predictions:
    """Pretend that there was an event in those hours of each complete, non-event day that has a baseline."""
    predictions, before = {}, EnergyBeforeEvents(pack)
    for day_s in days_s:
        began_s = day_s + event_hours.start * HOUR_S
        (day,) = read_days(history, [day_s], pack)
        if day.event or not day.complete or not profile(history, day_s, pack).days_used:
            continue
        for hour in event_hours:
            hour_s = day_s + hour * HOUR_S
            adjusted = adjusted_baseline(history, hour_s, began_s, method, pack, before, day.temperature_f[hour])
            predictions[hour_s] = Predicted(adjusted.baseline_mw, day.demand_mw[hour])
    return predictions


def summed(sites: Sequence[Predictions]) -> Predictions:
    """Over the hours that every site has."""
    hours_s = sorted(set(sites[0]).intersection(*sites)) if sites else []
    return {hour_s: Predicted._make(np.sum([site[hour_s] for site in sites], axis=0).tolist()) for hour_s in hours_s}
