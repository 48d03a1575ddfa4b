"""Version 119 of SPP's protocols, put together. Demand response is paid as it is under `market`."""

from collections.abc import Mapping
from dataclasses import replace

from bandwatch.markets.spp import amounts, common_bus, deviation, output, reserve, tolerance
from bandwatch.markets.spp.market import SppMarket
from bandwatch.markets.spp.pack import SPP_2026, Spp2026Pack
from bandwatch.records.inputs import SUPPLY_KINDS, Resource
from bandwatch.tariff.facts import Block, Prices
from bandwatch.tariff.groups import member_hours
from bandwatch.tariff.reserve.sites import reserve_terms
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import SiteOutputs

_USED = ("sample", "deployment", "instruction.regulation_mw")


class Spp2026(SppMarket[Spp2026Pack]):
    pack = SPP_2026
    penalties = ("spp_uninstructed_deviation",)

    band_alerts = staticmethod(deviation.band_alerts)
    evaluate_deployments = staticmethod(reserve.evaluate_reserve)

    def evaluate(self, block: Block, pack: Spp2026Pack, prices: Prices) -> Evaluation:
        measured = tolerance.measure(block, pack)
        findings = list(amounts.demand_amounts(block, measured.intervals, prices))
        members = [(member, tolerance.measure(member.block, pack)) for member in member_hours(block)]
        for member, alone in members:
            findings += member.charged(amounts.demand_amounts(member.block, alone.intervals, prices))
        buses = common_bus.enter_groups(members, measured)
        intervals = tolerance.assess(measured, pack)
        findings += [*measured.explanations, *deviation.charges(block, intervals, buses, pack, prices)]
        return Evaluation(intervals, None, findings, [(member.block, alone.intervals) for member, alone in members])

    def evaluate_sites(self, block: Block, pack: Spp2026Pack) -> SiteOutputs:
        return replace(output.site_outputs(block, pack), terms=list(reserve_terms(block, "spp-2026")))

    def run_charged(self, pack: Spp2026Pack) -> int:
        return 1

    def group_of(self, registration: Resource) -> str | None:
        return registration.group

    def group_registration(self, member: Resource, group: str) -> Resource:
        """4.4.4.1(4)(e): a common bus has a tolerance, as a generator does. Its limit is worked out by the interval."""
        taken = {"node": member.node, "participant": member.participant, "program": member.program}
        return Resource.model_validate({"type": "resource", "resource_id": group, "kind": "generator"} | taken)

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        causes = {name: cause for name, cause in super().unused_inputs(registration).items() if name not in _USED}
        causes |= dict.fromkeys(
            ("ramp_mw_per_min", "instruction.ramp_mw_per_min"), "the Operating Tolerance has no ramp term"
        )
        causes["intermittent"] = (
            "we do not hold SPP's list of exemptions; send an exemption for each time that is exempt"
        )
        causes["regulation_qualified"] = "SPP tests every resource's reserve in the same way"
        if registration.kind in SUPPLY_KINDS:
            causes["meter"] = "its deviation is measured by its telemetry"
            causes["award"] = "in SPP only demand response is paid for its energy here"
        return causes
