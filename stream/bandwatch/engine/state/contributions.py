"""The contributions to each aggregation that this partition owns."""

import orjson

from bandwatch.engine.state import keys
from bandwatch.engine.state.store import Store
from bandwatch.tariff.aggregation import AggregationKey, Contribution


class Contributions:
    def __init__(self, store: Store) -> None:
        self._store = store
        #: By aggregation, where each contribution came from: as a rule, a result's id.
        self.sources: dict[AggregationKey, set[str]] = {}
        for stored in store.data:
            if stored.startswith((keys.CONTRIBUTIONS, keys.DISTRIBUTIONS)):
                key, source = keys.parse_contribution(stored)
                if source:
                    self.sources.setdefault(key, set()).add(source)

    def get(self, key: AggregationKey, source: str) -> Contribution | None:
        return orjson.loads(self._store.data.get(keys.contribution(key, source), b"null"))

    def of(self, key: AggregationKey) -> list[Contribution]:
        return [self.get(key, source) for source in sorted(self.sources.get(key, ()))]

    def put(self, key: AggregationKey, source: str, contribution: Contribution | None) -> None:
        """None withdraws it."""
        self._store.put(keys.contribution(key, source), None if contribution is None else orjson.dumps(contribution))
        sources = self.sources.setdefault(key, set())
        (sources.discard if contribution is None else sources.add)(source)
        if not sources:
            del self.sources[key]

    def drop(self, key: AggregationKey) -> None:
        """With what it has sent, so that its results are final."""
        for source in (*self.sources.pop(key), ""):
            self._store.put(keys.contribution(key, source), None)
