"""PJM's clauses, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bandwatch.records.inputs import Resource
from bandwatch.rules.clocks import EASTERN
from bandwatch.rules.demand import by_revenue_meter
from bandwatch.rules.events import LOOK_BACK_S
from bandwatch.rules.facts import Block, Prices
from bandwatch.rules.findings import Finding, Share, Tally
from bandwatch.rules.market import Market, Reach
from bandwatch.rules.pjm import compliance, netting, nominated
from bandwatch.rules.pjm.pack import PJM_2021, PjmPack
from bandwatch.rules.pjm.portfolio import Portfolio
from bandwatch.rules.pjm.reduction import program_of
from bandwatch.rules.verdicts import Verdicts


class Pjm(Market[PjmPack]):
    name = "pjm"
    zone = EASTERN
    pack = PJM_2021

    def judge(self, block: Block, pack: PjmPack, prices: Prices) -> Verdicts:
        block = replace(block, hours=by_revenue_meter(block.hours))
        measured = compliance.measure(block, pack)
        hours = compliance.compliance_hours(block, measured, pack)
        return Verdicts(compliance.intervals(block, measured), findings=list(hours))

    def reach(self, registration: Resource, pack: PjmPack) -> Reach:
        return Reach(ahead_s=LOOK_BACK_S, keep_s=LOOK_BACK_S)

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        causes = {**super().unused_inputs(registration), "award": "PJM has no awards"}
        if program_of(registration).method == "fsl":
            causes["baseline"] = "Firm Service Level has no comparison load"
        return causes

    def judge_registration(self, registration: Resource, successor: Resource | None) -> list[Finding]:
        return list(nominated.nominated_value(registration, successor))

    def roll_up(self, tally: Tally, shares: Sequence[Share]) -> list[Finding]:
        if tally.kind == "event":
            return list(map(netting.event_performance, netting.events(tally, shares, netting.own_hours_join)))
        portfolio = Portfolio.of_tally(tally)
        if tally.kind == "net":
            events = netting.events(tally, shares, netting.netted_hours_join)
            return [netting.net_position(portfolio, event) for event in events]
        return list(nominated.daily_nominated_values(portfolio, shares))
