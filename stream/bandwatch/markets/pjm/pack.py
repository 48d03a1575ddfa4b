"""PJM's constants."""

from bandwatch.tariff.packs import RulePack, constant


class PjmPack(RulePack):
    first_summer_month: int = constant(5, "month of year", "K", ge=1, le=12)
    """The first month in which reductions are measured from the peak load contribution."""
    last_summer_month: int = constant(10, "month of year", "K", ge=1, le=12)
    """The last such month. In the other months they are measured from the winter peak load."""
    minutes_for_a_compliance_hour: int = constant(30, "minutes", "K", ge=5, le=60)
    """An hour counts towards compliance if at least this much of it is dispatched."""


PJM_2021 = PjmPack(name="pjm-2021")
