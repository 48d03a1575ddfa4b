"""PJM's clauses, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from bandwatch.markets.pjm import compliance, netting, nominated, non_performance
from bandwatch.markets.pjm.comparison import CONVENTIONS
from bandwatch.markets.pjm.pack import PJM_2021, PjmPack
from bandwatch.markets.pjm.portfolio import Portfolio
from bandwatch.markets.pjm.reduction import program_of
from bandwatch.records.inputs import Resource
from bandwatch.tariff.aggregation import NEVER_S, AggregationKey, Contribution
from bandwatch.tariff.baselines import reach
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import EASTERN
from bandwatch.tariff.demand import by_revenue_meter
from bandwatch.tariff.events import LOOK_BACK_S
from bandwatch.tariff.facts import Block, Prices, ResourceFacts
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Dependencies, Market
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import SiteOutputs


class Pjm(Market[PjmPack]):
    name = "pjm"
    zone = EASTERN
    pack = PJM_2021
    penalties = ("pjm_non_performance",)
    uses_scarcity = True

    evaluate_registration = staticmethod(nominated.nominated_value)

    def evaluate(self, block: Block, pack: PjmPack, prices: Prices) -> Evaluation:
        block = replace(block, hours=by_revenue_meter(block.hours))
        measured = compliance.measure(block, pack)
        intervals = compliance.intervals(block, measured)
        hours = non_performance.in_scarcity(block, compliance.compliance_hours(block, measured, intervals), prices)
        return Evaluation(intervals, findings=[*measured.explanations, *hours])

    def evaluate_sites(self, block: Block, pack: PjmPack) -> SiteOutputs:
        block = replace(block, hours=by_revenue_meter(block.hours))
        return compliance.site_outputs(block, compliance.measure(block, pack))

    def conventions(self, pack: PjmPack) -> Conventions:
        return CONVENTIONS

    def dependencies(self, registration: Resource, pack: PjmPack) -> Dependencies:
        if registration.baseline.is_calculated:
            return reach.dependencies(registration, pack)
        return Dependencies(ahead_s=LOOK_BACK_S, keep_s=LOOK_BACK_S)

    def first_hour_changed_s(self, site: ResourceFacts, registration: Resource, hour_s: int, pack: PjmPack) -> float:
        """Each hour's compliance goes by its own readings, unless its comparison load is calculated."""
        if registration.baseline.is_calculated:
            return reach.first_hour_changed_s(site, registration, hour_s, pack, CONVENTIONS)
        return NEVER_S

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        causes = {**super().unused_inputs(registration), "award": "PJM has no awards"}
        if program_of(registration).method == "fsl":
            causes["baseline"] = "Firm Service Level has no comparison load"
            if registration.aggregation != "summed_load":
                causes["baseline method"] = causes["baseline"]
        return causes

    def aggregate(self, key: AggregationKey, contributions: Sequence[Contribution]) -> list[Finding]:
        if key.kind == "event":
            return list(map(netting.event_performance, netting.events(key, contributions, netting.own_hours_join)))
        if key.kind == "customers":
            return list(nominated.registration_values(contributions))
        portfolio = Portfolio.of_key(key)
        if key.kind == "net":
            events = netting.events(key, contributions, netting.netted_hours_join)
            positions = [netting.net_position(portfolio, event) for event in events]
            return [*positions, *chain(*map(non_performance.shared_back, positions, events))]
        return list(nominated.daily_nominated_values(portfolio, contributions))
