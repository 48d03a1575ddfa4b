"""Results over many hours or resources. Each aggregation's contributions meet in one partition, and are taken here."""

from collections import defaultdict
from collections.abc import Callable

from bandwatch.engine.emit.findings import send_changes
from bandwatch.engine.emit.headers import ResultHeader
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.settings import MAX_WINDOW_DAYS
from bandwatch.engine.state import keys
from bandwatch.engine.state.contributions import Contributions
from bandwatch.engine.state.sent import read_sent, write_sent
from bandwatch.engine.state.store import Store
from bandwatch.markets import MARKETS
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.times import DAY_S
from bandwatch.tariff.aggregation import DISTRIBUTION, LINKS, NEVER_S, SILENCE, AggregationKey, Contribution

#: A distribution's sources are these, and then a withdrawal's participant or a charge's id.
WITHDRAWAL_SOURCE, CHARGE_SOURCE = "w/", "c/"

#: The times of the aggregations that are held: distributions under their market, and all others under None.
Times = dict[str | None, set[int]]


class Aggregations:
    def __init__(self, store: Store, contributions: Contributions, rulebook: RuleBook) -> None:
        self._store, self._contributions, self._rulebook = store, contributions, rulebook
        self._changed: set[AggregationKey] = set()
        #: Only these are worth evaluating: most users send no withdrawals, and a distribution reads every charge.
        self.with_withdrawals = {
            key
            for key in contributions.aggregations
            if key.kind == DISTRIBUTION and contributions.sources(key, WITHDRAWAL_SOURCE)
        }

    def open_from_s(self, key: AggregationKey) -> int:
        """Aggregations like this one are final if their time is earlier."""
        if key.kind == DISTRIBUTION:
            return self._store.header.get("pool_horizons_s", {}).get(key.market, 0)
        return self._store.header.get("tallies_closed_s", 0) + 1

    def put(self, key: AggregationKey, source: str, contribution: Contribution | None) -> bool:
        """None withdraws the contribution. Gives False if it is too late."""
        if key.time_s < self.open_from_s(key):
            return False
        self._contributions.put(key, source, contribution)
        if source.startswith(WITHDRAWAL_SOURCE):
            self.with_withdrawals.add(key)
        self._changed.add(key)
        return True

    def queue_all(self) -> None:
        self._changed.update(self._contributions.aggregations)

    def evaluate(self, outbox: Outbox) -> None:
        changed, self._changed = self._changed, set()
        for key in sorted(changed, key=lambda key: (key.kind != DISTRIBUTION, keys.aggregation_name(key))):
            if key.kind in (LINKS, SILENCE) or (key.kind == DISTRIBUTION and key not in self.with_withdrawals):
                continue
            contributions = self._contributions.of(key)
            findings = [
                (ResultHeader(key.subject, None, key.market, self._rulebook.at(key.market, found.time_s).name), found)
                for found in (MARKETS[key.market].aggregate(key, contributions) if contributions else ())
            ]
            sent_key = keys.contribution(key, "")
            sent = send_changes(
                keys.escape(key.subject), key.subject, read_sent(self._store, sent_key), findings, outbox
            )
            write_sent(self._store, sent_key, sent)
            if not contributions:
                self._contributions.drop(key)

    def times(self) -> Times:
        found: Times = defaultdict(set)
        for key in self._contributions.aggregations:
            if key.time_s != NEVER_S:
                found[_scope(key)].add(key.time_s)
        return found

    def expire(self, marked: Times, window_start_of: Callable[[set[int]], int]) -> None:
        """A resource whose meter data lags has an earlier window, so totals stay open for as long as that may take."""
        starts_s = {
            scope: window_start_of(times_s) - (0 if scope else MAX_WINDOW_DAYS * DAY_S)
            for scope, times_s in marked.items()
        }
        header = self._store.header
        for key in [key for key in self._contributions.aggregations if key.time_s < starts_s.get(_scope(key), 0)]:
            if key.kind == DISTRIBUTION:
                header.setdefault("pool_horizons_s", {})[key.market] = starts_s[key.market]
            else:
                header["tallies_closed_s"] = max(key.time_s, header.get("tallies_closed_s", 0))
            self._contributions.drop(key)
            self.with_withdrawals.discard(key)


def _scope(key: AggregationKey) -> str | None:
    return key.market if key.kind == DISTRIBUTION else None
