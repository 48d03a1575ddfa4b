"""Demand reduction amounts, and who bears them. Positive: the participant pays."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from math import fsum

import numpy as np

from bandwatch.records.inputs import Withdrawal
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.distribution import pro_rata
from bandwatch.tariff.facts import Floats, HourPrices
from bandwatch.tariff.findings import Finding, charge, raised
from bandwatch.tariff.prices import hourly_lmp


def day_ahead_amount(hour_s: int, day_ahead_mwh: float, prices: HourPrices) -> Finding:
    """8.5.24: the participant is paid the day-ahead LMP for what it cleared."""
    lmp, provisional = hourly_lmp(prices)
    return charge(
        "spp_day_ahead_demand_reduction",
        hour_s,
        -lmp * day_ahead_mwh,
        clause="8.5.24",
        formula="−day_ahead_lmp × day_ahead_mwh",
        determinants={"day_ahead_lmp": lmp, "day_ahead_mwh": day_ahead_mwh},
        provisional=provisional,
    )


def real_time_amount(
    hour_s: int,
    output_mw: Floats,
    slots: list[int],
    day_ahead_mw: float,
    prices: HourPrices,
    *,
    flags: Sequence[str],
    provisional: bool,
) -> Finding:
    """8.6.21: the participant is paid the 5-minute LMP on output less the day-ahead MW, over the intervals in `slots`.

    A missing output leaves no amount. Interpretation: the hourly price stands in for a missing 5-minute one.
    """
    lmp = np.array([prices.hourly if price is None else price for price in prices.five_minute], dtype=float)
    stood_in = sum(prices.five_minute[slot] is None for slot in slots) if prices.hourly is not None else 0
    determinants = {"day_ahead_mw": day_ahead_mw}
    for slot in slots:
        determinants |= {f"output_mw_{slot * 5:02}": output_mw[slot], f"lmp_{slot * 5:02}": lmp[slot]}
    return charge(
        "spp_real_time_demand_reduction",
        hour_s,
        -fsum(lmp[slots] * (output_mw[slots] - day_ahead_mw)) / INTERVALS_PER_HOUR,
        clause="8.6.21",
        formula="−Σ lmp_MM × (output_mw_MM − day_ahead_mw) ÷ 12, where MM is an interval's first minute",
        determinants=determinants,
        flags=[*flags, *raised(hourly_price=stood_in)],
        provisional=provisional or 0 < stood_in < len(slots),
    )


def _net_actual_mwh(withdrawal: Withdrawal) -> float:
    return max(withdrawal.mwh, 0) + withdrawal.exports_mwh


def _net_cleared_mwh(withdrawal: Withdrawal) -> float:
    return _net_actual_mwh(withdrawal) if withdrawal.day_ahead_mwh is None else max(withdrawal.day_ahead_mwh, 0)


def _by_participant(withdrawals: Sequence[Withdrawal], net_mwh: Callable[[Withdrawal], float]) -> dict[str, float]:
    """Each Settlement Location is floored at 0 before the sum, so an injection at one offsets no other."""
    locations_mwh = defaultdict(list)
    for withdrawal in withdrawals:
        locations_mwh[withdrawal.participant].append(net_mwh(withdrawal))
    return {participant: round(fsum(mwh), 9) for participant, mwh in locations_mwh.items()}


def day_ahead_distribution(hour_s: int, total_usd: Decimal, withdrawals: Sequence[Withdrawal]) -> list[Finding]:
    """8.5.25: the day-ahead amounts are borne pro rata to net cleared withdrawals at each Settlement Location.

    Interpretation: actual withdrawals stand in for cleared ones that are not given.
    """
    cleared_mwh = _by_participant(withdrawals, _net_cleared_mwh)
    flags = raised(estimated=any(load.day_ahead_mwh is None for load in withdrawals))
    shares = pro_rata("spp_day_ahead_demand_reduction", hour_s, total_usd, cleared_mwh, "8.5.25")
    return [share._replace(flags=flags) for share in shares]


def real_time_distribution(hour_s: int, total_usd: Decimal, withdrawals: Sequence[Withdrawal]) -> list[Finding]:
    """8.6.22: the real-time amounts are borne pro rata to net actual withdrawals at each Settlement Location."""
    actual_mwh = _by_participant(withdrawals, _net_actual_mwh)
    return pro_rata("spp_real_time_demand_reduction", hour_s, total_usd, actual_mwh, "8.6.22")
