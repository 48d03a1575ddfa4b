"""ISO New England's constants."""

from pydantic import Field

from bandwatch.tariff.packs import Fraction, RulePack


class IsonePack(RulePack):
    # A3.2
    response_minutes: int = Field(30, ge=0, le=240)

    # A4.2.1
    starting_days: int = Field(5, ge=1, le=30)
    new_day_weight: Fraction = 0.1
    adjustment_hours: int = Field(2, ge=1, le=6)
    shutdown_fraction: Fraction = 0.1
    #: Not the manual's: the readings that each of the hours before an event needs, for an adjustment.
    intervals_for_an_hour: int = Field(6, ge=1, le=12)


ISONE_2007 = IsonePack(name="isone-2007")
