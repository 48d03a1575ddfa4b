"""MISO's constants."""

from typing import Self

from pydantic import Field, model_validator

from bandwatch.tariff.packs import Fraction, RulePack


class MisoPack(RulePack):
    # 40.3.4.a, b
    band_fraction: Fraction = 0.08
    band_min_mw: float = Field(6, ge=0)
    band_max_mw: float = Field(30, ge=0)
    consecutive_intervals: int = Field(4, ge=1, le=12)

    # 40.3.4.a.xiv, e; Attachment TT 3.ii
    deployment_period_minutes: int = Field(10, ge=5, le=30)
    recovery_period_minutes: int = Field(15, ge=0, le=120)
    sample_seconds: int = Field(10, ge=1, le=300)
    #: Not the tariff's: calls that start this close together share what was delivered.
    shared_call_seconds: int = Field(60, ge=0, le=300)
    #: Not the tariff's: where the `reserve_at_risk` alert begins, halfway through the period.
    at_risk_fraction: Fraction = 0.5

    # 40.3.4.g.ii
    hourly_band_fraction: Fraction = 0.08
    hourly_band_mw: float = Field(4, ge=0)

    # 69.3.9.b
    second_failure_hours: int = Field(24, ge=1)

    # Attachment TT 3.i.b
    lookback_days: int = Field(45, ge=1, le=90)
    weekdays_wanted: int = Field(10, ge=1)
    weekdays_needed: int = Field(5, ge=1)
    weekend_days_wanted: int = Field(4, ge=1)
    weekend_days_needed: int = Field(2, ge=1)
    intervals_for_an_hour: int = Field(6, ge=1, le=12)
    adjustment_limit: Fraction = 0.2
    earliest_adjusted_hour: int = Field(6, ge=4, le=24)

    # Attachment TT 4. Only the warning for energy is the tariff's.
    reserve_data_warn_days: int = Field(3, ge=1)
    reserve_data_due_days: int = Field(5, ge=1)
    edr_data_warn_days: int = Field(43, ge=1)
    edr_data_due_days: int = Field(53, ge=1)
    energy_data_warn_days: int = Field(93, ge=1)
    energy_data_due_days: int = Field(103, ge=1)

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        for low, high in (
            ("band_min_mw", "band_max_mw"),
            ("weekdays_needed", "weekdays_wanted"),
            ("weekend_days_needed", "weekend_days_wanted"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise ValueError(f"{low} is above {high}")
        return self


MISO_2011 = MisoPack(name="miso-2011")
