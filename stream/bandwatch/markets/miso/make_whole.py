"""Make-whole credits for DRRs, which the tariff calls Revenue Sufficiency Guarantee Credits (39.3.2B, 40.3.3.b.vi)."""

from collections.abc import Container, Iterable, Iterator, Sequence
from math import fsum, isnan, nan

from bandwatch.markets.miso import periods
from bandwatch.markets.miso.common_bus import Member
from bandwatch.markets.miso.days import day_start_s
from bandwatch.markets.miso.generation import DRR_KINDS
from bandwatch.markets.miso.offers import offer_in
from bandwatch.markets.miso.periods import PricedHour, is_own
from bandwatch.markets.miso.reserve_credits import Revenue
from bandwatch.records.outputs import ChargeType
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.facts import ResourceFacts, or_nan
from bandwatch.tariff.findings import Finding, charge, figure, raised
from bandwatch.tariff.money import to_cents

KIND = "make-whole"
_CLAUSES: dict[ChargeType, str] = {"day_ahead_make_whole": "39.3.2B", "real_time_make_whole": "40.3.3.b.vi"}


class CommittedHour(PricedHour):
    """Its energy, price and reserve revenue are those of the market that committed it."""

    day_ahead: bool
    #: How many times its dispatch begins.
    starts: int
    #: Its dispatch is unbroken from the hour before.
    goes_on: bool
    #: It is dispatched to its end.
    runs_on: bool
    reserve_usd: float | None


def committed(amount: Finding, member: Member, mwh: float, lmp: float, reserve: Revenue, *, day_ahead: bool) -> Finding:
    """The energy amount of an hour, with what the hour contributes if that market committed a DRR in it."""
    hours, row = member.measured.hours, member.row
    told, told_before = hours.target_mw[row] > 0, hours.previous_target_mw[row] > 0
    dispatched = bool(told.any())
    if member.registration.kind not in DRR_KINDS or not (day_ahead or dispatched):
        return amount
    offer = offer_in(member.resource, hours, row)
    hour = CommittedHour(
        hour_s=int(amount.time_s),
        participant=member.registration.participant,
        mwh=mwh,
        lmp=lmp,
        offer=offer.price,
        shutdown_cost_usd=offer.shutdown_cost_usd,
        provisional=amount.provisional or reserve.provisional,
        flags=[flag for flag in amount.flags if flag != "unpriced"],
        day_ahead=day_ahead,
        starts=int((told & ~told_before).sum()),
        goes_on=bool(told[0] and told_before[0]),
        runs_on=bool(told[-1]),
        reserve_usd=reserve.usd,
    )
    reaches_back = dispatched and _dispatched_since_midnight(member.resource, hour["hour_s"])
    keys = periods.day_keys(KIND, member.resource, hour["hour_s"], range(-1 if reaches_back else 0, 2))
    return amount._replace(contributions=dict.fromkeys(keys, hour))


def _dispatched_since_midnight(resource: ResourceFacts, hour_s: int) -> bool:
    earlier = map(resource.dispatches, range(day_start_s(hour_s), hour_s, HOUR_S))
    return all(any(dispatch.target_mw > 0 for dispatch in dispatches) for dispatches in earlier)


def _is_cut(run: Sequence[CommittedHour], hour_s: int) -> bool:
    """Interpretation: a run that has filled an operating day ends with it, so that none is part of more than two."""
    return hour_s == day_start_s(hour_s) and run[0]["hour_s"] <= hour_s - DAY_S


def _runs(hours: Iterable[CommittedHour]) -> list[list[CommittedHour]]:
    runs: list[list[CommittedHour]] = []
    for hour in hours:
        if not runs or runs[-1][-1]["hour_s"] != hour["hour_s"] - HOUR_S or _is_cut(runs[-1], hour["hour_s"]):
            runs.append([])
        runs[-1].append(hour)
    return runs


def _beside_gaps(hours: Sequence[CommittedHour]) -> set[int]:
    """The hours on either side of dispatched hours that have no award, and so are not known to be of either market."""
    found = set()
    for before, hour in zip([None, *hours], hours, strict=False):
        if hour["goes_on"] and (before is None or before["hour_s"] < hour["hour_s"] - HOUR_S):
            found |= {hour["hour_s"], before["hour_s"]} if before and before["runs_on"] else {hour["hour_s"]}
    return found


def credits(key: AggregationKey, contributions: Sequence[CommittedHour]) -> Iterator[Finding]:
    """The credits of one resource and day: one over its day-ahead schedule, and one for each run in real time alone.

    Interpretation: a shutdown is paid for once, so the schedule has that of a dispatch that runs on into it. A run that
    delivers no energy has not shut down, and has no credit.
    """
    by_hour = {hour["hour_s"]: hour for hour in sorted(contributions, key=lambda hour: hour["hour_s"])}
    doubtful_s = _beside_gaps(list(by_hour.values()))
    scheduled = {hour_s: hour for hour_s, hour in by_hour.items() if hour["day_ahead"]}
    day = [hour for hour in scheduled.values() if is_own(key, hour)]
    starts = [
        hour
        for hour in day
        if (before_s := hour["hour_s"] - HOUR_S) not in scheduled and (before_s in by_hour or not hour["goes_on"])
    ]
    yield from make_whole("day_ahead_make_whole", key, day, starts, doubtful_s)

    for run in _runs(hour for hour in by_hour.values() if not hour["day_ahead"]):
        starts, after_s = [hour for hour in run for _ in range(hour["starts"])], run[-1]["hour_s"] + HOUR_S
        if after_s in scheduled and scheduled[after_s]["goes_on"] and not _is_cut(run, after_s):
            del starts[-1:]
        if not figure(fsum(or_nan(hour["mwh"]) for hour in run)) <= 0:
            yield from make_whole("real_time_make_whole", key, run, starts, doubtful_s)


def make_whole(
    charge_type: ChargeType,
    key: AggregationKey,
    period: Sequence[CommittedHour],
    starts: Sequence[CommittedHour],
    doubtful_s: Container[int],
) -> Iterator[Finding]:
    """39.3.2B, 40.3.3.b.vi: cost that the period's energy and reserve revenue do not cover is credited.

    Interpretation: a DRR's Production Cost is Schedule 30's, a shutdown cost for each start and its offer on its
    energy. Reserve costs it nothing. A period with offers for only some of its hours has no amount.
    """
    offered = [hour["offer"] is not None for hour in period]
    if not any(offered):
        return
    costs = {
        "shutdown_cost_usd": fsum(hour["shutdown_cost_usd"] or 0 for hour in starts),
        "energy_cost_usd": periods.total_usd(period, "offer") if all(offered) else nan,
    }
    revenues = {
        "energy_revenue_usd": periods.total_usd(period, "lmp"),
        "reserve_revenue_usd": fsum(or_nan(hour["reserve_usd"]) for hour in period),
    }
    uncovered_usd = fsum(costs.values()) - fsum(revenues.values())
    if not isnan(uncovered_usd) and to_cents(uncovered_usd) <= 0:
        return
    beside_gap = any(hour["hour_s"] in doubtful_s for hour in period)
    for hour, amount_usd in periods.spread(key, -uncovered_usd, period):
        amount = charge(
            charge_type,
            hour["hour_s"],
            amount_usd,
            clause=_CLAUSES[charge_type],
            formula="−(shutdown_cost_usd + energy_cost_usd − energy_revenue_usd − reserve_revenue_usd) ÷ hours",
            determinants=costs | revenues | {"hours": len(period)} | periods.terms_of(hour),
            flags=periods.flags_of(period) + raised(no_award=beside_gap, no_offer=not all(offered)),
            provisional=beside_gap or any(hour["provisional"] for hour in period),
        )
        yield amount._replace(fields=amount.fields | {"participant": hour["participant"]})
