"""Units, and their conversion to the contract's."""

import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    dimension: str
    factor: float = 1
    offset: float = 0

    def convert(self, value: float) -> float:
        """To MW, MWh, $/MWh or °F. The rounding only removes binary noise."""
        return value if self.factor == 1 else round(value * self.factor + self.offset, 12)


UNITS = {
    "W": Unit("power", 1e-6),
    "kW": Unit("power", 1e-3),
    "MW": Unit("power"),
    "GW": Unit("power", 1e3),
    "Wh": Unit("energy", 1e-6),
    "kWh": Unit("energy", 1e-3),
    "MWh": Unit("energy"),
    "GWh": Unit("energy", 1e3),
    "F": Unit("temperature"),
    "C": Unit("temperature", 1.8, 32),
    "$/MWh": Unit("price"),
    "$/kWh": Unit("price", 1e3),
    "c/kWh": Unit("price", 10),
}
ELECTRIC = ("power", "energy")
_SPELLINGS = {"usd": "$", "cents": "c", "¢": "c", "per": "/", "kilo": "k", "mega": "m", "giga": "g"} | {
    word: word[0] for word in ("watts", "watt", "hours", "hour", "hrs", "hr")
}
_FOREIGN = re.compile(
    r"(m|ft)\^?[3³]|[cm]?cf|hcf|(deka)?therms?|thm|dth|k?gal(lons?)?|lit(er|re)s?|cubic .*|(mm|k)?btu|[mg]j"
    r"|[kmg]?va(rh?|h)|[km]va|kqh?|volts?|amps?",
    re.I,
)
_BY_LOWER_CASE = {name.lower(): name for name in UNITS}


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    """
    >>> [unit_named(text) for text in ("kilowatt-hours", "°C", "USD / MWh", "¢/kWh", "kVA")]
    ['kWh', 'C', '$/MWh', 'c/kWh', None]
    """
    text = re.sub(r"[\s_·.-]|°|deg(rees)?", "", text.lower())
    return _BY_LOWER_CASE.get(re.sub("|".join(_SPELLINGS), lambda word: _SPELLINGS[word[0]], text))


def is_foreign_unit(text: str) -> bool:
    """Whether it measures gas, water, heat, or electricity other than real power."""
    return _FOREIGN.fullmatch(text) is not None


def units_of(dimensions: tuple[str, ...]) -> list[str]:
    return [name for name, unit in UNITS.items() if unit.dimension in dimensions]
