"""The `under_delivery` alert, which every market has. The rule is ours, and not a tariff's."""

from collections.abc import Iterator, Mapping
from math import fsum, nan
from typing import NamedTuple

import numpy as np

from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR
from bandwatch.tariff.alerts import shown
from bandwatch.tariff.episodes import EpisodeHour, known
from bandwatch.tariff.facts import Block, Floats, Mask, Prices, any_in_row, is_present, rounded, rows_where
from bandwatch.tariff.findings import figure
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.results import Intervals


class Delivery(NamedTuple):
    """By interval. One that is neither `under` nor `fine` is not known yet."""

    under: Mask
    fine: Mask
    #: What the sites with no reading may be delivering.
    unread_mw: Floats | float


def delivery(block: Block, intervals: Intervals, pack: RulePack) -> Delivery:
    """An interval is under if its output is below the pack's fraction of a target above 0.

    It is not if the sites that have no reading could make up the difference: their silence has its own alert.
    """
    least_mw, read = rounded(pack.under_delivery_fraction * intervals.target_mw), is_present(intervals.reading_mw)
    owed = read & (intervals.target_mw > 0) & ~intervals.excused
    unread_mw: Floats | float = 0.0
    if (sites := block.hours.sites) is not None:
        enrolled = sites.enrolled[:, None]
        unread = np.where(sites.governs[:, None], np.maximum(enrolled - sites.read, 0), 0)
        nominated_mw = sites.unmeasured_mw * unread / np.maximum(enrolled - sites.reporting, 1)
        unread_mw = np.where(nominated_mw > 0, nominated_mw, intervals.target_mw * unread / np.maximum(enrolled, 1))
    under = owed & (rounded(intervals.output_mw + unread_mw) < least_mw)
    return Delivery(under, read & (~owed | (rounded(intervals.output_mw) >= least_mw)), unread_mw)


def under_delivery(
    block: Block,
    intervals: Intervals,
    found: Delivery,
    under_before: Mask,
    penalties_usd: Mapping[int, float],
    pack: RulePack,
    prices: Prices,
) -> Iterator[tuple[int, EpisodeHour]]:
    """An episode starts with two consecutive intervals under their targets, and ends with one that is fine.

    `under_before` is, by row, whether the previous hour's last interval was under. Its cost is the greater of its
    penalties and the energy that is short, at the LMP.
    """
    under, fine, unread_mw = found
    if not (rows := rows_where(any_in_row(under))):
        return
    second_in_run = under & np.hstack([under_before[:, None], under[:, :-1]])
    short_mw = intervals.target_mw - intervals.output_mw - unread_mw
    for row in rows:
        slots, seconds, fines = (rows_where(mask[row]) for mask in (under, second_in_run, fine))
        joins = not fines or slots[0] < fines[0]
        if not (seconds or joins):
            continue
        resource, hour_s, last = block.resources[row], block.hour_s(row), slots[-1]
        is_open = not fines or fines[-1] < max(seconds, default=0)
        lmp = hourly_lmp(prices.lmp(block.registrations[row].pricing_node, hour_s))[0]
        energy_usd = fsum(short_mw[row, slots].tolist()) / INTERVALS_PER_HOUR * np.maximum(lmp, 0)
        delivered_mw, target_mw = (shown(mw[row, last]) for mw in (intervals.output_mw, intervals.target_mw))
        message = (
            f"{resource.resource_id} delivered {delivered_mw} of {target_mw} MW, "
            f"under {pack.under_delivery_fraction:.0%} of its target for two or more consecutive intervals"
        )
        if (sites := block.hours.sites) is not None and sites.flags["sites_missing"][row, last]:
            message += f", with {sites.reporting[row, last]} of {sites.enrolled[row]} sites measured"
        hour = EpisodeHour(
            kind="under_delivery",
            starts_s=hour_s + (seconds[0] + 1) * INTERVAL_S if seconds else None,
            joins=joins,
            is_open=is_open,
            firing=is_open and not resource.has_telemetry(hour_s + HOUR_S),
            latest_s=hour_s + (last + 1) * INTERVAL_S,
            message=message,
            mw=figure(short_mw[row, last]),
            worst_mw=figure(short_mw[row, seconds or slots].max()),
            usd=known(np.fmax(energy_usd, penalties_usd.get(row, nan))),
        )
        yield row, hour
