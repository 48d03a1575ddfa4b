"""ISO New England's clauses, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bandwatch.markets.isone import history, monthly, performance
from bandwatch.markets.isone.pack import ISONE_2007, IsonePack
from bandwatch.records.inputs import Resource
from bandwatch.records.times import DAY_S
from bandwatch.tariff.aggregation import NEVER_S, AggregationKey, Contribution
from bandwatch.tariff.calendars import EASTERN
from bandwatch.tariff.demand import by_revenue_meter, parts_by_row
from bandwatch.tariff.events import LOOK_BACK_S
from bandwatch.tariff.facts import Block, Prices
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Dependencies, Market
from bandwatch.tariff.results import Evaluation


class IsoNewEngland(Market[IsonePack]):
    name = "isone"
    zone = EASTERN
    pack = ISONE_2007

    carry_over = staticmethod(history.carry_over)

    def evaluate(self, block: Block, pack: IsonePack, prices: Prices) -> Evaluation:
        block = replace(block, hours=by_revenue_meter(block.hours))
        parts = parts_by_row(block)
        baselines = performance.baselines(block, parts)
        intervals = performance.intervals(block, parts, baselines, pack)
        hours = performance.event_hours(block, parts, intervals)
        return Evaluation(intervals, findings=[*baselines.explanations, *hours])

    def dependencies(self, registration: Resource, pack: IsonePack) -> Dependencies:
        if registration.meter != "load":
            return Dependencies(ahead_s=LOOK_BACK_S, keep_s=LOOK_BACK_S)
        # A forecast peak later in the day changes the adjustment of the event hours before it.
        keep_s = history.HISTORY_S + history.SUMMARISED_S
        return Dependencies(
            ahead_s=NEVER_S, keep_s=keep_s, summarised_s=history.SUMMARISED_S, findings_back_s=DAY_S, uses_history=True
        )

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        causes = {
            **super().unused_inputs(registration),
            "award": "ISO New England has no awards",
            "baseline": "ISO New England computes its own baseline",
        }
        if registration.meter == "output":
            causes |= dict.fromkeys(("baseline", "generation"), "its meter is output, not load")
        return causes

    def aggregate(self, key: AggregationKey, contributions: Sequence[Contribution]) -> list[Finding]:
        return monthly.demand_reduction_values(contributions)
