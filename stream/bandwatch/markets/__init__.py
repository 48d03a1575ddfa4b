"""The markets that Bandwatch knows, each a package that implements `tariff.market.Market`.

`MARKETS` and `EDITIONS` are the only ways in which the engine and the console find one. An edition is a set of rules
with packs of its own, which a registration chooses. Each package's `pack` holds its constants.
`rulebook` says which rule pack holds when, and `constants_page` writes the manual's table of them.
"""

from typing import Any

from bandwatch.markets.isone.market import IsoNewEngland
from bandwatch.markets.miso.market import Miso
from bandwatch.markets.pjm.market import Pjm
from bandwatch.markets.spp.market import Spp
from bandwatch.markets.spp.market_2026 import Spp2026
from bandwatch.records.inputs import Resource
from bandwatch.tariff.market import Market

#: Raise it with any change to what the built-in rules give. A worker then evaluates its stored hours again.
RULES_REVISION = 4

MARKETS: dict[str, Market[Any]] = {market.name: market for market in (Miso(), Pjm(), IsoNewEngland(), Spp())}
#: By a registration's `program.edition`. A market's first edition has the market's name.
EDITIONS: dict[str, Market[Any]] = MARKETS | {"spp-2026": Spp2026()}


def market_of(registration: Resource) -> Market[Any]:
    return EDITIONS[registration.program.edition]
