"""SPP's constants. The sections that are implemented have none of their own."""

from bandwatch.tariff.packs import RulePack


class SppPack(RulePack):
    """It has only the constants that every pack has."""


SPP_2014 = SppPack(name="spp-2014")
