"""What Emergency Demand Response is paid, and what it pays for falling short (Schedule 30 V)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from math import fsum, nan
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso import periods
from bandwatch.markets.miso.days import EST
from bandwatch.markets.miso.measure import Measured
from bandwatch.markets.miso.offers import offer_in
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.periods import PricedHour
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.event_totals import WHOLE_DAYS, events_in
from bandwatch.tariff.events import slots_of
from bandwatch.tariff.facts import Block, Prices, is_present, rows_where
from bandwatch.tariff.findings import Finding, charge, figure, raised
from bandwatch.tariff.prices import hourly_lmp

KIND = "edr"


class EventHour(PricedHour):
    """The part of an event that lies in one hour. An hour contributes a list of them."""

    #: When the event began, as its `event` result has it.
    began_s: float
    #: It goes on from an event that was cut for its length, and so has no shutdown of its own.
    goes_on: bool
    #: The Demand Reduction Tolerance: the least energy that counts as following the instruction.
    tolerance_mwh: float
    #: Over the intervals that are measured. None if there is none.
    reduction_mwh: float | None


class Delivery(NamedTuple):
    instructed_mwh: float
    # These two are over the intervals that are measured, and NaN if there is none.
    measured_instructed_mwh: float
    reduction_mwh: float


def _delivery(measured: Measured, row: int, slots: Sequence[int]) -> Delivery:
    target_mw, output_mw = measured.target_mw[row, slots], measured.output_mw[row, slots]
    known = is_present(output_mw)
    sums_mw = [fsum(target_mw), *(fsum(mw[known]) if known.any() else nan for mw in (target_mw, output_mw))]
    return Delivery._make(mw / INTERVALS_PER_HOUR for mw in sums_mw)


def settled(
    block: Block, measured: Measured, row: int, performance: Finding, pack: MisoPack, prices: Prices
) -> Iterator[Finding]:
    """An event hour's performance, with what it contributes to its events' payments; and its shortfall charge.

    IV: nothing beyond the instruction is paid for. Interpretation: an hour in which load rose is paid nothing.
    """
    resource, registration, hour_s = block.resources[row], block.registrations[row], block.hour_s(row)
    lmp, lmp_provisional = hourly_lmp(prices.lmp(registration.pricing_node, hour_s))
    (offer, shutdown_cost_usd), provisional = (
        offer_in(resource, block.hours, row),
        performance.provisional or lmp_provisional,
    )
    contributions: dict[AggregationKey, list[EventHour]] = defaultdict(list)
    for began_s, parts in events_in(resource, hour_s, EST).items():
        if slots := [slot for part in parts for slot in range(*slots_of(part, hour_s))]:
            instructed_mwh, measured_mwh, reduction_mwh = _delivery(measured, row, slots)
            hour = EventHour(
                hour_s=hour_s,
                participant=registration.participant,
                mwh=float(np.clip(reduction_mwh, 0, measured_mwh)),
                lmp=lmp,
                offer=offer,
                shutdown_cost_usd=shutdown_cost_usd,
                provisional=provisional,
                flags=list(performance.flags),
                began_s=began_s,
                goes_on=parts[0].began_s < began_s,
                tolerance_mwh=pack.edr_tolerance_fraction * instructed_mwh,
                reduction_mwh=reduction_mwh,
            )
            for key in periods.day_keys(KIND, resource, began_s, range(WHOLE_DAYS + 1)):
                contributions[key].append(hour)
    yield performance._replace(contributions=contributions)

    delivery = _delivery(measured, row, rows_where(measured.target_mw[row] > 0))
    if figure(pack.edr_tolerance_fraction * delivery.measured_instructed_mwh - delivery.reduction_mwh) > 0:
        yield shortfall(hour_s, delivery, lmp, pack, performance.flags, provisional)


def shortfall(
    hour_s: int, delivery: Delivery, lmp: float, pack: MisoPack, flags: Sequence[str], provisional: bool
) -> Finding:
    """V: each hour pays the LMP on the energy by which it fell short of 95% of its instruction. Nothing excuses it."""
    _, instructed_mwh, reduction_mwh = delivery
    return charge(
        "edr_shortfall",
        hour_s,
        (pack.edr_tolerance_fraction * instructed_mwh - reduction_mwh) * lmp,
        clause="Schedule 30 V",
        formula="(tolerance_fraction × instructed_mwh − reduction_mwh) × lmp",
        determinants={
            "tolerance_fraction": pack.edr_tolerance_fraction,
            "instructed_mwh": instructed_mwh,
            "reduction_mwh": reduction_mwh,
            "lmp": lmp,
        },
        flags=[*flags, *raised(negative_lmp=lmp < 0)],
        provisional=provisional,
    )


class Share(NamedTuple):
    """An hour's part of one event's payment."""

    hour: EventHour
    amount_usd: float
    #: With `{}` after each name.
    formula: str
    determinants: dict[str, float]
    flags: list[str]
    provisional: bool


def payments(key: AggregationKey, contributions: Sequence[list[EventHour]]) -> Iterator[Finding]:
    """The payments of one resource and day. Where two events meet in an hour, its charge has a term for each."""
    hours = sorted(chain(*contributions), key=itemgetter("began_s", "hour_s"))
    by_hour: dict[int, list[Share]] = defaultdict(list)
    for _, event in groupby(hours, itemgetter("began_s")):
        for share in event_payment(key, list(event)):
            by_hour[share.hour["hour_s"]].append(share)
    for hour_s, shares in by_hour.items():
        numbered = [(f"[{number}]" * (len(shares) > 1), share) for number, share in enumerate(shares, 1)]
        amount = charge(
            "edr_payment",
            hour_s,
            fsum(share.amount_usd for share in shares),
            clause="Schedule 30 V",
            formula="−" + " − ".join(share.formula.replace("{}", mark) for mark, share in numbered),
            determinants={name + mark: value for mark, share in numbered for name, value in share.determinants.items()},
            flags=sorted({flag for share in shares for flag in share.flags}),
            provisional=any(share.provisional for share in shares),
        )
        yield amount._replace(fields=amount.fields | {"participant": shares[0].hour["participant"]})


def _with_offers(event: Sequence[EventHour]) -> list[EventHour]:
    """III: an offer holds until it is changed. The hours before an event's first offer take that one."""
    offered, filled = next((hour for hour in event if hour["offer"] is not None), event[0]), []
    for hour in event:
        offered = offered if hour["offer"] is None else hour
        filled.append(hour | {"offer": offered["offer"], "shutdown_cost_usd": offered["shutdown_cost_usd"]})
    return filled


def event_payment(key: AggregationKey, event: Sequence[EventHour]) -> Iterator[Share]:
    """V: an event is paid the greater of its energy at the LMP and its cost. Under 95%, it is paid only the first.

    Interpretation: only what is measured is paid for, or counts towards the 95%. With no offer it is paid at the LMP
    for the time being.
    """
    event = _with_offers(event)
    measured = [hour for hour in event if hour["reduction_mwh"] is not None]
    reduction_mwh = fsum(hour["reduction_mwh"] or 0 for hour in measured) if measured else nan
    tolerance_mwh = fsum(hour["tolerance_mwh"] for hour in event)
    paid_usd = revenue_usd = periods.total_usd(measured, "lmp") if measured else nan
    terms = {"reduction_mwh": reduction_mwh, "tolerance_mwh": tolerance_mwh, "energy_revenue_usd": revenue_usd}
    is_guaranteed, has_offer = figure(reduction_mwh - tolerance_mwh) >= 0, event[0]["offer"] is not None
    formula = "energy_revenue_usd{}"
    if is_guaranteed and has_offer:
        costs = {
            "shutdown_cost_usd": 0 if event[0]["goes_on"] else event[0]["shutdown_cost_usd"] or 0,
            "energy_cost_usd": periods.total_usd(measured, "offer"),
        }
        paid_usd, terms = float(np.maximum(revenue_usd, fsum(costs.values()))), terms | costs
        formula = "max(energy_revenue_usd{}, shutdown_cost_usd{} + energy_cost_usd{})"
    flags, no_offer = periods.flags_of(event), is_guaranteed and not has_offer
    flags += raised(no_offer=no_offer, guarantee_lost=not is_guaranteed and "unmeasured" not in flags)
    provisional = no_offer or any(hour["provisional"] for hour in event)
    for hour, amount_usd in periods.spread(key, -paid_usd, event):
        determinants = terms | {"hours": len(event)} | periods.terms_of(hour)
        yield Share(hour, amount_usd, formula + " ÷ hours{}", determinants, flags, provisional)
