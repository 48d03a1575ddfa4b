"""The Non-Performance Charge, for a shortfall in the intervals of a scarcity.

Section K gives the netting and the flat profile. The formula is Attachment DD's, as third parties quote it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isnan, nan
from statistics import fmean

from bandwatch.markets.pjm.netting import Assessed, Hour, event_average
from bandwatch.markets.pjm.reduction import program_of
from bandwatch.records.inputs import Scarcity
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import Block, Prices
from bandwatch.tariff.findings import Finding, RowFinding, charge, figure, raised
from bandwatch.tariff.money import allocate, to_cents


def _assessed(scarce: Mapping[int, Scarcity]) -> Assessed:
    has_ratio = any(record.balancing_ratio is not None for record in scarce.values())
    rate = fmean(record.rate for record in scarce.values())
    return {"intervals": len(scarce), "rate": rate, "flags": raised(ratio_not_applied=has_ratio)}


def in_scarcity(block: Block, performances: Iterable[RowFinding], prices: Prices) -> Iterator[RowFinding]:
    """K: the compliance hours. In a scarcity, those with Capacity Performance are also charged.

    One that names no provider is charged by itself. Any other is charged with its provider's net position.
    """
    for row, performance in performances:
        registration, scarce = block.registrations[row], prices.scarcity("pjm", block.hour_s(row))
        if scarce and program_of(registration).capacity_performance:
            assessed, short_mw = _assessed(scarce), performance.fields["shortfall_mw"]
            if registration.participant is not None:
                given = (performance.contributions or {}).items()
                with_rate = {key: hour | {"assessed": assessed} if key.kind == "net" else hour for key, hour in given}
                performance = performance._replace(contributions=with_rate)
            elif short_mw != 0:
                alone = {"net_shortfall_mw": short_mw, "shortfall_mw": short_mw, "gross_shortfall_mw": short_mw}
                yield row, non_performance(performance, _total_usd(short_mw, assessed), alone, assessed)
        yield row, performance


def _total_usd(net_shortfall_mw: float, assessed: Assessed) -> float:
    return net_shortfall_mw * assessed["rate"] * assessed["intervals"] / INTERVALS_PER_HOUR


def shared_back(position: Finding, hours: Sequence[Hour]) -> Iterator[Finding]:
    """K: the charge on a provider's net shortfall is allocated to its registrations.

    Interpretation: that is by their own shortfalls, to the cent. One with no data is short by its whole commitment.
    """
    assessed = next((hour["assessed"] for hour in hours if "assessed" in hour), None)
    net_mw, gross_mw = position.fields["shortfall_mw"], position.fields["gross_shortfall_mw"]
    if assessed is None or net_mw == 0:
        return
    averages = {hour["resource_id"]: event_average([hour]) for hour in hours}
    own_mw = {name: figure(own.shortfall_mw if own.hours else own.target_mw) for name, own in averages.items()}
    short_mw = {name: mw for name, mw in own_mw.items() if mw > 0}
    shares_usd = {} if isnan(net_mw) else allocate(to_cents(_total_usd(net_mw, assessed)), short_mw)
    for name, mw in short_mw.items():
        shortfalls = {"net_shortfall_mw": net_mw, "shortfall_mw": mw, "gross_shortfall_mw": gross_mw}
        amount = non_performance(position, float(shares_usd.get(name, nan)), shortfalls, assessed)
        if not averages[name].hours:
            amount = amount._replace(flags=[*amount.flags, f"no_reading:{name}"])
        whose = {"resource_id": name, "participant": position.fields["participant"]}
        yield amount._replace(id_parts=(*amount.id_parts, *position.id_parts[:2], name), fields=amount.fields | whose)


def non_performance(basis: Finding, amount_usd: float, shortfalls_mw: dict[str, float], assessed: Assessed) -> Finding:
    """K: the hour's shortfall is taken flat over its scarce intervals. No stop-loss is applied.

    `basis` is the result that gives the shortfall.
    """
    return charge(
        "pjm_non_performance",
        int(basis.time_s),
        amount_usd,
        clause="Attachment DD-1 K, DD 10A",
        formula="net_shortfall_mw × rate × intervals ÷ 12 × shortfall_mw ÷ gross_shortfall_mw",
        determinants=shortfalls_mw | {"rate": assessed["rate"], "intervals": assessed["intervals"]},
        flags=[*basis.flags, *assessed["flags"]],
        provisional=basis.provisional,
    )
