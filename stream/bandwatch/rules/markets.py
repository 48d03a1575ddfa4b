"""The markets that Bandwatch knows."""

from typing import Any

from bandwatch.rules.market import Market
from bandwatch.rules.miso.market import Miso

MARKETS: dict[str, Market[Any]] = {market.name: market for market in (Miso(),)}
