"""An invented aggregator's resources: four aggregates of 300 sites in all, and a few resources of their own."""

import random
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, NamedTuple

from bandwatch.records.wire import Raw
from bandwatch.simulator.resources import LoadShape, SimulatedResource

RETAIL, INDUSTRY, SCHOOLS, HOTELS = "lakeshore-retail", "prairie-industry", "keystone-schools", "casco-hotels"
SMELTER, PIPELINE, DATA_CENTRE = "granite-smelter", "osage-pipeline", "cedar-data-centre"
TURBINE = "flint-turbine"
PARTICIPANT = "Lakeshore Flex"
NODES = {"miso": "MICHIGAN.HUB", "pjm": "WESTERN.HUB", "isone": "H.INTERNAL_HUB", "spp": "SPPNORTH_HUB"}

_TOWNS = tuple(
    first + last
    for first in ("Ash", "Bel", "Cor", "Dun", "Elk", "Fair", "Glen", "Hart", "Kings", "Lin", "Mill", "Oak")
    for last in ("ford", "mont", "ton", "wood", "field", "haven", "dale", "bury")
)
_DESKS = ("Manager", "Facilities", "Control", "Engineer")
_LOSS_FACTOR = 1.06


class _Trade(NamedTuple):
    name: str
    sites: int
    least_offer_mw: float
    most_offer_mw: float
    shape: LoadShape
    #: With none, if the market needs a baseline, the aggregator supplies each hour's.
    baseline: Raw | None = None


_TEN_IN_TEN = {"method": "ten_in_ten", "adjustment": "symmetric"}
_STORES = LoadShape(0.5, 15, 6.5)
_PLANTS = LoadShape(0.6, 13, 8)
_TRADES = {
    RETAIL: (
        _Trade("Cold Store", 12, 1.2, 2.6, LoadShape(0.7, 16, 5), _TEN_IN_TEN),
        _Trade("Mall", 18, 0.3, 0.8, _STORES, _TEN_IN_TEN),
        _Trade("Supermarket", 90, 0.04, 0.16, _STORES),
    ),
    INDUSTRY: (_Trade("Water Works", 25, 0.1, 0.5, _PLANTS), _Trade("Plastics", 45, 0.2, 0.7, _PLANTS)),
    SCHOOLS: (
        _Trade("College", 3, 0.05, 0.09, _STORES, {"method": "high_four_of_five"}),
        _Trade("High School", 37, 0.03, 0.09, _STORES),
        _Trade("Elementary", 60, 0.008, 0.03, _STORES),
    ),
    HOTELS: (_Trade("Hotel", 10, 0.04, 0.12, LoadShape(0.6, 17, 6)),),
}


def _in_pjm(peak_mw: float) -> Raw:
    peaks = {"plc_mw": round(peak_mw * _LOSS_FACTOR, 4), "winter_peak_mw": peak_mw, "winter_weather_factor": 1}
    return {"program": {"name": "pjm", "method": "fsl", "loss_factor": _LOSS_FACTOR} | peaks}


def _sites(
    aggregate: str, terms: Callable[[float], Raw], numbers: Iterator[int], rng: random.Random
) -> Iterator[SimulatedResource]:
    for trade in _TRADES[aggregate]:
        for town in rng.sample(_TOWNS, trade.sites):
            number, offer_mw = next(numbers), round(rng.uniform(trade.least_offer_mw, trade.most_offer_mw), 3)
            peak_mw = round(offer_mw * rng.uniform(3, 4), 3)
            registration: Raw = {"kind": "site", "aggregate": aggregate, "meter": "load", "nominated_mw": offer_mw}
            # 555-0100 to 555-0199 are kept for fiction.
            registration |= {
                "name": f"{town} {trade.name}",
                "contact": f"{rng.choice(_DESKS)}, {216 + number // 100}-555-01{number % 100:02}",
            }
            registration |= terms(peak_mw)
            if trade.baseline:
                registration["baseline"] = trade.baseline
            if trade.baseline and "program" in registration:
                # Only PJM's Guaranteed Load Drop is measured from a baseline.
                registration["program"]["method"] = "gld"
            # About one in fifteen has promised far more than it can give.
            share = rng.uniform(0.35, 0.7) if rng.random() < 0.07 else rng.uniform(0.95, 1.1)
            name = f"site-{number:03}"
            yield SimulatedResource(name, registration, offer_mw, peak_mw, trade.shape, share)


def invent_portfolio(seed: int) -> list[SimulatedResource]:
    rng, numbers = random.Random(seed), count(1)

    def registered(kind: str, market: str, **fields: Any) -> Raw:
        return {"kind": kind, "node": NODES[market], "participant": PARTICIPANT, "program": {"name": market}} | fields

    def aggregate(
        name: str, kind: str, market: str, how: str, terms: Callable[[float], Raw], **fields: Any
    ) -> SimulatedResource:
        sites = tuple(_sites(name, terms, numbers, rng))
        # In PJM it has sold more capacity than its sites can give, and so it has in ISO New England.
        sold = 1.15 if market == "pjm" else 0.98
        offer_mw = round(sum(site.offer_mw * site.usual_share for site in sites) * sold, 2)
        registration = registered(kind, market, aggregation=how, meter="load", **fields)
        if market == "isone":
            registration["program"] |= {"obligation_mw": round(1.3 * offer_mw, 2)}
        return SimulatedResource(name, registration, offer_mw, sites=sites)

    smelter = registered("drr2", "miso", meter="load", regulation_qualified=True)
    return [
        aggregate(RETAIL, "drr1", "miso", "site_baselines", lambda _: {}),
        aggregate(INDUSTRY, "lmr", "miso", "site_baselines", lambda _: {}),
        aggregate(SCHOOLS, "demand", "pjm", "site_baselines", _in_pjm),
        aggregate(HOTELS, "demand", "isone", "summed_load", lambda _: {}, baseline={"method": "ten_of_ten"}),
        SimulatedResource(SMELTER, smelter, 12, 60, LoadShape(0.95, 12, 8)),
        SimulatedResource(DATA_CENTRE, registered("edr", "miso", meter="output"), 5),
        SimulatedResource(PIPELINE, registered("demand", "spp"), 8),
        SimulatedResource(
            TURBINE, registered("generator", "spp", program={"name": "spp", "emergency_max_mw": 120}), 80
        ),
    ]
