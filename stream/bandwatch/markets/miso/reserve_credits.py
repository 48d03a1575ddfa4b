"""Credits for regulation, spinning and supplemental reserve (39.3.2A, 40.3.3.b.iii to v), and what a cap costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import fsum, inf, isnan
from typing import NamedTuple

import numpy as np

from bandwatch.markets.miso.common_bus import Member, Members, own_charge
from bandwatch.markets.miso.days import day_start_s
from bandwatch.markets.miso.exemptions import EMERGENCY_KINDS
from bandwatch.markets.miso.measure import Measured
from bandwatch.markets.miso.reserve_cap import Cap, caps, undecided_s
from bandwatch.markets.miso.reserve_response import responses
from bandwatch.records.inputs import RESERVE_PRODUCTS, Product, Resource
from bandwatch.records.outputs import ChargeType
from bandwatch.tariff.facts import Block, Hours, Mask, Prices, ResourceFacts, any_in_row, rows_where
from bandwatch.tariff.findings import Finding, RowFinding, charge, figure, raised
from bandwatch.tariff.prices import hourly_lmp


class Terms(NamedTuple):
    day_ahead_type: ChargeType
    day_ahead_clause: str
    real_time_type: ChargeType
    real_time_clause: str
    #: The kinds that 39.3.2A does not credit.
    barred: tuple[str, ...]


TERMS: dict[Product, Terms] = {
    "regulation": Terms("day_ahead_regulation", "39.3.2A.a", "real_time_regulation", "40.3.3.b.iii", ("drr1",)),
    "spinning": Terms("day_ahead_spinning", "39.3.2A.b", "real_time_spinning", "40.3.3.b.iv", ("storage",)),
    "supplemental": Terms("day_ahead_supplemental", "39.3.2A.c", "real_time_supplemental", "40.3.3.b.v", ("storage",)),
}
#: Contingency Reserve, in the order in which it fills a cap.
CAPPED: tuple[Product, ...] = ("spinning", "supplemental")


class Cleared(NamedTuple):
    day_ahead_mw: float
    #: NaN until an award gives it.
    real_time_mw: float


class Limit(NamedTuple):
    """What earlier calls mean for an hour's Contingency Reserve."""

    cap: Cap | None = None
    #: One of them has no verdict yet.
    undecided: bool = False

    @property
    def provisional(self) -> bool:
        return self.undecided or (self.cap is not None and self.cap.provisional)


@dataclass
class Revenue:
    """What one resource's reserve earned in one market and hour. It is NaN while a part of it is not known."""

    usd: float = 0
    provisional: bool = False

    def add(self, usd: float, provisional: bool) -> None:
        self.usd += usd
        self.provisional |= provisional


@dataclass
class Credits:
    """One resource's hour."""

    charges: list[Finding] = field(default_factory=list)
    day_ahead: Revenue = field(default_factory=Revenue)
    #: On all that is payable in real time, whatever was scheduled (40.3.3.b.vi).
    real_time: Revenue = field(default_factory=Revenue)
    #: The day-ahead and the real-time credit for regulation, each NaN while it is not known.
    regulation: list[Revenue] = field(default_factory=list)


#: By row and resource id, of the hours that have reserve.
ReserveCredits = dict[tuple[int, str], Credits]


def _has_reserve(hours: Hours) -> Mask:
    return any_in_row(np.fmax(hours.day_ahead_reserve_mw, hours.real_time_reserve_mw) > 0)


def is_credited(registration: Resource, product: Product) -> bool:
    """39.3.2A: storage supplies only regulation, and a DRR-Type I only the other two. An LMR or EDR supplies none."""
    return registration.kind not in (*TERMS[product].barred, *EMERGENCY_KINDS)


def _cleared(member: Member) -> dict[Product, Cleared]:
    """Interpretation: an award that gives a product's real-time MW alone has no day-ahead schedule of it."""
    hours, found = member.measured.hours, {}
    day_ahead, real_time = (mw[member.row].tolist() for mw in (hours.day_ahead_reserve_mw, hours.real_time_reserve_mw))
    for product, day_ahead_mw, real_time_mw in zip(RESERVE_PRODUCTS, day_ahead, real_time, strict=True):
        scheduled_mw = day_ahead_mw if day_ahead_mw > 0 and member.registration.day_ahead else 0
        if (scheduled_mw or real_time_mw > 0) and is_credited(member.registration, product):
            found[product] = Cleared(scheduled_mw, real_time_mw)
    return found


def reserve_credits(block: Block, measured: Measured, members: Members, prices: Prices) -> ReserveCredits:
    """39.3.2A, 40.3.3.b.iii to v: each resource's reserve is settled at its own node, on a common bus too."""
    verdicts: dict[ResourceFacts, tuple[list[Cap], list[int]]] = {}
    found: ReserveCredits = {}
    for row in (*rows_where(_has_reserve(block.hours)), *members):
        resource, hour_s = block.resources[row], block.hour_s(row)
        holders = members.get(row) or [Member.of_row(block, measured, row)]
        cleared = list(map(_cleared, holders))
        if resource not in verdicts and any(product in own for own in cleared for product in CAPPED):
            to_calls = responses(resource, block.pack_at)
            verdicts[resource] = caps(resource, to_calls), undecided_s(resource, to_calls)
        limit = _limit(hour_s, *verdicts.get(resource, ((), ())))
        for member, own, payable in zip(holders, cleared, payable_mw(cleared, limit.cap), strict=True):
            if own:
                credits = found[row, member.registration.resource_id] = Credits()
                for product in own:
                    own_limit = limit if product in CAPPED else Limit()
                    _credit(credits, member, hour_s, product, own[product], payable[product], own_limit, prices)
                credits.charges = [own_charge(each, member, grouped=row in members) for each in credits.charges]
    return found


def _limit(hour_s: int, all_caps: Sequence[Cap], waiting_s: Sequence[int]) -> Limit:
    """A reading may never come, so a call with no verdict leaves only the rest of its day in doubt."""
    cap = next((cap for cap in all_caps if cap.start_s <= hour_s < (cap.end_s or inf)), None)
    return Limit(cap, any(day_start_s(hour_s) <= at_s <= hour_s for at_s in waiting_s))


def payable_mw(cleared: Sequence[dict[Product, Cleared]], cap: Cap | None) -> list[dict[Product, float]]:
    """40.3.4.e.ii, iii: after a failure, no more Contingency Reserve is paid for than was deployed.

    Interpretation: real-time spinning and then supplemental reserve are together held to the cap. A group's members
    share it by what each cleared.
    """
    payable = [{product: each.real_time_mw for product, each in own.items()} for own in cleared]
    if cap is not None:
        room_mw = cap.cap_mw
        for product in CAPPED:
            total_mw = fsum(own[product] for own in payable if product in own)
            if not figure(total_mw - room_mw) <= 0:
                for own in (own for own in payable if own.get(product)):
                    own[product] = room_mw and own[product] / total_mw * room_mw
            room_mw = room_mw and float(np.maximum(room_mw - total_mw, 0))
    return payable


def _credit(
    credits: Credits,
    member: Member,
    hour_s: int,
    product: Product,
    cleared: Cleared,
    payable_mw: float,
    limit: Limit,
    prices: Prices,
) -> None:
    node, parts = member.registration.pricing_node, []
    if cleared.day_ahead_mw:
        price, provisional = hourly_lmp(prices.lmp(node, hour_s, "da", product))
        credits.charges.append(day_ahead_reserve(hour_s, product, cleared.day_ahead_mw, price, provisional))
        parts.append(Revenue(cleared.day_ahead_mw * price, provisional))
        credits.day_ahead.add(cleared.day_ahead_mw * price, provisional)
    price, provisional = hourly_lmp(prices.lmp(node, hour_s, "rt", product))
    amount = real_time_reserve(hour_s, product, cleared, payable_mw, limit, price, provisional)
    credits.charges.append(amount)
    if payable_mw:
        credits.real_time.add(payable_mw * price, provisional or amount.provisional)
    if product == "regulation":
        credits.regulation = [*parts, Revenue(_beyond_schedule_usd(payable_mw, cleared, price), amount.provisional)]


def day_ahead_reserve(hour_s: int, product: Product, day_ahead_mw: float, price: float, provisional: bool) -> Finding:
    """39.3.2A: the day-ahead schedule is credited at the day-ahead Market Clearing Price."""
    return charge(
        TERMS[product].day_ahead_type,
        hour_s,
        -day_ahead_mw * price,
        clause=TERMS[product].day_ahead_clause,
        formula="−day_ahead_mw × price",
        determinants={"day_ahead_mw": day_ahead_mw, "price": price},
        provisional=provisional,
    )


def _beyond_schedule_usd(payable_mw: float, cleared: Cleared, price: float) -> float:
    """With no difference, no price is needed."""
    return 0 if payable_mw == cleared.day_ahead_mw else (payable_mw - cleared.day_ahead_mw) * price


def real_time_reserve(
    hour_s: int,
    product: Product,
    cleared: Cleared,
    payable_mw: float,
    limit: Limit,
    price: float,
    price_provisional: bool,
) -> Finding:
    """40.3.3.b.iii to v: reserve beyond the day-ahead schedule is credited, and reserve short of it bought back."""
    determinants = {"real_time_mw": cleared.real_time_mw, "day_ahead_mw": cleared.day_ahead_mw, "price": price}
    clause, paid, capped = TERMS[product].real_time_clause, "real_time_mw", False
    if (cap := limit.cap) is not None:
        determinants |= {"cap_mw": cap.cap_mw, "payable_mw": payable_mw}
        clause, paid, capped = f"{clause}, 40.3.4.e.ii", "payable_mw", payable_mw < cleared.real_time_mw
    return charge(
        TERMS[product].real_time_type,
        hour_s,
        -_beyond_schedule_usd(payable_mw, cleared, price),
        clause=clause,
        formula=f"−({paid} − day_ahead_mw) × price",
        determinants=determinants,
        flags=raised(capped=capped, no_real_time_award=isnan(cleared.real_time_mw), no_verdict=limit.undecided),
        provisional=(price_provisional and payable_mw != cleared.day_ahead_mw) or limit.provisional,
    )


def charges_of(found: ReserveCredits) -> Iterator[RowFinding]:
    return ((row, amount) for (row, _), credits in found.items() for amount in credits.charges)


def enter_regulation_credits(found: ReserveCredits, block: Block, into: Measured, members: Members) -> set[int]:
    """40.3.4.b.i: the credits that a triggered hour forfeits are its award's, or else those computed here.

    Gives the rows in which a part of those is not known yet. It counts for nothing until it is.
    """
    waiting = set()
    for (row, name), credits in found.items():
        holders = members.get(row) or [Member.of_row(block, into, row)]
        member = next(member for member in holders if member.registration.resource_id == name)
        if credits.regulation and isnan(member.measured.hours.regulation_credits_usd[member.row]):
            if known_usd := [part.usd for part in credits.regulation if not isnan(part.usd)]:
                into.regulation_credits_usd[row] = np.nansum([into.regulation_credits_usd[row], *known_usd])
            if any(part.provisional for part in credits.regulation):
                waiting.add(row)
    return waiting
