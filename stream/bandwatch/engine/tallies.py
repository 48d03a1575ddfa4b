"""Results over many hours or many resources: each tally's shares, and what its market makes of them."""

from collections.abc import Callable

import orjson

from bandwatch.engine import store as keys
from bandwatch.engine.findings import named_tally, reconcile
from bandwatch.engine.outbox import Heading, Outbox
from bandwatch.engine.store import Store, escape
from bandwatch.records.times import format_instant
from bandwatch.records.wire import Raw
from bandwatch.rules.findings import NEVER_S
from bandwatch.rules.markets import MARKETS
from bandwatch.rules.rulebook import RuleBook

#: In place of a share's result id, in the key of what the tally has sent.
_SENT = ""


def _key(name: str, result_id: str) -> bytes:
    return keys.TALLY + f"{name}/{result_id}".encode()


class Tallies:
    def __init__(self, store: Store) -> None:
        self._store = store
        #: By the end of their period and then by name, the keys of the tallies' shares.
        self._shares: dict[int, dict[str, set[bytes]]] = {}
        self._dirty: set[str] = set()

    def restore(self, key: bytes) -> None:
        name, _, result_id = key[len(keys.TALLY) :].decode().partition("/")
        if result_id != _SENT:
            self._shares_of(name).add(key)

    def _shares_of(self, name: str) -> set[bytes]:
        return self._shares.setdefault(named_tally(name)[1].end_s, {}).setdefault(name, set())

    def accept(self, note: Raw) -> str | None:
        """Enter or remove one result's share. Gives the cause if it is too late."""
        name, share = note["tally"], note["share"]
        closed_s = self._store.header.get("tallies_closed_s", 0)
        if named_tally(name)[1].end_s <= closed_s:
            return (
                f"hour_start: is too late, as totals are closed up to {format_instant(closed_s)}; "
                f"{note['id']} stands, but is in no total; use bandwatch replay, which has no window"
            )
        key = _key(name, note["id"])
        self._store.put(key, None if share is None else orjson.dumps(share))
        (self._shares_of(name).discard if share is None else self._shares_of(name).add)(key)
        self._dirty.add(name)
        return None

    def settle(self, rulebook: RuleBook, outbox: Outbox) -> None:
        data = self._store.data
        for name in sorted(self._dirty):
            market, tally = named_tally(name)
            shares = [orjson.loads(data[key]) for key in sorted(self._shares_of(name))]
            findings = [
                (Heading(tally.subject, None, market, rulebook.at(market, finding.time_s).name), finding)
                for finding in (MARKETS[market].roll_up(tally, shares) if shares else ())
            ]
            sent = orjson.loads(data.get(_key(name, _SENT), b"{}"))
            sent = reconcile(escape(tally.subject), tally.subject, sent, findings, outbox, [])
            self._store.put(_key(name, _SENT), orjson.dumps(sent) if sent else None)
            if not shares:
                del self._shares[tally.end_s][name]
                if not self._shares[tally.end_s]:
                    del self._shares[tally.end_s]
        self._dirty.clear()

    def touch_all(self) -> None:
        self._dirty.update(name for by_name in self._shares.values() for name in by_name)

    def ends_s(self) -> set[int]:
        return self._shares.keys() - {NEVER_S}

    def expire(self, marked_ends_s: set[int], horizon_of: Callable[[set[int]], int]) -> None:
        """The results of what is let go are final."""
        horizon_s = horizon_of(marked_ends_s)
        for end_s in sorted(end_s for end_s in self._shares if end_s < horizon_s):
            self._store.header["tallies_closed_s"] = end_s
            for name, share_keys in self._shares.pop(end_s).items():
                for key in (*share_keys, _key(name, _SENT)):
                    self._store.put(key, None)
