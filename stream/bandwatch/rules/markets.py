"""The markets that Bandwatch knows."""

from typing import Any

from bandwatch.rules.isone.market import IsoNewEngland
from bandwatch.rules.market import Market
from bandwatch.rules.miso.market import Miso
from bandwatch.rules.pjm.market import Pjm
from bandwatch.rules.spp.market import Spp

#: Raise it with any change to what the built-in rules give. A worker then evaluates its stored hours again.
RULES_REVISION = 2

MARKETS: dict[str, Market[Any]] = {market.name: market for market in (Miso(), Pjm(), IsoNewEngland(), Spp())}
