"""Which rule pack holds when: the built-in ones, and a user's own from TOML."""

import tomllib
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from typing import Any

from pydantic import ValidationError

from bandwatch.markets import MARKETS
from bandwatch.records.inputs import Resource
from bandwatch.records.wire import describe_errors
from bandwatch.tariff.market import PackAt
from bandwatch.tariff.packs import RulePack


class RuleBook:
    def __init__(self, own_packs: Sequence[RulePack] = ()) -> None:
        self._packs: dict[str, list[RulePack]] = {}
        self._starts_s: dict[str, list[float]] = {}
        for name, market in MARKETS.items():
            packs = [market.pack, *(pack for pack in own_packs if type(pack) is type(market.pack))]
            self._packs[name] = sorted(packs, key=lambda pack: pack.effective_from)
            self._starts_s[name] = [pack.effective_from.timestamp() for pack in self._packs[name]]

    @classmethod
    def from_toml(cls, text: str) -> "RuleBook":
        """Read `[[pack]]` tables. Raises ValueError with the cause."""
        document = tomllib.loads(text)
        tables = document.pop("pack", None)
        if document or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise ValueError("expected [[pack]] tables and nothing else")
        known = {market.pack.name: market.pack for market in MARKETS.values()}
        own: list[RulePack] = []
        for number, table in enumerate(tables, start=1):
            try:
                pack = _derive(table, known)
                if any(type(pack) is type(other) and pack.effective_from == other.effective_from for other in own):
                    raise ValueError("effective_from: another pack of this market starts at the same time")
            except ValueError as error:
                raise ValueError(f"pack {number}: {error}") from None
            known[pack.name] = pack
            own.append(pack)
        return cls(own)

    def packs(self, market: str) -> Sequence[RulePack]:
        return self._packs[market]

    def pack_at(self, market: str) -> PackAt[Any]:
        return partial(self.at, market)

    def of(self, registration: Resource, time_s: float) -> RulePack:
        return self.at(registration.program.name, time_s)

    def at(self, market: str, time_s: float) -> RulePack:
        return self._packs[market][max(bisect_right(self._starts_s[market], time_s) - 1, 0)]


def _derive(table: dict[str, Any], known: dict[str, RulePack]) -> RulePack:
    base = known.get(str(table.pop("based_on", None)))
    if base is None:
        raise ValueError(f"based_on: must be one of {', '.join(known)}")
    try:
        pack = type(base).model_validate(base.model_dump(exclude={"name", "effective_from"}) | table)
    except ValidationError as error:
        raise ValueError(describe_errors(error, limit=None)) from None
    if pack.name in known:
        raise ValueError(f"name: {pack.name} is taken; results name their pack, so changed rules need a new name")
    if pack.effective_from.timestamp() % 3600:
        raise ValueError("effective_from: must be on the hour")
    return pack
