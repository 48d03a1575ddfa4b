"""What an invented resource's meter shows."""

import random
from dataclasses import dataclass
from functools import lru_cache
from math import exp
from typing import Any, NamedTuple

from bandwatch.markets.miso.days import date_of, day_start_s, is_working_day
from bandwatch.records.times import HOUR_S, format_instant
from bandwatch.records.wire import Raw


class LoadShape(NamedTuple):
    #: Of the peak load.
    night_share: float
    busiest_hour: float
    #: How far the working day's rise reaches either side of that hour.
    width_hours: float


@lru_cache(maxsize=4096)
def _share_of_peak(shape: LoadShape, time_s: int) -> float:
    hour = (time_s - day_start_s(time_s)) / HOUR_S
    rise = exp(-(((hour - shape.busiest_hour) / shape.width_hours) ** 4))
    weather = random.Random(day_start_s(time_s)).uniform(0.96, 1.04)
    return (
        shape.night_share + (1 - shape.night_share) * rise * (1 if is_working_day(date_of(time_s)) else 0.3)
    ) * weather


@dataclass(frozen=True)
class SimulatedResource:
    resource_id: str
    registration: Raw
    #: The reduction that it has promised.
    offer_mw: float
    peak_mw: float = 0
    #: None for a resource that is metered by its output.
    shape: LoadShape | None = None
    #: The part of its promise that it keeps on an ordinary day.
    usual_share: float = 1
    sites: tuple["SimulatedResource", ...] = ()

    def record(self, type_: str, **fields: Any) -> Raw:
        return {"type": type_, "resource_id": self.resource_id} | fields

    def usual_load_mw(self, time_s: int) -> float:
        return self.peak_mw * _share_of_peak(self.shape, time_s) if self.shape else 0

    def metered_mw(self, time_s: int, output_mw: float, rng: random.Random) -> float:
        mw = self.usual_load_mw(time_s) - output_mw if self.shape else output_mw
        return round(mw * rng.gauss(1, 0.004), 4)

    def reading(self, start_s: int, minutes: int, output_mw: float, rng: random.Random) -> Raw:
        mw = self.metered_mw(start_s + minutes * 30, output_mw, rng)
        return self.record("telemetry", interval_start=format_instant(start_s), minutes=minutes, mw=mw)
