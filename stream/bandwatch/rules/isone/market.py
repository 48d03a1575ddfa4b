"""ISO New England's clauses, put together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bandwatch.records.inputs import Resource
from bandwatch.records.times import DAY_S
from bandwatch.rules.clocks import EASTERN
from bandwatch.rules.demand import by_revenue_meter, parts_by_row
from bandwatch.rules.events import LOOK_BACK_S
from bandwatch.rules.facts import Block, Prices, Site
from bandwatch.rules.findings import NEVER_S, Finding, Share, Tally
from bandwatch.rules.isone import history, monthly, performance
from bandwatch.rules.isone.pack import ISONE_2007, IsonePack
from bandwatch.rules.market import Market, Reach
from bandwatch.rules.verdicts import Verdicts


class IsoNewEngland(Market[IsonePack]):
    name = "isone"
    zone = EASTERN
    pack = ISONE_2007

    def judge(self, block: Block, pack: IsonePack, prices: Prices) -> Verdicts:
        block = replace(block, hours=by_revenue_meter(block.hours))
        parts = parts_by_row(block)
        baselines = performance.baselines(block, parts, pack)
        intervals = performance.intervals(block, parts, baselines, pack)
        hours = performance.event_hours(block, parts, intervals)
        return Verdicts(intervals, findings=[*baselines.explanations, *hours])

    def reach(self, registration: Resource, pack: IsonePack) -> Reach:
        if registration.meter != "load":
            return Reach(ahead_s=LOOK_BACK_S, keep_s=LOOK_BACK_S)
        # A forecast peak later in the day changes the adjustment of the event hours before it.
        keep_s = history.HISTORY_S + history.SEALED_S
        return Reach(
            ahead_s=NEVER_S, keep_s=keep_s, sealed_s=history.SEALED_S, findings_back_s=DAY_S, uses_history=True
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

    def roll_up(self, tally: Tally, shares: Sequence[Share]) -> list[Finding]:
        return monthly.demand_reduction_values(shares)

    def carry_over(self, site: Site, horizon_s: int, pack_at: Callable[[float], IsonePack]) -> Any:
        return history.carry_over(site, horizon_s, pack_at)
