"""The markets that Bandwatch knows, each a package that implements `tariff.market.Market`.

`MARKETS` is the only way in which the engine and the console find one. Each package's `pack` holds its constants.
`rulebook` says which rule pack holds when, and `constants_page` writes the manual's table of them.
"""

from typing import Any

from bandwatch.markets.isone.market import IsoNewEngland
from bandwatch.markets.miso.market import Miso
from bandwatch.markets.pjm.market import Pjm
from bandwatch.markets.spp.market import Spp
from bandwatch.records.inputs import Resource
from bandwatch.tariff.market import Market

#: Raise it with any change to what the built-in rules give. A worker then evaluates its stored hours again.
RULES_REVISION = 3

MARKETS: dict[str, Market[Any]] = {market.name: market for market in (Miso(), Pjm(), IsoNewEngland(), Spp())}


def market_of(registration: Resource) -> Market[Any]:
    return MARKETS[registration.program.name]
