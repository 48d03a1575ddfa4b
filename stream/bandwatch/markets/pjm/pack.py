"""PJM's constants."""

from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.packs import constant


class PjmPack(BaselinePack):
    first_summer_month: int = constant(5, "month of year", "K", ge=1, le=12)
    """The first month in which reductions are measured from the peak load contribution."""
    last_summer_month: int = constant(10, "month of year", "K", ge=1, le=12)
    """The last such month. In the other months they are measured from the winter peak load."""
    minutes_for_a_compliance_hour: int = constant(30, "minutes", "K", ge=5, le=60)
    """An hour counts towards compliance if at least this much of it is dispatched."""
    baseline_error_limit: float = constant(0.2, "fraction", "unconfirmed")
    """PJM is reported to certify a baseline whose relative error is under this. `baseline --backtest` tests by it."""


PJM_2021 = PjmPack(name="pjm-2021")
