"""PJM's constants."""

from pydantic import Field

from bandwatch.tariff.packs import RulePack


class PjmPack(RulePack):
    # K
    first_summer_month: int = Field(5, ge=1, le=12)
    last_summer_month: int = Field(10, ge=1, le=12)
    minutes_for_a_compliance_hour: int = Field(30, ge=5, le=60)


PJM_2021 = PjmPack(name="pjm-2021")
