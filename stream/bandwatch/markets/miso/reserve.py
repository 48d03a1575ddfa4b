"""The results of Contingency Reserve deployments, and the charge for failing one (40.3.4.e, h)."""

from collections import defaultdict
from math import fsum, isnan

from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.reserve_cap import caps
from bandwatch.markets.miso.reserve_response import responses
from bandwatch.tariff.facts import Prices, ResourceFacts
from bandwatch.tariff.findings import Finding, charge, figure, raised
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.prices import hourly_lmp
from bandwatch.tariff.reserve.response import Response
from bandwatch.tariff.reserve.results import results


def evaluate_reserve(resource: ResourceFacts, pack_at: PackAt[MisoPack], prices: Prices) -> list[Finding]:
    """40.3.4.e, h: each call's verdict, failure charge and alerts, and the caps that follow from failures."""
    found = responses(resource, pack_at)
    own = results(resource, found, lambda response: failure_charge(response, prices))
    return [*(cap.finding() for cap in caps(resource, found)), *own]


def failure_charge(response: Response, prices: Prices) -> Finding:
    """40.3.4.e.i, h.i.a: a failed call pays the hourly LMP on its shortfall.

    Interpretation: a group's shortfall is shared by the size of its members' calls, each at its own node.
    """
    call, called_mw = response.call, defaultdict[str, float](float)
    for registration, mw in call.called:
        called_mw[registration.pricing_node] += mw
    lmps = {node: hourly_lmp(prices.lmp(node, response.hour_s)) for node, mw in sorted(called_mw.items()) if mw}
    lmp, formula = next(iter(lmps.values()))[0], "shortfall_mw × lmp"
    by_node: dict[str, float] = {}
    if len(lmps) > 1:
        lmp = fsum(called_mw[node] * price for node, (price, _) in lmps.items()) / call.instructed_mw
        formula += ", where lmp is the mean of each lmp[NODE], weighted by called_mw[NODE]"
        for node, (price, _) in lmps.items():
            by_node |= {f"called_mw[{node}]": called_mw[node], f"lmp[{node}]": price}
    flags = raised(shared=response.taken_mw > 0, unmeasured=isnan(response.shortfall_mw), negative_lmp=lmp < 0)
    return charge(
        "reserve_deployment_failure",
        response.hour_s,
        figure(response.shortfall_mw) * lmp,
        clause="40.3.4.h.i.a" if call.registration.kind == "drr_hourly" else "40.3.4.e.i",
        formula=formula,
        determinants={
            "instructed_mw": call.instructed_mw,
            "before_mw": response.readings.before_mw,
            "after_mw": response.readings.after_mw,
            "delivered_mw": figure(response.delivered_mw),
            "shortfall_mw": figure(response.shortfall_mw),
            "lmp": lmp,
            **by_node,
        },
        deployment_id=call.deployment_id,
        about=[call.key],
        flags=response.flags + flags,
        provisional=response.provisional or any(provisional for _, provisional in lmps.values()),
    )
