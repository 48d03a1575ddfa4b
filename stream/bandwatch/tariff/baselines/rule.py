"""The settings that describe a programme's baseline, and the part of a rule pack that holds them."""

from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, Field, model_validator

from bandwatch.records.fields import Name
from bandwatch.tariff.packs import RulePack, constant

_WEEKDAYS = ("weekdays_needed", "weekdays_kept", "weekdays_wanted")
_WEEKEND_DAYS = ("weekend_days_needed", "weekend_days_kept", "weekend_days_wanted")


class Counts(NamedTuple):
    """The settings for one type of day."""

    lookback_days: int
    searched: int | None
    wanted: int
    kept: int
    needed: int


class BaselineRule(BaseModel):
    model_config = RulePack.model_config

    # Which days.
    lookback_days: int = constant(45, "days", "", ge=1, le=90)
    """How far back a weekday's baseline looks."""
    weekdays_searched: int | None = constant(None, "days", "", ge=1, le=90)
    """It also stops after this many weekdays that are not holidays."""
    weekend_lookback_days: int = constant(45, "days", "", ge=1, le=90)
    """How far back the baseline of a weekend day or holiday looks."""
    saturdays_apart: bool = constant(False, "true or false", "")
    """Saturdays are one type of day, and Sundays with holidays another. Otherwise all three are one."""
    more_holidays: tuple[date, ...] = constant((), "dates", "", max_length=500)
    """Holidays beside the market's own."""
    intervals_for_an_hour: int = constant(6, "intervals", "", ge=1, le=12)
    """The fewest intervals with a reading that let an hour be used. A day is used only if all its hours can be."""
    low_day_fraction: float = constant(0, "fraction", "")
    """A day whose load is under this part of the wanted days' mean gives way to the next."""
    make_up: Literal["none", "most_energy", "latest"] = constant("none", "choice", "")
    """Which event days make up the number that is needed, if there are too few others."""

    # How many.
    weekdays_wanted: int = constant(10, "days", "", ge=1)
    """How many of the latest weekdays without an event are taken."""
    weekdays_kept: int | None = constant(None, "days", "", ge=1)
    """How many of those are averaged, once they are ranked. Without it, all are."""
    weekdays_needed: int = constant(5, "days", "", ge=1)
    """The fewest days that give a weekday a baseline."""
    weekend_days_wanted: int = constant(4, "days", "", ge=1)
    """As `weekdays_wanted`, for a weekend day or holiday."""
    weekend_days_kept: int | None = constant(None, "days", "", ge=1)
    """As `weekdays_kept`, for a weekend day or holiday."""
    weekend_days_needed: int = constant(2, "days", "", ge=1)
    """As `weekdays_needed`, for a weekend day or holiday."""

    # How they are ranked and averaged.
    keep: Literal["highest", "middle", "lowest"] = constant("highest", "choice", "")
    """Which of the ranked days are kept. `middle` drops the lowest first."""
    ranked_by: Literal["event_hours", "whole_day"] = constant("event_hours", "choice", "")
    """The load by which days are ranked, and a low day is told."""
    resolution_minutes: Literal[5, 60] = constant(60, "minutes", "")
    """Whether each 5-minute interval or each hour has a mean of its own."""

    # The adjustment.
    adjust_from: Literal["first_event_hour", "notice"] = constant("first_event_hour", "choice", "")
    """What the `symmetric` and `additive` adjustments count back from: the start of the hour in which the day's first
    event begins, or each event's notice."""
    adjustment_lead_minutes: int = constant(240, "minutes", "", ge=5, le=1440, multiple_of=5)
    """The load that they compare begins this long before."""
    adjustment_minutes: int = constant(180, "minutes", "", ge=5, le=1440, multiple_of=5)
    """How long it lasts."""
    passes_over_events: bool = constant(True, "true or false", "")
    """If an earlier event ran in that time, the time before that event is compared instead."""
    adjustment_limit: float | None = constant(None, "fraction", "")
    """The most by which they raise or lower the baseline of that time. Without it, there is no limit."""
    upward_only: bool = constant(False, "true or false", "")
    """They never lower a baseline."""
    earliest_adjusted_hour: int = constant(0, "hour of day", "", ge=0, le=24)
    """The baseline of an event that begins before this hour is not adjusted."""
    floor_at_zero: bool = constant(False, "true or false", "")
    """An adjusted baseline is never below 0."""

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        for names in (_WEEKDAYS, _WEEKEND_DAYS, ("adjustment_minutes", "adjustment_lead_minutes")):
            given = [name for name in names if getattr(self, name) is not None]
            for low, high in pairwise(given):
                if getattr(self, low) > getattr(self, high):
                    raise ValueError(f"{low} is above {high}")
        whole_hours = not self.adjustment_lead_minutes % 60 and not self.adjustment_minutes % 60
        if self.adjust_from == "first_event_hour" and not whole_hours:
            raise ValueError(
                "adjustment_lead_minutes and adjustment_minutes must be whole hours, from first_event_hour"
            )
        return self

    def counts(self, *, working: bool) -> Counts:
        if working:
            wanted, kept = self.weekdays_wanted, self.weekdays_kept
            return Counts(self.lookback_days, self.weekdays_searched, wanted, kept or wanted, self.weekdays_needed)
        wanted, kept = self.weekend_days_wanted, self.weekend_days_kept
        return Counts(self.weekend_lookback_days, None, wanted, kept or wanted, self.weekend_days_needed)

    @property
    def goes_by_event_hours(self) -> bool:
        """Which days are averaged depends on when the event runs."""
        ranks = self.weekdays_kept or self.weekend_days_kept or self.low_day_fraction
        return bool(ranks) and self.ranked_by == "event_hours"


BUILT_IN_RULES = {
    "high_four_of_five": BaselineRule(
        saturdays_apart=True,
        low_day_fraction=0.25,
        weekdays_wanted=5,
        weekdays_kept=4,
        weekdays_needed=4,
        weekend_days_wanted=3,
        weekend_days_kept=2,
    ),
    "ten_of_ten": BaselineRule(
        # Thirty weekdays span this many days when three holidays fall among them.
        lookback_days=47,
        weekdays_searched=30,
        weekend_lookback_days=42,
        saturdays_apart=True,
        weekdays_needed=10,
        weekend_days_wanted=5,
        weekend_days_needed=5,
        resolution_minutes=5,
        adjust_from="notice",
        adjustment_lead_minutes=15,
        adjustment_minutes=15,
        floor_at_zero=True,
    ),
}
_UNCONFIRMED = {"weekend_lookback_days", "saturdays_apart", "weekdays_needed", *_WEEKEND_DAYS}
#: By built-in rule, the settings that the reports of its programme do not give, or that we could not confirm.
UNCONFIRMED = {
    "high_four_of_five": _UNCONFIRMED,
    "ten_of_ten": _UNCONFIRMED - {"weekend_days_kept"} | {"weekdays_searched"},
}


class BaselinePack(RulePack):
    """The pack of a market in which baselines can be calculated."""

    baselines: dict[Name, BaselineRule] = Field(BUILT_IN_RULES, max_length=100)
    """By name, the rules of the calculated baselines."""

    def __hash__(self) -> int:
        return hash(self.name)

    def baseline_rule(self, name: str) -> BaselineRule | None:
        return self.baselines.get(name)
