"""The hourly price, which every market's charges use."""

from math import fsum, nan

from bandwatch.records.inputs import Scarcity
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.facts import HourPrices


def hourly_lmp(prices: HourPrices) -> tuple[float, bool]:
    """The hourly LMP (MISO 40.3.1), and whether it is provisional.

    It is the 60-minute price, or else the mean of the 5-minute prices so far; NaN with neither.
    """
    if prices.hourly is not None:
        return prices.hourly, False
    known = [lmp for lmp in prices.five_minute if lmp is not None]
    return fsum(known) / len(known) if known else nan, len(known) < len(prices.five_minute)


class _NoPrices:
    def lmp(self, node: str, hour_s: int, market: str = "rt", product: str = "energy") -> HourPrices:
        return HourPrices(None, (None,) * INTERVALS_PER_HOUR)

    def charge_rate(self, hour_s: int) -> None:
        return None

    def scarcity(self, market: str, hour_s: int) -> dict[int, Scarcity]:
        return {}


#: For those who want only a market's quantities.
NO_PRICES = _NoPrices()
