"""Who is dispatched and who falls short. The story repeats every four hours, and its times are minutes into that."""

from datetime import UTC, datetime
from typing import NamedTuple

from bandwatch.records.times import HOUR_S
from bandwatch.simulator.portfolio import DATA_CENTRE, HOTELS, INDUSTRY, PIPELINE, RETAIL, SCHOOLS, TURBINE

#: A Thursday, 14:00 EST.
FIRST_EVENT_S = int(datetime(2025, 7, 17, 19, tzinfo=UTC).timestamp())
#: The demo opens with the event half an hour old.
START_S = FIRST_EVENT_S + HOUR_S // 2
CYCLE_S = 4 * HOUR_S
NOTICE_MINUTES = 60


class Step(NamedTuple):
    minutes: range
    #: Of the resource's offer.
    share: float = 1


DISPATCH = {
    RETAIL: (Step(range(90)), Step(range(90, 120), 0.7)),
    INDUSTRY: (Step(range(120)),),
    SCHOOLS: (Step(range(120)),),
    HOTELS: (Step(range(60, 120)),),
    DATA_CENTRE: (Step(range(60, 120)),),
    PIPELINE: (Step(range(120, 180)),),
    TURBINE: (Step(range(240)),),
}
#: These had an event on each of the two days before, for as many hours from the same time of day.
PAST_EVENT_HOURS = {RETAIL: 2, INDUSTRY: 1, SCHOOLS: 1}

#: The retail sites that let their load come back, by their rank in size, and when. They are called, and mend it.
SLACKING = {
    0: range(15, 70),
    2: range(20, 65),
    3: range(20, 75),
    5: range(20, 70),
    8: range(10, 120),
    14: range(5, 120),
}
SLACKING_SHARE = 0.15
#: This retail site's meter stops, and later sends what it has kept.
SILENT_RANK, SILENT = 6, range(30, 80)

#: By market, when capacity is scarce, and on what terms.
SCARCITY: dict[str, tuple[range, dict[str, float]]] = {
    "pjm": (range(15, 90), {"rate": 2280}),
    "isone": (range(70, 100), {"rate": 9337, "balancing_ratio": 0.9}),
}

#: By the minute at which the smelter is called for reserve, the share of it that is delivered.
DEPLOYMENTS = {35: 0.45, 150: 1.1}
DEPLOYED_MINUTES = 20

#: The turbine may stray 6 MW from its setpoint. By these minutes, it runs so many MW over.
TURBINE_OVER_MW = {range(10, 15): 5.4, range(15, 25): 9, range(25, 60): 4}
#: It is called for reserve then. It rises by less than the call, but started high, and so passes by its level.
TURBINE_CALLED, TURBINE_CALL_MW, TURBINE_RISE_MW = 40, 20, 17.5


def minute_of_cycle(time_s: int) -> int:
    """Before the first event it is negative."""
    return (time_s - FIRST_EVENT_S if time_s < FIRST_EVENT_S else (time_s - FIRST_EVENT_S) % CYCLE_S) // 60


def dispatched_share(resource_id: str, minute: int) -> float:
    return next((step.share for step in DISPATCH.get(resource_id, ()) if minute in step.minutes), 0)


def turbine_over_mw(time_s: int) -> float:
    """How far its output is above its energy setpoint."""
    minute, since_s = minute_of_cycle(time_s), (time_s - FIRST_EVENT_S) % CYCLE_S - TURBINE_CALLED * 60
    is_deployed = 0 <= minute - TURBINE_CALLED < DEPLOYED_MINUTES
    rise_mw = TURBINE_RISE_MW * min(since_s / 540, 1) * is_deployed
    return rise_mw + next((mw for minutes, mw in TURBINE_OVER_MW.items() if minute in minutes), 0)


def reserve_share(time_s: int) -> float:
    """The smelter takes eight minutes to bring its load down."""
    for minute, share in DEPLOYMENTS.items():
        if 0 <= (since_s := (time_s - FIRST_EVENT_S) % CYCLE_S - minute * 60) < DEPLOYED_MINUTES * 60:
            return share * min(since_s / 480, 1) if time_s > FIRST_EVENT_S else 0
    return 0
