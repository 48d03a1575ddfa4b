"""The Excessive/Deficient Energy Deployment Charge. Positive: the participant pays."""

from collections.abc import Container, Iterator, Sequence
from math import isnan, nan

from bandwatch.markets.miso.measure import Measured
from bandwatch.records.inputs import ChargeRate
from bandwatch.tariff.facts import Block, Prices, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, charge, raised
from bandwatch.tariff.results import HourTotals


def charge_rate(record: ChargeRate | None) -> dict[str, float]:
    """40.3.4.b.i: the Excessive/Deficient Charge Rate is the market's regulation credits ÷ withdrawals, at least 0.

    It is given with the numbers that it follows from.
    """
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
    """40.3.4.b.i: a triggered hour pays the charge rate on its actual energy, plus any positive regulation credits."""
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


def deployment_charges(
    block: Block, measured: Measured, totals: HourTotals, lacking_credits: Container[int], prices: Prices
) -> Iterator[RowFinding]:
    """40.3.4.b: the charge of each triggered hour. In the rows `lacking_credits`, some regulation is not priced yet."""
    for row in rows_where(totals.triggered):
        hour_s, provisional = block.hour_s(row), bool(totals.provisional[row]) or row in lacking_credits
        energy_mwh, credits_usd = float(totals.actual_energy_mwh[row]), float(totals.regulation_credits_usd[row])
        rate, flags = (
            prices.charge_rate(hour_s),
            measured.flags_of_hour(row) + raised(credits_missing=row in lacking_credits),
        )
        yield row, deployment_charge(hour_s, energy_mwh, credits_usd, rate, provisional, flags)
