"""The constants by which a call for reserve is measured."""

from typing import ClassVar

from bandwatch.records.times import GRACE_S
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.packs import constant


class ReservePack(BaselinePack):
    #: The market compares instants, so samples come before 5-minute readings for every kind of resource.
    prefers_samples: ClassVar[bool] = False

    # Each market gives these two, with its own clauses.
    deployment_period_minutes: int
    sample_seconds: int
    shared_call_seconds: int = constant(60, "seconds", "ours", ge=0, le=300)
    """Reserve calls that start this close together divide what was delivered, earliest first."""
    at_risk_fraction: float = constant(0.5, "fraction", "ours")
    """Less than this part of a call, halfway through its period, raises the `reserve_at_risk` alert."""
    reading_grace_seconds: int = constant(GRACE_S, "seconds", "ours", ge=0, le=3600)
    """How long after its interval ends a reading may take to arrive before `reserve_no_data` is raised."""
