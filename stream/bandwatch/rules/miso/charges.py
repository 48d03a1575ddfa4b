"""The money that follows from an hour's verdict. Positive: the participant pays."""

from math import isnan, nan

from bandwatch.records.inputs import ChargeRate
from bandwatch.rules.facts import HourPrices
from bandwatch.rules.findings import Finding, charge
from bandwatch.rules.prices import hourly_lmp


def charge_rate(record: ChargeRate | None) -> dict[str, float]:
    """40.3.4.b.i: the Excessive/Deficient Charge Rate, with the numbers that it follows from."""
    if record is not None and record.regulation_credits_usd is not None and record.withdrawals_mwh is not None:
        return {
            "charge_rate": max(record.regulation_credits_usd / record.withdrawals_mwh, 0),
            "market_regulation_credits_usd": record.regulation_credits_usd,
            "market_withdrawals_mwh": record.withdrawals_mwh,
        }
    return {"charge_rate": nan if record is None or record.rate is None else max(record.rate, 0)}


def deployment_charge(
    hour_s: int,
    actual_energy_mwh: float,
    regulation_credits_usd: float,
    rate: ChargeRate | None,
    provisional: bool,
) -> Finding:
    """40.3.4.b.i: the Excessive/Deficient Energy Deployment Charge of a triggered hour."""
    credits_usd = 0 if isnan(regulation_credits_usd) else regulation_credits_usd  # no award, no credits
    rate_terms = charge_rate(rate)
    return charge(
        "excessive_deficient_deployment",
        hour_s,
        abs(actual_energy_mwh) * rate_terms["charge_rate"] + max(credits_usd, 0),
        clause="40.3.4.b.i",
        formula="|actual_energy_mwh| × charge_rate + max(regulation_credits_usd, 0)",
        determinants={"actual_energy_mwh": actual_energy_mwh, "regulation_credits_usd": credits_usd} | rate_terms,
        provisional=provisional,
    )


def non_excessive_energy(
    hour_s: int, non_excessive_mwh: float, day_ahead_mwh: float, prices: HourPrices, provisional: bool
) -> Finding:
    """40.3.3.b.i, c.ii: energy beyond the day-ahead schedule is credited, and energy short of it charged."""
    lmp, lmp_provisional = hourly_lmp(prices)
    return charge(
        "non_excessive_energy",
        hour_s,
        -(non_excessive_mwh - day_ahead_mwh) * lmp,
        clause="40.3.3.b.i, c.ii",
        formula="−(non_excessive_mwh − day_ahead_mwh) × lmp",
        determinants={"non_excessive_mwh": non_excessive_mwh, "day_ahead_mwh": day_ahead_mwh, "lmp": lmp},
        provisional=provisional or lmp_provisional,
    )


def excessive_energy(
    hour_s: int, excessive_mwh: float, price_cap: float | None, prices: HourPrices, provisional: bool
) -> Finding:
    """40.3.3.b.ii, c.iii: credited at the lesser of the LMP and the Excessive Energy Price.

    `price_cap` is None for storage, which is credited at the LMP.
    """
    lmp, lmp_provisional = hourly_lmp(prices)
    terms = {"lmp": lmp} if price_cap is None else {"lmp": lmp, "excessive_energy_price": price_cap}
    price = nan if any(map(isnan, terms.values())) else min(terms.values())
    return charge(
        "excessive_energy",
        hour_s,
        -excessive_mwh * price,
        clause="40.3.3.b.ii, c.iii",
        formula="−excessive_mwh × " + ("lmp" if price_cap is None else "min(lmp, excessive_energy_price)"),
        determinants={"excessive_mwh": excessive_mwh} | terms,
        provisional=provisional or lmp_provisional,
    )
