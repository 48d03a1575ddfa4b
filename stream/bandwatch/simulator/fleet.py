"""The records of the portfolio's story, in the order in which they would be sent."""

import random
from collections.abc import Iterator

from bandwatch.markets.miso.days import day_start_s
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, format_instant
from bandwatch.records.wire import Raw
from bandwatch.simulator import settlement, story
from bandwatch.simulator.portfolio import (
    HOTELS,
    INDUSTRY,
    NODES,
    PARTICIPANT,
    PIPELINE,
    RETAIL,
    SCHOOLS,
    SMELTER,
    TURBINE,
    invent_portfolio,
)
from bandwatch.simulator.resources import SimulatedResource
from bandwatch.simulator.story import FIRST_EVENT_S, START_S

#: Nothing before this is of interest but as the history of a baseline.
FIRST_PAST_DAY_S = day_start_s(FIRST_EVENT_S - 2 * DAY_S)
#: By method, the fewest that give a baseline both on a weekday and at the weekend.
_HISTORY_DAYS = {"ten_in_ten": 7, "high_four_of_five": 14, "ten_of_ten": 35}
#: Readings are hourly until then.
_LIVE_FROM_S = FIRST_EVENT_S - HOUR_S


class SimulatedFleet:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.resources = {resource.resource_id: resource for resource in invent_portfolio(seed)}
        self.sites = [site for resource in self.resources.values() for site in resource.sites]
        by_size = [site.resource_id for site in sorted(self.resources[RETAIL].sites, key=lambda site: -site.offer_mw)]
        self._slacking = {by_size[rank]: minutes for rank, minutes in story.SLACKING.items()}
        self._silent = by_size[story.SILENT_RANK]
        in_miso = (*self.resources[RETAIL].sites, *self.resources[INDUSTRY].sites, self.resources[SMELTER])
        self._supplied = [site for site in in_miso if "baseline" not in site.registration]
        self._calculated = [site for site in in_miso if "baseline" in site.registration]

    def opening(self) -> list[Raw]:
        """Everything up to the start: registrations, history, two days' events, and today so far."""
        everyone, rng = [*self.resources.values(), *self.sites], random.Random(self._seed)
        records = [resource.record("resource", **resource.registration) for resource in everyone]
        # The newest readings go first, or else the history would show every meter as overdue.
        records += (record for time_s in range(_LIVE_FROM_S, START_S + 1, 60) for record in self.sent_at(time_s))
        records += (record for days in (1, 2) for record in self._past_events(FIRST_EVENT_S - days * DAY_S, rng))
        for aggregate in (self.resources[name] for name in (RETAIL, SCHOOLS, HOTELS)):
            for site in aggregate.sites:
                if baseline := site.registration.get("baseline") or aggregate.registration.get("baseline"):
                    first_s = FIRST_PAST_DAY_S - _HISTORY_DAYS[baseline["method"]] * DAY_S
                    records += (site.reading(hour_s, 60, 0, rng) for hour_s in range(first_s, FIRST_PAST_DAY_S, HOUR_S))
        # This morning is for the baselines' adjustments.
        for hour_s in range(FIRST_EVENT_S - 4 * HOUR_S, _LIVE_FROM_S, HOUR_S):
            records += self._supplied_baselines(hour_s)
            records += (
                site.reading(hour_s, 60, 0, rng) for name in (RETAIL, HOTELS) for site in self.resources[name].sites
            )
        return records

    def sent_at(self, time_s: int) -> list[Raw]:
        """What is sent on a whole minute."""
        rng = random.Random(f"{self._seed} {time_s}")
        records = [
            *self._reserve(time_s, rng),
            *self._turbine_reserve(time_s, rng),
            *settlement.scarcity_declared(time_s),
        ]
        if (time_s + story.NOTICE_MINUTES * 60 - FIRST_EVENT_S) % story.CYCLE_S == 0:
            records += self._dispatch(time_s + story.NOTICE_MINUTES * 60)
        if time_s % HOUR_S == 0:
            records += self._hour_ahead(time_s, rng)
            records += settlement.sold_for_hour(self.resources, time_s, rng)
        if time_s % INTERVAL_S == 0:
            records += self._prices(time_s, 5, rng)
            records += self._readings(time_s - INTERVAL_S, rng) if time_s > _LIVE_FROM_S else ()
        return records

    @staticmethod
    def _instruction(resource: SimulatedResource, event_s: int, step: story.Step) -> Raw:
        start, until = (format_instant(event_s + minute * 60) for minute in (step.minutes.start, step.minutes.stop))
        notified = format_instant(event_s - story.NOTICE_MINUTES * 60)
        target_mw = round(resource.offer_mw * step.share, 2)
        return resource.record(
            "instruction", interval_start=start, until=until, target_mw=target_mw, notified_at=notified
        )

    def _dispatch(self, event_s: int) -> Iterator[Raw]:
        for name, steps in story.DISPATCH.items():
            yield from (self._instruction(self.resources[name], event_s, step) for step in steps)

    def _past_events(self, event_s: int, rng: random.Random) -> Iterator[Raw]:
        for hour_s in (event_s, event_s + HOUR_S):
            yield from self._prices(hour_s, 60, rng)
            yield from settlement.scheduled(self.resources[RETAIL], hour_s, 1, rng)
            yield from self._supplied_baselines(hour_s)
        # These hours are for the baselines' adjustment.
        for hour_s in range(event_s - 4 * HOUR_S, event_s - HOUR_S, HOUR_S):
            yield from (site.reading(hour_s, 60, 0, rng) for site in self._calculated)
        for name, hours in story.PAST_EVENT_HOURS.items():
            aggregate = self.resources[name]
            yield self._instruction(aggregate, event_s, story.Step(range(hours * 60)))
            for hour_s in range(event_s, event_s + hours * HOUR_S, HOUR_S):
                for site in aggregate.sites:
                    yield site.reading(hour_s, 60, site.offer_mw * site.usual_share * rng.uniform(0.88, 1.08), rng)

    def _supplied_baselines(self, hour_s: int) -> Iterator[Raw]:
        for site in self._supplied:
            usual_mw = round(site.usual_load_mw(hour_s + HOUR_S // 2), 4)
            yield site.record("baseline", interval_start=format_instant(hour_s), minutes=60, mw=usual_mw)

    def _readings(self, start_s: int, rng: random.Random) -> Iterator[Raw]:
        minute = story.minute_of_cycle(start_s)
        for resource in self.resources.values():
            for meter in resource.sites or [resource]:
                if meter.resource_id != self._silent or minute not in story.SILENT:
                    yield self._reading(resource, meter, start_s, rng)
                if meter.resource_id == self._silent and minute == story.SILENT.stop:
                    kept_s = range(start_s - len(story.SILENT) * 60, start_s, INTERVAL_S)
                    yield from (self._reading(resource, meter, at_s, rng) for at_s in kept_s)

    def _reading(self, resource: SimulatedResource, meter: SimulatedResource, start_s: int, rng: random.Random) -> Raw:
        minute = story.minute_of_cycle(start_s)
        share = story.dispatched_share(resource.resource_id, minute)
        if resource.resource_id == SMELTER:
            share = story.reserve_share(start_s + INTERVAL_S // 2)
        if resource.resource_id == TURBINE:
            share += story.turbine_over_mw(start_s + INTERVAL_S // 2) / resource.offer_mw
        is_slacking = minute in self._slacking.get(meter.resource_id, ())
        share *= story.SLACKING_SHARE if is_slacking else meter.usual_share
        return meter.reading(start_s, 5, meter.offer_mw * share, rng)

    def _reserve(self, time_s: int, rng: random.Random) -> Iterator[Raw]:
        smelter, minute = self.resources[SMELTER], story.minute_of_cycle(time_s)
        if minute in story.DEPLOYMENTS:
            name = f"CR-{(time_s - FIRST_EVENT_S) // 60:04}"
            yield smelter.record("deployment", deployment_id=name, start=format_instant(time_s), mw=smelter.offer_mw)
        if any(0 <= minute - called <= 11 for called in story.DEPLOYMENTS):
            for at_s in range(time_s - 50, time_s + 1, 10):
                mw = smelter.metered_mw(at_s, smelter.offer_mw * story.reserve_share(at_s), rng)
                yield smelter.record("sample", at=format_instant(at_s), mw=mw)

    def _turbine_reserve(self, time_s: int, rng: random.Random) -> Iterator[Raw]:
        turbine, minutes = self.resources[TURBINE], story.minute_of_cycle(time_s) - story.TURBINE_CALLED
        if minutes == 0:
            level_mw = turbine.offer_mw + story.TURBINE_CALL_MW
            yield turbine.record(
                "deployment",
                deployment_id=f"SR-{(time_s - FIRST_EVENT_S) // 60:04}",
                start=format_instant(time_s),
                end=format_instant(time_s + story.DEPLOYED_MINUTES * 60),
                mw=story.TURBINE_CALL_MW,
                setpoints={"start_mw": turbine.offer_mw, "ramped_mw": level_mw - 1, "stepped_mw": level_mw},
            )
        if 0 <= minutes <= 11:
            for at_s in range(time_s - 50, time_s + 1, 10):
                mw = turbine.metered_mw(at_s, turbine.offer_mw + story.turbine_over_mw(at_s), rng)
                yield turbine.record("sample", at=format_instant(at_s), mw=mw)

    @staticmethod
    def _prices(start_s: int, minutes: int, rng: random.Random) -> Iterator[Raw]:
        for node in NODES.values():
            lmp = round(rng.lognormvariate(5.4, 0.12), 2)
            yield {
                "type": "price",
                "node": node,
                "interval_start": format_instant(start_s),
                "minutes": minutes,
                "lmp": lmp,
            }

    def _hour_ahead(self, hour_s: int, rng: random.Random) -> Iterator[Raw]:
        start, pipeline = format_instant(hour_s), self.resources[PIPELINE]
        yield {"type": "charge_rate", "hour_start": start, "rate": rng.randint(20, 45) / 100}
        yield from self._supplied_baselines(hour_s)
        if story.dispatched_share(PIPELINE, story.minute_of_cycle(hour_s)):
            yield pipeline.record("award", hour_start=start, day_ahead_mwh=pipeline.offer_mw)
            hour = {"interval_start": start, "minutes": 60}
            yield {"type": "price", "node": NODES["spp"], "market": "da", "lmp": rng.randint(150, 250)} | hour
            load = {"mwh": rng.randint(200, 900), "day_ahead_mwh": 500}
            yield {"type": "withdrawal", "program": "spp", "participant": PARTICIPANT, "hour_start": start} | load
