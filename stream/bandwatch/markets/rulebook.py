"""Which rule pack holds when: the built-in ones, and a user's own from TOML."""

import tomllib
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from typing import Any

from pydantic import ValidationError

from bandwatch.markets import EDITIONS
from bandwatch.records.inputs import Resource
from bandwatch.records.wire import describe_errors
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.market import Market, PackAt
from bandwatch.tariff.packs import RulePack


class RuleBook:
    """Each edition has packs of its own. A market's first edition has the market's name."""

    def __init__(self, own_packs: Sequence[RulePack] = ()) -> None:
        self._packs: dict[str, list[RulePack]] = {}
        self._starts_s: dict[str, list[float]] = {}
        for name, market in EDITIONS.items():
            packs = [market.pack, *(pack for pack in own_packs if type(pack) is type(market.pack))]
            self._packs[name] = sorted(packs, key=lambda pack: pack.effective_from)
            self._starts_s[name] = [pack.effective_from.timestamp() for pack in self._packs[name]]
        self._editions = {
            (EDITIONS[name].name, pack.name): name for name, packs in self._packs.items() for pack in packs
        }

    @classmethod
    def from_toml(cls, text: str) -> "RuleBook":
        """Read `[[pack]]` tables. Raises ValueError with the cause."""
        document = tomllib.loads(text)
        tables = document.pop("pack", None)
        if document or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise ValueError("expected [[pack]] tables and nothing else")
        known = {market.pack.name: market.pack for market in EDITIONS.values()}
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

    def packs(self, edition: str) -> Sequence[RulePack]:
        return self._packs[edition]

    def pack_at(self, edition: str) -> PackAt[Any]:
        return partial(self.at, edition)

    def of(self, registration: Resource, time_s: float) -> RulePack:
        return self.at(registration.program.edition, time_s)

    def at(self, edition: str, time_s: float) -> RulePack:
        return self._packs[edition][max(bisect_right(self._starts_s[edition], time_s) - 1, 0)]

    def rules_of(self, market: str, pack_name: str | None, time_s: float) -> tuple[Market[Any], RulePack]:
        """The edition that gave a result which names this market and pack, and its pack at a time."""
        edition = self._editions.get((market, pack_name or ""), market)
        return EDITIONS[edition], self.at(edition, time_s)


def _derive(table: dict[str, Any], known: dict[str, RulePack]) -> RulePack:
    base = known.get(str(table.pop("based_on", None)))
    if base is None:
        raise ValueError(f"based_on: must be one of {', '.join(known)}")
    if isinstance(base, BaselinePack) and isinstance(table.get("baselines"), dict):
        table["baselines"] = _with_baselines(table["baselines"], base, known)
    try:
        pack = type(base).model_validate(base.model_dump(exclude={"name", "effective_from"}) | table)
    except ValidationError as error:
        raise ValueError(describe_errors(error, limit=None)) from None
    if pack.name in known:
        raise ValueError(f"name: {pack.name} is taken; results name their pack, so changed rules need a new name")
    if pack.effective_from.timestamp() % 3600:
        raise ValueError("effective_from: must be on the hour")
    return pack


def _with_baselines(tables: dict[str, Any], base: BaselinePack, known: dict[str, RulePack]) -> dict[str, Any]:
    """The base's baselines, and the pack's own. One starts from its `based_on`, or else from the base's of its name."""
    found: dict[str, Any] = {name: rule.model_dump() for name, rule in base.baselines.items()}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise ValueError(f"baselines.{name}: must be a table of settings")
        if name == "ten_in_ten":
            raise ValueError("baselines.ten_in_ten: is set by MISO's own constants; or give this another name")
        start = found.get(name, {})
        if (start_name := table.pop("based_on", None)) == "ten_in_ten":
            rules = (
                pack.baseline_rule(start_name) for pack in (base, *known.values()) if isinstance(pack, BaselinePack)
            )
            start = next(filter(None, rules)).model_dump()
        elif start_name is not None and (start := found.get(str(start_name))) is None:
            raise ValueError(f"baselines.{name}.based_on: must be one of ten_in_ten, {', '.join(found)}")
        found[name] = start | table
    return found
