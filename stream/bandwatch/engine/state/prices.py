"""Prices and the charge rate. Every partition keeps all of them."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import orjson

from bandwatch.engine.state import keys
from bandwatch.engine.state.index import NO_HOURS, WATERMARK_HOURS, HourSet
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


@lru_cache(maxsize=32)
def _parse_rate(stored: bytes) -> ChargeRate:
    return ChargeRate.model_validate_json(stored)


class PriceBook:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._hours = {
            keys.unescape(key[2:].decode()): HourSet(orjson.loads(value))
            for key, value in store.scan(keys.PRICED_HOURS)
        }
        #: Whether some node has gained an hour since the last expiry.
        self.has_grown = False

    def index(self, node: str, hour_s: int) -> None:
        """Note that the node has prices for the hour."""
        if hour_s not in (hours := self._hours.get(node, NO_HOURS)):
            self._put_hours(node, hours.with_hour(hour_s))
            self.has_grown = True

    def _put_hours(self, node: str, hours: HourSet) -> None:
        self._hours[node] = hours
        self._store.put(keys.PRICED_HOURS + keys.escape(node).encode(), orjson.dumps(list(hours)) if hours else None)

    def accept(self, records: Mapping[int, Price | ChargeRate]) -> dict[int, tuple[str, int]]:
        """Takes records by position. Gives the node and hour of each one that changed a price."""
        changed = {}
        for position, record in records.items():
            if isinstance(record, Price):
                node, hour_s = record.node, floor_hour(record.interval_start.timestamp())
                value = self._with_price(record, hour_s)
            else:
                node, hour_s = EVERY_NODE, int(record.hour_start.timestamp())
                stored = self._stored_rate(hour_s) or record
                value = (record if supersedes(record.version, stored.version) else stored).model_dump_json().encode()
            if value != self._store.get(_key(node, hour_s)):
                self._store.put(_key(node, hour_s), value)
                self.index(node, hour_s)
                changed[position] = node, hour_s
        return changed

    def _with_price(self, price: Price, hour_s: int) -> bytes:
        entries = unpack_entries(self._store.get(_key(price.node, hour_s)))
        slot = _HOURLY_SLOT if price.minutes == 60 else price.interval_start.timestamp() % HOUR_S // INTERVAL_S
        enter(entries, _FIRST_SLOT[price.market] + slot, price.version, None if price.cancelled else price.lmp)
        return pack_entries(entries)

    def lmp(self, node: str, hour_s: int, market: str = "rt") -> HourPrices:
        prices, first = live_values(self._store.get(_key(node, hour_s))), _FIRST_SLOT[market]
        return HourPrices(prices.get(first + _HOURLY_SLOT), tuple(map(prices.get, range(first, first + _HOURLY_SLOT))))

    def _stored_rate(self, hour_s: int) -> ChargeRate | None:
        stored = self._store.get(_key(EVERY_NODE, hour_s))
        return None if stored is None else _parse_rate(stored)

    def charge_rate(self, hour_s: int) -> ChargeRate | None:
        rate = self._stored_rate(hour_s)
        return None if rate is None or rate.cancelled else rate

    def expire(self, window_start_of: Callable[[set[int]], int], needed: Callable[[str, int], bool]) -> None:
        """Drop each node's hours that are behind its own window start, unless a resource still needs them."""
        self.has_grown = False
        for node, hours in self._hours.items():
            staying = hours
            for hour_s in hours.between(0, window_start_of(set(hours.newest(WATERMARK_HOURS)))):
                if not needed(node, hour_s):
                    staying = staying.with_hour(hour_s, False)
                    self._store.put(_key(node, hour_s), None)
            if staying != hours:
                self._put_hours(node, staying)
