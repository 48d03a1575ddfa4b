"""The resources in PJM, ISO New England and SPP.

Each cycle opens with an event of one hour, in which one resource in each market falls short.
"""

import random
from collections.abc import Iterator
from typing import Any

from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, format_instant
from bandwatch.records.wire import Raw
from bandwatch.simulator.resources import SimulatedResource

NODES = {"pjm": "WESTERN.HUB", "isone": "H.INTERNAL_HUB", "spp": "SPPNORTH_HUB"}
_PROVIDERS = {"pjm": "Lakeshore Flex", "isone": "Tri-County Power", "spp": "Prairie Response"}
_LOSS_FACTOR = 1.06
#: By resource, the intervals of a cycle in which it gives only a tenth of its target.
_SHORT_STEPS = {"keystone-data-centre": range(5), "casco-cold-store": range(1, 7), "osage-pipeline": range(3, 8)}
#: This resource's meter sends one impossible reading, and later a correction.
_GLITCHY, _GLITCH_AT, _CORRECTION_AT = "granby-data-centre", 8, 11


def invent_event_resources() -> list[SimulatedResource]:
    def resource(name: str, program: Raw, peak_mw: int, shape: str | None, **fields: Any) -> SimulatedResource:
        market = program["name"]
        registration = {"kind": "demand", "node": NODES[market], "participant": _PROVIDERS[market], "program": program}
        meter = {"meter": "load" if shape else "output"}
        return SimulatedResource(name, registration | meter | fields, peak_mw, peak_mw * 3 // 10, shape)

    def pjm(method: str, peak_mw: int, contract_mw: int) -> Raw:
        peaks = {"plc_mw": round(peak_mw * _LOSS_FACTOR, 3), "winter_peak_mw": peak_mw, "winter_weather_factor": 1}
        contract = {"summer_contract_mw": contract_mw, "winter_contract_mw": contract_mw}
        return {"name": "pjm", "method": method, "loss_factor": _LOSS_FACTOR} | peaks | contract

    return [
        resource("keystone-data-centre", pjm("fsl", 40, 28), 40, "data-centre"),
        resource("tidewater-mill", pjm("gld", 30, 9), 30, "mill"),
        resource("casco-cold-store", {"name": "isone"}, 20, "cold-store"),
        resource(_GLITCHY, {"name": "isone"}, 30, "data-centre", validation={"min_mw": 0, "max_mw": 45}),
        resource("osage-pipeline", {"name": "spp"}, 40, None),
        resource("cimarron-water-works", {"name": "spp"}, 20, "water-works"),
    ]


def dispatch(resource: SimulatedResource, start_s: int, step: int, seed: int) -> Iterator[Raw]:
    """What is sent as the interval begins. `step` counts the cycle's intervals."""
    start, program = format_instant(start_s), resource.registration["program"]
    if step == 0:
        times = {"until": format_instant(start_s + HOUR_S), "notified_at": format_instant(start_s - HOUR_S // 2)}
        yield resource.record("instruction", interval_start=start, target_mw=resource.offer_mw, **times)
        if program["name"] == "spp":
            yield resource.record("award", hour_start=start, day_ahead_mwh=resource.offer_mw)
    if resource.shape and (program["name"] == "spp" or program.get("method") == "gld"):
        usual_mw = resource.usual_load_mw(start_s + INTERVAL_S // 2, seed)
        yield resource.record("baseline", interval_start=start, mw=round(usual_mw, 3))


def readings(resource: SimulatedResource, start_s: int, step: int, seed: int) -> Iterator[Raw]:
    """What is sent once the interval is over."""

    def reading(of_step: int) -> Raw:
        is_short = of_step in _SHORT_STEPS.get(resource.resource_id, ())
        output_mw = resource.offer_mw * (0.1 if is_short else 1.05) if of_step < INTERVALS_PER_HOUR else 0
        return resource.reading(start_s + (of_step - step) * INTERVAL_S, output_mw, seed)

    glitchy = resource.resource_id == _GLITCHY
    yield reading(step) | ({"mw": 9999} if glitchy and step == _GLITCH_AT else {})
    if glitchy and step == _CORRECTION_AT:
        yield reading(_GLITCH_AT) | {"version": 1, "quality": "estimated"}


def spp_hour(hour_s: int, rng: random.Random) -> Iterator[Raw]:
    """The day-ahead price, and the withdrawals that bear the hour's payments."""
    start, lmp = format_instant(hour_s), round(rng.uniform(45, 75), 2)
    yield {"type": "price", "node": NODES["spp"], "interval_start": start, "minutes": 60, "market": "da", "lmp": lmp}
    for participant in _PROVIDERS.values():
        mwh = rng.randint(200, 900)
        sizes = {"mwh": mwh + rng.randint(-20, 20), "day_ahead_mwh": mwh}
        yield {"type": "withdrawal", "program": "spp", "participant": participant, "hour_start": start} | sizes
