"""MISO's clauses, put together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from bandwatch.markets.miso import (
    charges,
    edr,
    emergency,
    energy,
    hourly_drr,
    make_whole,
    reserve,
    reserve_cap,
    reserve_credits,
    reserve_response,
    sites,
)
from bandwatch.markets.miso.assess import assess_hours, assess_intervals
from bandwatch.markets.miso.band import RAMPING_KINDS
from bandwatch.markets.miso.band_alerts import band_alerts, projected_charge
from bandwatch.markets.miso.carried import Carried
from bandwatch.markets.miso.common_bus import enter_groups
from bandwatch.markets.miso.days import EST, day_start_s
from bandwatch.markets.miso.events import conventions
from bandwatch.markets.miso.exemptions import EMERGENCY_KINDS
from bandwatch.markets.miso.generation import DRR_KINDS
from bandwatch.markets.miso.measure import measure
from bandwatch.markets.miso.pack import MISO_2011, MisoPack
from bandwatch.records.inputs import GROUPED_KINDS, RESERVE_FIELDS, RESERVE_PRODUCTS, SUPPLY_KINDS, Resource, Withdrawal
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.aggregation import NEVER_S, AggregationKey, Contribution
from bandwatch.tariff.baselines import reach
from bandwatch.tariff.calendars import ONE_DAY, midnight_s
from bandwatch.tariff.distribution import pro_rata
from bandwatch.tariff.events import LONGEST_EVENT_S
from bandwatch.tariff.facts import Block, Prices, ResourceFacts
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.market import Deadline, Dependencies, Market, PackAt
from bandwatch.tariff.results import Evaluation

#: An alert for meter data that never came ends this long after its deadline.
_OVERDUE_SHOWN_S = 7 * DAY_S


class Miso(Market[MisoPack]):
    name = "miso"
    zone = EST
    pack = MISO_2011
    distributed = ("excessive_deficient_deployment", "reserve_deployment_failure")
    penalties = (*distributed, "lmr_penalty", "edr_shortfall")
    limited_by_deployments = ("real_time_spinning", "real_time_supplemental")
    uses_charge_rate = True

    evaluate_sites = staticmethod(sites.evaluate_sites)
    conventions = staticmethod(conventions)
    band_alerts = staticmethod(band_alerts)
    projected_charge = staticmethod(projected_charge)
    evaluate_deployments = staticmethod(reserve.evaluate_reserve)
    unmeasured_deployments_s = staticmethod(reserve_response.unmeasured_starts_s)

    def evaluate(self, block: Block, pack: MisoPack, prices: Prices) -> Evaluation:
        measured = measure(block, pack)
        members, members_alone = enter_groups(block, measured, pack)
        reserves = reserve_credits.reserve_credits(block, measured, members, prices)
        lacking_credits = reserve_credits.enter_regulation_credits(reserves, block, measured, members)
        banded = block.is_kind(*GROUPED_KINDS)
        intervals = assess_intervals(measured, banded, pack)
        totals = assess_hours(measured, intervals, pack)
        findings = [*measured.explanations, *reserve_credits.charges_of(reserves)]
        findings += charges.deployment_charges(block, measured, totals, lacking_credits, prices)
        if not banded.all():
            findings += hourly_drr.evaluate(block, measured, totals, pack, prices)
            findings += emergency.evaluate_events(block, measured, intervals, pack, prices)
        findings += energy.energy_amounts(block, measured, members, intervals, totals, reserves, prices)
        return Evaluation(intervals, totals, findings, members_alone)

    def run_charged(self, pack: MisoPack) -> int:
        return pack.consecutive_intervals

    def group_of(self, registration: Resource) -> str | None:
        return registration.group

    def group_registration(self, member: Resource, group: str) -> Resource:
        """40.3.4.c: a common bus has a band, as a generator does."""
        return Resource(
            type="resource", resource_id=group, kind="generator", node=member.node, participant=member.participant
        )

    def needs_telemetry(self, registration: Resource) -> bool:
        """Attachment TT 3.i.c: direct load control has no meters."""
        return registration.baseline.method != "direct_load_control"

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        causes = {name: cause for name, cause in super().unused_inputs(registration).items() if name == "generation"}
        method, kind = registration.baseline, registration.kind
        if method.adjustment != "weather":
            causes["temperature"] = "its baseline has no weather adjustment"
        if calculated := method.is_calculated or method.method == "metered_generation":
            causes["baseline"] = f"its baseline is calculated, by {method.rule_name}"
        elif registration.meter != "load" and method.method != "direct_load_control":
            causes["baseline"] = "its meter is output; register it with meter load if its readings are consumption"
        if kind == "site":
            causes["meter"] = "in MISO a site is measured by its telemetry; send the revenue meter for its aggregate"
        if kind in EMERGENCY_KINDS:
            causes["award"] = f"an {kind.upper()} is not settled in the energy market"
            causes["meter"] = (
                f"an {kind.upper()}'s performance comes from telemetry, and these only set its actual energy"
            )
            causes["intermittent"] = "69.3.9 does not excuse it"
            causes["day_ahead"] = causes["award"]
        if kind not in (*DRR_KINDS, "edr"):
            causes["offer"] = "only a DRR or an EDR is made whole to its offer"
        for product, *fields in zip(RESERVE_PRODUCTS, *RESERVE_FIELDS.values(), strict=True):
            if not reserve_credits.is_credited(registration, product):
                causes |= {
                    f"award.{name}": f"39.3.2A credits no {product} reserve to its kind, {kind}" for name in fields
                }
        if not registration.day_ahead:
            unscheduled = (f"award.{name}" for name in ("day_ahead_mwh", *RESERVE_FIELDS["da"]))
            causes |= dict.fromkeys(unscheduled, "it is registered with day_ahead false")
        causes["deployment.setpoints"] = "MISO holds the change in output against the call"
        if kind == "drr_hourly":
            causes["award.regulation_credits_usd"] = "an hourly DRR forfeits no regulation credits"
        if kind not in (*RAMPING_KINDS, "storage") and not calculated:
            causes["instruction.regulation_mw"] = f"the band of a {kind} has no regulation term"
        if kind not in RAMPING_KINDS:
            causes["ramp_mw_per_min"] = causes["instruction.ramp_mw_per_min"] = f"the band of a {kind} has no ramp term"
        return causes

    def dependencies(self, registration: Resource, pack: MisoPack) -> Dependencies:
        depends = Dependencies()
        if registration.baseline.is_calculated:
            depends = reach.dependencies(registration, pack)
        elif registration.baseline.method == "metered_generation" or registration.has_generation:
            needed_s = LONGEST_EVENT_S + pack.generation_lead_hours * HOUR_S
            depends = Dependencies(ahead_s=needed_s, keep_s=needed_s)
        if registration.kind == "drr_hourly":
            return depends._replace(back_s=DAY_S, ahead_s=depends.ahead_s + DAY_S, keep_s=depends.keep_s + DAY_S)
        return depends._replace(ahead_s=NEVER_S) if registration.kind == "lmr" else depends

    def first_hour_changed_s(self, site: ResourceFacts, registration: Resource, hour_s: int, pack: MisoPack) -> float:
        """Attachment TT 3.i.b: a baseline uses earlier days, and the hours before the day's first event."""
        method = registration.baseline
        if method.method == "metered_generation" or registration.has_generation:
            return hour_s + HOUR_S
        return reach.first_hour_changed_s(site, registration, hour_s, pack, conventions(pack))

    def carry_over(self, resource: ResourceFacts, window_start_s: int, pack_at: PackAt[MisoPack]) -> Carried | None:
        """Keep the reserve caps that still hold, the day's calls that have no verdict, and an LMR's failures."""
        responses = reserve_response.responses(resource, pack_at)
        leaving = [found for found in responses if found.call.start_s < window_start_s]
        caps = reserve_cap.caps(resource, leaving)
        carried = Carried()
        if lasting := [list(cap) for cap in caps if cap.end_s is None or cap.end_s > window_start_s]:
            carried["caps"] = lasting
        if undecided_s := [
            at_s for at_s in reserve_cap.undecided_s(resource, leaving) if at_s >= day_start_s(window_start_s)
        ]:
            carried["undecided_s"] = undecided_s
        if (failures := emergency.failures_before(resource, window_start_s, pack_at)).first_end_s is not None:
            carried["lmr_failures"] = list(failures)
        return carried or None

    def data_deadline(self, registration: Resource, pack: MisoPack, day: date, *, reserve: bool) -> Deadline | None:
        """Attachment TT 4.1, 4.2: a demand resource's meter data is due 5, 53 or 103 days after its event."""
        if registration.kind in SUPPLY_KINDS:
            return None
        service, warn_days, due_days = "energy", pack.energy_data_warn_days, pack.energy_data_due_days
        if reserve:
            service, warn_days, due_days = "ancillary services", pack.reserve_data_warn_days, pack.reserve_data_due_days
        elif registration.kind == "edr":
            service, warn_days, due_days = "emergency demand response", pack.edr_data_warn_days, pack.edr_data_due_days
        warn_s, late_s = (midnight_s(day + days * ONE_DAY, EST) for days in (warn_days, due_days + 1))
        return Deadline(service, str(day + due_days * ONE_DAY), warn_s, late_s, late_s + _OVERDUE_SHOWN_S)

    def aggregate(self, key: AggregationKey, contributions: Sequence[Contribution]) -> list[Finding]:
        if key.kind == make_whole.KIND:
            return list(make_whole.credits(key, contributions))
        if key.kind == edr.KIND:
            return list(edr.payments(key, contributions))
        return super().aggregate(key, contributions)

    def distribute(
        self, hour_s: int, charge_type: str, total_usd: Decimal, withdrawals: Sequence[Withdrawal]
    ) -> list[Finding]:
        """40.3.4.f: charges are credited by Market Load Ratio Share. Exports count only for reserve failure charges."""
        with_exports = charge_type == "reserve_deployment_failure"
        load_mwh: dict[str, float] = defaultdict(float)
        for load in withdrawals:
            load_mwh[load.participant] += load.mwh + load.exports_mwh * with_exports
        return pro_rata(charge_type, hour_s, total_usd, load_mwh, "40.3.4.f")
