"""The charge for Uninstructed Resource Deviation (4.4.4.1(2)), and the alerts before and after it."""

from collections.abc import Iterator, Mapping
from math import fsum

import numpy as np

from bandwatch.markets.spp.amounts import interval_lmps
from bandwatch.markets.spp.common_bus import Bus, NodeShares
from bandwatch.markets.spp.pack import Spp2026Pack
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.alerts import hour_alert, is_latest_reading, shown
from bandwatch.tariff.facts import Block, Floats, Prices, any_in_row, is_present, rounded, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, charge, raised
from bandwatch.tariff.results import IN_BAND, NO_BASELINE, Evaluation, Intervals, flags_raised

_WHOLE = np.ones(INTERVALS_PER_HOUR)


def past_tolerance_mw(intervals: Intervals) -> Floats:
    """How far each interval is outside its band, or 0."""
    past_mw = np.fmax(intervals.output_mw - intervals.upper_mw, intervals.lower_mw - intervals.output_mw)
    return np.where(intervals.run_length > 0, past_mw, 0)


def charges(
    block: Block, intervals: Intervals, buses: Mapping[int, Bus], pack: Spp2026Pack, prices: Prices
) -> Iterator[RowFinding]:
    """The charge of each hour that has an interval outside the tolerance. It stands on the intervals that are known.

    A bus that could not be judged throughout has one even with no such interval, but with no amount.
    """
    past_mw = past_tolerance_mw(intervals)
    unmeasured = any_in_row((intervals.state == NO_BASELINE) & ~intervals.excused)
    raised_anywhere, outside = flags_raised(intervals, sorted(intervals.flags)), any_in_row(past_mw > 0)
    for row in sorted({*rows_where(outside), *(row for row, bus in buses.items() if bus.unjudged)}):
        shares = buses[row].shares if row in buses else {block.registrations[row].pricing_node: _WHOLE}
        # A member that is missing may be why an interval is not instructed.
        counted = is_present(intervals.base_mw[row]) | (row in buses)
        flags = [name for name, mask in raised_anywhere if mask[row, counted].any()]
        found = deviation_charge(block.hour_s(row), past_mw[row], shares, pack, prices)
        if not outside[row]:
            found = found._replace(fields=found.fields | {"amount_usd": None})
        is_unmeasured = bool(unmeasured[row] or not outside[row])
        provisional = is_unmeasured or found.provisional or bool(intervals.provisional[row, counted].any())
        yield (
            row,
            found._replace(flags=[*flags, *raised(unmeasured=is_unmeasured), *found.flags], provisional=provisional),
        )


def deviation_charge(hour_s: int, past_mw: Floats, shares: NodeShares, pack: Spp2026Pack, prices: Prices) -> Finding:
    """4.4.4.1(2): each interval pays the absolute real-time LMP on its deviation beyond the Operating Tolerance.

    Interpretation: that is divided by 12, and the hourly price stands in for a missing 5-minute one.
    """
    determinants = {"divisor": float(pack.deviation_divisor)}
    amounts_usd, stood_in = [], []
    for node, share in shares.items():
        where, own_mw = f"[{node}]" * (len(shares) > 1), past_mw * share
        lmp, is_hourly = interval_lmps(prices.lmp(node, hour_s))
        for slot in rows_where(own_mw > 0):
            determinants |= {f"deviation_mw_{slot * 5:02}{where}": own_mw[slot], f"lmp_{slot * 5:02}{where}": lmp[slot]}
            amounts_usd.append(own_mw[slot] * abs(lmp[slot]))
            stood_in.append(is_hourly[slot])
    return charge(
        "spp_uninstructed_deviation",
        hour_s,
        fsum(amounts_usd) / pack.deviation_divisor,
        clause="4.4.4.1(2)",
        formula="Σ deviation_mw_MM × |lmp_MM| ÷ divisor, where MM is an interval's first minute",
        determinants=determinants,
        flags=raised(hourly_price=any(stood_in)),
        provisional=any(stood_in) and not all(stood_in),
    )


def band_alerts(block: Block, evaluation: Evaluation, pack: Spp2026Pack) -> Iterator[RowFinding]:
    """The first interval outside is charged, so `deviation_warning` is raised by one that is close to the edge."""
    intervals = evaluation.intervals
    off_mw, width_mw = np.abs(intervals.output_mw - intervals.base_mw), intervals.upper_mw - intervals.base_mw
    close = (intervals.state == IN_BAND) & (rounded(off_mw) > rounded(pack.warning_fraction * width_mw))
    outside = intervals.run_length > 0
    for row in rows_where(any_in_row(close | outside)):
        resource, hour_s = block.resources[row], block.hour_s(row)
        if slots := rows_where(close[row]):
            off, width = shown(off_mw[row, slots[-1]]), shown(width_mw[row, slots[-1]])
            message = f"{resource.resource_id} is {off} MW from its setpoint; more than {width} MW brings a charge"
            firing = is_latest_reading(resource, hour_s, intervals, row, slots[-1])
            yield row, hour_alert("deviation_warning", "warning", hour_s, slots[-1], message, firing)
        if slots := rows_where(outside[row]):
            off, width = shown(off_mw[row, slots[0]]), shown(width_mw[row, slots[0]])
            message = f"{resource.resource_id} was {off} MW from its setpoint, with {width} MW allowed, and is charged"
            yield row, hour_alert("deviation_charge", "warning", hour_s, slots[0], message)
