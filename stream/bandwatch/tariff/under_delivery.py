"""The `under_delivery` alert, which every market has. The rule is ours, and not a tariff's."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import fsum, nan
from typing import NamedTuple

import numpy as np

from bandwatch.records.inputs import SUPPLY_KINDS
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR
from bandwatch.tariff.alerts import shown
from bandwatch.tariff.episodes import EpisodeHour, known
from bandwatch.tariff.facts import Block, Floats, Mask, Prices, any_in_row, is_present, rounded, rows_where
from bandwatch.tariff.findings import figure
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.results import Intervals


class Delivery(NamedTuple):
    """By interval. One that has a reading is `under`, `fine` or `unknown`."""

    under: Mask
    fine: Mask
    unknown: Mask
    #: What the sites with no reading may be delivering.
    unread_mw: Floats | float


def delivery(block: Block, intervals: Intervals, pack: RulePack) -> Delivery:
    """An interval is under if its output is below the pack's fraction of a target above 0, or if it leaves an event
    short by a critical amount.

    It is not if the sites that have no reading could make up the difference: their silence has its own alert.
    """
    target_mw, read = intervals.target_mw, is_present(intervals.reading_mw)
    least_mw = rounded(pack.under_delivery_fraction * target_mw)
    is_event = ~block.is_kind(*SUPPLY_KINDS)[:, None]

    def is_short(output_mw: Floats) -> Mask:
        short: Mask = rounded(output_mw) < least_mw
        if is_event.any():
            by_much = rounded(target_mw - output_mw) >= pack.critical_mw
            short |= is_event & by_much & (rounded(output_mw) < rounded(pack.event_delivery_fraction * target_mw))
        return short

    owed = read & (intervals.target_mw > 0) & ~intervals.excused
    unread_mw: Floats | float = 0.0
    if (sites := block.hours.sites) is not None:
        enrolled = sites.enrolled[:, None]
        unread = np.where(sites.governs[:, None], np.maximum(enrolled - sites.read, 0), 0)
        nominated_mw = sites.unmeasured_mw * unread / np.maximum(enrolled - sites.reporting, 1)
        unread_mw = np.where(nominated_mw > 0, nominated_mw, intervals.target_mw * unread / np.maximum(enrolled, 1))
    short = is_short(intervals.output_mw)
    under = owed & (short if sites is None else is_short(intervals.output_mw + unread_mw))
    unknown = owed & ~under & (short | np.isnan(intervals.output_mw))
    return Delivery(under, read & ~under & ~unknown, unknown, unread_mw)


def under_delivery(
    block: Block,
    intervals: Intervals,
    found: Delivery,
    under_before: Mask,
    penalties_usd: Mapping[int, float],
    pack: RulePack,
    prices: Prices,
) -> Iterator[tuple[int, EpisodeHour]]:
    """An episode starts with two intervals under their targets and none fine between, and ends with one that is fine.

    `under_before` is, by row, whether the previous hour's last interval was under. Its cost is the greater of its
    penalties and the energy that is short, at the LMP.
    """
    under, fine, unknown, unread_mw = found
    if not (rows := rows_where(any_in_row(under) | (any_in_row(unknown) & ~any_in_row(fine)))):
        return
    short_mw = intervals.target_mw - intervals.output_mw - unread_mw
    for row in rows:
        slots, fines = rows_where(under[row]), rows_where(fine[row])
        follows = [-1] * bool(under_before[row]) + slots
        seconds = [slot for before, slot in pairwise(follows) if not any(before < each < slot for each in fines)]
        joins = not fines or slots[0] < fines[0]
        if not (seconds or joins):
            continue
        resource, hour_s, registration = block.resources[row], block.hour_s(row), block.registrations[row]
        is_open = not fines or fines[-1] < max(seconds, default=0)
        lmp = hourly_lmp(prices.lmp(registration.pricing_node, hour_s))[0]
        energy_usd = fsum(short_mw[row, slots].tolist()) / INTERVALS_PER_HOUR * np.maximum(lmp, 0) if slots else nan
        hour = EpisodeHour(
            kind="under_delivery",
            participant=registration.participant,
            starts_s=hour_s + (seconds[0] + 1) * INTERVAL_S if seconds else None,
            joins=joins,
            is_open=is_open,
            firing=is_open and not resource.has_telemetry(hour_s + HOUR_S),
            latest_s=hour_s + (slots[-1] + 1) * INTERVAL_S if slots else None,
            message=_message(block, intervals, row, slots[-1]) if slots else "",
            mw=figure(short_mw[row, slots[-1]]) if slots else None,
            worst_mw=figure(short_mw[row, seconds or slots].max(initial=0)),
            usd=known(np.fmax(energy_usd, penalties_usd.get(row, nan))),
        )
        yield row, hour


def _message(block: Block, intervals: Intervals, row: int, slot: int) -> str:
    delivered_mw, target_mw = (shown(mw[row, slot]) for mw in (intervals.output_mw, intervals.target_mw))
    message = f"{block.resources[row].resource_id} delivered {delivered_mw} of {target_mw} MW"
    if (sites := block.hours.sites) is not None and sites.flags["sites_missing"][row, slot]:
        message += f", with {sites.reporting[row, slot]} of {sites.enrolled[row]} sites measured"
    return f"{message}, and has been short for two or more intervals"
