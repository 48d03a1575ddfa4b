"""The records that give the portfolio its income and its capacity charges: awards, offers, prices and scarcity."""

import random
from collections.abc import Iterator, Mapping
from statistics import fmean

from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from bandwatch.records.wire import Raw
from bandwatch.simulator import story
from bandwatch.simulator.portfolio import DATA_CENTRE, NODES, RETAIL, SMELTER
from bandwatch.simulator.resources import SimulatedResource


def _price(hour_s: int, market: str, product: str, price: float) -> Raw:
    place = {"node": NODES["miso"], "interval_start": format_instant(hour_s), "minutes": 60}
    return {"type": "price", **place, "market": market, "product": product, "lmp": price}


def sold_for_hour(resources: Mapping[str, SimulatedResource], hour_s: int, rng: random.Random) -> Iterator[Raw]:
    """In MISO, the retail aggregate sells its dispatch day-ahead, and the smelter sells spinning reserve all day."""
    hour, retail, smelter = {"hour_start": format_instant(hour_s)}, resources[RETAIL], resources[SMELTER]
    minutes = [story.minute_of_cycle(start_s) for start_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S)]
    if share := fmean(story.dispatched_share(RETAIL, minute) for minute in minutes):
        yield from scheduled(retail, hour_s, share, rng)
    if any(story.dispatched_share(DATA_CENTRE, minute) for minute in minutes):
        yield resources[DATA_CENTRE].record("offer", **hour, price=800, shutdown_cost_usd=1500)
    yield smelter.record(
        "award", **hour, day_ahead_spinning_mw=smelter.offer_mw, real_time_spinning_mw=smelter.offer_mw
    )
    yield _price(hour_s, "da", "spinning", rng.randint(6, 12))
    yield _price(hour_s, "rt", "spinning", rng.randint(15, 40))


def scheduled(resource: SimulatedResource, hour_s: int, share: float, rng: random.Random) -> Iterator[Raw]:
    """It clears at a little under its cost, and so is made whole."""
    hour = {"hour_start": format_instant(hour_s)}
    yield resource.record(
        "award", **hour, day_ahead_mwh=round(resource.offer_mw * share, 2), excessive_energy_price=200
    )
    yield resource.record("offer", **hour, price=200, shutdown_cost_usd=2000)
    yield _price(hour_s, "da", "energy", rng.randint(190, 210))


def scarcity_declared(time_s: int) -> Iterator[Raw]:
    for market, (minutes, terms) in story.SCARCITY.items():
        if story.minute_of_cycle(time_s) == minutes.start:
            span = {"interval_start": format_instant(time_s), "until": format_instant(time_s + len(minutes) * 60)}
            yield {"type": "scarcity", "program": market} | span | terms
