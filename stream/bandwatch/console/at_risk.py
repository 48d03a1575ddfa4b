"""An estimate, for operators, of the penalties that a resource's hour will end with. It is never settled."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from bandwatch.console.responses import Basis
from bandwatch.ledger.entries import Entry
from bandwatch.markets import EDITIONS
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, floor_hour
from bandwatch.tariff.facts import or_nan
from bandwatch.tariff.market import Market
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import RunningHour

PENALTIES = frozenset(charge_type for market in EDITIONS.values() for charge_type in market.penalties)


class AtRisk(NamedTuple):
    #: None if nothing at risk has a price yet.
    amount_usd: Decimal | None
    basis: Basis
    #: Some of it has no price, or only an earlier hour's rate.
    uncertain: bool = False


NOTHING = AtRisk(Decimal("0.00"), "none")


def penalty_usd(charge: Entry, market: Market[Any], *, projecting: bool) -> Decimal | None:
    if charge.amount_usd is None:
        return None
    return market.at_risk_usd(Decimal(charge.amount_usd), charge.determinants or {}, projecting=projecting)


def at_risk(
    interval: Entry,
    hour: Entry | None,
    penalties: Collection[Entry],
    rates: Mapping[int, ChargeRate],
    market: Market[Any],
    pack: RulePack,
) -> AtRisk:
    """The hour's penalties so far, with whichever its market projects carried to the end of the hour."""
    start_s = interval.time_s or 0
    hour_s, intervals_left = floor_hour(start_s), INTERVALS_PER_HOUR - 1 - start_s % HOUR_S // INTERVAL_S
    amounts = {charge.id: penalty_usd(charge, market, projecting=True) for charge in penalties}
    # Such as a payment for giving more than an obligation.
    if amounts and all(amount == 0 for amount in amounts.values()) and not hour:
        return NOTHING
    basis: Basis = "charged" if amounts or (hour and hour.triggered) else "if_it_goes_on"
    borrowed_rate = False
    if hour and intervals_left:
        totals = map(or_nan, (hour.actual_energy_mwh, hour.regulation_credits_usd))
        newest = (interval.run_length or 0, interval.output_mw or 0)
        running = RunningHour(hour_s, intervals_left, *newest, bool(hour.triggered), *totals)
        rate_hour_s = max((known_s for known_s in rates if known_s <= hour_s), default=hour_s)
        if projected := market.projected_charge(running, rates.get(rate_hour_s), pack):
            charge_type = projected.fields["charge_type"]
            amounts = {charge.id: amounts[charge.id] for charge in penalties if charge.charge_type != charge_type}
            amounts[charge_type], borrowed_rate = projected.fields["amount_usd"], rate_hour_s != hour_s
    if not amounts:
        return AtRisk(None, basis, uncertain=True) if basis == "charged" else NOTHING
    priced = [Decimal(amount) for amount in amounts.values() if amount is not None]
    return AtRisk(sum(priced, Decimal()) if priced else None, basis, borrowed_rate or len(priced) < len(amounts))
