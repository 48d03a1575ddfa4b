"""Prices, the charge rate and scarcity. Every partition keeps all of them."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, get_args

import orjson

from bandwatch.engine.state import keys, scarcity
from bandwatch.engine.state.index import NO_HOURS, WATERMARK_HOURS, HourSet
from bandwatch.engine.state.store import Store
from bandwatch.engine.state.versioned import enter, live_values, pack_entries, unpack_entries
from bandwatch.markets import market_of
from bandwatch.records.inputs import ChargeRate, Price, Product, Resource, Scarcity
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, floor_hour
from bandwatch.records.versions import supersedes
from bandwatch.tariff.facts import HourPrices

#: Stands for a node where the charge rate is meant, since that holds at every node.
EVERY_NODE = ""
#: With a market's name after it, it stands for a node where that market's scarcity is meant. No name holds a tab.
_SCARCITY_MARK = "\t"

_HOURLY_SLOT = INTERVALS_PER_HOUR
#: By product and market. The order is stored.
_FIRST_SLOT = {
    prices: number * (_HOURLY_SLOT + 1)
    for number, prices in enumerate(itertools.product(get_args(Product), ("rt", "da")))
}


class PriceChange(NamedTuple):
    #: Of the record that made it.
    position: int
    node: str
    hour_s: int


def scarcity_node(market: str) -> str:
    return _SCARCITY_MARK + market


def nodes_of(registration: Resource) -> tuple[str, ...]:
    """Those whose values can enter its amounts."""
    market = market_of(registration)
    others = [EVERY_NODE] * market.uses_charge_rate + [scarcity_node(market.name)] * market.uses_scarcity
    return registration.pricing_node, *others


def _key(node: str, hour_s: int) -> bytes:
    if node.startswith(_SCARCITY_MARK):
        return keys.timed(keys.SCARCITY, node.removeprefix(_SCARCITY_MARK), hour_s)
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

    def accept(self, records: Mapping[int, Price | ChargeRate | Scarcity]) -> list[PriceChange]:
        """Takes records by position."""
        changed = []
        for position, record in records.items():
            for node, hour_s, value in self._values_with(record):
                if value != self._store.get(_key(node, hour_s)):
                    self._store.put(_key(node, hour_s), value)
                    self.index(node, hour_s)
                    changed.append(PriceChange(position, node, hour_s))
        return changed

    def _values_with(self, record: Price | ChargeRate | Scarcity) -> Iterator[tuple[str, int, bytes | None]]:
        """Each node and hour that the record is about, with what is to be stored there."""
        hour_s = floor_hour(record.time_s)
        if isinstance(record, Price):
            yield record.node, hour_s, self._with_price(record, hour_s)
        elif isinstance(record, ChargeRate):
            stored = self._stored_rate(hour_s) or record
            winner = record if supersedes(record.version, stored.version) else stored
            yield EVERY_NODE, hour_s, winner.model_dump_json().encode()
        else:
            node = scarcity_node(record.program)
            of_hour = scarcity.records_in(self._store.get(_key(node, hour_s)))
            old = next((found for found in of_hour if found.time_s == record.time_s), record)
            if supersedes(record.version, old.version):
                for at_s in max(scarcity.hours_of(old), scarcity.hours_of(record), key=len):
                    yield node, at_s, scarcity.with_record(self._store.get(_key(node, at_s)), at_s, record)

    def _with_price(self, price: Price, hour_s: int) -> bytes:
        entries = unpack_entries(self._store.get(_key(price.node, hour_s)))
        slot = _HOURLY_SLOT if price.minutes == 60 else price.interval_start.timestamp() % HOUR_S // INTERVAL_S
        first = _FIRST_SLOT[price.product, price.market]
        enter(entries, first + slot, price.version, None if price.cancelled else price.lmp)
        return pack_entries(entries)

    def lmp(self, node: str, hour_s: int, market: str = "rt", product: Product = "energy") -> HourPrices:
        prices, first = live_values(self._store.get(_key(node, hour_s))), _FIRST_SLOT[product, market]
        return HourPrices(prices.get(first + _HOURLY_SLOT), tuple(map(prices.get, range(first, first + _HOURLY_SLOT))))

    def _stored_rate(self, hour_s: int) -> ChargeRate | None:
        stored = self._store.get(_key(EVERY_NODE, hour_s))
        return None if stored is None else _parse_rate(stored)

    def charge_rate(self, hour_s: int) -> ChargeRate | None:
        rate = self._stored_rate(hour_s)
        return None if rate is None or rate.cancelled else rate

    def scarce_hours(self, market: str) -> HourSet:
        """Those that have, or have had, a scarcity."""
        return self._hours.get(scarcity_node(market), NO_HOURS)

    def scarcity(self, market: str, hour_s: int) -> Mapping[int, Scarcity]:
        if hour_s not in self.scarce_hours(market):
            return {}
        return scarcity.by_interval(self._store.get(_key(scarcity_node(market), hour_s)), hour_s)

    def expire(self, window_start_of: Callable[[set[int]], int], needed: Callable[[str, int, int], bool]) -> None:
        """Drop each node's hours that are behind its own window start, unless a resource still needs them."""
        self.has_grown = False
        for node, hours in self._hours.items():
            staying, start_s = hours, window_start_of(set(hours.newest(WATERMARK_HOURS)))
            for hour_s in hours.between(0, start_s):
                if not needed(node, hour_s, start_s):
                    staying = staying.with_hour(hour_s, False)
                    self._store.put(_key(node, hour_s), None)
            if staying != hours:
                self._put_hours(node, staying)
