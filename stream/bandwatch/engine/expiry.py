"""Letting go of what has left the correction window.

It takes two steps. `mark` notes how far each resource's own measurements have come. `expire` acts on that
later, once the caller knows that everything sent before the mark has been taken in. So a topic that runs
ahead of another during a catch-up makes nothing late.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from heapq import nlargest

from bandwatch.engine import rows, watch
from bandwatch.engine import store as keys
from bandwatch.engine.findings import result_id_of
from bandwatch.engine.fleet import Fleet
from bandwatch.engine.judge_site import deployment_findings
from bandwatch.engine.paperwork import start_s
from bandwatch.engine.prices import EVERY_NODE
from bandwatch.engine.site import WITNESS_HOURS, Site
from bandwatch.engine.timeliness import keep_s, paper_span_s
from bandwatch.records.inputs import Resource
from bandwatch.records.times import DAY_S, HOUR_S, INTERVAL_S, floor_hour
from bandwatch.rules.markets import MARKETS

MAX_WINDOW_DAYS = 105
#: A cancellation is kept this much longer, in case a stale copy of a long exemption turns up.
_CANCELLATION_KEPT_S = 31 * DAY_S


@dataclass(frozen=True)
class Mark:
    now_s: float
    attested_s: dict[str, int]
    pool_hours: dict[str, set[int]]
    tally_ends_s: set[int] = field(default_factory=set)


def mark(fleet: Fleet, now_s: float) -> Mark:
    attested_s = {site.name: site.attested_hour_s for site in fleet.advanced}
    fleet.advanced.clear()
    return Mark(now_s, attested_s, fleet.pool.hours(), fleet.tallies.ends_s())


def expire(fleet: Fleet, marked: Mark) -> None:
    if fleet.settings.window_days is None:
        return
    window_s = fleet.settings.window_days * DAY_S

    def horizon_from(attested_s: int) -> int:
        return min(attested_s, floor_hour(marked.now_s)) - window_s

    def horizon_of(hours: set[int]) -> int:
        return horizon_from(nlargest(WITNESS_HOURS, hours)[-1]) if len(hours) >= WITNESS_HOURS else 0

    for name, attested_s in marked.attested_s.items():
        site = fleet.sites.get(name)
        if site is not None and horizon_from(attested_s) > max(site.horizon_s, 0):
            _advance(fleet, site, horizon_from(attested_s), marked.now_s)
    fleet.pool.expire(marked.pool_hours, horizon_of)
    # A resource whose meter data lags has its own, earlier window, so totals stay open for as long as that may take.
    fleet.tallies.expire(marked.tally_ends_s, lambda ends_s: horizon_of(ends_s) - MAX_WINDOW_DAYS * DAY_S)
    if marked.attested_s or fleet.prices.has_grown:
        _expire_prices(fleet, horizon_of, window_s)


def _advance(fleet: Fleet, site: Site, horizon_s: int, now_s: float) -> None:
    deployed = deployment_findings(fleet, site)
    owed = [debt for debt in watch.debts(fleet, site) if debt[0] < horizon_s]
    site.papers.debts = sorted(
        {debt for debt in (*site.papers.debts, *owed) if watch.has_deadline(fleet, site, debt, now_s)}
    )
    rulebook = fleet.settings.rulebook
    carried = {name: MARKETS[name].carry_over(site, horizon_s, partial(rulebook.at, name)) for name in site.markets}
    site.carried = {name: value for name, value in carried.items() if value is not None}

    for hour_s in site.hours_between(site.horizon_s, horizon_s):
        fleet.store.put(site.key(keys.FINDINGS, hour_s), None)
        fleet.note_findings(site, hour_s, {})
    if site.owed_hours:
        site.owed_hours = frozenset(hour_s for hour_s in site.owed_hours if hour_s >= horizon_s)
    fleet.latest_horizon_s = max(fleet.latest_horizon_s, horizon_s)
    for holder in (*site.members, site):
        holder.horizon_s = horizon_s
        _drop_facts(fleet, holder, horizon_s - keep_s(site))

    # Results that leave with their deployments are final, not retracted.
    if deployed:
        staying = {result_id_of(site.name, finding) for finding in deployment_findings(fleet, site)}
        for finding in deployed:
            if (result_id := result_id_of(site.name, finding)) not in staying:
                site.papers.sent.pop(result_id, None)
    for holder in (*site.members, site):
        holder.save()


def _drop_facts(fleet: Fleet, site: Site, before_s: int) -> None:
    # The row of an instruction that is still running stays, and for simplicity so do those after it.
    running_s = min((found.start_s for found in site.running_in.get(before_s, ())), default=before_s)
    leaving = site.hours_between(0, floor_hour(running_s))
    for hour_s in leaving:
        if rows.has_any(site.row(hour_s), rows.SAMPLED_BITS):
            for interval_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S):
                fleet.store.put(site.key(keys.SAMPLES, interval_s), None)
        fleet.store.drop_row(site.name, hour_s)
        site.running_in.pop(hour_s, None)
        if site.exact.pop(hour_s, None):
            fleet.store.put(site.key(keys.INSTRUCTIONS, hour_s), None)
    del site.hour_index[: len(leaving)]
    site.forget(-float("inf"), before_s)

    records = site.papers.records
    over = [
        identity
        for identity, record in records.items()
        if not isinstance(record, Resource)
        and (start_s(record) + _CANCELLATION_KEPT_S if record.cancelled else paper_span_s(record)[1]) < before_s
    ]
    if over:
        site.papers.records = {identity: record for identity, record in records.items() if identity not in over}
        fleet.read_papers(site)


def _expire_prices(fleet: Fleet, horizon_of: Callable[[set[int]], int], window_s: int) -> None:
    """A resource whose meter data lags keeps its node's prices, for as long as that data may take."""
    oldest_open_s: dict[str, set[int]] = defaultdict(set)
    for site in fleet.sites.values():
        if site.registrations and site.hour_index:
            open_s = max(site.horizon_s, site.hour_index[0])
            for node in (EVERY_NODE, *(found.node for found in site.registrations)):
                oldest_open_s[node].add(open_s)
    span_s = window_s + MAX_WINDOW_DAYS * DAY_S
    fleet.prices.expire(horizon_of, lambda node, hour_s: any(0 <= hour_s - s <= span_s for s in oldest_open_s[node]))
