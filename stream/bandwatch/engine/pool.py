"""Each market's charges and withdrawals by hour, and the distribution that follows from them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import orjson

from bandwatch.engine import store as keys
from bandwatch.engine.findings import reconcile
from bandwatch.engine.outbox import Heading, Outbox
from bandwatch.engine.store import Store
from bandwatch.records.inputs import Withdrawal
from bandwatch.records.times import parse_instant
from bandwatch.records.wire import Raw
from bandwatch.rules.markets import MARKETS
from bandwatch.rules.rulebook import RuleBook

_CHARGE, _WITHDRAWAL, _SENT = "c", "w", "o"


class Pool:
    def __init__(self, store: Store) -> None:
        self._store = store
        #: By market and hour, then by what they hold, the keys in the store.
        self._keys: dict[tuple[str, int], dict[str, set[bytes]]] = defaultdict(lambda: defaultdict(set))
        self._dirty: set[tuple[str, int]] = set()

    def restore(self, key: bytes) -> None:
        _, market, hour, holds, _ = key.decode().split("/", 4)
        self._keys[market, int(hour)][holds].add(key)

    def horizon_s(self, market: str) -> int:
        horizon_s: int = self._store.header.get("pool_horizons_s", {}).get(market, 0)
        return horizon_s

    def accept_withdrawal(self, record: Withdrawal) -> bool:
        """False if its hour has left the window."""
        market, hour_s = record.program, int(record.hour_start.timestamp())
        if hour_s < self.horizon_s(market):
            return False
        # No name holds a tab.
        name = "\t".join(filter(None, (record.participant, record.node)))
        old = self._store.data.get(_key(market, hour_s, _WITHDRAWAL, name))
        if old is None or record.version >= Withdrawal.model_validate_json(old).version:
            self._put(market, hour_s, _WITHDRAWAL, name, record.model_dump_json().encode())
        return True

    def accept_charge(self, charge: Raw) -> bool:
        """False if its hour has left the window, and someone is distributing this market's charges."""
        market, hour_s = charge["market"], int(parse_instant(charge["hour_start"]).timestamp())
        if hour_s < self.horizon_s(market):
            return not any(held[_WITHDRAWAL] for (name, _), held in self._keys.items() if name == market)
        value = orjson.dumps([charge["charge_type"], charge["amount_usd"], charge["status"], *charge.get("flags", ())])
        self._put(market, hour_s, _CHARGE, charge["id"], None if charge["status"] == "retracted" else value)
        return True

    def _put(self, market: str, hour_s: int, holds: str, name: str, value: bytes | None) -> None:
        key, held = _key(market, hour_s, holds, name), self._keys[market, hour_s]
        self._store.put(key, value)
        (held[holds].discard if value is None else held[holds].add)(key)
        if held[_WITHDRAWAL] and holds != _SENT:
            self._dirty.add((market, hour_s))

    def settle(self, rulebook: RuleBook, outbox: Outbox) -> None:
        data = self._store.data
        for market, hour_s in sorted(self._dirty):
            held = self._keys[market, hour_s]
            totals_usd: dict[str, Decimal] = defaultdict(Decimal)
            unsettled = set()
            flags: dict[str, set[str]] = defaultdict(set)
            for charge_type, amount_usd, status, *raised in map(orjson.loads, map(data.__getitem__, held[_CHARGE])):
                flags[charge_type].update(raised)
                if amount_usd is not None:
                    totals_usd[charge_type] += Decimal(amount_usd)
                if status != "complete":
                    unsettled.add(charge_type)
            withdrawals = [Withdrawal.model_validate_json(data[key]) for key in sorted(held[_WITHDRAWAL])]
            live = [withdrawal for withdrawal in withdrawals if not withdrawal.cancelled]
            heading = Heading(market, None, market, rulebook.at(market, hour_s).name)
            findings = []
            for share in MARKETS[market].distribute(hour_s, dict(sorted(totals_usd.items())), live):
                charge_type = share.fields["charge_type"]
                inherited = [*share.flags, *sorted(flags[charge_type])]
                findings.append((heading, replace(share, flags=inherited, provisional=charge_type in unsettled)))
            sent = orjson.loads(data.get(_key(market, hour_s, _SENT, ""), b"{}"))
            sent = reconcile(market, market, sent, findings, outbox, [])
            self._put(market, hour_s, _SENT, "", orjson.dumps(sent) if sent else None)
        self._dirty.clear()

    def touch_all(self) -> None:
        self._dirty.update(market_hour for market_hour, held in self._keys.items() if held[_WITHDRAWAL])

    def hours(self) -> dict[str, set[int]]:
        by_market: dict[str, set[int]] = defaultdict(set)
        for market, hour_s in self._keys:
            by_market[market].add(hour_s)
        return by_market

    def expire(self, marked: dict[str, set[int]], horizon_of: Callable[[set[int]], int]) -> None:
        for market, hours in marked.items():
            horizon_s = horizon_of(hours)
            for hour_s in [hour_s for name, hour_s in self._keys if name == market and hour_s < horizon_s]:
                self._store.header.setdefault("pool_horizons_s", {})[market] = horizon_s
                for held in self._keys.pop((market, hour_s)).values():
                    for key in held:
                        self._store.put(key, None)


def _key(market: str, hour_s: int, holds: str, name: str) -> bytes:
    return keys.POOL + f"{market}/{hour_s}/{holds}/{name}".encode()
