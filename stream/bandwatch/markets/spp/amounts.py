"""Demand reduction amounts, and who bears them. Positive: the participant pays."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from math import fsum

import numpy as np

from bandwatch.markets.spp import output
from bandwatch.markets.spp.pack import SPP_2026
from bandwatch.records.inputs import Withdrawal
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.distribution import pro_rata
from bandwatch.tariff.facts import Block, Floats, HourPrices, Prices, any_in_row, is_present, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, charge, raised
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.results import Intervals, flags_raised

_CHARGE_FLAGS = ("coarse_reading", "estimated", "profiled", "sites_missing", "unadjusted")
#: While one of these is raised, a better input may still come.
_PROVISIONAL_FLAGS = frozenset({"unmeasured", "coarse_reading", "sites_missing", "unadjusted"})


def demand_amounts(block: Block, intervals: Intervals, prices: Prices) -> Iterator[RowFinding]:
    """The amounts of the block's demand resources."""
    hours, is_demand = block.hours, block.is_kind("demand")
    for row in rows_where(is_demand & is_present(hours.day_ahead_mwh)):
        hour_s = block.hour_s(row)
        lmp = prices.lmp(block.registrations[row].pricing_node, hour_s, "da")
        yield row, day_ahead_amount(hour_s, float(hours.day_ahead_mwh[row]), lmp)

    committed = output.committed(block)
    raised_anywhere = flags_raised(intervals, _CHARGE_FLAGS)
    cleared_mw = np.nan_to_num(hours.day_ahead_mwh).tolist()  # no award, nothing cleared
    for row in rows_where(is_demand & any_in_row(committed)):
        hour_s = block.hour_s(row)
        lmp = prices.lmp(block.registrations[row].pricing_node, hour_s)
        slots = output.billed_slots(intervals.reading_mw[row], committed[row])
        flags = [name for name, mask in raised_anywhere if mask[row, slots].any()]
        flags += raised(unmeasured=np.isnan(intervals.output_mw[row, committed[row]]).any())
        provisional = not _PROVISIONAL_FLAGS.isdisjoint(flags)
        output_mw = intervals.output_mw[row]
        yield (
            row,
            real_time_amount(hour_s, output_mw, slots, cleared_mw[row], lmp, flags=flags, provisional=provisional),
        )


def interval_lmps(prices: HourPrices) -> tuple[Floats, list[bool]]:
    """Each interval's price, and whether the hourly price stands in for it."""
    lmp = np.array([prices.hourly if price is None else price for price in prices.five_minute], dtype=float)
    return lmp, [price is None and prices.hourly is not None for price in prices.five_minute]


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
    lmp, is_hourly = interval_lmps(prices)
    stood_in = sum(is_hourly[slot] for slot in slots)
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


def deviation_distribution(hour_s: int, total_usd: Decimal, withdrawals: Sequence[Withdrawal]) -> list[Finding]:
    """Protocols 4.4.4.1(2): the deviation charges go back by hourly real-time load ratio share.

    Interpretation: that share is the one of 8.6.22.
    """
    actual_mwh = _by_participant(withdrawals, _net_actual_mwh)
    shares = pro_rata("spp_uninstructed_deviation", hour_s, total_usd, actual_mwh, "4.4.4.1(2)")
    # An hour's distributions are worked out together, under the market's first edition.
    return [share._replace(fields=share.fields | {"rules": SPP_2026.name}) for share in shares]
