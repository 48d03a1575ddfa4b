"""Passing the sites' results on to their aggregates, as changes to sums."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.messages import SumsChange
from bandwatch.engine.state import keys
from bandwatch.engine.state.enrolments import Span, calculates_baseline
from bandwatch.engine.state.reading import read_hours
from bandwatch.engine.state.resource import ResourceHour
from bandwatch.engine.state.sums import HISTORY, INTERVALS, Share, pack_share, to_units, unpack_share
from bandwatch.markets import EDITIONS
from bandwatch.records.inputs import Resource
from bandwatch.tariff.aggregation import NEVER_S
from bandwatch.tariff.facts import Block, Floats, Ints, any_in_row
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.site_sums import history_shares, interval_shares
from bandwatch.tariff.sites import SiteOutputs, aggregate_of, sums_loads


class SumChanges:
    """Gathers one round's changes, so that each aggregate's hour gets one message from this partition."""

    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self._changes: dict[tuple[str, int], dict[str, Ints]] = defaultdict(dict)

    def put_outputs(self, hours: Sequence[ResourceHour], block: Block, outputs: SiteOutputs) -> None:
        aggregates = [site.aggregate or "" for site in block.registrations]
        calculated = [sums_loads(aggregate_of(site)) and calculates_baseline(site) for site in block.registrations]
        shares = [
            {} if units is None else {(aggregate, INTERVALS): units}
            for aggregate, units in zip(
                aggregates, _rows(interval_shares(block, outputs, np.array(calculated))), strict=True
            )
        ]
        for row, name, terms in outputs.terms:
            if any(terms):
                shares[row][aggregates[row], name] = to_units(terms)
        self._put(keys.SHARES, hours, shares)

    def withdraw(self, hours: Sequence[ResourceHour]) -> None:
        """In these hours the resources are measured in no aggregate."""
        if hours := [(resource, hour_s) for resource, hour_s in hours if resource.index.in_sums]:
            self._put(keys.SHARES, hours, [{}] * len(hours))

    def put_history(self, wanted: Sequence[ResourceHour]) -> None:
        """An hour is history for each later enrolment, and is measured by that one's registration."""
        partition = self._partition
        shares: dict[ResourceHour, Share] = {
            (site, hour_s): {} for site, hour_s in wanted if site.history_spans or site.index.in_history
        }
        alike: dict[tuple[str, str, RulePack], dict[ResourceHour, list[Span]]] = defaultdict(lambda: defaultdict(list))
        for site, hour_s in shares:
            for span in (span for span in site.history_spans if span.end_s > hour_s):
                edition = span.registration.program.edition
                rules = span.registration.aggregate or "", edition, partition.rulebook.at(edition, hour_s)
                alike[rules][site, hour_s].append(span)
        for (aggregate, edition, pack), spans in alike.items():
            hours = list(spans)
            registrations: list[Resource] = [later[0].registration for later in spans.values()]
            block = Block(
                read_hours(hours)[1], [site for site, _ in hours], registrations, partition.rulebook.pack_at(edition)
            )
            outputs = EDITIONS[edition].evaluate_sites(block, pack)
            for (site, hour_s), units in zip(hours, _rows(history_shares(block, outputs)), strict=True):
                for from_s, sign in _edges(spans[site, hour_s], hour_s).items():
                    if units is not None and sign:
                        share, name = shares[site, hour_s], (aggregate, f"{HISTORY}{from_s}")
                        share[name] = share.get(name, 0) + sign * units
        if shares:
            self._put(keys.HISTORY_SHARES, list(shares), list(shares.values()))

    def _put(self, prefix: bytes, hours: Sequence[ResourceHour], shares: Sequence[Share]) -> None:
        store, flag = self._partition.store, "in_sums" if prefix == keys.SHARES else "in_history"
        stored_keys = [site.key(prefix, hour_s) for site, hour_s in hours]
        for (site, hour_s), key, old, share in zip(
            hours, stored_keys, store.get_many(stored_keys), shares, strict=True
        ):
            if (new := pack_share(share)) == old:
                continue
            store.put_many([(key, new)])
            if not getattr(site.index, flag):
                site.set_index(site.index._replace(**{flag: True}))  # type: ignore[arg-type]
            for add, entries in ((np.add, share), (np.subtract, unpack_share(old))):
                for (aggregate, name), units in entries.items():
                    changes = self._changes[aggregate, hour_s]
                    changes[name] = add(changes.get(name, 0), units)

    def send(self) -> None:
        for (aggregate, hour_s), by_name in self._changes.items():
            if changes := {name: units.tolist() for name, units in by_name.items() if units.any()}:
                self._partition.routed.append(SumsChange(aggregate, hour_s, changes))


def _rows(shares: Floats) -> Iterator[Ints | None]:
    """Each site's share in stored units; None if it adds nothing."""
    units = to_units(shares.reshape(len(shares), -1))
    return (row if adds else None for row, adds in zip(units, any_in_row(units != 0).tolist(), strict=True))


def _edges(spans: Sequence[Span], hour_s: int) -> Counter[int]:
    """When the site joins, as 1, and when it leaves, as −1. A time that has come by this hour is 0."""
    edges: Counter[int] = Counter()
    for _, start_s, end_s in spans:
        edges[start_s if start_s > hour_s else 0] += 1
        edges[end_s] -= end_s < NEVER_S
    return edges
