"""MISO's constants."""

from functools import cached_property
from typing import Literal, Self

from pydantic import model_validator

from bandwatch.tariff.baselines.rule import BaselineRule
from bandwatch.tariff.packs import constant
from bandwatch.tariff.reserve.pack import ReservePack


class MisoPack(ReservePack):
    band_fraction: float = constant(0.08, "fraction", "40.3.4.a.i to iii")
    """The percentage term of the band's half-width, as a part of the base."""
    ramp_term: Literal["added", "lesser"] = constant("added", "choice", "40.3.4.a.i; `lesser` is ours")
    """`added`: the half-width is the percentage term plus five minutes of ramp. `lesser`: it is the lesser of the two,
    so a ramp of 0 gives `band_min_mw`. Kinds that have no ramp term keep the percentage term alone."""
    band_min_mw: float = constant(6, "MW", "40.3.4.a.iv", ge=0)
    """The smallest half-width of the band."""
    band_max_mw: float = constant(30, "MW", "40.3.4.a.iv", ge=0)
    """The largest half-width of the band."""
    consecutive_intervals: int = constant(4, "intervals", "40.3.4.b", ge=1, le=12)
    """A run of this many intervals outside the band brings a charge for the hour."""
    deployment_period_minutes: int = constant(10, "minutes", "40.3.4.e, TT 3.ii", ge=5, le=30)
    """The time in which reserve must be delivered: the Contingency Reserve Deployment Period."""
    recovery_period_minutes: int = constant(15, "minutes", "ours, for 40.3.4.a.xiv", ge=0, le=120)
    """How long a reserve deployment exempts a resource from its band: NERC's Disturbance Recovery Period."""
    sample_seconds: int = constant(10, "seconds", "TT 3.ii.a", ge=1, le=300)
    """How far a sample may be from the start or the end of the deployment period."""
    hourly_band_fraction: float = constant(0.08, "fraction", "40.3.4.g.ii")
    """The half-width of an hourly DRR's band, as a part of its setpoint."""
    hourly_band_mw: float = constant(4, "MW", "40.3.4.g.ii", ge=0)
    """The smallest half-width of an hourly DRR's band."""
    hourly_cap_days: int = constant(1, "days", "40.3.4.h.i.b", ge=0, le=30)
    """An hourly DRR's reserve cap lasts for the rest of the day of the failure, and this many more."""
    second_failure_hours: int = constant(24, "hours", "69.3.9.b", ge=1)
    """An LMR's failure is its second if it begins at least this long after the first ended."""
    edr_tolerance_fraction: float = constant(0.95, "fraction", "Schedule 30 V")
    """An EDR that gives less than this part of its instruction pays for the rest of it, and is not made whole."""
    generation_lead_hours: int = constant(2, "hours", "TT 3.i.a", ge=1, le=24)
    """The Metered Generation Baseline is the hour this long before the one in which the event began."""
    lookback_days: int = constant(45, "days", "TT 3.i.b", ge=1, le=90)
    """How far back the Calculated Baseline looks for days to average."""
    weekdays_wanted: int = constant(10, "days", "TT 3.i.b", ge=1)
    """How many days are averaged for a weekday's baseline."""
    weekdays_needed: int = constant(5, "days", "TT 3.i.b", ge=1)
    """The fewest days that give a weekday a baseline."""
    weekend_days_wanted: int = constant(4, "days", "TT 3.i.b", ge=1)
    """How many days are averaged for the baseline of a weekend day or holiday."""
    weekend_days_needed: int = constant(2, "days", "TT 3.i.b", ge=1)
    """The fewest days that give a weekend day or holiday a baseline."""
    intervals_for_an_hour: int = constant(6, "intervals", "ours", ge=1, le=12)
    """The fewest intervals with a reading that let an hour be used in a baseline."""
    symmetric_lead_hours: int = constant(4, "hours", "TT 3.i.b", ge=1)
    """The hours that the symmetric adjustment compares begin this long before the event's first hour."""
    symmetric_hours: int = constant(3, "hours", "TT 3.i.b", ge=1)
    """How many hours the symmetric adjustment compares."""
    adjustment_limit: float = constant(0.2, "fraction", "TT 3.i.b")
    """The most by which the symmetric adjustment raises or lowers a baseline."""
    earliest_adjusted_hour: int = constant(6, "hour of day, EST", "TT 3.i.b", ge=4, le=24)
    """The baseline of an event that begins before this hour is not adjusted."""
    reserve_data_warn_days: int = constant(3, "days", "ours", ge=1)
    """When `meter_data_due` warns that a reserve deployment's meter data is missing."""
    reserve_data_due_days: int = constant(5, "days", "TT 4.1.b", ge=1)
    """When a reserve deployment's meter data is due, counted from its date."""
    edr_data_warn_days: int = constant(43, "days", "ours", ge=1)
    """When `meter_data_due` warns that an EDR event's meter data is missing."""
    edr_data_due_days: int = constant(53, "days", "TT 4.2", ge=1)
    """When an EDR event's meter data is due, counted from its date."""
    energy_data_warn_days: int = constant(93, "days", "TT 4.1.a", ge=1)
    """When `meter_data_due` warns that an energy dispatch's meter data is missing."""
    energy_data_due_days: int = constant(103, "days", "TT 4.1.a", ge=1)
    """When an energy dispatch's meter data is due, counted from its date."""

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        for low, high in (
            ("band_min_mw", "band_max_mw"),
            ("weekdays_needed", "weekdays_wanted"),
            ("weekend_days_needed", "weekend_days_wanted"),
            ("symmetric_hours", "symmetric_lead_hours"),
            ("symmetric_lead_hours", "earliest_adjusted_hour"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise ValueError(f"{low} is above {high}")
        return self

    @cached_property
    def ten_in_ten(self) -> BaselineRule:
        """Attachment TT 3.i.b: the Calculated Baseline.

        Interpretation: the event days that make up the number are those with the most energy.
        """
        own = ("weekdays_wanted", "weekdays_needed", "weekend_days_wanted", "weekend_days_needed", "lookback_days")
        return BaselineRule(
            **self.model_dump(include={*own, "intervals_for_an_hour", "adjustment_limit", "earliest_adjusted_hour"}),
            weekend_lookback_days=self.lookback_days,
            make_up="most_energy",
            passes_over_events=False,
            adjustment_lead_minutes=self.symmetric_lead_hours * 60,
            adjustment_minutes=self.symmetric_hours * 60,
        )

    def baseline_rule(self, name: str) -> BaselineRule | None:
        return self.ten_in_ten if name == "ten_in_ten" else super().baseline_rule(name)


MISO_2011 = MisoPack(name="miso-2011")
