"""SPP's clauses, put together."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from bandwatch.markets.spp import amounts, output
from bandwatch.markets.spp.pack import SPP_2014, SppPack
from bandwatch.records.inputs import Resource, Withdrawal
from bandwatch.tariff.calendars import CENTRAL
from bandwatch.tariff.facts import Block, Prices, any_in_row, is_present, rows_where
from bandwatch.tariff.findings import Finding, raised
from bandwatch.tariff.market import Market
from bandwatch.tariff.results import Evaluation, flags_raised
from bandwatch.tariff.sites import SiteOutputs

_DISTRIBUTIONS = {
    "spp_day_ahead_demand_reduction": amounts.day_ahead_distribution,
    "spp_real_time_demand_reduction": amounts.real_time_distribution,
}
_CHARGE_FLAGS = ("coarse_reading", "estimated", "profiled", "sites_missing")


class Spp(Market[SppPack]):
    name = "spp"
    zone = CENTRAL
    pack = SPP_2014
    distributed = tuple(_DISTRIBUTIONS)

    def evaluate(self, block: Block, pack: SppPack, prices: Prices) -> Evaluation:
        hours, intervals, findings = block.hours, output.intervals(block), []
        for row in rows_where(is_present(hours.day_ahead_mwh)):
            hour_s = block.hour_s(row)
            lmp = prices.lmp(block.registrations[row].pricing_node, hour_s, "da")
            findings.append((row, amounts.day_ahead_amount(hour_s, float(hours.day_ahead_mwh[row]), lmp)))

        committed = output.committed(block)
        raised_anywhere = flags_raised(intervals, _CHARGE_FLAGS)
        for row in rows_where(any_in_row(committed)):
            hour_s = block.hour_s(row)
            lmp = prices.lmp(block.registrations[row].pricing_node, hour_s)
            cleared_mw = float(np.nan_to_num(hours.day_ahead_mwh[row]))  # no award, nothing cleared
            slots = output.billed_slots(intervals.reading_mw[row], committed[row])
            flags = [name for name, mask in raised_anywhere if mask[row, slots].any()]
            flags += raised(unmeasured=np.isnan(intervals.output_mw[row, committed[row]]).any())
            provisional = not {"unmeasured", "coarse_reading", "sites_missing"}.isdisjoint(flags)
            amount = amounts.real_time_amount(
                hour_s, intervals.output_mw[row], slots, cleared_mw, lmp, flags=flags, provisional=provisional
            )
            findings.append((row, amount))
        return Evaluation(intervals, findings=findings)

    def evaluate_sites(self, block: Block, pack: SppPack) -> SiteOutputs:
        return output.site_outputs(block)

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        submitted = ("baseline", "generation") if registration.meter == "output" else ()
        miso_terms = ("award.regulation_credits_usd", "award.excessive_energy_price")
        causes = {**super().unused_inputs(registration), **dict.fromkeys(miso_terms, "that is a term of MISO's")}
        return causes | dict.fromkeys(submitted, "its meter is output, not load")

    def distribute(
        self, hour_s: int, charge_type: str, total_usd: Decimal, withdrawals: Sequence[Withdrawal]
    ) -> list[Finding]:
        return _DISTRIBUTIONS[charge_type](hour_s, total_usd, withdrawals)
