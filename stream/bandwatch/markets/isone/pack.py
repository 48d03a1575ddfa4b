"""ISO New England's constants."""

from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.packs import constant


class IsonePack(BaselinePack):
    response_minutes: int = constant(30, "minutes", "A3.2", ge=0, le=240)
    """How long after an event's first notice the reduction is due. Until then there is no `under_delivery` alert."""
    starting_days: int = constant(5, "business days", "A4.2.1(1)", ge=1, le=30)
    """How many days are averaged for the first baseline."""
    new_day_weight: float = constant(0.1, "fraction", "A4.2.1(2)")
    """The weight of each later business day's load in the baseline."""
    adjustment_hours: int = constant(2, "hours", "A4.2.1(4)(a)", ge=1, le=6)
    """How many hours before an event set the adjustment of its baseline."""
    shutdown_fraction: float = constant(0.1, "fraction", "A4.2.1(4)(a)(iii)")
    """Load at or below this part of the baseline in those hours counts as a shutdown, which is not adjusted for."""
    intervals_for_an_hour: int = constant(6, "intervals", "ours", ge=1, le=12)
    """The fewest intervals with a reading that each of those hours needs."""
    days_explained: int = constant(21, "days", "ours", ge=1, le=90)
    """How many of the latest days a `baseline_explanation` lists. Every earlier day still counts."""
    data_due_days: int = constant(3, "business days", "A4.4", ge=1, le=30)
    """An event's meter data is due on this business day after it."""
    data_due_hour: int = constant(13, "hour of day", "A4.4", ge=0, le=23)
    """The hour by which it is due on that day."""
    data_revision_days: int = constant(90, "days", "A4.4", ge=1, le=365)
    """How long after the event its meter data may be revised. The `meter_data_due` alert ends then."""
    sampling_t_value: float = constant(1.282, "standard errors", "7.2.3", gt=0)
    """The t value for a two-tailed confidence of 80%. `bandwatch sample-size` always uses the built-in pack."""
    sampling_precision: float = constant(0.1, "fraction", "7.2.3")
    """The relative precision that a sample of sites must reach."""
    large_population: int = constant(200, "sites", "7.2.3, 7.3.1", ge=1)
    """A population of this size or more is sampled as if it were infinite."""


ISONE_2007 = IsonePack(name="isone-2007")
