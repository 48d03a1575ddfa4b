"""The Excessive/Deficient Energy Deployment Charge. Positive: the participant pays."""

from collections.abc import Sequence
from math import isnan, nan

from bandwatch.records.inputs import ChargeRate
from bandwatch.tariff.findings import Finding, charge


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
    flags: Sequence[str] = (),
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
        flags=flags,
        provisional=provisional,
    )
