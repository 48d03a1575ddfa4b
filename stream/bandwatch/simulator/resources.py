"""Invented resources, and what their meters show when they are not dispatched."""

import random
from dataclasses import dataclass
from math import exp
from typing import Any, NamedTuple

from bandwatch.markets.miso.days import date_of, day_start_s, is_working_day
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from bandwatch.records.wire import Raw

NODES = ("INDIANA.HUB", "MICHIGAN.HUB", "MINN.HUB")
_TOWNS = ("ashby", "belmar", "corvin", "dunmore", "elkton", "fairlee")
_PARTICIPANTS = ("Lakeshore Flex", "Prairie Response", "Tri-County Power")


class _LoadShape(NamedTuple):
    #: Of the peak load.
    night_share: float
    busiest_hour: float
    #: How far the working day's rise reaches either side of that hour.
    width_hours: float


_SHAPES = {
    "offices": _LoadShape(0.35, 14, 4.5),
    "cold-store": _LoadShape(0.7, 16, 5),
    "mill": _LoadShape(0.55, 12, 8),
    "data-centre": _LoadShape(0.92, 15, 6),
    "water-works": _LoadShape(0.5, 8, 7),
}


@dataclass(frozen=True)
class SimulatedResource:
    resource_id: str
    registration: Raw
    peak_mw: float
    #: The reduction, or the output, that it is dispatched to.
    offer_mw: float
    #: None for a resource that is metered by its output.
    shape: str | None = None

    def record(self, type_: str, **fields: Any) -> Raw:
        return {"type": type_, "resource_id": self.resource_id} | fields

    def reading(self, start_s: int, output_mw: float, seed: int) -> Raw:
        """What its meter shows for an interval in which it gives this output."""
        mw = self.usual_load_mw(start_s + INTERVAL_S // 2, seed) - output_mw if self.shape else output_mw
        noise_mw = random.Random(f"{seed} {self.resource_id} {start_s}").gauss(0, self.peak_mw * 0.002) if mw else 0
        return self.record("telemetry", interval_start=format_instant(start_s), mw=round(mw + noise_mw, 3))

    def usual_load_mw(self, time_s: int, seed: int) -> float:
        if self.shape is None:
            return 0
        night, busiest_hour, width_hours = _SHAPES[self.shape]
        hour = (time_s - day_start_s(time_s)) / HOUR_S
        rise = exp(-(((hour - busiest_hour) / width_hours) ** 4)) * (1 if is_working_day(date_of(time_s)) else 0.3)
        weather = random.Random(f"{seed} {day_start_s(time_s) // DAY_S}").uniform(0.97, 1.03)
        return self.peak_mw * (night + (1 - night) * rise) * weather


def invent_resources(seed: int) -> list[SimulatedResource]:
    rng = random.Random(seed)

    def registered(kind: str, **fields: Any) -> Raw:
        return {"kind": kind, "node": rng.choice(NODES), "participant": rng.choice(_PARTICIPANTS)} | fields

    calculated = {"meter": "load", "baseline": {"method": "ten_in_ten", "adjustment": "symmetric"}}
    resources = []
    for shape in _SHAPES:
        for town in rng.sample(_TOWNS, 4):
            peak_mw = rng.randint(45, 90)
            registration = registered("drr1", **calculated)
            resources.append(SimulatedResource(f"{town}-{shape}", registration, peak_mw, peak_mw // 4, shape))
    bus = registered("generator", group="riverside-bus")
    return [
        *resources,
        SimulatedResource("corner-market", registered("drr1", **calculated), 6, 2, "cold-store"),
        SimulatedResource("granite-foundry", registered("lmr", **calculated), 50, 15, "mill"),
        SimulatedResource("harbor-battery", registered("storage"), 60, 30),
        SimulatedResource("northgate-gas", registered("generator", ramp_mw_per_min=1), 220, 160),
        SimulatedResource("riverside-1", bus, 90, 60),
        SimulatedResource("riverside-2", bus, 90, 60),
    ]
