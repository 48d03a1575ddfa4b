"""SPP's constants."""

from typing import ClassVar, Self

from pydantic import model_validator

from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.packs import constant
from bandwatch.tariff.reserve.pack import ReservePack


class SppPack(BaselinePack):
    """The sections of Attachment AE that are implemented have no constants of their own."""


class Spp2026Pack(ReservePack):
    prefers_samples: ClassVar[bool] = True

    deployment_period_minutes: int = constant(10, "minutes", "Glossary", ge=5, le=30)
    """The time in which reserve must be delivered: the Contingency Reserve Deployment Period."""
    sample_seconds: int = constant(10, "seconds", "ours", ge=1, le=300)
    """How far a sample may be from the start or the end of the deployment period."""
    small_limit_mw: float = constant(50, "MW", "4.4.4.1(4)", ge=0)
    """A resource whose limit is at most this has the small resources' Operating Tolerance."""
    small_tolerance_fraction: float = constant(0.1, "fraction", "4.4.4.1(4)")
    """A small resource's Operating Tolerance, as a part of its limit."""
    tolerance_fraction: float = constant(0.05, "fraction", "4.4.4.1(4)")
    """A larger resource's Operating Tolerance, as a part of its limit."""
    tolerance_min_mw: float = constant(5, "MW", "4.4.4.1(4)", ge=0)
    """The smallest Operating Tolerance of a larger resource."""
    tolerance_max_mw: float = constant(20, "MW", "4.4.4.1(4)", ge=0)
    """The largest Operating Tolerance."""
    deviation_divisor: float = constant(12, "intervals an hour", "unconfirmed, for 4.4.4.1(2)", ge=1, le=12)
    """What each interval's MW × price is divided by. The text names no divisor; 12 turns five minutes into MWh."""
    warning_fraction: float = constant(0.8, "fraction", "ours")
    """A deviation of more than this part of the Operating Tolerance raises the `deviation_warning` alert."""
    cap_shortfall_fraction: float = constant(0.25, "fraction", "4.4.3.4(7)")
    """A shortfall of more than this part of a call caps the resource's reserve for the rest of the day."""

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.tolerance_min_mw > self.tolerance_max_mw:
            raise ValueError("tolerance_min_mw is above tolerance_max_mw")
        return self


SPP_2014 = SppPack(name="spp-2014")
SPP_2026 = Spp2026Pack(name="spp-2026")
