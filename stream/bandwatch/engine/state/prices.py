"""Prices and the charge rate. Every partition keeps all of them."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from bandwatch.engine.state import keys
from bandwatch.engine.state.store import Store
from bandwatch.engine.state.versioned import enter, live_values, pack_entries, unpack_entries
from bandwatch.records.inputs import ChargeRate, Price
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, floor_hour
from bandwatch.records.versions import supersedes
from bandwatch.tariff.facts import HourPrices

#: Stands for a node where the charge rate is meant, since that holds at every node.
EVERY_NODE = ""

_HOURLY_SLOT = INTERVALS_PER_HOUR
_FIRST_SLOT = {"rt": 0, "da": _HOURLY_SLOT + 1}


def _key(node: str, hour_s: int) -> bytes:
    return keys.timed(keys.RATE if node == EVERY_NODE else keys.PRICES, keys.escape(node), hour_s)


class PriceBook:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._hours: dict[str, set[int]] = defaultdict(set)
        self._rates: dict[int, ChargeRate] = {}
        #: Whether some node has gained an hour since the last expiry.
        self.has_grown = False
        for key in [key for key in store.data if key.startswith((keys.PRICES, keys.RATE))]:
            name, hour_s = keys.parse_timed(key)
            self._hours[keys.unescape(name)].add(hour_s)
            if name == EVERY_NODE:
                self._rates[hour_s] = ChargeRate.model_validate_json(store.data[key])

    def accept(self, records: Mapping[int, Price | ChargeRate]) -> dict[int, tuple[str, int]]:
        """Takes records by position. Gives the node and hour of each one that changed a price."""
        changed = {}
        for position, record in records.items():
            if isinstance(record, Price):
                node, hour_s = record.node, floor_hour(record.interval_start.timestamp())
                value = self._with_price(record, hour_s)
            else:
                node, hour_s = EVERY_NODE, int(record.hour_start.timestamp())
                if supersedes(record.version, self._rates.get(hour_s, record).version):
                    self._rates[hour_s] = record
                value = self._rates[hour_s].model_dump_json().encode()
            if value != self._store.data.get(_key(node, hour_s)):
                self._store.put(_key(node, hour_s), value)
                self.has_grown |= hour_s not in self._hours[node]
                self._hours[node].add(hour_s)
                changed[position] = node, hour_s
        return changed

    def _with_price(self, price: Price, hour_s: int) -> bytes:
        entries = unpack_entries(self._store.data.get(_key(price.node, hour_s)))
        slot = _HOURLY_SLOT if price.minutes == 60 else price.interval_start.timestamp() % HOUR_S // INTERVAL_S
        enter(entries, _FIRST_SLOT[price.market] + slot, price.version, None if price.cancelled else price.lmp)
        return pack_entries(entries)

    def lmp(self, node: str, hour_s: int, market: str = "rt") -> HourPrices:
        prices, first = live_values(self._store.data.get(_key(node, hour_s))), _FIRST_SLOT[market]
        return HourPrices(prices.get(first + _HOURLY_SLOT), tuple(map(prices.get, range(first, first + _HOURLY_SLOT))))

    def charge_rate(self, hour_s: int) -> ChargeRate | None:
        rate = self._rates.get(hour_s)
        return None if rate is None or rate.cancelled else rate

    def expire(self, window_start_of: Callable[[set[int]], int], needed: Callable[[str, int], bool]) -> None:
        """Drop each node's hours that are behind its own window start, unless a resource still needs them."""
        self.has_grown = False
        for node, hours in self._hours.items():
            window_start_s = window_start_of(hours)
            for hour_s in [hour_s for hour_s in hours if hour_s < window_start_s and not needed(node, hour_s)]:
                hours.remove(hour_s)
                self._store.put(_key(node, hour_s), None)
                if node == EVERY_NODE:
                    del self._rates[hour_s]
