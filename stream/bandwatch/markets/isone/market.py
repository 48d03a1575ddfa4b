"""ISO New England's clauses, put together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from itertools import count, islice

from bandwatch.markets.isone import history, pay_for_performance, performance, totals
from bandwatch.markets.isone.days import CONVENTIONS, holidays
from bandwatch.markets.isone.pack import ISONE_2007, IsonePack
from bandwatch.records.inputs import Resource
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.aggregation import NEVER_S, AggregationKey, Contribution
from bandwatch.tariff.baselines import reach
from bandwatch.tariff.baselines.calculated import outages
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import EASTERN, ONE_DAY, day_off, midnight_before_s, midnight_s
from bandwatch.tariff.demand import by_revenue_meter, generation_mw, parts_by_row
from bandwatch.tariff.events import LOOK_BACK_S, event_parts
from bandwatch.tariff.facts import Block, Prices, ResourceFacts
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Deadline, Dependencies, Market
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import SiteOutputs


class IsoNewEngland(Market[IsonePack]):
    name = "isone"
    zone = EASTERN
    pack = ISONE_2007
    penalties = ("isone_pay_for_performance",)
    uses_scarcity = True

    at_risk_usd = staticmethod(pay_for_performance.at_risk_usd)
    carry_over = staticmethod(history.carry_over)

    def evaluate(self, block: Block, pack: IsonePack, prices: Prices) -> Evaluation:
        outputs = self.evaluate_sites(block, pack)
        hours = performance.event_hours(block, parts_by_row(block), outputs.intervals)
        charges = pay_for_performance.charges(block, outputs.intervals, prices)
        return Evaluation(outputs.intervals, findings=[*outputs.explanations, *hours, *charges])

    def has_obligation(self, registration: Resource) -> bool:
        return pay_for_performance.obligation_mw(registration) is not None

    def evaluate_sites(self, block: Block, pack: IsonePack) -> SiteOutputs:
        block = replace(block, hours=by_revenue_meter(block.hours))
        parts = parts_by_row(block)
        baselines = performance.baselines(block, parts, pack)
        intervals = performance.intervals(block, parts, baselines, pack)
        dispatched = block.hours.target_mw > 0
        return SiteOutputs(
            intervals, dispatched, generation_mw(block), baselines.explanations, in_outage=outages(block)
        )

    def data_deadline(self, registration: Resource, pack: IsonePack, day: date, *, reserve: bool) -> Deadline | None:
        """A4.4: meter data is due by 13:00 on the third business day, and may be revised for 90 days.

        Interpretation: the warning starts on the business day before.
        """
        later = (day + offset * ONE_DAY for offset in count(1))
        *_, warn_day, due_day = [day, *islice((at for at in later if not day_off(at, holidays)), pack.data_due_days)]
        late_s = datetime.combine(due_day, time(pack.data_due_hour), EASTERN).timestamp()
        last_day = day + pack.data_revision_days * ONE_DAY
        due_by = f"{pack.data_due_hour:02}:00 on {due_day}, and can be revised until {last_day}"
        warn_s, closed_s = (midnight_s(at, EASTERN) for at in (warn_day, last_day + ONE_DAY))
        return None if reserve else Deadline("demand response", due_by, warn_s, late_s, closed_s)

    def conventions(self, pack: IsonePack) -> Conventions:
        return CONVENTIONS

    def dependencies(self, registration: Resource, pack: IsonePack) -> Dependencies:
        if registration.meter != "load":
            return Dependencies(ahead_s=LOOK_BACK_S, keep_s=LOOK_BACK_S)
        keep_s = history.HISTORY_S + history.SUMMARISED_S
        if registration.baseline.is_calculated:
            # The manual's baseline is still carried over, in case the resource goes back to it.
            chosen = reach.dependencies(registration, pack)
            return chosen._replace(keep_s=max(chosen.keep_s, keep_s))
        # A forecast peak later in the day changes the adjustment of the event hours before it.
        return Dependencies(
            ahead_s=NEVER_S, keep_s=keep_s, summarised_s=history.SUMMARISED_S, findings_back_s=DAY_S, uses_history=True
        )

    def first_hour_changed_s(self, site: ResourceFacts, registration: Resource, hour_s: int, pack: IsonePack) -> float:
        """A4.2.1: a baseline uses earlier days, and the hours before the day's first event."""
        if registration.baseline.is_calculated:
            return reach.first_hour_changed_s(site, registration, hour_s, pack, CONVENTIONS)
        day_s, end_s = (midnight_before_s(hour_s, EASTERN, days) for days in (0, 1))
        has_begun = any(day_s <= part.began_s <= hour_s for part in event_parts(site, hour_s))
        return end_s if has_begun else hour_s + HOUR_S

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
        if key.kind == "zone":
            return [totals.zone_performance(key, contributions)]
        return totals.demand_reduction_values(contributions)
