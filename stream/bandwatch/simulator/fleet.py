"""A fleet's records, interval by interval. In each cycle of two hours, different resources show each kind of fault."""

import random
from collections.abc import Iterator
from datetime import UTC, datetime

from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from bandwatch.records.wire import Raw
from bandwatch.simulator import events
from bandwatch.simulator.resources import NODES, SimulatedResource, invent_resources

#: A Tuesday, 12:00 EST.
START_S = int(datetime(2025, 7, 15, 17, tzinfo=UTC).timestamp())
HISTORY_DAYS = 16

#: In intervals.
_CYCLE = 24
_ROLES = ("charged", "warned", "corrected", "silent", "reserve", "steady", "steady", "steady")
#: By role, the intervals of a cycle in which it gives only a tenth of its target.
_SHORT_STEPS = {"charged": range(6), "warned": range(6, 9), "corrected": range(12, 16), "small": range(14, 18)}
_SILENT = range(13, 19)
_CORRECTION_AT = 20
#: The interval at which a deployment starts, and the share of it that is delivered.
_DEPLOYMENTS = {1: 0.4, 17: 1.1}
_RESERVE_MW = 12


class SimulatedFleet:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._in_miso, self._elsewhere = invent_resources(seed), events.invent_event_resources()
        self.resources = self._in_miso + self._elsewhere

    def history(self) -> list[Raw]:
        """Registrations, and the hourly load that baselines are calculated from."""
        records = [resource.record("resource", **resource.registration) for resource in self.resources]
        for resource in self.resources:
            for hour_s in range(START_S - (HISTORY_DAYS * DAY_S if resource.shape else HOUR_S), START_S, HOUR_S):
                mw = round(resource.usual_load_mw(hour_s + HOUR_S // 2, self._seed), 3)
                records.append(resource.record("telemetry", interval_start=format_instant(hour_s), minutes=60, mw=mw))
        return records

    def at_boundary(self, number: int) -> list[Raw]:
        """What is sent as an interval begins: its dispatch and prices, and the last one's readings."""
        return [*(self._readings(number - 1) if number else ()), *self._dispatch(number), *self._market(number)]

    def _roles(self, number: int) -> dict[str, str]:
        """By resource, what it is to do in this interval's cycle. Most have no role."""
        rng = random.Random(f"{self._seed} {number // _CYCLE}")
        large = [
            each.resource_id for each in self.resources if each.registration["kind"] == "drr1" and each.offer_mw > 9
        ]
        return dict(zip(rng.sample(large, len(_ROLES)), _ROLES, strict=True)) | {"corner-market": "small"}

    @staticmethod
    def _target_mw(resource: SimulatedResource, role: str | None, number: int) -> float:
        called = resource.shape is None or role not in (None, "silent", "reserve")
        in_emergency = resource.registration["kind"] == "lmr" and number // _CYCLE % 12 == 2
        return resource.offer_mw if called or in_emergency else 0

    def _dispatch(self, number: int) -> Iterator[Raw]:
        start, roles = format_instant(START_S + number * INTERVAL_S), self._roles(number)
        for resource in self._elsewhere:
            yield from events.dispatch(resource, START_S + number * INTERVAL_S, number % _CYCLE, self._seed)
        for resource in self._in_miso:
            role = roles.get(resource.resource_id)
            if target_mw := self._target_mw(resource, role, number):
                yield resource.record("instruction", interval_start=start, target_mw=target_mw)
            if role == "reserve" and number % _CYCLE in _DEPLOYMENTS:
                yield resource.record("deployment", deployment_id=f"CR-{number:04}", start=start, mw=_RESERVE_MW)

    def _readings(self, number: int) -> Iterator[Raw]:
        roles, step = self._roles(number), number % _CYCLE
        for resource in self._elsewhere:
            yield from events.readings(resource, START_S + number * INTERVAL_S, step, self._seed)
        for resource in self._in_miso:
            role = roles.get(resource.resource_id)
            if role != "silent" or step not in _SILENT:
                yield self._reading(resource, role, number, is_short=step in _SHORT_STEPS.get(role or "", ()))
            if role == "corrected" and step == _CORRECTION_AT:
                for faulty in _SHORT_STEPS[role]:
                    yield self._reading(resource, role, number - step + faulty, is_short=False) | {"version": 1}

    def _reading(self, resource: SimulatedResource, role: str | None, number: int, *, is_short: bool) -> Raw:
        output_mw = self._target_mw(resource, role, number) * (0.1 if is_short else 1)
        for deployed_at, share in _DEPLOYMENTS.items():
            if role == "reserve" and 0 <= (since := number % _CYCLE - deployed_at) < 4:
                output_mw += _RESERVE_MW * share * (0.7 if since == 0 else 1)
        return resource.reading(START_S + number * INTERVAL_S, output_mw, self._seed)

    def _market(self, number: int) -> Iterator[Raw]:
        start_s, rng = START_S + number * INTERVAL_S, random.Random(f"{self._seed} market {number}")
        for node in (*NODES, *events.NODES.values()):
            lmp = round(rng.lognormvariate(4.2, 0.25), 2)
            yield {"type": "price", "node": node, "interval_start": format_instant(start_s), "lmp": lmp}
        if start_s % HOUR_S == 0:
            yield {"type": "charge_rate", "hour_start": format_instant(start_s), "rate": rng.randint(20, 45) / 100}
            yield from events.spp_hour(start_s, rng)
