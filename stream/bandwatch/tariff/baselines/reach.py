"""Which other hours a calculated baseline depends on."""

from bandwatch.records.inputs import Resource
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.baselines.before_event import LONGEST_NOTICE_S
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.calendars import midnight_before_s
from bandwatch.tariff.events import LONGEST_EVENT_S
from bandwatch.tariff.facts import ResourceFacts
from bandwatch.tariff.market import Dependencies


def dependencies(registration: Resource, pack: BaselinePack) -> Dependencies:
    """Of a registration whose baseline is calculated. An event keeps the adjustment of the day on which it began."""
    needed_s, rule = LONGEST_EVENT_S + DAY_S, pack.baseline_rule(registration.baseline.rule_name)
    if rule is None:
        return Dependencies(ahead_s=needed_s, keep_s=needed_s, uses_history=True)
    needed_s += max(rule.lookback_days, rule.weekend_lookback_days) * DAY_S
    # The load that is compared may lie on an earlier day, which has a look-back of its own.
    if rule.adjust_from == "notice" or rule.passes_over_events:
        needed_s += LONGEST_NOTICE_S + DAY_S
    elif rule.adjustment_lead_minutes > rule.earliest_adjusted_hour * 60:
        needed_s += DAY_S
    # An event that is extended or cut short ranks the days anew, for its earlier hours too.
    back_s = DAY_S if rule.goes_by_event_hours else 0
    return Dependencies(ahead_s=needed_s, keep_s=needed_s, findings_back_s=back_s, uses_history=True)


def first_hour_changed_s(
    site: ResourceFacts, registration: Resource, hour_s: int, pack: BaselinePack, market: Conventions
) -> float:
    """An hour's readings go into later days' baselines, and into the adjustment of an event that has yet to begin."""
    chosen = registration.baseline
    if chosen.adjustment in ("symmetric", "additive") and (rule := pack.baseline_rule(chosen.rule_name)):
        if rule.adjust_from == "first_event_hour":
            is_past = market.first_event_s(site, hour_s) is not None
        else:
            parts = market.event_parts(site, hour_s)
            is_past = bool(parts) and parts[-1].began_s <= hour_s and parts[-1].end_s == hour_s + HOUR_S
        if not is_past:
            return hour_s + HOUR_S
    return midnight_before_s(hour_s, market.zone, 1)
