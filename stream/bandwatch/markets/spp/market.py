"""SPP's clauses, put together."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

from bandwatch.markets.spp import amounts, output
from bandwatch.markets.spp.pack import SPP_2014, SppPack
from bandwatch.records.inputs import Resource, Withdrawal
from bandwatch.tariff.baselines import reach
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.calendars import CENTRAL
from bandwatch.tariff.facts import Block, Prices, ResourceFacts
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Dependencies, Market
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import SiteOutputs

_DISTRIBUTIONS = {
    "spp_day_ahead_demand_reduction": amounts.day_ahead_distribution,
    "spp_real_time_demand_reduction": amounts.real_time_distribution,
    "spp_uninstructed_deviation": amounts.deviation_distribution,
}
Pack = TypeVar("Pack", bound=BaselinePack)


class SppMarket(Market[Pack]):
    """What both editions have."""

    name = "spp"
    zone = CENTRAL
    distributed = tuple(_DISTRIBUTIONS)

    def evaluate_sites(self, block: Block, pack: Pack) -> SiteOutputs:
        return output.site_outputs(block, pack)

    def conventions(self, pack: Pack) -> Conventions:
        return output.CONVENTIONS

    def dependencies(self, registration: Resource, pack: Pack) -> Dependencies:
        return reach.dependencies(registration, pack) if registration.baseline.is_calculated else Dependencies()

    def first_hour_changed_s(self, site: ResourceFacts, registration: Resource, hour_s: int, pack: Pack) -> float:
        if registration.baseline.is_calculated:
            return reach.first_hour_changed_s(site, registration, hour_s, pack, output.CONVENTIONS)
        return super().first_hour_changed_s(site, registration, hour_s, pack)

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        submitted = ("baseline", "generation") if registration.meter == "output" else ()
        miso_terms = ("award.regulation_credits_usd", "award.excessive_energy_price")
        causes = {**super().unused_inputs(registration), **dict.fromkeys(miso_terms, "that is a term of MISO's")}
        return causes | dict.fromkeys(submitted, "its meter is output, not load")

    def distribute(
        self, hour_s: int, charge_type: str, total_usd: Decimal, withdrawals: Sequence[Withdrawal]
    ) -> list[Finding]:
        return _DISTRIBUTIONS[charge_type](hour_s, total_usd, withdrawals)


class Spp(SppMarket[SppPack]):
    pack = SPP_2014

    def evaluate(self, block: Block, pack: SppPack, prices: Prices) -> Evaluation:
        intervals, explanations = output.intervals(block, pack)
        return Evaluation(intervals, findings=[*explanations, *amounts.demand_amounts(block, intervals, prices)])
