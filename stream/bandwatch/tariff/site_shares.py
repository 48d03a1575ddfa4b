"""Sharing an aggregate's amounts out to its sites. The rule is ours, not a tariff's.

Shares only divide an amount that is already the aggregate's, so they are a report and never part of a total.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

from bandwatch.tariff.findings import figure
from bandwatch.tariff.money import allocate

Basis = Literal["reduction", "shortfall", "nominated", "equal"]


class SiteHour(NamedTuple):
    """A site that is enrolled in the hour of an amount."""

    nominated_mw: float | None
    #: That of its `site_performance`. None if the site is not measured, or the hour has no event.
    reduction_mw: float | None = None


class Shares(NamedTuple):
    basis: Basis
    #: By site, its part in the basis: MW, or 1 for equal shares.
    weights: dict[str, float]
    #: By site. They add up to the amount.
    amounts_usd: dict[str, Decimal]


def share_among_sites(amount_usd: Decimal, sites: Mapping[str, SiteHour]) -> Shares:
    """A credit is shared by positive reductions, and a charge by shortfalls; with none, by nominations, or equally.

    Beside measured sites, one that is not measured adds no reduction, and so is short by its whole nomination. With no
    sites there are no shares.

    >>> sites = {"a": SiteHour(2, 2.5), "b": SiteHour(2, 1), "c": SiteHour(1, -1)}
    >>> [list(map(str, share_among_sites(Decimal(usd), sites).amounts_usd.values())) for usd in ("-7.00", "1.00")]
    [['-5.00', '-2.00', '0.00'], ['0.00', '0.33', '0.67']]
    """
    candidates: dict[Basis, dict[str, float]] = {}
    if amount_usd < 0:
        candidates["reduction"] = {name: max(site.reduction_mw or 0, 0) for name, site in sites.items()}
    elif any(site.reduction_mw is not None for site in sites.values()):
        candidates["shortfall"] = {name: _shortfall_mw(site) for name, site in sites.items()}
    candidates["nominated"] = {name: site.nominated_mw or 0 for name, site in sites.items()}
    for basis, weights in candidates.items():
        if any(weights.values()):
            return Shares(basis, weights, allocate(amount_usd, weights))
    equal = dict.fromkeys(sites, 1.0)
    return Shares("equal", equal, allocate(amount_usd, equal))


def _shortfall_mw(site: SiteHour) -> float:
    return 0 if site.nominated_mw is None else max(figure(site.nominated_mw - (site.reduction_mw or 0)), 0)
