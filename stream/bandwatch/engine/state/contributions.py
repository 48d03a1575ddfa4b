"""The contributions to each aggregation that this partition owns."""

from collections import defaultdict

import orjson

from bandwatch.engine.state import keys
from bandwatch.engine.state.store import Store
from bandwatch.tariff.aggregation import AggregationKey, Contribution


class Contributions:
    """Each has a source: as a rule, the id of the result that made it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        #: Those that have any contribution.
        self.aggregations: set[AggregationKey] = set()
        #: The sources that the disk may not have yet.
        self._unwritten: dict[AggregationKey, set[str]] = defaultdict(set)
        for prefix in (keys.CONTRIBUTIONS, keys.DISTRIBUTIONS):
            first = prefix
            # One entry of each is enough to find them all.
            while store.disk is not None and (entry := next(store.disk.scan(first, prefix + keys.LAST), None)):
                self.aggregations.add(key := keys.parse_contribution(entry[0])[0])
                first = keys.contributions_prefix(key) + keys.LAST
            for key, source in (
                keys.parse_contribution(found) for found in store.unwritten if found.startswith(prefix)
            ):
                self._unwritten[key].add(source)
        self.aggregations.update(self._unwritten)

    def get(self, key: AggregationKey, source: str) -> Contribution | None:
        return orjson.loads(self._store.get(keys.contribution(key, source)) or b"null")

    def sources(self, key: AggregationKey, starting: str = "") -> list[str]:
        """Those that start so, in order. One whose contribution was just withdrawn may be among them."""
        if key not in self.aggregations:
            return []
        prefix, disk = keys.contributions_prefix(key) + starting.encode(), self._store.disk
        written = () if disk is None else disk.scan(prefix, prefix + keys.LAST)
        found = {keys.parse_contribution(stored)[1] for stored, _ in written}.union(self._unwritten.get(key, ()))
        return sorted(source for source in found if source and source.startswith(starting))

    def of(self, key: AggregationKey) -> list[Contribution]:
        return [found for source in self.sources(key) if (found := self.get(key, source)) is not None]

    def put(self, key: AggregationKey, source: str, contribution: Contribution | None) -> None:
        """None withdraws it."""
        self._store.put(keys.contribution(key, source), None if contribution is None else orjson.dumps(contribution))
        self.aggregations.add(key)
        self._unwritten[key].add(source)

    def drop(self, key: AggregationKey) -> None:
        """With what it has sent, so that its results are final."""
        for source in (*self.sources(key), ""):
            self._store.put(keys.contribution(key, source), None)
        self.aggregations.discard(key)

    def mark_written(self) -> None:
        self._unwritten.clear()
